"""DEAP's roulettes, made to favour the best whatever the fitness is like."""

from collections.abc import Callable
from types import SimpleNamespace
from typing import Any, NamedTuple

import numpy as np

from uavopt.lazy_imports import scipy

ROULETTES = ("selRoulette", "selStochasticUniversalSampling")


class _Share(NamedTuple):
    """All that a roulette asks of a fitness: `values`, and an order."""

    values: tuple[float]


def spun(
    roulette: Callable[..., list[Any]], individuals: list[Any], k: int, fit_attr: str = "fitness"
) -> list[Any]:
    """`k` of the individuals, chosen by the `roulette`.

    DEAP gives each a share of the wheel by its value. That is right for one positive value that is
    maximized, and else favours the worst. So any other fitness gets shares by rank, from 1 for the
    worst to n for the best.
    """
    fitnesses = [getattr(one, fit_attr) for one in individuals]
    if all(
        len(one.weights) == 1 and one.weights[0] > 0 and one.wvalues[0] > 0 for one in fitnesses
    ):
        return roulette(individuals, k, fit_attr)
    levels = {value: level for level, value in enumerate(sorted({f.wvalues for f in fitnesses}))}
    ranks = scipy.stats.rankdata(np.array([levels[one.wvalues] for one in fitnesses])).tolist()
    tickets = [
        SimpleNamespace(fitness=_Share((rank,)), holder=one)
        for one, rank in zip(individuals, ranks, strict=True)
    ]
    return [ticket.holder for ticket in roulette(tickets, k)]
