"""The commands and their flags. This file imports nothing heavy, so that `--help` is quick."""

import re
from argparse import ArgumentParser, ArgumentTypeError
from collections.abc import Sequence
from typing import Any, NoReturn

from uavopt import __version__
from uavopt.errors import InputError

_OPTIMIZER = "a name from `uavopt optimizers`, 'name(key=value)', module:Class, or a tuning.json"


class _Parser(ArgumentParser):
    def _print_message(self, message: str, file: Any = None) -> None:
        print(message, end="", file=file, flush=True)  # argparse would hide a failure to write

    def error(self, message: str) -> NoReturn:
        cure = (
            "write a name that starts with a minus as --flag=VALUE"
            if "expected one" in message
            else f"see `{self.prog} --help`"
        )
        raise InputError(f"{message}; {cure}")


def with_negatives_joined(words: Sequence[str]) -> list[str]:
    """`--launch -30,20` as `--launch=-30,20`, since argparse would take the numbers for a flag."""
    joined: list[str] = []
    for word in words:
        follows_flag = joined and re.fullmatch(r"--[\w-]+", joined[-1]) and "--" not in joined
        if follows_flag and re.match(r"-\.?\d", word):
            joined[-1] += f"={word}"
        else:
            joined.append(word)
    return joined


def _numbers(text: str) -> list[float]:
    try:
        return [float(part) for part in text.split(",")]
    except ValueError:
        raise ArgumentTypeError(f"{text!r} is not numbers with commas between them") from None


def _share_or_most(text: str) -> float | str:
    return text if text == "most" else _share(text, ", nor `most`")


def _share(text: str, others: str = "") -> float:
    try:
        share = float(text.removesuffix("%")) / (100 if text.endswith("%") else 1)
    except ValueError:
        share = -1
    if not 0 < share <= 1:
        raise ArgumentTypeError(f"{text!r} is not a share such as 0.95 or 95%{others}")
    return share


def build_parser() -> ArgumentParser:
    parser = _Parser(
        prog="uavopt", description="Find the fewest UAV base stations that serve everyone."
    )
    parser.add_argument("--version", action="version", version=f"uavopt {__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    def command(name: str, home: str, summary: str) -> Any:
        sub = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        sub.set_defaults(command=f"{home}:{name}")
        return sub.add_argument

    add = command("plan", "plans", "find a fleet, where it hovers and whom it serves")
    _add_input(add)
    add("--method", default="joint", metavar="joint|paper|cpt", help="default: joint")
    add("--clustering", metavar="NAME", help=_OPTIMIZER)
    add("--placement", metavar="NAME", help="as --clustering")
    add("--search", metavar="NAME", help="what joint runs at each size: anneal, or as --clustering")
    add("--uavs", type=int, metavar="K", help="a fixed fleet; joint serves as many as it can")
    add(
        "--serve", type=_share_or_most, default=1.0, metavar="SHARE", help="such as 95%%, or `most`"
    )
    _add_terms(add)
    add("--minimize", default="stations", metavar="stations|aircraft", help="default: stations")
    add("--max-rate", action="store_true", help="with --uavs: the highest rate for everyone")
    add("--seed", type=int, default=1, metavar="N", help="default: 1")
    add("--no-proof", action="store_true", help="skip the search for a lower bound")
    add("--no-steering", action="store_true", help="leave people where powers are lowest")
    add("--effort", type=float, default=1.0, metavar="X", help="X times the work; default: 1")
    add("--time-limit", type=float, metavar="S", help="hand back the best plan after S seconds")
    add("--budget", type=int, metavar="EVALS", help="evaluations a stage, or a size with --search")
    _add_trust(add)
    _add_output(add, required=False)
    _add_json(add)

    add = command("evaluate", "plans", "judge a given fleet: whom it serves, and what it breaks")
    _add_input(add, also="a plan.json, ")
    add("--fleet", required=True, metavar="FILE", help="a uavs.csv, edited or not, or a plan.json")
    _add_terms(add)
    _add_output(add, required=False)
    _add_json(add)

    add = command("inspect", "inputs", "show what is read from an input")
    _add_input(add)
    _add_json(add)

    add = command("verify", "stored", "recompute every power of a plan and check its certificate")
    _add_stored(add, "say how many the plan would really serve on this ground")
    add("--stress", action="store_true", help="also say how many are still served under troubles")

    add = command("export", "stored", "write the tables, map, report and missions of a saved plan")
    _add_stored(add, "the plan's own elevation files again, to reach a far --launch")
    _add_launch(add)
    _add_output(add, required=True)

    _add_json(command("optimizers", "optimizers", "list the optimizers that can be swapped in"))

    add = command("compare", "studies", "compare optimizers on equal budgets and seeds")
    add("--optimizers", required=True, metavar="A,B,C", help=f"each {_OPTIMIZER}")
    _add_study(add, runs=10)
    add("--scheduler", metavar="ADDRESS", help="run on this Dask scheduler")
    add("--no-baseline", action="store_true", help="leave out random search")
    add("--tolerance", type=float, default=1e-3, metavar="SHARE", help="for ties; default: 0.001")

    add = command("leaderboard", "studies", "set optimizers beside the published ones")
    add("optimizers", nargs="*", metavar="OPTIMIZER", help=_OPTIMIZER)
    add("--problems", default="problems", metavar="DIR", help="default: problems")
    add("--only", metavar="PATTERN", help="the instances to run, such as 'hills-*'")
    add("--track", default="fleet", metavar="NAME", help="fleet, coverage, sum-rate or min-rate")
    add("--runs", type=int, metavar="N", help="seeds for each instance; default: all stored")
    add("--budget", type=int, metavar="EVALS", help="default: that of the stored results")
    add("--problem", metavar="MODULE:NAME", help="your Problem; the published optimizers then run")
    add("--no-reference", action="store_true", help="leave out the published optimizers")
    add("--jobs", type=int, default=1, metavar="N", help="local processes; default: 1")
    add("--scheduler", metavar="ADDRESS", help="run on this Dask scheduler")
    add("--out", metavar="DIR", help="write the tables, figures and record here")
    _add_trust(add)

    add = command("tune", "studies", "tune an optimizer, and test it on what was held out")
    add("--optimizer", required=True, metavar="NAME", help=_OPTIMIZER)
    add("--trials", type=int, default=30, metavar="N", help="default: 30")
    add("--space", action="append", metavar="KEY=LOW:HIGH[:log]", help="or KEY=A,B,C; repeatable")
    _add_study(add, runs=3)
    return parser


def _add_input(add: Any, nargs: str | int = 1, also: str = "") -> None:
    kinds = f"{also}a scenario file, a users file, paper-uniform, paper-nonuniform or hill-villages"
    add("inputs", nargs=nargs, metavar="INPUT", help=kinds)
    add("--preset", metavar="NAME", help="paper (the default), lte, emergency or emergency-1.1")
    _add_repeatable(add, "--set", "KEY=VALUE", "such as radio.rate_bps=5e3", default=[])
    add("--bbox", type=_numbers, metavar="W,S,E,N", help="keep the users within these degrees")
    _add_repeatable(add, "--layer", "NAME", "the sheet or layer to read")
    _add_terrain(add, "plan on this ground")
    purpose = "a point that has the network, which every UAV must then reach"
    _add_repeatable(add, "--gateway", "LAT,LON", purpose, type=_numbers)
    _add_launch(add)


def _add_terms(add: Any) -> None:
    add("--aircraft", type=int, metavar="N", help="the stock, over all bases")
    add("--batteries", type=int, metavar="N", help="as --aircraft")
    add("--keep", metavar="PLAN", help="an earlier plan, of whose stations few are to move")
    add("--moves", type=int, metavar="M", help="with --keep: the most stations at new positions")
    add(
        "--survive", type=_share, metavar="SHARE", help="who stay served if any one station is lost"
    )


def _add_repeatable(add: Any, flag: str, value: str, purpose: str, **more: Any) -> None:
    add(flag, action="append", metavar=value, help=f"{purpose}; repeatable", **more)


def _add_stored(add: Any, terrain_purpose: str) -> None:
    add("plan", metavar="PLAN.json")
    _add_terrain(add, terrain_purpose)
    _add_repeatable(add, "--set", "KEY=VALUE", "a key of the terrain's files", default=[])


def _add_terrain(add: Any, purpose: str) -> None:
    _add_repeatable(add, "--terrain", "PATH", f"{purpose}: an elevation file or a folder of tiles")


def _add_output(add: Any, required: bool) -> None:
    purpose = "write the plan, tables, map, report and missions here"
    add("--out", required=required, metavar="DIR", help=purpose)
    add("--hours", type=float, metavar="H", help="how long the roster runs; default: 24")
    add("--start", metavar="TIME", help="the roster's first take-off, as in 2027-03-01T06:00+01:00")


def _add_launch(add: Any) -> None:
    purpose = "a base, from which missions start; default: below each UAV"
    _add_repeatable(add, "--launch", "LAT,LON", purpose, type=_numbers)


def _add_trust(add: Any) -> None:
    purpose = "let a tuning.json call this function of yours"
    _add_repeatable(add, "--trust", "MODULE:NAME", purpose, default=[])


def _add_json(add: Any) -> None:
    add("--json", action="store_true", help="print JSON alone on standard output")


def _add_study(add: Any, runs: int) -> None:
    _add_input(add, "+")
    others = "clustering, joint, positions, sites, coverage, sum-rate, min-rate, fleet or plan"
    add("--stage", default="placement", metavar="NAME", help=f"placement (the default), {others}")
    add("--runs", type=int, default=runs, metavar="N", help=f"seeds an input; default: {runs}")
    add("--budget", type=int, default=5000, metavar="EVALS", help="for each run; default: 5000")
    add("--uavs", type=int, metavar="K", help="the stage's fleet; default: the joint plan's")
    add("--seed", type=int, default=1, metavar="N", help="the first seed; default: 1")
    add("--jobs", type=int, default=1, metavar="N", help="local processes; default: 1")
    _add_trust(add)
    add("--out", required=True, metavar="DIR", help="keeps the results; the same command resumes")
