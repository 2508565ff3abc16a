"""Sentences on what a study's runs can and cannot show."""

import math

import pandas as pd

from uavopt.errors import some
from uavopt.study.statistics import pairings_needed


def too_few_runs(pairings: int, n_pairs: int, n_instances: int, argument: str = "runs") -> str:
    """Says so if Wilcoxon's test could pass for none of `n_pairs`, whatever the runs had given."""
    if pairings >= (needed := pairings_needed(n_pairs)):
        return ""
    runs = math.ceil(needed / n_instances)
    return (
        f"Too few runs: with {some(pairings, 'pairing')}, no difference could have been found, "
        f"however large. {_the_test(n_pairs)} needs at least {needed} that are no ties, so give "
        f"{argument}={runs} or more, or add instances."
    )


def too_many_ties(pairs: pd.DataFrame) -> str:
    """The same if it is the ties that leave too few pairings."""
    decided = (pairs["wins"] + pairs["losses"]).max()
    if not 0 < decided < (needed := pairings_needed(len(pairs))):
        return ""
    return (
        f"Too few runs: ties leave at most {some(decided, 'pairing')}, so no difference could have "
        f"been found. {_the_test(len(pairs))} needs at least {needed}; add runs or instances."
    )


def too_few_instances(n_instances: int, n_rivals: int) -> str:
    """The same for one optimizer against its rivals, where each instance is one pairing."""
    if not n_rivals or n_instances >= (needed := pairings_needed(n_rivals)):
        return ""
    return (
        f"Too few instances: on {n_instances}, no difference between two optimizers could have "
        f"been found. {_the_test(n_rivals)} needs at least {needed}; more seeds do not help."
    )


def _the_test(n_pairs: int) -> str:
    return "Wilcoxon's test" + f", with Holm's correction for {n_pairs} pairs," * (n_pairs > 1)


def not_feasible(runs: pd.DataFrame) -> str:
    """Names the optimizers that have runs which broke a constraint or failed."""
    counts = runs.groupby("optimizer", sort=False)["feasible"].agg(["sum", "size"])
    listed = [
        f"{name} {size - feasible} of {size}"
        for name, feasible, size in counts.itertuples()
        if feasible < size
    ]
    if not listed:
        return ""
    return (
        f"Infeasible or failed runs: {', '.join(listed)}. They rank below all feasible runs, and "
        "among themselves by their violation."
    )
