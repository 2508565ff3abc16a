"""Improving assignment and positions together, in rounds of annealing among rival layouts."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from uavopt.annealing.rationing import RationedFleets
from uavopt.annealing.replicas import Fleets
from uavopt.annealing.restructure import kicked, random_layout, rebalanced, relieved
from uavopt.model.arrays import ROUNDING
from uavopt.model.layout import Layout
from uavopt.run import Run

_LINKS = 1200  # small inputs get rivals up to this many links: NumPy's overhead is paid once
_MAX_RIVALS = 16
_STARTS, _START_LINKS = 12, 200_000  # with fewer rivals than this, more starts are tried in turn
_LARGE_FLEET = 60
_EPOCH = 20  # sweeps between looks at who neighbours whom

# Each round's sweeps and heat, and the typical load above which the next round has no hope.
_ROUNDS = ((40, 1, 1.6), (100, 1, 1.16), (250, 1, 1.06), (100, 0.2, 1.04), (400, 1, 1.02))
_ROUNDS_IF_SMALL = ((300, 1, 1.01), (300, 1, 1.01))
_WITHIN_CAP = -ROUNDING  # as the log of a load


def fit(start: Layout, run: Run) -> Layout:
    """Search from `start` until everyone is served within the cap, or that looks hopeless."""
    rivals = _with_rivals(start, run)
    rounds = _ROUNDS + _ROUNDS_IF_SMALL if len(start) < _LARGE_FLEET else _ROUNDS
    for done, (sweeps, heat, hope) in enumerate(rounds):
        if done == 1:
            rivals = _best_of_more_starts(rivals, run)
        rivals = _anneal(Fleets, rivals, sweeps, heat, run, goal=_WITHIN_CAP)
        best = rivals[0]
        typical = np.log(best.power_w / start.scenario.uav.max_power_w).clip(max=1).mean()
        hopeless = typical > np.log(hope) or best.airspace_faults or len(start) == 1
        if best.within_limits or hopeless or run.over():
            break
        rivals = _next_generation(rivals, run)
    return rivals[0]


def polish(start: Layout, run: Run) -> Layout:
    """Bring down the highest power."""
    rivals = _with_rivals(start, run)
    for sweeps, heat in ((100, 1), (250, 1)) if len(rivals) > 1 else ((120, 0.2),):
        rivals = _next_generation(_anneal(Fleets, rivals, sweeps, heat, run), run)
    return rivals[0]


def spend(start: Layout, run: Run, budget: int) -> Iterator[tuple[int, Layout]]:
    """Bring down the highest power in `budget` sweeps of one rival, reporting after each round."""
    rivals, left = _with_rivals(start, run)[: 1 + budget // 100], budget
    for share in (1 / 16, 1 / 8, 1 / 3, 1, 1):
        rivals = rivals[:left]
        if sweeps := int(left * share) // max(len(rivals), 1):
            left -= sweeps * len(rivals)
            rivals = _next_generation(_anneal(Fleets, rivals, sweeps, 1, run), run)
            yield budget - left, rivals[0]


def serve_most(start: Layout, run: Run, enough: int) -> Layout:
    """Serve as many users as the cap allows, or `enough` of them."""
    fleets = RationedFleets([start], run.rng)
    fleets.sweep(0, 4)  # whatever the clock says, there is now something valid to hand back
    rivals = _with_rivals(fleets.layout(0), run)
    goal = len(start.assignment) - enough + 0.5
    for sweeps in (60, 120, 240) if len(rivals) > 1 else (60, 180):
        rivals = _next_generation(_anneal(RationedFleets, rivals, sweeps, 1, run, goal), run)
    best = rivals[0]
    while (over := best.power_w > start.scenario.uav.max_power_w).any():  # even for one user
        best = best.only(np.flatnonzero(~over))
    return best


def rescue(layout: Layout, run: Run) -> Layout:
    """With no time left: split overloaded UAVs until the cap holds, however many it takes."""
    hurried = Run(run.seed())
    for _ in range(30):
        larger = relieved(layout, run.rng)
        if len(larger) == len(layout) or larger.airspace_faults:
            break
        layout = _anneal(Fleets, [larger], 8, 0, hurried, goal=_WITHIN_CAP)[0]
    return layout


def _with_rivals(start: Layout, run: Run) -> list[Layout]:
    others = 0 if run.over() else min(_LINKS // len(start.assignment), _MAX_RIVALS) - 1
    return [start, *(random_layout(start.scenario, len(start), run.rng) for _ in range(others))]


def _best_of_more_starts(rivals: list[Layout], run: Run) -> list[Layout]:
    """A few UAVs over a crowd keep the pattern that they start in, and its worth shows early."""
    scenario, k = rivals[0].scenario, len(rivals[0])
    found = list(rivals)
    most = min(_STARTS, _START_LINKS // len(scenario.users)) if k < _LARGE_FLEET / 2 else 0
    while len(found) < most and not found[-1].within_limits and not run.over():
        start = random_layout(scenario, k, run.rng, recentrings=8)
        found += _anneal(Fleets, [start], _ROUNDS[0][0], 1, run, goal=_WITHIN_CAP)
    if len(found) == len(rivals):
        return rivals
    found.sort(key=lambda layout: (len(layout.airspace_faults), layout.peak_w))
    return found[: len(rivals)]


def _next_generation(ranked: list[Layout], run: Run) -> list[Layout]:
    """The better half stays; the other half is replaced by those with one UAV relocated."""
    kept = ranked[: (len(ranked) + 1) // 2]
    if len(kept[0]) == 1 or kept[0].airspace_faults:
        return ranked
    return kept + [kicked(layout, run.rng) for layout in kept[: len(ranked) // 2]]


def _anneal(
    kind: type[Fleets],
    layouts: list[Layout],
    sweeps: int,
    heat: float,
    run: Run,
    goal: float = -np.inf,
) -> list[Layout]:
    """The best that each rival reaches, best first. Ends early once a score is below `goal`."""
    fleets, best = kind(layouts, run.rng), list(layouts)
    crowded = np.array([bool(layout.airspace_faults) for layout in layouts]) * 1e9
    record = fleets.scores() + crowded
    low_power = np.clip(fleets.k / 2, 4, 20)  # the peak of many UAVs needs a sharper norm
    for sweep in range(sweeps):
        if record.min() < goal or crowded.all() or run.over():
            break
        done = sweep / sweeps
        if sweep % _EPOCH == 0:
            if sweep and done < 0.6 and heat == 1:
                fleets = _evened_out(fleets, run)
            fleets.find_neighbours()
            fleets.choose_heights()
        power = low_power * (50 / low_power) ** (1 - heat + heat * done * done)
        fleets.sweep(heat * max(0, 1 - done / 0.8), power)
        scores = fleets.scores() + crowded
        for rival in np.flatnonzero(scores < record).tolist():
            best[rival], record[rival] = fleets.layout(rival), scores[rival]
    return [best[rival] for rival in np.argsort(record, kind="stable")]


def _evened_out(fleets: Fleets, run: Run) -> Fleets:
    """Relocate UAVs where loads differ by more than the noise of annealing can explain."""
    imbalance = 0.25 if fleets.k >= _LARGE_FLEET else 2.5  # a large fleet averages over regions
    if np.ptp(fleets.loads(), axis=1).min() < imbalance:
        return fleets
    layouts = [rebalanced(fleets.layout(r), imbalance, run.rng) for r in range(fleets.rivals)]
    return fleets if any(one.airspace_faults for one in layouts) else type(fleets)(layouts, run.rng)
