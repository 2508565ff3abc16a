"""Reading no-fly zones, from the scenario file or from a file of their own.

A zone that cannot be understood is an error, since a UAV might else be sent into it.
"""

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from uavopt.errors import InputError, counted, naming
from uavopt.inputs.files import check_size
from uavopt.inputs.gis.read_features import lost_parts, simplest, zones_among_users
from uavopt.inputs.gis.read_geojson import crs_of, driver_for, parsed
from uavopt.inputs.gis.read_geozones import Volume, label_of, read_volumes
from uavopt.inputs.gis.read_layers import read_layer
from uavopt.inputs.gis.sources import NOT_READ, json_texts
from uavopt.inputs.gis.systems import moved_shapes
from uavopt.inputs.gis.zone_columns import LIMIT_KEYS, with_tabled_limits
from uavopt.inputs.gis.zone_outlines import Surroundings
from uavopt.inputs.settings import Settings
from uavopt.lazy_imports import shapely
from uavopt.model import Area, Projection, Uav
from uavopt.model.people.users import MAX_COORDINATE_M
from uavopt.model.since_version import AddedWarning
from uavopt.model.space.zones import KNOWN_WITHIN_M, Label, Zone

ZONE_MARGIN_M = 5.0  # about what a barometer drifts in a flight
_HOLES_WITHIN_M = 4000  # of the default area, which grows to them if it has no room
_FIXING_THE_AREA = {"area.bbox", "area.x_m", "area.y_m", "terrain.file"}
_OPENAIR = re.compile(rb"^\s*AC\s+\w.*^\s*D[PCAB]\s", re.MULTILINE | re.DOTALL)


def with_zones(
    area: Area,
    uav: Uav,
    projection: Projection | None,
    buildings: Sequence[Zone],
    settings: Settings,
    warnings: list[str],
) -> Area:
    """`area` with the zones that the settings give, in metres, and with the tall `buildings`."""
    if not buildings and not settings.keys() & {"area.no_fly", "area.no_fly_file", *LIMIT_KEYS}:
        return area
    surroundings = Surroundings(area, projection)
    written = enumerate(_written(settings.get("area.no_fly")), 1)
    volumes = [Volume(Label(place), shape) for place, shape in written]
    if file := settings.get("area.no_fly_file"):
        with naming(file):
            read = _from_file(Path(file), projection, surroundings, settings, warnings)
            volumes += with_tabled_limits(read, settings, warnings)
    elif unused := [key for key in LIMIT_KEYS if key in settings]:
        raise InputError(f"{unused[0]} is for area.no_fly_file; add that, or leave it out")
    if not volumes and not buildings:
        return area
    zones = [
        Zone(one.label, surroundings.outline_m(one), one.floor, one.ceiling) for one in volumes
    ]
    if area.sites is None and not settings.keys() & _FIXING_THE_AREA:
        area = _grown_to_holes(area, zones, uav, warnings)

    near = _near(zones, area)
    if projection and not near:
        _refuse_swapped(volumes, area, projection)
    inside = [zone for zone in zones if zone.shape.intersects(area.rectangle)]
    overhead = [zone for zone in inside if zone.barred_m(None)[0] > uav.altitude_m[1]]
    around = [zone for zone in near if _holes(zone).intersects(area.rectangle)]
    warnings += about(set(zones) - {*inside, *around}, "outside the area")
    warnings += about(overhead, "wholly above the allowed heights, and so not binding")
    kept = near + _near(buildings, area)
    return area.with_volumes(kept, settings.get("area.zone_margin_m", ZONE_MARGIN_M))


def _grown_to_holes(area: Area, zones: list[Zone], uav: Uav, warnings: list[str]) -> Area:
    """If a zone bars the whole area, the area takes in the holes of that zone which lie near."""
    lowest_m, highest_m = uav.altitude_m
    for zone in zones:
        bars_all_heights = zone.floor.height_m < lowest_m and zone.ceiling.height_m >= highest_m
        if not (bars_all_heights and zone.follows_the_ground and zone.shape.covers(area.rectangle)):
            continue
        if (near := _holes(zone) & area.rectangle.buffer(_HOLES_WITHIN_M)).area:
            warnings.append(
                f"no-fly {zone.label} bars all the air over the users, so the area is widened to "
                "where it has a hole"
            )
            return area.holding(shapely.get_coordinates(near))
    return area


def _holes(zone: Zone) -> Any:
    rings = [ring for part in shapely.get_parts(zone.shape) for ring in part.interiors]
    return shapely.union_all([shapely.Polygon(ring) for ring in rings])


def _near(zones: Iterable[Zone], area: Area) -> list[Zone]:
    return [zone for zone in zones if zone.shape.dwithin(area.rectangle, KNOWN_WITHIN_M)]


def _refuse_swapped(volumes: list[Volume], area: Area, projection: Projection) -> None:
    """Zones that are all far away were meant for the area, if it holds their mirror image."""
    mirrored = moved_shapes(area.rectangle, lambda x, y: projection.to_degrees(x, y)[::-1])
    for volume in volumes:
        if volume.shape.intersects(mirrored):
            raise InputError(
                f"no-fly {volume.label} is far from the users, but would lie among them with its "
                "two coordinates swapped; give each corner as [lon, lat], or leave the zones out"
            )


def unjudged(area: Area) -> list[str]:
    """What to say of the zones if there is no terrain."""
    zones = [
        z for z in area.volumes if not z.follows_the_ground and z.shape.intersects(area.rectangle)
    ]
    return about(zones, "with a limit above sea level, which without --terrain is taken as none")


def about(zones: Iterable[Zone], what: str) -> list[str]:
    """A warning that names some zones as their file does, or none if there are no `zones`."""
    labels = sorted({zone.label for zone in zones})
    names = [str(label).removeprefix("zone ") for label in labels]
    return counted(names, "no-fly zone", what)


def _written(polygons: Any) -> list[Any]:
    if polygons is None:
        return []
    try:
        rings = [np.array(corners, dtype=float) for corners in polygons]
    except (TypeError, ValueError):
        rings = [np.empty(0)]
    if not all(
        r.shape[1:] == (2,) and len(r) >= 3 and (abs(r) < MAX_COORDINATE_M).all() for r in rings
    ):
        raise InputError(
            "area.no_fly must be a list of polygons of three or more corners, such as "
            "[[[0, 0], [100, 0], [0, 100]]]"
        )
    zones = [shapely.Polygon(ring) for ring in rings]
    for place, zone in enumerate(zones, 1):
        if not zone.is_valid:
            raise InputError(
                f"no-fly zone {place} crosses itself or encloses no area; "
                "list its corners in order around it"
            )
    return zones


def _from_file(
    path: Path,
    projection: Projection | None,
    surroundings: Surroundings,
    settings: Settings,
    warnings: list[str],
) -> list[Volume]:
    """The volumes in degrees, or in local metres if there is no projection."""
    if path.is_file():
        check_size([path])
        with path.open("rb") as file:
            if _OPENAIR.search(file.read(100_000).replace(b"\0", b"").replace(b"\r", b"\n")):
                raise InputError(
                    "OpenAir files are not read; convert it to GeoJSON, as QGIS and openAIP's "
                    "parser can, or get the zones in ED-269 or ED-318 from the aviation authority"
                )
    among_users, wanted = zones_among_users(settings), settings.get("area.no_fly_layer")
    told: list[str] = []
    documents = [parsed(text) for text in json_texts(path, wanted, told)]
    if set(map(driver_for, documents)) == {"GeoJSON"}:
        found = [(read_volumes(one, among_users, told), crs_of(one)) for one in documents]
        if wanted and len(json_texts(path, None, [])) == 1:
            warnings.append(AddedWarning("area.no_fly_layer has no effect on a single JSON file"))
    else:
        found = [_from_layer(path, wanted, among_users, told)]
    for text in dict.fromkeys(told):
        if text.startswith(NOT_READ) and not wanted:  # it may hold zones
            raise InputError(text)
        warnings.append(text)
    if not told and not any(volumes for volumes, _ in found):
        raise InputError(
            "it has no zones; draw each no-fly zone as a polygon, or leave the file out"
        )
    if any((crs is None) != (projection is None) for _, crs in found):
        raise InputError(
            "zones and users must both have a coordinate system, or both be in local metres; "
            "for local metres, write the zones in area.no_fly"
        )
    moved = []
    for volumes, crs in found:
        shapes = np.array([volume.shape for volume in volumes], dtype=object)
        shapes = surroundings.in_degrees(shapes, crs, warnings) if projection else shapes
        moved += [replace(one, shape=shape) for one, shape in zip(volumes, shapes, strict=True)]
    return moved


def _from_layer(
    path: Path, wanted: Any, among_users: bool, warnings: list[str]
) -> tuple[list[Volume], Any]:
    """The polygons of a layer that GDAL reads, and their coordinate system."""
    layer = read_layer(path, wanted, "area.no_fly_layer", warnings, {})
    shapes = simplest(layer.geometry)
    polygon = shapely.get_dimensions(shapes) == 2
    cure = "draw each no-fly zone as a polygon"
    if not polygon.any():
        raise InputError(f"it has no polygons; {cure}")
    unclear = (~polygon | lost_parts(layer.geometry, shapes)) & (not among_users)
    for text in counted(
        np.flatnonzero(unclear) + 1, "feature", "with no area, or a part with none"
    ):
        raise InputError(f"{text}; {cure}")
    if layer.passed_over and not among_users:
        raise InputError(
            f"its layer {layer.passed_over[0]!r} holds lines; {cure}, or set area.no_fly_layer"
        )
    volumes = []
    for index in np.flatnonzero(polygon).tolist():
        # A polygon stays as it was drawn: one that crosses 180° only seems to cross itself.
        drawn = layer.geometry[index]
        shape = drawn if drawn.geom_type.endswith("Polygon") else shapes[index]
        facts = {heading: cells[index] for heading, cells in layer.attributes.items()}
        volumes.append(Volume(label_of(index + 1, facts), shape, facts=facts))
    return volumes, layer.crs
