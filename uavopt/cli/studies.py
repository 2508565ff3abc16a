"""`uavopt compare`, `tune` and `leaderboard`."""

from argparse import Namespace
from pathlib import Path
from typing import Any

from uavopt.api import leaderboards, studies
from uavopt.atomic import check_writable, refuse_overwrite
from uavopt.cli.console import progress, show
from uavopt.cli.inputs import scenarios
from uavopt.cli.optimizers import optimizer_from
from uavopt.errors import InputError
from uavopt.inputs.settings import parse_assignment
from uavopt.model import Scenario
from uavopt.optimizers.specs import imported, split_list
from uavopt.outputs.write_study import study_figures

_OF_STUDIES = ("stage", "runs", "budget", "seed", "jobs", "out")
_TABLES = ("runs", "traces", "summary", "pairs", "trials", "held_out")


def compare(args: Namespace) -> int:
    optimizers = [optimizer_from(text, args.trust) for text in split_list(args.optimizers)]
    options = _flags(args, *_OF_STUDIES, "scheduler", "tolerance")
    options |= {"n_uavs": args.uavs, "baseline": not args.no_baseline}
    with progress() as say:
        comparison = studies.compare(_instances(args), optimizers, progress=say, **options)
    print(comparison)
    if (comparison.runs["error"] != "").all():
        return 1
    study_figures(comparison, args.out)
    print()
    show(f"Tables and figures are in {args.out}")
    return 0


def tune(args: Namespace) -> int:
    space = dict(map(_dimension, args.space)) if args.space else None
    optimizer = optimizer_from(args.optimizer, args.trust)
    options = _flags(args, *_OF_STUDIES, "trials") | {"n_uavs": args.uavs}
    with progress() as say:
        tuning = studies.tune(_instances(args), optimizer, space=space, progress=say, **options)
    print(tuning)
    show(f"Use it by giving {Path(args.out, 'tuning.json')} in place of an optimizer's name")
    return 0


def leaderboard(args: Namespace) -> int:
    if args.out is not None:
        check_writable(Path(args.out))
    names = [name for text in args.optimizers for name in split_list(text)]
    optimizers = [optimizer_from(name, args.trust) for name in names]
    options = _flags(args, "problems", "track", "only", "runs", "budget", "jobs", "scheduler")
    problem = None if args.problem is None else imported(args.problem)
    options |= {"problem": problem, "reference": not args.no_reference}
    with progress() as say:
        board = leaderboards.leaderboard(optimizers, progress=say, **options)
    print(board)
    labels = board.settings["optimizers"]
    for label in labels[len(labels) - len(names) :] if len(labels) > 1 else ():
        print()
        show(f"{label} against the others:")
        print(board.versus(label).to_string(float_format="{:.2g}".format))
    if args.out is not None:
        board.save(args.out)
    return int(bool(board.errors))


def _instances(args: Namespace) -> list[Scenario]:
    instances = scenarios(args)
    inputs = [source for scenario in instances for source in scenario.sources]
    refuse_overwrite([Path(args.out, f"{name}.csv") for name in _TABLES], inputs)
    check_writable(Path(args.out))
    return instances


def _flags(args: Namespace, *keys: str) -> dict[str, Any]:
    return {key: getattr(args, key) for key in keys}


def _dimension(text: str) -> tuple[str, Any]:
    """`w=0.2:0.9` as a range, or `variant=a,b` as choices."""
    key, _, span = text.partition("=")
    if not span.strip():
        raise InputError(f"--space takes KEY=LOW:HIGH, KEY=LOW:HIGH:log or KEY=A,B,C, not {text!r}")
    values = [
        parse_assignment(f"{key}={part}")[1] for part in span.split(":" if ":" in span else ",")
    ]
    return key.strip(), tuple(values) if ":" in span else values
