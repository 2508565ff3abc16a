"""Losses that someone else has worked out, as a ray tracer or a radio planning tool does."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from uavopt.errors import InputError
from uavopt.model.arrays import ROUNDING, Array
from uavopt.model.loss.buildings import from_db
from uavopt.model.loss.source import HIGHEST_LIMIT, Source
from uavopt.model.people.users import Chosen, Users
from uavopt.model.space.sites import Sites

_NO_PATH_DB = 370.0  # stands for infinity: beyond any limit, but finite as a ratio
_LEAST_DB, _MOST_DB = 20, 400  # for the median of the losses. Free space takes 20 dB within metres
_AT_A_SITE_M = 1e-6


def check_decibels(values: Array) -> None:
    """Refuse numbers that cannot be path losses in dB, and say what they look like."""
    if not len(values := values[np.isfinite(values)]):
        return
    if (median := float(np.median(values))) < 0:
        looks = "a received power in dBm, or a gain in dB; subtract them from the power sent"
    elif median <= 1:
        looks = "a linear gain; take −10·log10 of them"
    elif median > _MOST_DB:
        looks = "a linear loss, or one that is scaled; give them in dB"
    elif median < _LEAST_DB or values.min() <= 0:
        looks = "no losses, as some are too low; mark a link with no path by infinity or by nodata"
    else:
        return
    span = f"from {values.min():.3g} to {values.max():.3g}"
    raise InputError(f"a path loss in dB is needed, and values {span} look like {looks}")


@dataclass(frozen=True, eq=False, init=False)
class LossTable:
    """Your own losses. UAVs then hover only at these sites, and the losses count as they are.

    sites_m  x, y and the height above the ground of each site, in the scenario's metres: (s, 3)
    loss_db  from each site to each row of the people: (s, rows). Infinity is no path
    people   the x, y and row of whom each column is for. A Scenario fills this in

    >>> table = LossTable([[0, 0, 60], [900, 0, 60]], [[80, np.inf], [95, 85]])
    >>> uavopt.plan(uavopt.load([[0, 0], [900, 0]], losses=table)).positions_m
    array([[900.,   0.,  60.]])
    """

    sites_m: Array
    loss_db: Array
    people: Array | None

    def __init__(
        self, sites_m: ArrayLike, loss_db: ArrayLike, people: ArrayLike | None = None
    ) -> None:
        try:
            at_m, table = np.array(sites_m, dtype=float), np.array(loss_db, dtype=float)
        except (TypeError, ValueError):
            raise InputError("a LossTable takes two arrays of numbers") from None
        if at_m.shape[1:] != (3,) or not np.isfinite(at_m).all() or (at_m[:, 2] < 1).any():
            raise InputError("a LossTable's sites_m are rows of x, y and a height of at least 1 m")
        if len(np.unique(at_m, axis=0)) < len(at_m):
            raise InputError("two of a LossTable's sites are at one position; keep one of them")
        if table.ndim != 2 or len(table) != len(at_m) or not table.size:
            raise InputError(
                f"a LossTable's loss_db has a row for each of its {len(at_m):,} sites, but its "
                f"shape is {table.shape}; does it need to be transposed?"
            )
        check_decibels(table)
        if not (table > 0).all():
            raise InputError("a LossTable's loss_db holds NaN or −inf; write no path as infinity")
        whom = None if people is None else np.array(people, float).reshape(table.shape[1], 3)
        vars(self).update(sites_m=at_m, loss_db=table, people=whom)

    def __repr__(self) -> str:
        return "LossTable({:,} sites × {:,} rows of people)".format(*self.loss_db.shape)

    @cached_property
    def sites(self) -> Sites:
        return Sites(self.sites_m[:, 0], self.sites_m[:, 1], z_m=self.sites_m[:, 2])

    def bound_to(self, users: Users, empty_rows: Sequence[int] = ()) -> LossTable:
        """The same with `people`. Its columns are for the rows of the input, or for the users."""
        if self.people is not None:
            return self
        rows, columns = np.union1d(users.row, np.array(empty_rows, int)), self.loss_db.shape[1]
        if columns not in (len(rows), len(users)):
            raise InputError(
                f"the LossTable has {columns:,} columns, but the people have {len(rows):,} rows"
            )
        column = np.searchsorted(rows, users.row) if columns == len(rows) else np.arange(columns)
        people, first, same = np.unique(_keys(users), True, True, axis=0)
        if (self.loss_db[:, column] != self.loss_db[:, column[first][same.ravel()]]).any():
            raise InputError("the LossTable has other losses for people of one row at one spot")
        return LossTable(self.sites_m, self.loss_db[:, column[first]], people)

    def columns_of(self, users: Users) -> Array:
        assert self.people is not None
        known = len(self.people)
        _, first, same = np.unique(np.vstack([self.people, _keys(users)]), True, True, axis=0)
        if (column := first[same.ravel()[known:]]).max() >= known:
            raise InputError("the LossTable has no losses for some of these people")
        return column


def _keys(users: Users) -> Array:
    return np.column_stack([users.xy_m, users.row])


class GivenLosses(Source):
    """A table's losses to `users`. From anywhere but its sites there is no path."""

    def __init__(self, table: LossTable, users: Users, gain_db: float, most_loss: float) -> None:
        self._table, self._column, self._most_loss = table, table.columns_of(users), most_loss
        self._gain_db = gain_db

    @property
    def limit(self) -> float:
        return min(self._most_loss, HIGHEST_LIMIT)

    def path_db(self, positions_m: Array, users: Chosen) -> Array:
        site = self._table.sites.index_of(positions_m.reshape(-1, 3)).reshape(
            positions_m.shape[:-1]
        )
        is_there = np.abs(self._table.sites_m[site] - positions_m).max(axis=-1) <= _AT_A_SITE_M
        loss_db = self._table.loss_db[site, self._column[users]] - self._gain_db
        return np.where(is_there, np.minimum(loss_db, _NO_PATH_DB), _NO_PATH_DB)

    def least_anywhere(self) -> Array:
        least_db = np.minimum(self._table.loss_db.min(axis=0) - self._gain_db, _NO_PATH_DB)
        return from_db(least_db[self._column]) * (1 - ROUNDING)
