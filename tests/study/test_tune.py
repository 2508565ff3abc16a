import pandas as pd
import pytest
from helpers import PROBLEMS
from pymoo.algorithms.soo.nonconvex.de import DE
from pymoo.problems import get_problem

import uavopt

SMALL = {"stage": "clustering", "n_uavs": 4, "budget": 300, "runs": 2, "test_runs": 3}


@pytest.mark.parametrize("name", ["pso", "ga", "abc", "de"])
def test_each_space_is_judged_on_unseen_instances_and_seeds(name):
    files = [PROBLEMS / f"uniform-{i}.toml" for i in (1, 2, 3)]
    tuning = uavopt.tune(files, name, trials=3, **SMALL)
    runs = tuning.held_out.runs
    assert set(runs["instance"]) == {"uniform-3"}
    assert runs["seed"].min() > 2 * 2
    assert (runs["error"] == "").all()
    assert (
        tuning.best_params
        == tuning.trials.drop(columns="value")
        .astype(object)
        .loc[tuning.trials["value"].idxmin()]
        .to_dict()
    )
    problem = uavopt.problems.ClusteringProblem(uavopt.load(files[2]), 4)
    assert uavopt.solve(problem, tuning, budget=300, seed=runs["seed"][0]).f == runs["f"][0]


@pytest.mark.parametrize(
    "space",
    [{"pop_size": (6, 30)}, lambda trial: {"pop_size": 2 * trial.suggest_int("half", 3, 15)}],
)
def test_your_own_class_and_space_beat_a_poor_default(space):
    tuning = uavopt.tune(
        get_problem("sphere", n_var=5), DE, space=space, trials=4, budget=500, runs=1, test_runs=6
    )
    assert tuning.held_out.pairs()["wins"][0] == 6
    assert (
        uavopt.compare(get_problem("sphere"), [tuning], runs=1, budget=50)
        .runs["optimizer"][0]
        .startswith("DE(")
    )


def test_an_interrupted_study_resumes_to_the_same_result(tmp_path):
    def interrupt(message):
        if message.startswith("trial 2"):
            raise KeyboardInterrupt

    folder = tmp_path / "a study?"
    with pytest.raises(KeyboardInterrupt):
        uavopt.tune("paper-uniform", "abc", trials=13, out=folder, progress=interrupt, **SMALL)
    told = []
    resumed = uavopt.tune(
        "paper-uniform", "abc", trials=13, out=folder, progress=told.append, **SMALL
    )
    assert told[0].startswith("trial 3")
    assert (folder / "study.db").read_bytes().startswith(b"SQLite")
    pd.testing.assert_frame_equal(
        resumed.trials, uavopt.tune("paper-uniform", "abc", trials=13, **SMALL).trials
    )
    assert str(uavopt.load_tuning(folder)) == str(resumed)
    with pytest.raises(uavopt.InputError, match="optimizer = abc, not pso"):
        uavopt.tune("paper-uniform", "pso", out=folder, **SMALL)


def test_whole_ends_give_real_numbers_to_a_real_parameter_and_failures_say_why():
    tuning = uavopt.tune("paper-uniform", "de", space={"F": (0, 1)}, trials=2, **SMALL)
    assert 0 < tuning.best_params["F"] < 1
    with pytest.raises(uavopt.InputError, match=r"failed in every trial.*Unknown velocity"):
        uavopt.tune("paper-uniform", "pso", space={"initial_velocity": ["fast"]}, trials=1, **SMALL)
