"""Tuning an optimizer's parameters with Optuna, judged on what the tuning did not see."""

import sqlite3
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, nullcontext
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any
from uuid import uuid4

import numpy as np
import pandas as pd

from uavopt.atomic import locked
from uavopt.errors import InputError, whole
from uavopt.model import Scenario
from uavopt.optimizers.specs import defaults_of, split, written
from uavopt.study.checkpoint import Checkpoint
from uavopt.study.code_digest import code_digest, code_of
from uavopt.study.fingerprint import fingerprint, require_same
from uavopt.study.run_comparison import compare, study_settings, trials_of
from uavopt.study.spaces import SPACES, Space, checked, real_where_due, suggest
from uavopt.study.trials import Instance, checked_label
from uavopt.study.tuning_costs import costs
from uavopt.study.tuning_result import FAILED, Tuning
from uavopt.study.workers import run_trials


def tune(
    instances: Mapping[str, Any],
    optimizer: Any,
    *,
    space: Space | None = None,
    stage: str = "placement",
    trials: int = 30,
    runs: int = 3,
    budget: int = 5000,
    seed: int = 1,
    n_uavs: int | None = None,
    test_runs: int = 10,
    jobs: int = 1,
    out: str | Path | None = None,
    progress: Callable[[str], None] | None = None,
) -> Tuning:
    """Search an optimizer's parameters with Optuna, and test them on what was held out.

    optimizer  a name, or a class or function that takes the parameters
    space      for each parameter (low, high), (low, high, "log") or a list of choices; or a
               function of an Optuna trial, which returns the parameters or only suggests them.
               pso, ga, abc, de and nsga2 have their own
    trials     the number of settings to try
    runs       seeds for each training instance and trial; `test_runs` for each held-out one
    out        a folder for the study, in SQLite, from which it resumes

    `instances`, `stage`, `budget`, `seed`, `n_uavs`, `jobs` and `progress` are as for `compare`.
    Every third instance from the end is held out. Several objectives count by their hypervolume.

    >>> small = {"stage": "clustering", "n_uavs": 3, "trials": 2, "budget": 99}
    >>> list(uavopt.tune("paper-uniform", "de", space={"F": (0.3, 0.9)}, **small).best_params)
    ['F']
    """
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "IProgress not found")  # for a progress bar that is off
        import optuna

    settings = study_settings(instances, stage, runs, budget, seed, n_uavs)
    trials, test_runs = whole("trials", trials, 1), whole("test_runs", test_runs, 1)
    training, held_out = _split_instances(instances, seed)
    cases = [Instance.of(name, given, stage, n_uavs) for name, given in training.items()]
    label, (target, fixed) = checked_label(optimizer, cases), split(optimizer)
    space = _default_space(label, fixed) if space is None else checked(space)
    ranges = {} if callable(space) else {key: repr(span) for key, span in space.items()}
    settings |= {"optimizer": label, "ranges": ranges, "space": fingerprint(space)}
    if unseen := [Instance(*one) for one in held_out.items() if not isinstance(one[1], Scenario)]:
        checked_label(optimizer, unseen)  # now, and not once all the trials have run

    run = partial(run_trials, jobs=jobs, study=uuid4().hex)
    as_given = Checkpoint(*instances.values())  # so that no trial sees another's records either

    def rows_of(params: dict[str, Any]) -> list[dict[str, Any]]:
        with as_given.restored():
            return list(run(trials_of(cases, {label: (target, fixed | params)}, settings)))

    with _study(None, settings) as scratch:  # a misspelt parameter is refused before any run
        space = real_where_due(space, defaults_of(target, suggest(space, scratch.ask())))
    lock = nullcontext() if out is None else locked(out)
    code = optimizer, space, code_of(instances)
    with lock, _study(out, settings) as study, _same_code(study, code, out):
        default, default_error = costs(rows_of({}), study)
        default = default.groupby("instance").transform("median")
        while (done := len(study.get_trials(False, [optuna.trial.TrialState.COMPLETE]))) < trials:
            # A seed for each trial makes a resumed study repeat an unbroken one.
            study.sampler = optuna.samplers.TPESampler(seed=(seed + done) % 2**32)
            trial = study.ask()
            found, error = costs(rows_of(suggest(space, trial)), study)
            change = (found - default) / default.abs().where(default != 0, 1)
            if failed := change.isna().any():
                why = error or (default_error and f"with the defaults, {default_error}")
                trial.set_user_attr("error", why or "a run found no value to compare")
            study.tell(trial, FAILED if failed else change.mean())
            if progress:
                gain = "failed" if study.best_value == FAILED else f"{study.best_value:+.2%}"
                progress(f"trial {done + 1} of {trials}; the best against the defaults: {gain}")
        finished = [one for one in study.trials if one.value is not None]
        errors = tuple(one.user_attrs.get("error", "") for one in finished)
        if study.best_value == FAILED:
            raise InputError(f"{label} failed in every trial; {errors[-1]}".rstrip("; "))
        params = fixed | suggest(space, optuna.trial.FixedTrial(study.best_params))
        history = pd.DataFrame({"value": one.value, **one.params} for one in finished)

        best = (
            written(target, params)
            if isinstance(target, str) and not callable(space)
            else (target, params)
        )
        unseen_seed = seed + len(cases) * runs
        with as_given.restored():
            comparison = compare(
                held_out,
                {"tuned": best, "default": optimizer},
                stage=stage,
                runs=test_runs,
                budget=budget,
                seed=unseen_seed,
                n_uavs=n_uavs,
                baseline=False,
                jobs=jobs,
                progress=progress,
            )
        tuning = Tuning(best, params, history, comparison, errors)
        if out is not None:
            tuning._save(
                out,
                target if isinstance(target, str) else f"{target.__module__}:{target.__qualname__}",
            )
    return tuning


def _default_space(label: str, fixed: Mapping[str, Any]) -> Space:
    name = label.partition("(")[0].lower()
    if name not in SPACES:
        raise InputError(
            f"{name} has no space of its own, as {', '.join(SPACES)} have; give one with --space"
        )
    return {key: span for key, span in SPACES[name].items() if key not in fixed}


def _split_instances(
    instances: Mapping[str, Any], seed: int
) -> tuple[dict[str, Any], dict[str, Any]]:
    """Every third instance from the end is held out. A lone scenario's users are resampled."""
    names = list(instances)
    if len(names) > 1:
        unseen = names[::-3][::-1]
        training = {name: instances[name] for name in names if name not in unseen}
        return training, {name: instances[name] for name in unseen}
    only = instances[names[0]]
    if not isinstance(only, Scenario):
        return dict(instances), {f"{names[0]}, new seeds only": only}
    drawn = np.random.default_rng(seed).integers(len(only.users), size=len(only.users))
    resampled = only.users.only(drawn)
    return dict(instances), {f"{names[0]} resampled": replace(only, users=resampled)}


@contextmanager
def _study(out: str | Path | None, settings: dict[str, Any]) -> Iterator[Any]:
    """A quiet Optuna study: in memory, or in SQLite in `out`, where it resumes."""
    import optuna
    from sqlalchemy import exc

    verbosity = optuna.logging.get_verbosity()
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    try:
        study = optuna.create_study(storage=_storage(out), study_name="uavopt", load_if_exists=True)
        require_same(study.user_attrs.get("settings", settings), settings, out)
        study.set_user_attr("settings", settings)
        for killed in study.get_trials(states=[optuna.trial.TrialState.RUNNING]):
            study.tell(killed.number, state=optuna.trial.TrialState.FAIL)
        yield study
    except (optuna.exceptions.StorageInternalError, exc.SQLAlchemyError) as error:
        cause = getattr(error, "orig", None) or getattr(error.__cause__, "orig", error)
        raise InputError(
            f"cannot keep the study in {out} ({cause}); make room, or choose another --out"
        ) from error
    finally:
        optuna.logging.set_verbosity(verbosity)


@contextmanager
def _same_code(study: Any, tuned: Any, out: str | Path | None) -> Iterator[None]:
    """Refuse an edited optimizer. What it alters itself as it runs is no edit."""
    digest = code_digest(tuned)
    if digest not in (known := study.user_attrs.get("code", [digest])):
        raise InputError(
            f"{out} was started with other code for the optimizer, its space or a Problem, or with "
            "other values that they refer to; keep those, or choose another --out"
        )
    study.set_user_attr("code", known)
    try:
        yield
    finally:
        study.set_user_attr("code", sorted({*known, code_digest(tuned)}))


def _storage(out: str | Path | None) -> Any:
    if out is None:
        return None
    import optuna
    from sqlalchemy import pool

    # The path stays out of the address, where SQLAlchemy 2.0 would cut it at a question mark.
    engine = {"creator": lambda: sqlite3.connect(Path(out, "study.db")), "poolclass": pool.NullPool}
    return optuna.storages.RDBStorage("sqlite://", engine_kwargs=engine)
