"""What every reader gives: rows with a position, before they become users."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any

import numpy as np

from uavopt.errors import InputError, counted, naming
from uavopt.inputs.cells import Column
from uavopt.inputs.data_warnings import doubts
from uavopt.inputs.heights import building_heights_m
from uavopt.inputs.row_traits import traits_of
from uavopt.inputs.settings import NO_PEOPLE, Settings
from uavopt.model.arrays import Array
from uavopt.model.people.users import MAX_DEPTH_M, MAX_USERS, Users

ATTRIBUTE = "attribute "  # begins the role of a column that is kept as it stands
_MOST_ROWS = 4 * MAX_USERS  # where a share or an area leaves fewer users than there are rows
_MOST_EMPTY_ROWS = 100_000  # that a plan lists. More are mostly the rest of a country


def check_rows(count: int, settings: Settings) -> None:
    """Refuse a source that has too many rows, before they are all read."""
    if NO_PEOPLE in settings:
        if count > _MOST_ROWS:
            raise InputError(f"there are more than {_MOST_ROWS:,} rows; cut the list to the region")
        return
    if count > _MOST_ROWS:
        raise InputError(
            f"there are more than {_MOST_ROWS:,} rows or inhabited cells; cut the file down, or "
            "for a raster give --bbox"
        )
    if count > MAX_USERS and not settings.keys() & {"users.share", "area.bbox", "area.x_m"}:
        raise InputError(
            f"there are more rows than the limit of {MAX_USERS:,} users; plan the area in parts "
            "with --bbox, or set users.share"
        )


@dataclass(frozen=True, eq=False)
class Records:
    """Arrays with an entry a row. NaN marks what the source does not say.

    `x` and `y` are in `crs`, or in local metres if that is None. `shape` holds a shapely
    geometry for a polygon or for several points, and None for a single point.

    height          a building's, in metres
    flaw            what is wrong with a row, and `count_flaw` what is wrong with its count. They
                    wait, since a row that turns out to lie outside the area must not stop the file
    unit            what a row is called: a row, a feature or a cell
    counted_by      the heading of the column that `count` comes from
    scatter         for a raster: gives a random point in each of the cells with some numbers
    attributes      the cells of further columns, by heading, where the rows are no people
    traits          each row's priority, rate, share and radius, as far as there are such columns
    unplaced        the names of the rows that have no position, by their numbers
    crs_is_a_guess  whether `users.crs` wins over a `crs` of degrees in a table
    """

    row: Array
    x: Array
    y: Array
    indoor: Array
    depth: Array
    count: Array
    name: Array
    shape: Array
    height: Array
    flaw: Array
    count_flaw: Array
    crs: Any = None
    unit: str = "row"
    counted_by: str = ""
    scatter: Callable[[Array, np.random.Generator], tuple[Array, Array]] | None = None
    crs_is_a_guess: bool = False
    attributes: Mapping[str, Array] = field(default_factory=dict)
    traits: Mapping[str, Array] = field(default_factory=dict)
    unplaced: Mapping[int, str] = field(default_factory=dict)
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
        values: dict[str, Any] = dict.fromkeys(["indoor", "depth", "count", "height"], blank)
        values |= {key: np.full(len(row), None) for key in ("shape", "flaw", "count_flaw")}
        names = columns.get("name")
        values["name"] = names.texts() if names else np.full(len(row), "", object)
        values["attributes"] = _attributes(columns)
        if column := columns.get("indoor"):
            values["indoor"] = column.noting(values["flaw"]).flags()
        if column := columns.get("depth"):
            column = column.noting(values["flaw"])
            depth = values["depth"] = column.numbers(marks)
            wrong = ((depth < 0) | (depth > MAX_DEPTH_M)) & (values["indoor"] != 0)
            column.require(~wrong, f"is not a depth from 0 to {MAX_DEPTH_M:.0f} m")
        if column := columns.get("count"):
            column = column.noting(values["count_flaw"])
            count = values["count"] = column.counts(marks)
            column.require(~(count < 0), "is not a number of people")
            values["counted_by"] = column.name
        if "shape" in rest:
            values["height"] = building_heights_m(columns, len(row))
        rest.setdefault("warnings", [])
        values["traits"] = traits_of(columns, marks, values["flaw"], rest["warnings"])
        records = cls(row, x, y, **(values | rest))
        if records.counted_by:
            is_empty = np.isnan(records.count) & ~records.count_flaw.astype(bool)
            records.warn(is_empty, "with an empty count, taken as one person")
        dates = [column for role, column in columns.items() if role.startswith("date")]
        for rows, what in doubts(x, y, records.count, dates):
            records.warn(rows, what)
        return records

    def __len__(self) -> int:
        return len(self.row)

    def __getitem__(self, chosen: Array) -> Records:
        values: dict[str, Any] = {f.name: getattr(self, f.name) for f in fields(self)}
        arrays: dict[str, Any] = {
            k: v[chosen] for k, v in values.items() if isinstance(v, np.ndarray)
        }
        attributes = {heading: cells[chosen] for heading, cells in self.attributes.items()}
        traits = {role: column[chosen] for role, column in self.traits.items()}
        return replace(self, **arrays, attributes=attributes, traits=traits)

    def trait(self, role: str, default: float = np.nan) -> Array:
        """Each row's own value, or else the `default`."""
        if role not in self.traits:
            return np.broadcast_to(default, len(self))
        return np.where(np.isnan(self.traits[role]), default, self.traits[role])

    @property
    def xy(self) -> Array:
        return np.column_stack([self.x, self.y])

    @property
    def shaped(self) -> Array:
        """Whether each row has a `shape`."""
        return self.shape.astype(bool)

    def without_users(self, users: Users) -> dict[int, str]:
        """The names of the rows that gave none of `users`. A raster's cells are too many."""
        is_empty = ~np.isin(self.row, users.row)
        if self.unit == "cell" or is_empty.sum() + len(self.unplaced) > _MOST_EMPTY_ROWS:
            return {}
        empty = zip(self.row[is_empty].tolist(), self.name[is_empty], strict=True)
        return dict(sorted([*empty, *self.unplaced.items()]))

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


def _attributes(columns: Mapping[str, Column]) -> dict[str, Array]:
    """A heading that stands twice is numbered, as in "Unit (2)"."""
    found: dict[str, Array] = {}
    for role, column in columns.items():
        if role.startswith(ATTRIBUTE):
            heading, number = column.name, 1
            while heading in found:
                number += 1
                heading = f"{column.name} ({number})"
            found[heading] = column.cells
    return found


def names_by_row(rows: Array, columns: Mapping[str, Column], chosen: Array) -> dict[int, str]:
    names = columns["name"][chosen].texts() if "name" in columns else [""] * chosen.sum()
    return dict(zip(rows[chosen].tolist(), names, strict=True))


def read_joined(
    readers: Mapping[str, Callable[[list[str]], Records]], settings: Settings, warnings: list[str]
) -> Records:
    """Several sheets or files, by name, as one. The numbers of their rows run on."""
    if len(readers) == 1:
        return next(iter(readers.values()))(warnings)
    parts, last_row, unplaced = [], 0, dict[int, str]()
    for name, read in readers.items():
        told: list[str] = []
        with naming(repr(name)):
            part = read(told)
        warnings += [f"{name!r}: {text}" for text in told]
        parts.append(replace(part, row=part.row + last_row))
        unplaced |= {row + last_row: label for row, label in part.unplaced.items()}
        last_row = max([int(parts[-1].row.max(initial=last_row)), *unplaced])
        check_rows(sum(map(len, parts)), settings)
    if any(part.unit == "cell" for part in parts):
        raise InputError("rasters are read one at a time; merge them into one")
    if len({part.crs for part in parts}) > 1:
        raise InputError(f"{' and '.join(map(repr, readers))} differ in their coordinate systems")
    headings = dict.fromkeys(part.counted_by for part in parts)
    if "" in headings and len(headings) > 1:
        bare = [repr(name) for name, one in zip(readers, parts, strict=True) if not one.counted_by]
        warnings.append(f"no head count was found in {', '.join(bare)}, so each row is one person")
    arrays: dict[str, Any] = {
        key: np.concatenate([getattr(part, key) for part in parts])
        for key, value in vars(parts[0]).items()
        if isinstance(value, np.ndarray)
    }
    arrays["attributes"] = {
        heading: np.concatenate(
            [part.attributes.get(heading, np.full(len(part), None)) for part in parts], dtype=object
        )
        for heading in dict.fromkeys(heading for part in parts for heading in part.attributes)
    }
    roles = dict.fromkeys(role for part in parts for role in part.traits)
    arrays["traits"] = {role: np.concatenate([one.trait(role) for one in parts]) for role in roles}
    counted_by = "' or '".join(filter(None, headings))
    return replace(parts[0], **arrays, counted_by=counted_by, unplaced=unplaced, warnings=warnings)
