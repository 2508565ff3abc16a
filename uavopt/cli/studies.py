"""`uavopt compare`, `tune` and `leaderboard`."""

import pkgutil
from argparse import Namespace
from pathlib import Path
from typing import Any

from uavopt.api import leaderboards, studies
from uavopt.atomic import check_writable, refuse_overwrite
from uavopt.cli.console import progress
from uavopt.cli.inputs import scenarios
from uavopt.cli.optimizers import optimizer_from
from uavopt.errors import InputError
from uavopt.inputs.settings import parse_assignment
from uavopt.model import Scenario
from uavopt.optimizers.specs import split_list
from uavopt.outputs.write_study import study_figures

_TABLES = ("runs", "traces", "summary", "pairs", "trials", "held_out")


def compare(args: Namespace) -> int:
    comparison = studies.compare(
        _instances(args),
        [optimizer_from(text, args.trust) for text in split_list(args.optimizers)],
        scheduler=args.scheduler,
        baseline=not args.no_baseline,
        tolerance=args.tolerance,
        **_shared(args),
    )
    print(comparison)
    if (comparison.runs["error"] != "").all():
        return 1
    study_figures(comparison, args.out)
    print(f"\nTables and figures are in {args.out}")
    return 0


def tune(args: Namespace) -> int:
    space = dict(map(_dimension, args.space)) if args.space else None
    optimizer = optimizer_from(args.optimizer, args.trust)
    print(
        studies.tune(_instances(args), optimizer, space=space, trials=args.trials, **_shared(args))
    )
    print(f"Use it by giving {Path(args.out, 'tuning.json')} in place of an optimizer's name")
    return 0


def leaderboard(args: Namespace) -> int:
    if args.out is not None:
        check_writable(Path(args.out))
    names = [name for text in args.optimizers for name in split_list(text)]
    optimizers = [optimizer_from(name, args.trust) for name in names]
    flags = ("track", "only", "runs", "budget", "jobs", "scheduler")
    board = leaderboards.leaderboard(
        optimizers,
        args.problems,
        problem=None if args.problem is None else _imported(args.problem),
        reference=not args.no_reference,
        progress=progress(),
        **{key: getattr(args, key) for key in flags},
    )
    print(board)
    labels = board.settings["optimizers"]
    for label in labels[len(labels) - len(names) :] if len(labels) > 1 else ():
        print(f"\n{label} against the others:")
        print(board.versus(label).to_string(float_format="{:.2g}".format))
    if args.out is not None:
        board.save(args.out)
    return int(bool(board.errors))


def _imported(path: str) -> Any:
    try:
        return pkgutil.resolve_name(path)
    except (ImportError, AttributeError, ValueError, SyntaxError) as error:
        raise InputError(f"cannot import {path!r}: {error}; give it as module:Name") from error


def _instances(args: Namespace) -> list[Scenario]:
    instances = scenarios(args)
    inputs = [source for scenario in instances for source in scenario.sources]
    refuse_overwrite([Path(args.out, f"{name}.csv") for name in _TABLES], inputs)
    check_writable(Path(args.out))
    return instances


def _shared(args: Namespace) -> dict[str, Any]:
    flags = {key: getattr(args, key) for key in ("stage", "runs", "budget", "seed", "jobs", "out")}
    return flags | {"n_uavs": args.uavs, "progress": progress()}


def _dimension(text: str) -> tuple[str, Any]:
    """`w=0.2:0.9` as a range, or `variant=a,b` as choices."""
    key, _, span = text.partition("=")
    values = [
        parse_assignment(f"{key}={part}")[1] for part in span.split(":" if ":" in span else ",")
    ]
    return key.strip(), tuple(values) if ":" in span else values
