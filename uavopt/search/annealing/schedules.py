"""What the planner asks of the annealer. Each answer is a schedule of rounds."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from uavopt.model.layout import Layout
from uavopt.model.people.users import UNSERVED
from uavopt.run import Run
from uavopt.search.annealing.interfering import replicas_of
from uavopt.search.annealing.maximal_covering import MOST_SERVED
from uavopt.search.annealing.replicas import LARGE_FLEET, evens_out
from uavopt.search.annealing.restructure import (
    random_layout,
    with_one_relocated,
    with_overloads_split,
)
from uavopt.search.annealing.rounds import LOWEST_PEAK, NONE_OVER, ONLY_REASSIGNING, Round, anneal

# Short rounds come first, so that a size that is far too small costs little. Only one that comes
# ever closer to the cap earns the long ones.
_FIT = (
    Round(sweeps=40, heat=1, give_up_above=1.6),
    Round(sweeps=100, heat=1, give_up_above=1.16),
    Round(sweeps=250, heat=1, give_up_above=1.06),
    Round(sweeps=100, heat=0.2, give_up_above=1.04),
    Round(sweeps=400, heat=1, give_up_above=1.02),
)
# In a small fleet luck matters more, and one UAV is a large share of the answer.
_FIT_SMALL_FLEET = _FIT + 2 * (Round(sweeps=300, heat=1, give_up_above=1.01),)
# A fleet that evens out gains most from one long round, whose end its mean load foretells.
_FIT_EVEN = (Round(30, 1, 1.15), Round(400, 1, 0.94, cold_from=0.9), *2 * [Round(100, 0.04)])
# Replicas can afford to explore. A lone layout is large, and only refined.
_POLISH, _POLISH_ALONE = (Round(50), Round(120)), (Round(120, heat=0.2),)
_COVER, _COVER_ALONE = (Round(60), Round(120), Round(240)), (Round(60), Round(180))
# A round's best is caught in passing, and a descent from it gains a few parts in a thousand.
_DESCENT, _BY_A_HAIR = Round(150, heat=0), 1.005
_SETTLE = Round(60, heat=0.05)
_TRADES, _TRADED_LINKS = 60, 3_000_000  # the sweeps in which no UAV moves, and their most work
_PATIENCE = 20  # times as many
_NO_ROOM = 0.97  # a peak load above which a fleet that evens out is not worth polishing
_RESCUE, _MOST_RESCUES = Round(8, heat=0), 30  # just enough to settle each split
_SHARES_OF_WHAT_IS_LEFT = (1 / 16, 1 / 8, 1 / 3, 1, 1)  # of a budget, for each round of `spend`
_SWEEPS_A_REPLICA = 100  # the budget for which `spend` takes on one more replica

# Up to this many links, NumPy's overhead outweighs its work, so replicas are nearly free.
_FREE_LINKS, _MOST_REPLICAS = 1200, 16
_MOST_JUMPING_REPLICAS = 4  # a jump looks at many sites, which is never free
# Inputs too large for replicas get fresh starts one after another, within this many links.
_MOST_STARTS, _START_LINKS = 12, 200_000
_BATCH_LINKS = 12_000  # starts are annealed side by side, as far as the processor's cache allows
_FAR_FROM_CAP = 1.3  # a typical load. If several starts all end above it, so will the others
_FINALISTS = 4  # of those get a second round, as the first ranks them only roughly
_START_RECENTRINGS = 8  # steps of k-means for such a start; more would make them all alike

_LOAD_A_MISS = 0.01  # in judging hope, what each user out of reach adds to a full load
_WITHIN_CAP = -1e-5  # as the log of a load, with room for the error of tabulated losses
_WELL_WITHIN_CAP = -0.003


def fit(start: Layout, run: Run, decisive: bool = False, is_good: bool = False) -> Layout:
    """Search from `start` until everyone is served within the cap, or that looks hopeless.

    A size is `decisive` if one more UAV is known to do. It is never given up on one start alone.
    A start that `is_good` is not set against others.
    """
    layouts = [start] if is_good else _with_replicas(start, run)
    persists = decisive and len(layouts) == 1
    is_even = evens_out(len(start), len(start.assignment)) and not start.powers.interfere
    schedules = _FIT_SMALL_FLEET if len(start) < LARGE_FLEET else _FIT_EVEN if is_even else _FIT
    for done, schedule in enumerate(schedules):
        if done == 1 and not is_good:
            layouts = _best_of_more_starts(layouts, run, run.scaled(_MOST_STARTS * (1 + persists)))
        if done:  # the first round only sorts out the hopeless, which more effort would not change
            schedule = _scaled(schedule, run)
        is_last_push = is_even and schedule.heat < 1
        layouts = anneal(
            layouts, schedule, run, NONE_OVER if is_last_push else LOWEST_PEAK, _WITHIN_CAP
        )
        best = layouts[0]
        hopeless = _typical_load(best) > schedule.give_up_above or bool(best.airspace_faults)
        if persists and done == 0 and len(start) < LARGE_FLEET / 2:
            hopeless = False
        if best.within_limits or hopeless or len(start) == 1 or run.over():
            break
        layouts = _next_generation(layouts, run)
    if not is_even and 1 < layouts[0].peak_load < _BY_A_HAIR:
        layouts = anneal(layouts[:1], _DESCENT, run, goal=_WITHIN_CAP)
    return layouts[0]


def settle(start: Layout, run: Run) -> Layout:
    """Bring a layout that has just left the cap back within it, with some room."""
    layout = anneal([start], _SETTLE, run, goal=_WELL_WITHIN_CAP)[0]
    return layout if layout.within_limits else fit(layout, run)


def polish(start: Layout, run: Run, is_good: bool = False) -> Layout:
    """Bring down the highest power."""
    if evens_out(len(start), len(start.assignment)) and _NO_ROOM < start.peak_load <= 1:
        return start
    layouts = [start] if is_good else _with_replicas(start, run)
    for schedule in _POLISH if len(layouts) > 1 else _POLISH_ALONE:
        layouts = _next_generation(anneal(layouts, _scaled(schedule, run), run), run)
    return layouts[0]


def spend(
    start: Layout, run: Run, budget: int, covers_most: bool = False
) -> Iterator[tuple[int, Layout]]:
    """Lower the highest power, or serve more if it `covers_most`, in `budget` sweeps of a replica.

    After each round it gives the sweeps spent and the best layout so far.
    """
    layouts, left = _with_replicas(start, run)[: 1 + budget // _SWEEPS_A_REPLICA], budget
    objective = MOST_SERVED if covers_most else LOWEST_PEAK
    for share in _SHARES_OF_WHAT_IS_LEFT:
        layouts = layouts[:left]
        if sweeps := int(left * share) // max(len(layouts), 1):
            left -= sweeps * len(layouts)
            layouts = _next_generation(anneal(layouts, Round(sweeps), run, objective), run)
            yield budget - left, layouts[0].trimmed() if covers_most else layouts[0]


def serve_most(start: Layout, run: Run, enough: int) -> Layout:
    """Serve as many users as the cap allows, or `enough` of them."""
    # After one sweep there is something valid to hand back, whatever the clock says.
    first = replicas_of([start], run.rng)
    MOST_SERVED.sweep(first, 0, first.exponents[0])
    layouts = _with_replicas(first.layout(0), run)
    goal = start.scenario.users.n_people - enough + 0.5
    for schedule in _COVER if len(layouts) > 1 else _COVER_ALONE:
        layouts = _next_generation(
            anneal(layouts, _scaled(schedule, run), run, MOST_SERVED, goal), run
        )
    return layouts[0].trimmed()


def reassociated(layout: Layout, run: Run, patiently: bool = False) -> Layout:
    """The same UAVs in the same places and for the same people, with a lower highest power.

    If it goes on `patiently`, it also stops as soon as all are within the cap.
    """
    serving, busy = layout.only(np.arange(len(layout))), np.flatnonzero(layout.users_per_uav)
    if len(serving) < 2:
        return layout
    sweeps = min(run.scaled(_TRADES), 1 + _TRADED_LINKS // len(layout.served))
    schedule = Round(sweeps * (_PATIENCE if patiently else 1), heat=0.2, moves=False)
    best = anneal(
        [serving], schedule, run, ONLY_REASSIGNING, _WITHIN_CAP if patiently else -np.inf
    )[0]
    channel = best.given_channel if len(serving) == len(layout) else layout.given_channel
    return replace(
        layout, assignment=np.append(busy, UNSERVED)[best.assignment], given_channel=channel
    )


def rescue(layout: Layout, run: Run) -> Layout:
    """With no time left: split overloaded UAVs until the cap holds, however many it takes."""
    unhurried = Run(run.seed())
    for _ in range(_MOST_RESCUES):
        larger = with_overloads_split(layout, run.rng)
        if len(larger) == len(layout) or larger.airspace_faults:
            break
        layout = anneal([larger], _RESCUE, unhurried, goal=_WITHIN_CAP)[0]
    return layout


def _scaled(schedule: Round, run: Run) -> Round:
    return schedule._replace(sweeps=run.scaled(schedule.sweeps))


def _typical_load(layout: Layout) -> float:
    """The geometric mean of the loads. One far over the cap counts as e, as it can shed users."""
    mean = min(np.exp(np.log(layout.loads).clip(max=1).mean()), layout.peak_load)
    missed = len(layout.out_of_reach)
    return max(mean, 1 + _LOAD_A_MISS * missed) if missed else mean


def _with_replicas(start: Layout, run: Run) -> list[Layout]:
    """`start`, and as many random layouts of its size as come nearly free."""
    most = _MOST_REPLICAS if start.scenario.links.has_slopes else _MOST_JUMPING_REPLICAS
    others = 0 if run.over() else min(_FREE_LINKS // len(start.assignment), most) - 1
    return [start, *(random_layout(start.scenario, len(start), run.rng) for _ in range(others))]


def _best_of_more_starts(layouts: list[Layout], run: Run, most: int) -> list[Layout]:
    """A few UAVs over a crowd keep the pattern that they start in, and its worth shows early."""
    scenario, k = layouts[0].scenario, len(layouts[0])
    found, is_alone = list(layouts), len(layouts) == 1 and scenario.links.has_slopes
    most = min(most, run.scaled(_START_LINKS) // len(scenario.users)) if k < LARGE_FLEET / 2 else 0
    most //= 1 if scenario.links.has_slopes else 2  # there each start is a search too
    at_once = max(1, _BATCH_LINKS // len(scenario.users)) if is_alone else 1
    while len(found) < most and not found[-1].within_limits and not run.over():
        if len(found) >= _MOST_STARTS / 2 and min(map(_typical_load, found)) > _FAR_FROM_CAP:
            break
        count = min(most - len(found), at_once)
        starts = [random_layout(scenario, k, run.rng, _START_RECENTRINGS) for _ in range(count)]
        found += anneal(starts, _FIT[0], run, goal=_WITHIN_CAP)[::-1]
    if len(found) == len(layouts):
        return layouts
    found.sort(key=lambda layout: (len(layout.airspace_faults), layout.peak_load))
    is_settled = found[0].within_limits or _typical_load(found[0]) > _FAR_FROM_CAP
    if is_settled or not is_alone:
        return found[: len(layouts)]
    return anneal(found[:_FINALISTS], _FIT[1], run, goal=_WITHIN_CAP)[:1]


def _next_generation(ranked: list[Layout], run: Run) -> list[Layout]:
    """The better half stays, and copies of it with one UAV relocated replace the worse half."""
    kept = ranked[: (len(ranked) + 1) // 2]
    if len(kept[0]) == 1 or kept[0].airspace_faults:
        return ranked
    return kept + [with_one_relocated(layout, run.rng) for layout in kept[: len(ranked) // 2]]
