"""The tall buildings of a file of people, as zones that UAVs keep out of."""

import numpy as np

from uavopt.inputs.gis.geography import buildings_in_metres
from uavopt.inputs.records import Records
from uavopt.inputs.settings import Settings
from uavopt.lazy_imports import shapely
from uavopt.model import Projection
from uavopt.model.space.zones import Label, Limit, Zone

_TALL_M = 20  # a lower building stays well beneath the usual clearance
_BESIDE_M = 5  # for balconies, and for a footprint that was traced a little off
_STEP_M = 10  # roofs are rounded up to this and raised by it, so that they make few layers
_MOST_ROOFS = 16  # different heights. If there would be more, the step is longer


def tall_buildings(read: Records, projection: Projection | None, settings: Settings) -> list[Zone]:
    """Of all the rows that were read: also those that hold nobody, or lie outside the area."""
    if not (is_tall := (read.height >= _TALL_M) & read.shaped).any():
        return []
    polygons = read[is_tall & (shapely.get_dimensions(read.shape) == 2)]
    tall = buildings_in_metres(polygons, projection, settings) if len(polygons) else polygons
    if not len(tall):
        return []
    step_m = _STEP_M
    while len(np.unique(roof_m := np.ceil(tall.height / step_m) * step_m)) > _MOST_ROOFS:
        step_m += _STEP_M
    what = f"up to {tall.height.max():,.0f} m tall, which UAVs keep clear of"
    tall.warn(np.ones(len(tall), dtype=bool), what)
    outlines = shapely.simplify(shapely.buffer(tall.shape, _BESIDE_M, join_style="mitre"), 1)
    return [
        Zone(Label(int(row), name, "building"), outline, ceiling=Limit(float(top_m + _STEP_M)))
        for row, name, outline, top_m in zip(tall.row, tall.name, outlines, roof_m, strict=True)
    ]
