"""From the rows of a list to its facilities, each with a height above the ground and a power."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from uavopt.errors import InputError, abridged, counted, naming, some
from uavopt.inputs.facilities.kinds import TOWER, Default
from uavopt.inputs.facilities.places import centres, medians
from uavopt.inputs.facilities.reading import Listed
from uavopt.inputs.settings import Settings
from uavopt.model import Projection, Sites, Terrain
from uavopt.model.arrays import Array
from uavopt.model.listing import Entry, Listing
from uavopt.model.since_version import AddedWarning

_LOWEST_M, _TALL_M, _TALLEST_M = 1, 300, 1000  # of an antenna. Few masts are tall, and none taller
_MOST_UNREAD = 12  # headings in a sentence


@dataclass(frozen=True, eq=False)
class Standing:
    """The facilities of one kind: `sites` is None if there are none, and has their heights."""

    sites: Sites | None
    power_w: Array
    listing: Listing


def standing(
    lists: list[Listed],
    terrain: Terrain | None,
    projection: Projection | None,
    settings: Settings,
    warnings: list[str],
) -> Standing:
    """Lists of one kind as one. Their warnings are added to `warnings`."""
    entries, sentences, doubts = list[Entry](), [], list[str]()
    for listed in lists:
        with naming(listed.label):
            is_on = _on_the_terrain(listed, terrain, projection, warnings)
            found = _facilities(listed, is_on, terrain, projection, settings) if is_on.any() else []
        entries += found
        sentences.append(_in_words(listed, found, settings))
        doubts += [f"{listed.kind.plural}: {text}" for text in listed.records.warnings]
    warnings += map(AddedWarning, doubts)
    heights_m = np.array([one.height_m for one in entries], dtype=float)
    names, sites = [one.name for one in entries], None
    if entries:
        x_m, y_m = np.transpose([one.xy_m for one in entries])
        sites = Sites(x_m, y_m, names, None if np.isnan(heights_m).any() else heights_m)
    is_from_a_file = lists[-1].records.unit != "point"
    listing = Listing("; and ".join(sentences), is_from_a_file, tuple(entries))
    return Standing(sites, np.array([one.power_w for one in entries]), listing)


def _facilities(
    listed: Listed,
    is_on: Array,
    terrain: Terrain | None,
    projection: Projection | None,
    settings: Settings,
) -> list[Entry]:
    """Those of the rows `is_on`. A mast has the median height and power of its rows."""
    kind = listed.kind
    records, place = listed.records[is_on], np.unique(listed.place[is_on], return_inverse=True)[1]
    given = {
        "height": medians(_above_the_ground(listed, is_on, terrain, projection), place),
        "power": medians(listed.power_w[is_on], place),
    }
    members = np.split(np.argsort(place, kind="stable"), np.cumsum(np.bincount(place))[:-1])
    first_rows = records.row[[rows[0] for rows in members]]
    if len(members) < len(records) and (listed.weight == 1).all():
        records.warnings.append(
            f"{len(records):,} {records.unit}s are taken as {some(len(members), kind.name)}, since "
            f"those within {kind.one_place_m:g} m stand at one place"
        )
    values, defaults = {}, {"height": kind.height, "power": kind.power}
    for what, default in defaults.items():
        is_unsaid = np.isnan(given[what])
        instead: Any = default and default.of(settings)
        values[what] = np.where(is_unsaid, instead, given[what]).tolist()
        if default and records.unit != "point":
            taken = f"with no {what}, taken as {_by_default(default, settings)}"
            records.warnings.extend(counted(first_rows[is_unsaid], records.unit, taken))
    centres_m = centres(records.xy, place, listed.weight[is_on]).tolist()
    return [
        Entry(
            name=next(filter(None, records.name[rows]), ""),
            xy_m=tuple(centres_m[index]),
            source=f"{records.unit}{'s' * (len(rows) > 1)} {abridged(records.row[rows], 3)}",
            height_m=values["height"][index],
            power_w=values["power"][index],
            by_default=tuple(w for w in defaults if defaults[w] and np.isnan(given[w][index])),
        )
        for index, rows in enumerate(members)
    ]


def _on_the_terrain(
    listed: Listed, terrain: Terrain | None, projection: Projection | None, warnings: list[str]
) -> Array:
    """Which rows are kept. The Scenario refuses any other point that is off the terrain."""
    records = listed.records
    if terrain is None or records.unit == "point" or not len(records):
        return np.ones(len(records), dtype=bool)
    is_on = terrain.covers(records.xy, projection)
    if listed.kind is not TOWER and not is_on.any():
        name, cure = listed.kind.name, "give a terrain that covers them"
        raise InputError(f"every {name} near the area is off the terrain; check them, or {cure}")
    warnings += counted(records.row[~is_on], listed.kind.name, "left out: off the terrain")
    return is_on


def _above_the_ground(
    listed: Listed, is_on: Array, terrain: Terrain | None, projection: Projection | None
) -> Array:
    records, is_above_sea = listed.records[is_on], listed.heights.is_above_sea[is_on]
    heights_m = listed.heights.metres[is_on]

    def refuse(rows: Array, what: str, cure: str) -> None:
        for text in counted(records.row[rows], records.unit, what):
            raise InputError(f"{text}; {cure}")

    if is_above_sea.any():
        cure = "give heights above the ground"
        if terrain is None:
            needs = "" if listed.maps else ", or --terrain so that the ground can be taken off"
            refuse(is_above_sea, "with a height above the sea", cure + needs)
        else:
            heights_m -= is_above_sea * terrain.height_m(records.xy, projection)
            refuse(is_above_sea & (heights_m < _LOWEST_M), "at or below the terrain's ground", cure)
    if listed.maps:  # these are the heights of UAVs
        cure = "give each site with a map its height above the ground, in the column 'height'"
        refuse(~(heights_m >= _LOWEST_M), f"with no height of at least {_LOWEST_M} m", cure)
        return heights_m
    cure = "if that is above the sea, end the heading with (m AMSL)"
    refuse(heights_m > _TALLEST_M, f"over {_TALLEST_M:,} m high, as no mast is", cure)
    records.warn((heights_m > _TALL_M) & ~is_above_sea, f"over {_TALL_M} m high; {cure}")
    return np.maximum(heights_m, _LOWEST_M) if listed.kind is TOWER else heights_m


def _in_words(listed: Listed, entries: list[Entry], settings: Settings) -> str:
    """Such as "2 towers from 12 rows; height from 'Hauteur' in m; power 40 W by default"."""
    kind, records = listed.kind, listed.records
    told = [some(len(entries), kind.name)]
    if records.unit != "point" and len(records) > len(entries):
        told[0] += f" from {some(len(records), records.unit)}"
    quantities = {
        "height": (kind.height, listed.heights.source),
        "power": (kind.power, listed.power_source),
    }
    for what, (default, columns) in quantities.items():
        sources = [f"from {' or '.join(columns)}"] * bool(columns)
        if default and (defaulted := sum(what in one.by_default for one in entries)):
            some_of_them = f"for {defaulted:,} of them " * bool(columns)
            sources.append(f"{some_of_them}{_by_default(default, settings)}")
        told += [f"{what} {', and '.join(sources)}"] * bool(sources)
    if listed.unread:
        told.append(f"not read: {abridged(list(map(repr, listed.unread)), _MOST_UNREAD)}")
    return "; ".join(told)


def _by_default(default: Default, settings: Settings) -> str:
    how = "as set" if default.key in settings else "by default"
    return f"{default.of(settings):g} {default.unit} {how} ({default.key})"
