"""Set covering: the fewest places from which everyone is within reach.

    minimize     Σ_p x_p
    subject to   Σ_{p that reaches i} x_p ≥ 1     for every user i
                 x_p = 0 or 1                     for every place p

Power plays no part. The solution is a start for the search, and the dual of the linear relaxation
gives weights for the proof. Both are found for a sample of the users, which grows by those whom
the last solution missed.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np

from uavopt.bounds.relaxations.master import Master
from uavopt.model import Scenario
from uavopt.model.arrays import Array, batches, halves, maximal_rows
from uavopt.run import Run

# A larger sample needs fewer rounds, and each takes longer.
_FIRST_SAMPLE, _MORE_A_ROUND = 300, 150
_MOST_ROUNDS, _ROUNDS_ON_SAME_PLACES = 12, 4
# More boxes place UAVs more finely, and lose less of the bound to their size. The fewer are tried
# first, and mostly do for a few UAVs.
_BOXES = (500, 8000)
_ROUNDING = 1e-4  # of the sum of the weights
_MOST_CELLS = 100_000_000  # links to trace for the weights; beyond it boxes stand in for the sites
_MOST_STEPS, _STEPS_A_ROW = 3000, 200  # of the local search: in all, and for each row of the cover

Boxes = Callable[[int], tuple[Array, Array]]  # `_boxes` for the first so many of the sample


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


def cover(scenario: Scenario, run: Run) -> Cover | None:
    """The best cover found in the time of `run`. None if reach asks for no more than one UAV."""
    if run.over() or not scenario.links.reach_is_limited or _one_reaches_all(scenario):
        return None
    for boxes in _BOXES if scenario.links.has_slopes else _BOXES[-1:]:
        found = _cover(scenario, boxes, run)
        if run.over() or len(found.positions_m) < found.weights.sum() + 1 - _ROUNDING:
            break
    return found


def _cover(scenario: Scenario, boxes: int, run: Run) -> Cover:
    everyone = np.arange(len(scenario.users))
    sample = _spread(scenario, everyone, _FIRST_SAMPLE)

    @cache
    def boxes_for(size: int) -> tuple[Array, Array]:
        return _boxes(scenario, sample[:size], boxes)

    for done in range(_MOST_ROUNDS):
        if done % _ROUNDS_ON_SAME_PLACES == 0:
            places_m = _places(scenario, sample, boxes_for)
            reaches = _reaches(scenario, places_m, sample)
        chosen_m = places_m[fewest_rows(reaches)]
        missed = np.setdiff1d(everyone[~_reaches(scenario, chosen_m, everyone).any(axis=0)], sample)
        if not len(missed) or run.over():
            break
        more = _spread(scenario, missed, _MORE_A_ROUND)
        sample = np.append(sample, more)
        reaches = np.hstack([reaches, _reaches(scenario, places_m, more)])
    weights = np.zeros(len(everyone))
    if not run.over():
        weights[sample] = dual_weights(_might_reach(scenario, sample, reaches, boxes_for), run)
    return Cover(*_completed(scenario, chosen_m), weights)


def fewest_rows(reaches: Array) -> Array:
    """Few rows of `reaches` (places, users) that cover every user whom any row covers.

    This is a local search with weights on the users, which unlike branch and bound takes a known
    amount of work. Whenever it has a cover it drops a row. It then swaps the row that is missed
    least for one that covers a waiting user, and users grow heavier for as long as they wait.
    """
    rows = maximal_rows(reaches)
    covers = reaches[rows][:, reaches.any(axis=0)]
    by_user, rng = covers.T.copy(), np.random.default_rng(len(rows))
    weight, times_covered = np.ones(len(by_user)), np.zeros(len(by_user))
    owner = np.zeros(len(by_user), dtype=int)  # the sum of the rows that cover a user
    chosen: list[int] = []
    best, dropped = list(range(len(rows))), -1
    for step in range(_MOST_STEPS + len(by_user)):
        if times_covered.all():
            best = min(best, list(chosen), key=len)
        if len(best) <= 1 or step > _STEPS_A_ROW * len(best):
            break
        while len(chosen) >= len(best) - 1:
            candidates = chosen[:-1] or chosen  # the newest row stays, or the search would cycle
            alone = times_covered == 1
            would_lose = np.bincount(owner[alone], weight[alone], len(rows))
            dropped = chosen.pop(would_lose[candidates].argmin())
            times_covered -= covers[dropped]
            owner -= dropped * covers[dropped]
        if len(waiting := np.flatnonzero(times_covered == 0)):
            offered = np.flatnonzero(by_user[rng.choice(waiting)])
            gain = np.einsum("i,ij->j", weight[waiting], by_user[waiting][:, offered])
            gain[offered == dropped] = 0  # it comes back only if no other row will do
            chosen.append(int(offered[gain.argmax()]))
            times_covered += covers[chosen[-1]]
            owner += chosen[-1] * covers[chosen[-1]]
            weight[times_covered == 0] += 1
    return rows[best if len(by_user) else []]


def dual_weights(reaches: Array, run: Run) -> Array:
    """The users' weights of greatest sum under which no row of `reaches` weighs more than 1."""
    master = Master(np.ones(reaches.shape[1]), run)
    master.add(reaches[maximal_rows(reaches)])
    return master.relaxed("ipm").weights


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
        reaches[rows] = scenario.links.reaches(places_m[rows], users)
    return reaches


def _places(scenario: Scenario, users: Array, boxes_for: Boxes) -> Array:
    """The positions to choose from: above `users`, and the shortlist of sites or else all over."""
    own_m = _above(scenario, scenario.users.xy_m[users])
    if scenario.links.has_slopes:
        return np.vstack([own_m, boxes_for(len(users))[0]])
    table = scenario.links.shortlist
    table.whole()  # at once, so that all threads have work
    return np.vstack([own_m, table.positions_m[~table.barred]])


def _might_reach(scenario: Scenario, users: Array, reaches: Array, boxes_for: Boxes) -> Array:
    """Sets of `users`, as rows, such that any UAV reaches no more than one of them holds."""
    sites = scenario.airspace.sites
    if sites is None or 3 * sites.count * len(users) > _MOST_CELLS:
        return boxes_for(len(users))[1]
    rows = reaches[maximal_rows(reaches)]
    if not scenario.links.shortlist.holds(sites.count):
        for places_m in scenario.airspace.all_positions(len(users) // 16):
            rows = np.vstack([rows, _reaches(scenario, places_m, users)])
            rows = rows[maximal_rows(rows)]
    return rows


def _boxes(scenario: Scenario, users: Array, boxes_left: int) -> tuple[Array, Array]:
    """The centres of some boxes that fill the airspace, and whom a UAV might reach from each box.

    A box is halved for as long as it might reach someone whom its centre does not.
    """
    airspace, links = scenario.airspace, scenario.links
    low, high = airspace.bounds_m[:, None]
    places_m, might_reach = [], []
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
