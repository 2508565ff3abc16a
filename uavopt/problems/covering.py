"""Set covering on SciPy's HiGHS: the fewest places from which everyone is within reach.

    minimize     Σ_p x_p
    subject to   Σ_{p that reaches i} x_p ≥ 1     for every user i
                 x_p = 0 or 1                     for every place p

Power plays no part. The solution is a start for the search, and the dual of the linear relaxation
gives weights for the proof. Both are found for a sample of the users, which grows by those whom
the last solution missed.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from uavopt.model import Scenario
from uavopt.model.arrays import Array, batches, halves

# The sample's first size, what each round may add as a share of it, and its limit. A larger
# sample needs fewer rounds, and each takes longer.
_FIRST_SAMPLE, _GROWTH, _LARGEST_SAMPLE = 300, 0.5, 1500
_MOST_ROUNDS = 12
_MOST_BOXES = 8000  # more would place UAVs more finely, and lose less of the bound to their size
_MOST_NODES = 200  # of HiGHS's branch and bound: counted work, so that it repeats


@dataclass(frozen=True, eq=False)
class Cover:
    """What reach alone asks of a fleet.

    positions_m  places that together reach everyone but `unreached`, the most useful first: (K, 3)
    unreached    the users for whom no place was found
    weights      one a user, so that those whom any one UAV reaches should weigh at most 1. If a
                 check confirms that, no fleet below their sum can serve everyone
    """

    positions_m: Array
    unreached: Array
    weights: Array


def cover(scenario: Scenario, stop: Callable[[], bool]) -> Cover | None:
    """The best cover found before `stop()`. None if reach asks for no more than one UAV."""
    everyone = np.arange(len(scenario.users))
    if stop() or not scenario.links.reach_is_limited or _one_reaches_all(scenario):
        return None
    sample = _spread(scenario, everyone, _FIRST_SAMPLE)
    for _ in range(_MOST_ROUNDS):
        places_m, might_reach = _places(scenario, sample)
        solved, reaches = sample, _reaches(scenario, places_m, sample)
        chosen_m = places_m[fewest_rows(reaches)]
        missed = np.setdiff1d(everyone[~_reaches(scenario, chosen_m, everyone).any(axis=0)], sample)
        if not len(missed) or len(sample) >= _LARGEST_SAMPLE or stop():
            break
        sample = np.append(sample, _spread(scenario, missed, int(_GROWTH * len(sample))))
    weights = np.zeros(len(everyone))
    weights[solved] = dual_weights(might_reach)
    return Cover(*_completed(scenario, chosen_m), weights)


def fewest_rows(reaches: Array) -> Array:
    """The fewest rows of `reaches` (places, users) that cover every user whom any row covers."""
    from scipy.optimize import LinearConstraint, milp

    rows, users = _maximal_rows(reaches), reaches.any(axis=0)
    if not users.any():
        return rows[:0]
    everyone_once = LinearConstraint(reaches[rows][:, users].T, lb=1)
    ones, options = np.ones(len(rows)), {"node_limit": _MOST_NODES}
    found = milp(ones, constraints=everyone_once, integrality=ones, bounds=(0, 1), options=options)
    return rows if found.x is None else rows[found.x > 0.5]


def dual_weights(reaches: Array) -> Array:
    """The users' weights of greatest sum under which no row of `reaches` weighs more than 1."""
    from scipy.optimize import linprog

    rows = reaches[_maximal_rows(reaches)]
    found = linprog(-np.ones(reaches.shape[1]), rows, np.ones(len(rows)), bounds=(0, 1))
    return found.x.clip(0)


def _maximal_rows(reaches: Array) -> Array:
    """The rows whose users no other row covers too. Of equal rows, the first."""
    order = np.argsort(-reaches.sum(axis=1), kind="stable")
    left, kept = np.packbits(reaches[order], axis=1), []
    left = np.pad(left, ((0, 0), (0, -left.shape[1] % 8))).view(np.uint64)
    while len(order):
        kept.append(order[0])
        has_others = (left & ~left[0]).any(axis=1)
        order, left = order[has_others], left[has_others]
    return np.array(kept, dtype=int)


def _one_reaches_all(scenario: Scenario) -> bool:
    """A quick look from above the middle of the users, which spares most plans the rest."""
    xy_m = scenario.users.xy_m
    middle_m = _above(scenario, (xy_m.min(axis=0) + xy_m.max(axis=0))[None] / 2)
    return bool(np.isfinite(scenario.links.table(middle_m)).all(axis=1).any())


def _above(scenario: Scenario, xy_m: Array) -> Array:
    """The allowed positions nearest to those above the points, at the top and the lowest height."""
    low, high = scenario.airspace.bounds_m[:, 2]
    raised = [np.column_stack([xy_m, np.full(len(xy_m), z_m)]) for z_m in (high, low)]
    return scenario.airspace.nearest_allowed(np.vstack(raised))


def _reaches(scenario: Scenario, places_m: Array, users: Array) -> Array:
    """Whether each place reaches each user: (places, users)."""
    reaches = np.empty((len(places_m), len(users)), dtype=bool)
    for rows in batches(len(places_m), len(users)):
        reaches[rows] = np.isfinite(scenario.links.table(places_m[rows], users))
    return reaches


def _places(scenario: Scenario, users: Array) -> tuple[Array, Array]:
    """Places to choose from, and whom a UAV might reach from each of some boxes that fill the air.

    A box is halved for as long as it might reach someone whom its centre does not.
    """
    airspace, links = scenario.airspace, scenario.links
    low, high = airspace.bounds_m[:, None]
    places_m, might_reach = [_above(scenario, scenario.users.xy_m[users])], []
    boxes_left = _MOST_BOXES
    while len(low):
        centres_m = airspace.nearest_allowed(np.column_stack([(low + high)[:, :2] / 2, high[:, 2]]))
        might = np.vstack([
            np.isfinite(links.least(low[rows], high[rows], users))
            for rows in batches(len(low), len(users))
        ]) & ~airspace.excludes(low, high)[:, None]  # fmt: skip
        unsure = (might & ~_reaches(scenario, centres_m, users)).any(axis=1)
        boxes_left -= len(low)
        unsure &= 2 * unsure.sum() <= boxes_left
        places_m.append(centres_m[~unsure])
        might_reach.append(might[~unsure])
        low, high = halves(low[unsure], high[unsure], (high - low)[unsure, :2].argmax(axis=1))
    return np.vstack(places_m), np.vstack(might_reach)


def _spread(scenario: Scenario, users: Array, count: int) -> Array:
    """Up to `count` of `users`, each as far as can be from those before it."""
    xy_m = scenario.users.xy_m[users]
    chosen, squared_m2 = [], ((xy_m - xy_m.mean(axis=0)) ** 2).sum(axis=1)
    for turn in range(min(count, len(users))):
        chosen.append(squared_m2.argmax())
        to_last_m2 = ((xy_m - xy_m[chosen[-1]]) ** 2).sum(axis=1)
        squared_m2 = np.minimum(squared_m2, to_last_m2) if turn else to_last_m2
        squared_m2[chosen[-1]] = -1
    return users[chosen]


def _completed(scenario: Scenario, places_m: Array) -> tuple[Array, Array]:
    """`places_m` by usefulness, and then more above those whom they miss. Also who stays missed."""
    waiting, ordered = np.arange(len(scenario.users)), []
    reaches = _reaches(scenario, places_m, waiting)
    while reaches.any():
        best = reaches.sum(axis=1).argmax()
        ordered.append(places_m[best])
        waiting, reaches = waiting[~reaches[best]], reaches[:, ~reaches[best]]

    own_m = _above(scenario, scenario.users.xy_m[waiting])
    is_reached = np.isfinite(scenario.links.paired(own_m, np.tile(waiting, 2))).reshape(2, -1)
    high_m, low_m = own_m.reshape(2, -1, 3)
    own_m = np.where(is_reached[0, :, None], high_m, low_m)
    hopeful = is_reached.any(axis=0)
    unreached, waiting, own_m = waiting[~hopeful], waiting[hopeful], own_m[hopeful]
    while len(waiting):
        ordered.append(own_m[0])
        still = ~_reaches(scenario, own_m[:1], waiting)[0]
        still[0] = False
        waiting, own_m = waiting[still], own_m[still]
    return np.reshape(ordered, (-1, 3)), unreached
