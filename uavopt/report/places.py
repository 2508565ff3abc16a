"""The users of a plan gathered into places: the rows of the input, or the dots of a map."""

from dataclasses import dataclass

import numpy as np

from uavopt.model import Plan
from uavopt.model.arrays import Array
from uavopt.model.people.users import UNSERVED
from uavopt.model.plan import gathered_once
from uavopt.report.canvas import shortened

_MOST_DOTS = 20_000  # a browser still pans smoothly with so many
_CELLS_ACROSS = 50  # of a map. A district that is wider than one such cell is drawn in parts
_LONGEST_NAME = 60


@dataclass(frozen=True, eq=False)
class Places:
    """Arrays with an entry a place.

    of_user            each user's place: (n,)
    first              the index of its first user
    xy_m               the mean position of its people, and `unserved_xy_m` that of the unserved
    people, residents  its users, and with `users.share` the residents whom they stand for, or 0
    uavs               a tuple of those that serve it, the one with the most of its people first
    worst              the index of the user of highest loss whom a UAV serves, or −1
    loss_db, range_m   that user's loss and horizontal distance, or NaN
    """

    of_user: Array
    first: Array
    xy_m: Array
    unserved_xy_m: Array
    people: Array
    residents: Array
    served: Array
    indoors: Array
    uavs: Array
    worst: Array
    loss_db: Array
    range_m: Array

    def __len__(self) -> int:
        return len(self.first)

    @property
    def main_uav(self) -> Array:
        return np.array([uavs[0] if uavs else UNSERVED for uavs in self.uavs])


def within_cap(plan: Plan) -> Array:
    """Whether each UAV can do what it is given. In a failed attempt some cannot."""
    trees = plan.layout.trees
    return (plan.power_w <= plan.scenario.uav.max_power_w) & (trees is None or trees.carried == 1)


def is_served(plan: Plan) -> Array:
    """Whether each user has a tower, or a UAV that can do what it is given."""
    by_uav = np.append(within_cap(plan), False)[plan.assignment]  # UNSERVED is −1
    return by_uav | (plan.tower != UNSERVED)


@gathered_once
def by_row(plan: Plan) -> Places:
    """A place for each row of the input that has users, in the order of the rows."""
    return _gathered(plan, plan.scenario.users.row)


@gathered_once
def as_dots(plan: Plan) -> Places:
    """What a map draws. Rows at one spot make one dot, and a district makes several.

    Where that would be too many, each dot holds the people of one cell of a grid.
    """
    xy_m = plan.scenario.users.xy_m
    span_m = max(np.ptp(xy_m, axis=0).max(), 1)
    row = np.unique(plan.scenario.users.row, return_inverse=True)[1]
    centre_m = _means(row, xy_m)[row]
    spread_m = np.sqrt(_means(row, (xy_m - centre_m) ** 2).sum(axis=1))[row]
    is_wide = spread_m > span_m / _CELLS_ACROSS
    parts = row * (_CELLS_ACROSS + 1) ** 2 + _cells(xy_m, span_m / _CELLS_ACROSS)
    label, side_m = np.where(is_wide, -1 - parts, _cells(centre_m, 0.1)), span_m / 600
    while len(_distinct(label)) > _MOST_DOTS:
        label, side_m = _cells(xy_m, side_m), 1.3 * side_m
    return _gathered(plan, label)


@gathered_once
def titles(plan: Plan) -> list[str]:
    """What to call each dot: by its row, as a part of one, or as several."""
    users, places = plan.scenario.users, as_dots(plan)
    rows, row, in_row = np.unique(users.row, return_inverse=True, return_counts=True)
    n_rows = np.bincount(_distinct(places.of_user * len(rows) + row) // len(rows))
    found = []
    for user, count, people in zip(places.first, n_rows, places.people, strict=True):
        title = name_of(plan, user)
        if count > 1:
            title = f"{title} and {count - 1:,} more" if users.name[user] else f"{count:,} rows"
        found.append(f"Part of {title}" if count == 1 and people < in_row[row[user]] else title)
    return found


def name_of(plan: Plan, user: int) -> str:
    """The name of a user's row, on one line and cut short, or else its number."""
    name = shortened(" ".join(plan.scenario.users.name[user].split()), _LONGEST_NAME)
    return name or f"Row {plan.scenario.users.row[user]}"


def to_name(plan: Plan, places: Places) -> Array:
    """The places that have a name to show on a map, the largest first, and each row only once."""
    users, order = plan.scenario.users, np.argsort(-places.people, kind="stable")
    order = order[users.name[places.first[order]] != ""]
    return order[np.sort(np.unique(users.row[places.first[order]], return_index=True)[1])]


def _gathered(plan: Plan, label: Array) -> Places:
    users, layout, has_service = plan.scenario.users, plan.layout, is_served(plan)
    _, first, place, people = np.unique(
        label, return_index=True, return_inverse=True, return_counts=True
    )
    loss_db, range_m = np.full((2, len(users)), -np.inf)
    loss_db[layout.served], range_m[layout.served] = layout.loss_db, layout.distance_m
    by_uav = has_service & (plan.tower == UNSERVED)
    worst = np.lexsort([loss_db, by_uav, place])[np.cumsum(people) - 1]
    return Places(
        of_user=place,
        first=first,
        xy_m=_means(place, users.xy_m),
        unserved_xy_m=_means(place, users.xy_m, ~has_service),
        people=people,
        residents=np.bincount(place, users.residents).round().astype(int),
        served=np.bincount(place[has_service], minlength=len(first)),
        indoors=np.bincount(place, users.indoor).astype(int),
        uavs=_uavs(place[by_uav], plan.assignment[by_uav], len(first)),
        worst=np.where(by_uav[worst], worst, -1),
        loss_db=np.where(by_uav[worst], loss_db[worst], np.nan),
        range_m=np.where(by_uav[worst], range_m[worst], np.nan),
    )


def _uavs(place: Array, uav: Array, n_places: int) -> Array:
    k = uav.max(initial=0) + 1
    pairs, people = np.unique(place * k + uav, return_counts=True)
    place, uav = np.divmod(pairs[np.lexsort([-people, pairs // k])], k)
    # Most places have one UAV, and share its tuple.
    uavs = np.fromiter([()], object).repeat(n_places)
    uavs[place] = np.fromiter(zip(range(k)), object)[uav]
    starts = np.searchsorted(place, np.arange(n_places + 1))
    for one in np.flatnonzero(np.diff(starts) > 1):
        uavs[one] = tuple(uav[starts[one] : starts[one + 1]].tolist())
    return uavs


def _distinct(numbers: Array) -> Array:
    """As `np.unique`, which since NumPy 2.3 takes a hundred times as long for a million."""
    rising = np.sort(numbers)
    return rising[np.append(True, rising[1:] != rising[:-1])]


def _means(place: Array, xy_m: Array, chosen: Array | float = 1.0) -> Array:
    """The mean of `xy_m` over the `chosen` users of each place."""
    weights = np.broadcast_to(chosen, len(place))
    sums = np.column_stack([np.bincount(place, axis * weights) for axis in xy_m.T])
    return sums / np.maximum(np.bincount(place, weights), 1)[:, None]


def _cells(xy_m: Array, side_m: float) -> Array:
    """The number of each point's cell, in a grid from the south-west corner of them all."""
    column, row = ((xy_m - xy_m.min(axis=0)) // side_m).astype(np.int64).T
    return column * (row.max() + 1) + row
