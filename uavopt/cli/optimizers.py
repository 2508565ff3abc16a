"""Reading an optimizer from a flag, and `uavopt optimizers`."""

import json
import textwrap
from argparse import Namespace
from typing import Any

from uavopt.optimizers import list_optimizers


def optimizer_from(text: str | None, trust: list[str]) -> Any:
    """The text itself, or the tuned optimizer if it names a tuning.json."""
    if text is None or not text.endswith(".json"):
        return text
    from uavopt.study.tuning_result import load_tuning

    return load_tuning(text, trust=trust).best_optimizer


def optimizers(args: Namespace) -> int:
    listed = list_optimizers()
    if args.json:
        print(json.dumps(listed, indent=2))
        return 0
    for one in listed:
        notes = "; clustering only" * one["clustering_only"]
        notes += "; a seed may not repeat" * (not one["repeats"])
        print(f"{one['name']:17}{one['summary']}{notes}")
        settings = ", ".join(f"{key}={value}" for key, value in one["parameters"].items())
        for line in textwrap.wrap(settings, 80):
            print(f"{'':19}{line}")
    print("\nSet parameters as in 'pso(pop_size=40, w=0.6)'. Give your own as module:Class.")
    return 0
