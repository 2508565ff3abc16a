"""One round of annealing: sweeps of both moves, as the temperature falls and the norm sharpens."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from uavopt.model.arrays import Array
from uavopt.model.layout import Layout
from uavopt.run import Run
from uavopt.search.annealing.interfering import Interfering, replicas_of
from uavopt.search.annealing.jump import hop, jump
from uavopt.search.annealing.reassign import reassign
from uavopt.search.annealing.relocate import relocate, try_heights
from uavopt.search.annealing.replicas import LARGE_FLEET, Replicas
from uavopt.search.annealing.restructure import rebalanced

_EPOCH = 20  # sweeps between the costlier steps: finding neighbours, jumps and rebalancing
_REBALANCE_UNTIL = 0.6  # of a round. A UAV that is relocated later has no time to settle
# The difference in log load that is worth a relocation. A large fleet averages it over regions,
# so there a much smaller one stands out from the noise of annealing.
_IMBALANCE, _REGIONAL_IMBALANCE = 2.5, 0.25
_WEIGHT_KEPT, _WEIGHT_ADDED = 0.98, 0.003  # in a pressing sweep. More only passes the excess on
_OUT_OF_ORDER = 1e9  # added to the score of a layout that breaks the rules of the airspace


class Round(NamedTuple):
    """`heat` is the starting temperature: 1 explores, and less refines what there is.

    `give_up_above` is the typical load after the round above which no further one is worthwhile.
    `cold_from` is the share of the round after which only gains are accepted.
    Unless it `moves` them, the UAVs make no jumps.
    """

    sweeps: int
    heat: float = 1
    give_up_above: float = np.inf
    cold_from: float = 0.8
    moves: bool = True


class Objective(NamedTuple):
    """A score for each replica, and the sweep (replicas, temperature, exponent) that lowers it.

    Under interference a score is an estimate, and `exact` gives a layout's true one.
    """

    scores: Callable[[Replicas], Array]
    sweep: Callable[[Replicas, float, float], None]
    exact: Callable[[Layout], float] | None = None


def sweep(replicas: Replicas, temperature: float, exponent: float) -> None:
    """Try each move once, for every UAV."""
    if replicas.k > 1:
        reassign(replicas, temperature, exponent)
    (relocate if replicas.has_slopes else hop)(replicas, temperature)
    replicas.adapt(exponent)


LOWEST_PEAK = Objective(
    lambda replicas: replicas.peak_log_loads(), sweep, lambda layout: np.log(layout.peak_load)
)


def _reassigning_sweep(replicas: Replicas, temperature: float, exponent: float) -> None:
    reassign(replicas, temperature, exponent)
    replicas.adapt(exponent)


ONLY_REASSIGNING = LOWEST_PEAK._replace(sweep=_reassigning_sweep)


def _pressing_sweep(replicas: Replicas, temperature: float, exponent: float) -> None:
    """For the last few UAVs over the cap: each weighs ever more until its neighbours give way."""
    weight = replicas.penalty_weight.copy()
    sweep(replicas, temperature, 2 * exponent)
    replicas.penalty_weight = _WEIGHT_KEPT * weight + _WEIGHT_ADDED * (
        replicas.log_loads().ravel() > 0
    )


NONE_OVER = Objective(LOWEST_PEAK.scores, _pressing_sweep)


def anneal(
    layouts: list[Layout],
    schedule: Round,
    run: Run,
    objective: Objective = LOWEST_PEAK,
    goal: float = -np.inf,
) -> list[Layout]:
    """The best that each layout reaches, best first. It ends early once a score is below `goal`."""
    replicas, best = replicas_of(layouts, run.rng), list(layouts)
    handicap = np.array([bool(layout.airspace_faults) for layout in layouts]) * _OUT_OF_ORDER
    record = _scores(replicas, objective, goal) + handicap
    for step in range(schedule.sweeps):
        if record.min() < goal or handicap.all() or run.over():
            break
        done = step / schedule.sweeps
        temperature = schedule.heat * max(0, 1 - done / schedule.cold_from)
        if step % _EPOCH == 0 and schedule.moves:
            if 0 < done < _REBALANCE_UNTIL and schedule.heat == 1:
                replicas = _rebalanced(replicas)
            replicas.new_epoch(temperature)
            (try_heights if replicas.has_slopes else jump)(replicas)
        objective.sweep(replicas, temperature, _exponent(replicas, schedule.heat, done))
        scores = _scores(replicas, objective, goal) + handicap
        for replica in np.flatnonzero(scores < record).tolist():
            best[replica], record[replica] = replicas.layout(replica), scores[replica]
    return [best[replica] for replica in np.argsort(record, kind="stable")]


def _scores(replicas: Replicas, objective: Objective, goal: float) -> Array:
    """An estimate that has reached the goal is checked, as a false one would end the round."""
    scores = objective.scores(replicas)
    if objective.exact and isinstance(replicas, Interfering):
        for replica in np.flatnonzero(scores < goal).tolist():
            scores[replica] = objective.exact(replicas.layout(replica))
    return scores


def _exponent(replicas: Replicas, heat: float, done: float) -> float:
    """The norm's exponent rises through a round. Many UAVs, or little heat, start it higher."""
    softest, sharpest_start, last = replicas.exponents
    first = np.clip(replicas.k / 2, softest, sharpest_start)
    return first * (last / first) ** (1 - heat + heat * done * done)


def _rebalanced(replicas: Replicas) -> Replicas:
    """Relocate UAVs where loads differ by more than the noise of annealing can explain."""
    imbalance = _REGIONAL_IMBALANCE if replicas.k >= LARGE_FLEET else _IMBALANCE
    if np.ptp(replicas.log_loads(), axis=1).min() < imbalance:
        return replicas
    layouts = [
        rebalanced(replicas.layout(replica), imbalance, replicas.rng)
        for replica in range(replicas.count)
    ]
    if any(layout.airspace_faults for layout in layouts):
        return replicas
    return replicas_of(layouts, replicas.rng)
