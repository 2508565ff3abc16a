"""Telling a map of path loss from one of field strength, received power or anything else.

Radio tools write all of these in one format, often with no unit, and their numbers overlap. But
losses rise with the distance from the site, and signals fall. A hill or a town may reverse that in
places, so whole rings around the site are compared.
"""

import re

import numpy as np

from uavopt.errors import InputError
from uavopt.model.arrays import Array

_CURE = "export the path loss in dB"
_OF_SIGNAL = re.compile(
    r"db[ _(]*(m|w|i|u|µ|μ)(?![a-uw-z])|v/m|rs[rs][pqi]|si?nr|field.?str|signal|power|gain|margin"
    r"|elevation",
    re.IGNORECASE,
)
_OF_LOSS = re.compile(r"loss|attenuation", re.IGNORECASE)
_DECIBELS = re.compile(r"db|decibels?|1|none|unknown|", re.IGNORECASE)  # or no unit
_PROBED_DISTANCES, _PROBED_BEARINGS = 40, 48
_PROBED_BEYOND_PEOPLE, _PROBED_HEIGHTS = 2, 30  # how far probes go, as multiples of each
_RINGS, _FEWEST_IN_A_RING = 4, 3
# The farthest cell's distance over the nearest's, from which on a fall is a doubt or a refusal.
_SPAN_TO_DOUBT, _SPAN_TO_REFUSE = 1.5, 3
_CLEAR_FALL_DB = 6
_FREE_SPACE_AT_1_M_DB = 2.0  # at 30 MHz, below any band for phones; higher ones lose more


def check_label(unit: str, title: str) -> None:
    """Refuse a map that says of itself that it holds something else."""
    if not _DECIBELS.fullmatch(unit.strip()) and not re.match(r"db\W", unit.lower() + " "):
        raise InputError(f"its values are in {unit!r}, and so are no losses; {_CURE}")
    for label in (unit, title):
        if _OF_SIGNAL.search(label) and not _OF_LOSS.search(label):
            raise InputError(f"it says that it holds {label[:40]!r}, which is no loss; {_CURE}")


def probes_m(site_m: Array, people_m: Array) -> Array:
    """Points (n, 2) on circles around the site (3,), out to beyond the people."""
    farthest_m = np.hypot(*(people_m - site_m[:2]).T).max()
    reach_m = max(_PROBED_BEYOND_PEOPLE * farthest_m, _PROBED_HEIGHTS * site_m[2])
    bearing = np.linspace(0, 2 * np.pi, _PROBED_BEARINGS, endpoint=False)
    circle = np.column_stack([np.cos(bearing), np.sin(bearing)])
    radii_m = np.geomspace(site_m[2], reach_m, _PROBED_DISTANCES)
    return site_m[:2] + (radii_m[:, None, None] * circle).reshape(-1, 2)


def check_trend(site_m: Array, xy_m: Array, values: Array) -> list[str]:
    """Refuse values at the points `xy_m` that cannot be losses from the site, or give doubts."""
    away_m = np.hypot(*(xy_m - site_m[:2]).T)
    # Steeply below a UAV, its antenna's pattern may outweigh the distance.
    judged = np.isfinite(values) & (away_m >= site_m[2])
    distance_m, values = np.hypot(away_m[judged], site_m[2]), values[judged]
    if len(values) < _RINGS * _FEWEST_IN_A_RING:
        return []
    doubts = _about_the_rings(distance_m, values)
    if np.median(values - 20 * np.log10(distance_m)) < _FREE_SPACE_AT_1_M_DB:
        raise InputError(
            f"its values, typically {np.median(values):.0f} at {np.median(distance_m):,.0f} m from "
            f"its site, are less than free space loses; is it a field strength? If so, {_CURE}"
        )
    return doubts


def _about_the_rings(distance_m: Array, values: Array) -> list[str]:
    edges_m = np.geomspace(distance_m.min(), distance_m.max(), _RINGS + 1)
    ring = np.digitize(distance_m, edges_m[1:-1])
    if np.bincount(ring, minlength=_RINGS).min() < _FEWEST_IN_A_RING:
        return []
    usual, high = np.transpose([np.quantile(values[ring == k], [0.5, 0.9]) for k in range(_RINGS)])
    fall_db, span = usual[0] - usual[-1], edges_m[-1] / edges_m[0]
    if fall_db <= 0 or span < _SPAN_TO_DOUBT:
        return []
    text = (
        f"its values fall with the distance from its site, from about {usual[0]:.0f} within "
        f"{edges_m[1]:,.0f} m to {usual[-1]:.0f} beyond {edges_m[-2]:,.0f} m, while losses rise"
    )
    # A signal's highest values are those in sight of the site, which fall even among buildings.
    is_steady = (np.diff(usual) < 0).all() or (np.diff(high) < 0).all()
    if is_steady and fall_db > _CLEAR_FALL_DB and span > _SPAN_TO_REFUSE:
        raise InputError(
            f"{text}; it holds a field strength or a received power, or is of another site. For "
            f"this site, {_CURE}"
        )
    return [f"{text}; check that it holds the path loss from this site, and no signal strength"]
