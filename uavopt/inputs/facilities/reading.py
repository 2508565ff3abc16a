"""The reader: from a list of any kind to its rows that are near and in service."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from uavopt.errors import InputError, abridged, counted, naming, some
from uavopt.inputs.column_labels import listing
from uavopt.inputs.facilities import opencellid, openstreetmap
from uavopt.inputs.facilities.kinds import BASE, GATEWAY, MAX_FACILITIES, SITE, TETHER, TOWER, Kind
from uavopt.inputs.facilities.ledger import Ledger
from uavopt.inputs.facilities.maps import map_files
from uavopt.inputs.facilities.places import places
from uavopt.inputs.facilities.quantities import Heights, heights, powers
from uavopt.inputs.facilities.rows import rows_of_file, rows_of_points, with_embedded_columns
from uavopt.inputs.facilities.states import leave_out_of_service
from uavopt.inputs.records import Records
from uavopt.inputs.settings import Settings, table
from uavopt.model import Area, Projection, Uav
from uavopt.model.arrays import Array
from uavopt.model.space.area import MAX_EXTENT_M

_TOWERS_WITHIN_M = 15_000  # of the area. Few serve farther, and a country's list has thousands
_OTHERS_WITHIN_M = 50_000  # by which a base or a gateway may be farther off than the nearest one
_STRAY_M = MAX_EXTENT_M / 2  # beyond which a position is taken to be mistyped
_ADVICE = {
    "height": "if it is the antenna's height above the ground, head it 'antenna height (m)'",
    "power": "if it is the transmitter's power, head it 'power (W)' or 'power (dBm)'",
    "state": "if it says which are out of service, head it 'status'",
}


@dataclass(frozen=True, eq=False)
class Listed:
    """The rows of a list that count. Arrays have an entry a row, and NaN marks what is not said.

    label          what an error calls the list
    place, weight  the facility that each row is of, and how much its position counts in that one's
    power_source   the columns that the powers were read from, in words
    maps           each site's map of losses, if the list names any
    unread         the headings of the columns that were not read
    """

    kind: Kind
    label: str
    records: Records
    place: Array
    weight: Array
    heights: Heights
    power_w: Array
    power_source: tuple[str, ...] = ()
    maps: tuple[Path, ...] = ()
    unread: tuple[str, ...] = ()


def read_lists(
    kind: Kind, area: Area, projection: Projection | None, settings: Settings, warnings: list[str]
) -> list[Listed]:
    """The points of a key such as `area.bases`, and then those of the file, as far as given.

    What concerns the file and its positions goes to `warnings`, and the rest stays with the rows.
    """
    found, key = [], kind.keys.rstrip("_")
    if settings.get(key) is not None:
        with naming(key):
            found.append(_of_points(kind, key, rows_of_points(settings[key], projection), area))
    if file := settings.get(f"{kind.keys}file"):
        with naming(label := f"{kind.keys}file {file}"):
            records, passed_over = rows_of_file(kind, Path(file), projection, settings)
            records = _near(kind, records, area, settings)
            warnings += [f"{kind.plural}: {text}" for text in records.warnings]
            ledger = Ledger(with_embedded_columns(replace(records, warnings=[])), passed_over)
            found.append(_of_file(kind, label, Path(file).parent, ledger, settings))
    elif idle := [end for end in ("crs", "layer") if kind.keys + end in settings]:
        raise InputError(f"{kind.keys}{idle[0]} is for {kind.keys}file; add that, or leave it out")
    return found


def _of_points(kind: Kind, label: str, records: Records, area: Area) -> Listed:
    _refuse_strays(records, area.away_m(records.xy))
    each, unsaid = np.arange(len(records)), np.full(len(records), np.nan)
    _check_count(kind, each)
    return Listed(kind, label, records, each, np.ones(len(each)), Heights.none(len(each)), unsaid)


def _of_file(kind: Kind, label: str, folder: Path, ledger: Ledger, settings: Settings) -> Listed:
    openstreetmap.pick(kind, ledger, is_layer_named=f"{kind.keys}layer" in settings)
    place, weight = _places(kind, ledger)
    if len(place):
        is_kept, causes = leave_out_of_service(kind, ledger, place)
        if kind is not TOWER and not is_kept.any():
            raise InputError(f"every {kind.name} near the area is out of service, by {causes}")
        place, weight = np.unique(place[is_kept], return_inverse=True)[1], weight[is_kept]
    records = ledger.records
    _check_count(kind, place)

    maps = map_files(ledger, folder) if kind is SITE else ()
    high = heights(ledger) if kind.height or maps else Heights.none(len(records))
    if kind.power:
        power_w, source = powers(ledger, gain_db=settings.get("radio.gain_db", 0.0))
    else:
        power_w, source = np.full(len(records), np.nan), []
    unread = ledger.unread()
    found = Listed(
        kind, label, records, place, weight, high, power_w, tuple(source), maps, tuple(unread)
    )
    records.warnings.extend(_about_unread_columns(found, ledger, suspected=unread))
    return found


def _places(kind: Kind, ledger: Ledger) -> tuple[Array, Array]:
    """The facility that each row is of, and the weight of the row's position in that one's."""
    records = ledger.records
    if len(records) and opencellid.is_opencellid(records.attributes):
        return opencellid.masts(ledger)
    place = places(records.xy, kind.one_place_m) if kind.one_place_m else np.arange(len(records))
    return place, np.ones(len(records))


def _near(kind: Kind, records: Records, area: Area, settings: Settings) -> Records:
    """A country's list is cut to the rows that can matter."""
    if kind is SITE and settings.keys() & {"area.bbox", "area.x_m", "area.y_m"}:
        if not (is_inside := area.holds(records.xy)).any():
            raise InputError("every site is outside the area; widen it, or check their system")
        return records.without(~is_inside, "outside the area")
    away_m = np.nan_to_num(area.away_m(records.xy), nan=np.inf)
    if away_m.min() > _STRAY_M:
        _refuse_strays(records, away_m)
    within_m = _TOWERS_WITHIN_M if kind is TOWER else _STRAY_M
    if kind in (BASE, GATEWAY, TETHER):
        flown_m = _one_way_m(settings) if kind is BASE else 0
        within_m = min(away_m.min() + _OTHERS_WITHIN_M + flown_m, _STRAY_M)
    return records.without(away_m > within_m, f"over {within_m / 1e3:,.0f} km from the area")


def _one_way_m(settings: Settings) -> float:
    """The farthest that an aircraft gets, if it is to come back."""
    uav = Uav(**table(settings, "uav"))
    return uav.speed_mps * 60 * uav.endurance_min / 2 if uav.endurance_min else 0


def _refuse_strays(records: Records, away_m: Array) -> None:
    """The area would grow to hold a point whose position is mistyped."""
    what = f"up to {away_m.max() / 1e3:,.0f} km from the users"
    for text in counted(records.row[~(away_m <= _STRAY_M)], records.unit, what):
        raise InputError(f"{text}; are the two coordinates swapped? If not, check their system")


def _check_count(kind: Kind, place: Array) -> None:
    if kind is not SITE and (count := place.max(initial=-1) + 1) > MAX_FACILITIES:
        raise InputError(
            f"{some(count, kind.name)} near the area are over the limit of {MAX_FACILITIES:,}; "
            "cut the list down, or plan the area in parts with --bbox"
        )


def _about_unread_columns(
    found: Listed, ledger: Ledger, suspected: dict[str, str | None]
) -> list[str]:
    """Name each column that might have changed the answer. `suspected` is `ledger.unread()`."""
    kind, told = found.kind, []
    is_lacking = {
        "height": kind.height is not None and np.isnan(found.heights.metres).any(),
        "power": kind.power is not None and np.isnan(found.power_w).any(),
        "state": True,
        "map": False,
    }
    for what, needs_advice in is_lacking.items():
        if headings := [repr(heading) for heading, holds in suspected.items() if holds == what]:
            columns = f"the column{'s' * (len(headings) > 1)} {abridged(headings)}"
            advice = f"; {_ADVICE[what]}" if needs_advice else ""
            told.append(f"{columns} might hold a {what}, which is not read{advice}")
    # Under a heading that we do not know, any number might be what a default now stands in for.
    lacking = [what for what in ("height", "power") if is_lacking[what]]
    unknown = [one for one in ledger.unread_numbers() if not suspected[one.heading.strip()]]
    if lacking and unknown:
        told.append(
            f"these columns of numbers are not read: {listing(unknown)}; if one holds the "
            f"{' or the '.join(lacking)}, head it so, with its unit"
        )
    return told
