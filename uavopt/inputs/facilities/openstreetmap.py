"""Picking the masts or the landing places from all else that OpenStreetMap has."""

import numpy as np

from uavopt.errors import InputError
from uavopt.inputs.cells import is_missing, plain
from uavopt.inputs.facilities.kinds import BASE, SITE, TETHER, Kind
from uavopt.inputs.facilities.ledger import Ledger
from uavopt.model.arrays import Array

LAYERS = ("points", "multipolygons")
_MASTS = ("mast", "communications_tower", "antenna")
_LANDING_PLACES = ("helipad", "heliport", "aerodrome", "airstrip", "launchpad")
_OTHER_THINGS = ["man_made", "aeroway", "building", "highway", "amenity", "natural", "barrier"]
_OTHER_THINGS += ["landuse", "shop", "leisure", "tourism", "railway"]
_IDENTIFIERS = ("osm_id", "osm_way_id", "@id", "man_made", "aeroway", "other_tags")
_OTHER_USES = [
    f"communication:{use}" for use in ("television", "radio", "amateur_radio", "microwave")
]
_FORMER = [
    f"{was}:man_made" for was in ("disused", "abandoned", "demolished", "destroyed", "razed")
]
TAGS = {
    *_OTHER_USES,
    *_FORMER,
    *_IDENTIFIERS,
    *_OTHER_THINGS,
    "tower:type",
    "communication:mobile_phone",
    "emergency",
}


def pick(kind: Kind, ledger: Ledger, is_layer_named: bool) -> None:
    """Leave out what is tagged as something else. Untagged points, as drawn by hand, all count."""
    if kind in (SITE, TETHER) or ledger.get(*_IDENTIFIERS) is None:  # any field may be one
        return
    is_meant = _landing_places(ledger) if kind is BASE else _masts(ledger)
    tagged_so = "aeroway=helipad or aerodrome" if kind is BASE else "a mast for mobile phones"
    if is_meant.any():
        ledger.tick(*map(ledger.get, TAGS))
        ledger.leave_out(~is_meant, f"not tagged as {tagged_so} in OpenStreetMap")
    elif ledger.get(*_OTHER_THINGS) and not is_layer_named:
        raise InputError(
            f"none of its features near the area is tagged as {tagged_so}, and the others are no "
            f"{kind.plural}; export those that are meant without OpenStreetMap's tags"
        )


def _masts(ledger: Ledger) -> Array:
    """A church tower or a broadcaster's mast is none, unless it is said to serve phones too."""
    made, use = _tag(ledger, "man_made"), _tag(ledger, "tower:type")
    is_for_radio = np.array(["communication" in one for one in use])
    is_mast = is_for_radio | (np.isin(made, _MASTS) & (use == ""))
    is_mast &= ~np.any([~np.isin(_tag(ledger, key), ["", "no"]) for key in _OTHER_USES], axis=0)
    stands = np.all([_tag(ledger, key) == "" for key in _FORMER], axis=0)
    for_phones = _tag(ledger, "communication:mobile_phone")
    return stands & np.where(for_phones == "", is_mast, for_phones != "no")


def _landing_places(ledger: Ledger) -> Array:
    is_aeroway = np.isin(_tag(ledger, "aeroway"), _LANDING_PLACES)
    return is_aeroway | (_tag(ledger, "emergency") == "landing_site")


def _tag(ledger: Ledger, key: str) -> Array:
    column = ledger.get(key)
    cells = column.cells if column else [""] * len(ledger.records)
    return np.array(["" if is_missing(cell) else plain(cell) for cell in cells], dtype=object)
