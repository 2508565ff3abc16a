"""What every reader gives: rows with a position, before they become users."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any

import numpy as np

from uavopt.errors import InputError, counted
from uavopt.inputs.cells import Column
from uavopt.model.arrays import Array
from uavopt.model.users import MAX_DEPTH_M, MAX_USERS


def too_many_rows() -> InputError:
    return InputError(
        f"there are more rows than the limit of {MAX_USERS:,} users; plan the area in parts"
    )


@dataclass(frozen=True, eq=False)
class Records:
    """Arrays with an entry a row. NaN marks what the source does not say.

    `x` and `y` are in `crs`, or in local metres if that is None. `shape` holds a shapely
    geometry for a footprint or for several points, and None for a single point.
    """

    row: Array
    x: Array
    y: Array
    indoor: Array
    depth: Array
    count: Array
    name: Array
    shape: Array
    crs: Any = None
    unit: str = "row"
    warnings: list[str] = field(default_factory=list)

    @classmethod
    def of(
        cls,
        row: Array,
        x: Array,
        y: Array,
        columns: Mapping[str, Column],
        marks: set[str],
        **rest: Any,
    ) -> Records:
        """From positions and the optional columns, by role."""
        blank = np.full(len(row), np.nan)
        values: dict[str, Any] = {
            "indoor": blank,
            "depth": blank,
            "count": blank,
            "shape": np.full(len(row), None),
        }
        values["name"] = (
            columns["name"].texts() if "name" in columns else np.full(len(row), "", object)
        )
        if column := columns.get("indoor"):
            values["indoor"] = column.flags()
        if column := columns.get("depth"):
            depth = values["depth"] = column.numbers(marks)
            wrong = ((depth < 0) | (depth > MAX_DEPTH_M)) & (values["indoor"] != 0)
            column.require(~wrong, f"is not a depth from 0 to {MAX_DEPTH_M:.0f} m")
        if column := columns.get("count"):
            count = values["count"] = column.counts(marks)
            column.require(~((count < 0) | (count % 1 > 0)), "is not a whole number of people")
            column.require(~(count > MAX_USERS), f"is over the limit of {MAX_USERS:,} users")
        return cls(row, x, y, **(values | rest))

    def __len__(self) -> int:
        return len(self.row)

    def __getitem__(self, chosen: Array) -> Records:
        values: dict[str, Any] = {f.name: getattr(self, f.name) for f in fields(self)}
        arrays: dict[str, Any] = {
            k: v[chosen] for k, v in values.items() if isinstance(v, np.ndarray)
        }
        return replace(self, **arrays)

    @property
    def shaped(self) -> Array:
        """Whether each row has a `shape`."""
        return self.shape.astype(bool)

    def require_some(self) -> None:
        if not len(self):
            raise InputError("; ".join(["there are no users in it", *self.warnings]))

    def warn(self, chosen: Array, what: str) -> None:
        """If any row is chosen, count those rows and name the first."""
        self.warnings.extend(counted(self.row[chosen], self.unit, what))

    def without(self, dropped: Array, why: str) -> Records:
        """The other rows. Nobody is dropped in silence."""
        self.warn(dropped, f"left out: {why}")
        return self[~dropped] if dropped.any() else self
