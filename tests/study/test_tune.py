from types import SimpleNamespace

import numpy as np
import optuna
import pandas as pd
import pytest
from helpers import PROBLEMS
from pymoo.algorithms.soo.nonconvex.de import DE
from pymoo.indicators.hv import HV
from pymoo.problems import get_problem
from pymoo.problems.functional import FunctionalProblem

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


TINY = {"trials": 2, "runs": 1, "test_runs": 1, "budget": 30}


def test_a_function_that_only_suggests_is_the_same_as_its_ranges():
    def space(trial):
        trial.suggest_float("F", 0.3, 0.9)

    one, other = (
        uavopt.tune(get_problem("sphere"), "de", space=given, **TINY)
        for given in (space, {"F": (0.3, 0.9)})
    )
    assert one.best_params == other.best_params and list(one.best_params) == ["F"]


@pytest.mark.parametrize(
    ("space", "words"),
    [
        (["F"], "takes a dict by parameter"),
        ("F=0.3:0.9", "takes a dict by parameter"),
        (lambda trial: None, "did neither"),
        (lambda: {"F": 0.5}, "raised TypeError"),
        (lambda trial: trial.suggest_float("F", 0.9, 0.3), "raised ValueError"),
        (lambda trial: trial.suggest_float("F", 0.3, 0.9), "as a dict; this one returned 0"),
        (lambda trial: DE(), "as a dict; this one returned"),
        (lambda trial: {"G": 1}, "unknown parameter of de 'G'"),
        ({3: (0, 1)}, "unknown parameter of de 3"),
        ({"F": 0.5}, "the space of F must be"),
        ({"F": []}, "the space of F must be"),
        ({"F": (0.9, 0.3)}, "the space of F must be"),
        ({"F": (0, np.inf)}, "the space of F must be"),
        ({"F": (0, 1, "log")}, "the space of F must be"),
        ({"variant": ("a", "b")}, "the space of variant must be"),
    ],
)
def test_a_wrong_space_is_refused_in_words(space, words):
    with pytest.raises(uavopt.InputError, match=words):
        uavopt.tune(get_problem("sphere"), "de", space=space, **TINY)


def test_an_empty_space_warns_and_numpys_integers_are_whole():
    with pytest.warns(UserWarning, match="the space is empty"):
        uavopt.tune(get_problem("sphere"), "de", space={}, **TINY)
    space = {"pop_size": tuple(np.array([5, 9]))}
    assert uavopt.tune(get_problem("sphere"), "ga", space=space, **TINY).errors == ("", "")


def test_several_objectives_count_by_their_volume_from_the_defaults_point():
    problem = get_problem("zdt1", n_var=4)
    tuning = uavopt.tune(problem, "nsga2", trials=3, runs=1, test_runs=1, budget=300)

    def compared(optimizer):
        return uavopt.compare(problem, [optimizer], runs=1, budget=300, baseline=False)

    default = compared("nsga2")
    volume = HV(ref_point=default.reference_points["ZDT1"])
    for trial in tuning.trials.to_dict("records"):
        value, front = trial.pop("value"), compared(("nsga2", trial)).fronts[["f1", "f2"]]
        assert value == pytest.approx(1 + volume(front.to_numpy()) / default.runs["f"][0])
    assert list(tuning.best_params) == ["pop_size", "n_offsprings"]
    assert tuning.trials["value"].min() < 0 < len(tuning.held_out.fronts)


def test_the_reference_point_outlasts_a_resume_even_if_the_defaults_do_not_repeat(tmp_path):
    def reference_after(trials):
        uavopt.tune(problem, "nsga2", out=tmp_path, **TINY | {"trials": trials})
        study = optuna.load_study(study_name="uavopt", storage=f"sqlite:///{tmp_path}/study.db")
        return study.user_attrs["reference_points"]

    shift = tmp_path / "shift"
    objectives = [lambda x: x[0] + len(shift.read_text()), lambda x: 1 - x[0]]
    problem = FunctionalProblem(1, objectives, xl=0, xu=1)
    shift.write_text("")
    first = reference_after(1)
    assert first["FunctionalProblem"] == pytest.approx([1.1, 1.1], abs=0.15)
    shift.write_text("moved")
    assert reference_after(2) == first


def test_a_mixed_list_is_tuned_and_a_resume_repeats_an_unbroken_study(tmp_path):
    problems = [get_problem("sphere"), get_problem("bnh"), get_problem("zdt1", n_var=4)]
    options = {"runs": 2, "test_runs": 1, "budget": 150}
    uavopt.tune(problems, "nsga2", trials=1, out=tmp_path, **options)
    resumed = uavopt.tune(problems, "nsga2", trials=3, out=tmp_path, **options)
    assert resumed.trials.equals(uavopt.tune(problems, "nsga2", trials=3, **options).trials)
    assert resumed.errors == ("", "", "") and resumed.trials["value"].nunique() == 3
    assert str(uavopt.load_tuning(tmp_path)) == str(resumed)
    with pytest.raises(uavopt.InputError, match="de takes one objective"):
        uavopt.tune(problems[::2], "de", progress=pytest.fail, **TINY)


def test_a_trial_that_finds_a_front_beats_defaults_that_find_none():
    def make(share=0.1):
        return SimpleNamespace(search=lambda tracker, seed: tracker(np.full((1, 1), share)))

    objectives, at_least_half = [lambda x: x[0], lambda x: -x[0]], [lambda x: 0.5 - x[0]]
    problem = FunctionalProblem(1, objectives, constr_ieq=at_least_half, xl=0, xu=1)
    tuning = uavopt.tune(problem, make, space={"share": [0.0, 0.3, 0.8]}, **TINY | {"trials": 8})
    values = tuning.trials.groupby("share")["value"].first()
    assert values[0.8] < values[0.3] < 0 < values[0.0]


def test_the_stage_fleet_is_tuned_on_the_command_line(cli, tmp_path):
    flags = ["--stage=fleet", "--uavs=5", "--trials=2", "--runs=1", "--budget=60"]
    status, printed, told = cli(
        "tune", "paper-uniform", "--optimizer=nsga2", *flags, "--out", tmp_path
    )
    assert status == 0, told
    assert "pop_size=" in printed and len(uavopt.load_tuning(tmp_path).held_out.fronts)


def test_a_space_without_values_is_refused_on_the_command_line(cli, tmp_path):
    status, _, told = cli("tune", "paper-uniform", "--optimizer=de", "--space=F", "--out", tmp_path)
    assert (status, "--space takes KEY=LOW:HIGH" in told) == (2, True)
