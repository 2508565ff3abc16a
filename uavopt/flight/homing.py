"""The way home as an autopilot flies it when the link is lost: up, and then straight to the pad."""

from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from uavopt.flight.paths import Flight
from uavopt.lazy_imports import affine, shapely
from uavopt.model import Scenario
from uavopt.model.space.uav import LEAST_GAP_M
from uavopt.model.space.zones import Zone


class Homing(NamedTuple):
    """`height_m` above the pad clears the ground and the tall buildings, from anywhere on the way.

    No height keeps such a return out of the zones in `crossed`.
    """

    height_m: float
    crossed: list[Zone]
    is_on_terrain: bool = True


def homing(scenario: Scenario, flight: Flight) -> Homing:
    way_m, pad_m = flight.way_m[:, :2], flight.pad_ground_m
    wedges = shapely.multipoints([[way_m[0], *leg] for leg in pairwise(way_m)])
    fan = shapely.union_all(shapely.buffer(shapely.convex_hull(wedges), LEAST_GAP_M, quad_segs=2))
    lowest_m, highest_m, is_on_terrain = pad_m, pad_m, True
    if flight.corridor is not None and flight.length_m:
        lowest_m, highest_m, is_on_terrain = _ground_under(scenario, fan)
        highest_m += flight.corridor.doubt_m.max()
    near = [zone for zone in scenario.area.volumes if zone.shape.intersects(fan)]
    roofs_m = [zone.barred_m(None)[1] for zone in near if zone.is_building and flight.length_m]
    height_m = float(np.ceil(highest_m - pad_m + max([scenario.uav.clearance_m, *roofs_m])))

    # Which zones hold at that height depends on the ground, so both extremes are taken.
    lowest, highest = (lowest_m, highest_m) if flight.corridor else (None, None)
    top_m = max(height_m, flight.way_m[:, 2].max())
    inner = fan.buffer(-0.99 * LEAST_GAP_M)
    crossed = [
        zone
        for zone in near
        if flight.length_m
        and not zone.is_building
        and zone.shape.intersects(inner)
        and zone.barred_m(lowest)[0] + lowest_m - pad_m < top_m
        and zone.barred_m(highest)[1] + highest_m - pad_m >= height_m
    ]
    return Homing(height_m, crossed, is_on_terrain)


def _ground_under(scenario: Scenario, shape: Any) -> tuple[float, float, bool]:
    """The lowest and the highest sample that bears on a polygon, and whether all of it is known."""
    from rasterio.features import geometry_mask

    ground = scenario.ground
    assert ground is not None
    terrain, shape = ground.terrain, shape.segmentize(10 * ground.cell_m)
    # A point takes its height from the samples up to one cell away, along each axis.
    cells = shapely.transform(shape, lambda xy_m: terrain.cells(xy_m, ground.projection))
    cells = cells.buffer(1.5)
    left, top, right, bottom = np.maximum(cells.bounds, 0).astype(int)
    window = np.s_[top : bottom + 1, left : right + 1]
    heights_m, corner = terrain.whole_m[window], affine.Affine.translation(left - 0.5, top - 0.5)
    under_m = heights_m[geometry_mask([cells], heights_m.shape, corner, invert=True)]
    is_known = ground.covers(shapely.get_coordinates(shape.buffer(-0.99 * LEAST_GAP_M))).all()
    return float(under_m.min()), float(under_m.max()), bool(is_known)
