"""The people to be served, and random crowds of them."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from uavopt.errors import InputError, abridged, choice, number, some, whole
from uavopt.model.arrays import Array
from uavopt.model.since_version import added

EVERYONE = slice(None)
Chosen: TypeAlias = Array | slice  # some of the users, by their indices
UNSERVED = -1  # in an assignment, in place of a UAV's index
MAX_USERS = 1_000_000
INDOOR_DEPTH_M = 30.0  # a calibration to the paper's fleet sizes: see docs/model.md
MAX_DEPTH_M = 1000.0
MAX_COORDINATE_M = 1e9
RATES_BPS = (1e-3, 1e12)


def check_count(count: float) -> None:
    """Refuse a crowd that is over the limit."""
    if count > MAX_USERS:
        raise InputError(
            f"{count:,.0f} users are over the limit of {MAX_USERS:,} users; plan the area in parts"
        )


def _as_flags(indoor: ArrayLike) -> Array:
    """NumPy alone would take "no" and NaN for true."""
    with suppress(TypeError, ValueError):
        if not np.isnan(values := np.asarray(indoor, dtype=float)).any():
            return values != 0
    raise InputError("users.indoor must hold true or false; for words, use uavopt.load()")


def _optional(
    key: str, values: ArrayLike | None, n: int, span: tuple[float, float]
) -> Array | None:
    """A column in which NaN is a user with no such value. It is None if nobody has one."""
    if values is None:
        return None
    try:
        column = np.broadcast_to(np.asarray(values, dtype=float), (n,)).copy()
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"users.{key} must hold a number or None for each of {n} users") from None
    if np.isnan(column).all():
        return None
    for value in (np.nanmin(column), np.nanmax(column)):
        number(f"users.{key}", value, *span)
    column.flags.writeable = False
    return column


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Users:
    """One entry a person, in input order. Each argument is an array (n,), or one value for all.

    x_m, y_m   ground metres east and north
    indoor     whether the user is in a building
    depth_m    an indoor user's distance to the outer wall
    row        the row or feature of the source, from 1
    name       its label
    residents  where the users are only a share of those who were counted: how many of its row's
               residents each stands for. Otherwise 0. They are reported, and are no load
    priority   where not all can be served, the lowest number comes first, and NaN last
    rate_bps   the user's own rate, or NaN for that of `radio.rate_bps`

    >>> Users([0, 50, 90], [0, 0, 20], indoor=[False, True, True], depth_m=10)
    Users(3 users, 2 indoors)
    """

    x_m: Array
    y_m: Array
    indoor: Array
    depth_m: Array
    row: Array
    name: Array
    residents: Array = field(repr=False)  # which keeps it out of a study's fingerprint
    priority: Array | None = added(None, version=4)
    rate_bps: Array | None = added(None, version=4)

    def __init__(
        self,
        x_m: ArrayLike,
        y_m: ArrayLike,
        indoor: ArrayLike = False,
        depth_m: ArrayLike = INDOOR_DEPTH_M,
        row: ArrayLike | None = None,
        name: ArrayLike = "",
        residents: ArrayLike = 0.0,
        priority: ArrayLike | None = None,
        rate_bps: ArrayLike | None = None,
    ) -> None:
        n = np.size(x_m)
        if n == 0:
            raise InputError("there are no users; give at least one")
        check_count(n)
        indoor = _as_flags(indoor)
        given: dict[str, tuple[Any, type]] = {
            "x_m": (x_m, float),
            "y_m": (y_m, float),
            "indoor": (indoor, bool),
            "depth_m": (np.where(indoor, depth_m, 0.0), float),
            "row": (np.arange(1, n + 1) if row is None else row, int),
            "name": (name, object),
            "residents": (residents, float),
        }
        for key, (values, dtype) in given.items():
            try:
                column: Array = np.broadcast_to(np.asarray(values, dtype=dtype), (n,)).copy()
            except (TypeError, ValueError, OverflowError):
                raise InputError(f"users.{key} must hold one value for each of {n} users") from None
            if dtype is float and not (np.abs(column) <= MAX_COORDINATE_M).all():
                raise InputError(f"users.{key} must hold numbers within ±{MAX_COORDINATE_M:g}")
            column.flags.writeable = False
            object.__setattr__(self, key, column)
        for depth in (self.depth_m.min(), self.depth_m.max()):
            number("users.depth_m", depth, 0, MAX_DEPTH_M)
        number("users.residents", self.residents.min(), 0)
        object.__setattr__(self, "priority", _optional("priority", priority, n, (0, 1e9)))
        object.__setattr__(self, "rate_bps", _optional("rate_bps", rate_bps, n, RATES_BPS))

    def __len__(self) -> int:
        return len(self.x_m)

    def __repr__(self) -> str:
        return f"Users({len(self):,} users, {self.indoor.sum():,} indoors)"

    def only(self, chosen: Array) -> Users:
        """The users whom a mask or some indices choose."""
        columns = (getattr(self, one.name) for one in fields(Users))
        return Users(*(None if one is None else one[chosen] for one in columns))  # type: ignore[arg-type]

    @cached_property
    def tier(self) -> Array:
        """The priorities that occur, numbered from 0 in the order in which they are served."""
        if self.priority is None:
            return np.broadcast_to(0, len(self))
        return np.unique(self.priority, return_inverse=True)[1]

    def up_to_each_tier(self, chosen: Chosen = EVERYONE) -> Array:
        """How many of the `chosen` people are of the first tier, of the first two, and so on."""
        if self.priority is None and chosen is EVERYONE:
            return np.array([self.n_people])
        counts = np.bincount(self.tier[chosen], self.people[chosen], self.tier.max() + 1)
        return counts.cumsum().astype(int)

    @cached_property
    def needs(self) -> Array:
        """A number that users share just if they have the same priority and the same rate."""
        if self.rate_bps is None:
            return self.tier
        rate = np.unique(self.rate_bps, return_inverse=True)[1]
        return np.unique(self.tier * (rate.max() + 1) + rate, return_inverse=True)[1]

    def named(self, chosen: Array) -> str:
        """Such as "3 users (rows 2 'Farm', 7)", or "3 users (about 15 residents; row 7)"."""
        rows, first = np.unique(self.row[chosen], return_index=True)
        pairs = zip(rows, self.name[chosen[first]], strict=True)
        labels = [f"{row} {name[:40]!r}" if name else row for row, name in pairs]
        listed = f"row{'s' * (len(rows) > 1)} {abridged(labels)}"
        if (residents := round(self.residents[chosen].sum())) > len(chosen):
            listed = f"about {residents:,} residents; {listed}"
        return f"{some(len(chosen), 'user')} ({listed})"

    @cached_property
    def xy_m(self) -> Array:
        """Positions, (n, 2)."""
        return np.column_stack([self.x_m, self.y_m])

    def distance_m(self, positions_m: Array, chosen: Chosen = EVERYONE) -> Array:
        """The horizontal distance from the i-th position to the i-th of the `chosen`."""
        dx, dy = positions_m[..., 0] - self.x_m[chosen], positions_m[..., 1] - self.y_m[chosen]
        return np.sqrt(dx * dx + dy * dy)

    # An entry is one person here, and several in `Groups`. Searches and proofs work on either.

    @cached_property
    def people(self) -> Array:
        """Each entry's head count, (n,)."""
        return np.broadcast_to(1, len(self))

    @cached_property
    def loss_weight(self) -> Array:
        """How many times each entry's loss counts in its UAV's sum, (n,)."""
        return np.broadcast_to(1.0, len(self))

    @cached_property
    def radius_m(self) -> Array:
        """How far from each entry's position its people may be, (n,)."""
        return np.broadcast_to(0.0, len(self))

    @cached_property
    def n_people(self) -> int:
        return int(self.people.sum())

    @classmethod
    def generate(
        cls,
        x_m: tuple[float, float] = (0, 1000),
        y_m: tuple[float, float] = (0, 1000),
        *,
        distribution: str = "uniform",
        outdoor: int = 50,
        indoor: int = 50,
        seed: int = 1,
        shape: tuple[float, float] = (2, 2),
        depth_m: float = INDOOR_DEPTH_M,
    ) -> Users:
        """A random crowd in a rectangle: "uniform", or "beta" with the given shape on each axis."""
        choice("users.distribution", distribution, ["uniform", "beta"])
        outdoor = whole("users.outdoor", outdoor)
        n = outdoor + whole("users.indoor", indoor)
        check_count(n)
        if not isinstance(shape, list | tuple) or len(shape) != 2:
            raise InputError(f"users.shape must be the two numbers of Beta(a, b), not {shape!r}")
        a, b = (number("users.shape", value, 1e-3) for value in shape)
        rng = np.random.default_rng(whole("users.seed", seed))
        x, y = (rng.random((n, 2)) if distribution == "uniform" else rng.beta(a, b, (n, 2))).T
        return cls(
            np.interp(x, [0, 1], x_m), np.interp(y, [0, 1], y_m), np.arange(n) >= outdoor, depth_m
        )


def everyone(users: Users, idle: Users | None) -> Users:
    """The users, and after them the idle places. Together they may be over the limit on users."""
    if idle is None:
        return users
    both = object.__new__(Users)
    for one in fields(Users):
        columns = [getattr(part, one.name) for part in (users, idle)]
        filled = [
            np.full(len(part), np.nan) if column is None else column
            for part, column in zip((users, idle), columns, strict=True)
        ]
        is_unused = all(column is None for column in columns)
        vars(both)[one.name] = None if is_unused else np.concatenate(filled)
    return both


class Groups(Users):
    """Entries that each stand for several `people`: those of `users` with the indices `leaders`.

    A search sets each `loss_weight` to the members' summed loss over the leader's. A proof counts
    on all members being within `radius_m` of the leader, and at least `depth_m` indoors.
    """

    def __init__(
        self,
        users: Users,
        leaders: Array,
        people: Array,
        loss_weight: Array | None = None,
        radius_m: Array | None = None,
        depth_m: Array | None = None,
    ) -> None:
        led = users.only(leaders)
        depth_m = led.depth_m if depth_m is None else depth_m
        where, needs = (led.x_m, led.y_m, led.indoor, depth_m), (led.priority, led.rate_bps)
        super().__init__(*where, led.row, led.name, 0, *needs)
        vars(self).update(
            people=people,
            loss_weight=people.astype(float) if loss_weight is None else loss_weight,
            radius_m=np.zeros(len(leaders)) if radius_m is None else radius_m,
        )
