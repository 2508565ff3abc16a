"""Zones that bar the world but for a hole, and zones that only look so."""

import json

import geopandas
import numpy as np
import pandas as pd
import pytest
import shapely

import uavopt

PEOPLE = pd.DataFrame({"lat": [46.495, 46.5, 46.505], "lon": [7.495, 7.507, 7.499], "count": 30})
HOLE = (7.497, 46.503, 7.503, 46.515)  # it reaches into the default area
WORLD = (-180, -90, 180, 90)


def ring(west, south, east, north):
    return [[west, south], [east, south], [east, north], [west, north], [west, south]]


def polygon(*rings):
    return {"type": "Polygon", "coordinates": rings}


def parts(*boxes):
    return {"type": "MultiPolygon", "coordinates": [[ring(*box)] for box in boxes]}


@pytest.fixture
def load(write):
    def zoned(geometry, people=PEOPLE, **options):
        feature = {"type": "Feature", "properties": {}, "geometry": geometry}
        text = json.dumps({"type": "FeatureCollection", "features": [feature]})
        settings = {"area.no_fly_file": write("zones.geojson", text)}
        return uavopt.load(people, settings, preset="emergency", **options)

    return zoned


def barred(scenario, lon, lat):
    xy_m = np.transpose(scenario.projection.to_metres(lon, lat))
    return scenario.area.in_zone(xy_m)


def assert_only_the_hole_is_open(scenario, hole=HOLE):
    """Near the hole, and out to some 80 km."""
    rng, centre = np.random.default_rng(0), np.reshape(hole, (2, 2)).mean(axis=0)
    lon, lat = (centre + rng.uniform(-1, 1, (2000, 2)) * rng.choice([0.01, 0.7], (2000, 1))).T
    is_open = shapely.contains_xy(shapely.box(*hole), lon, lat)
    assert is_open.sum() > 50
    assert (barred(scenario, lon, lat) == ~is_open).all()
    assert not any("outside the area" in text for text in scenario.warnings)


DENSE_WORLD = shapely.get_coordinates(shapely.box(*WORLD).segmentize(5)).tolist()
MASKS = {
    "world": polygon(ring(*WORLD), ring(*HOLE)),
    "nearly": polygon(ring(-179.9, -89.9, 179.9, 89.9), ring(*HOLE)),
    "web map": polygon(ring(-180, -85.0511, 180, 85.0511)[::-1], ring(*HOLE)),
    "repeated": polygon(ring(-360, -90, 360, 90), ring(*HOLE)),
    "from 0": polygon(ring(0, -90, 360, 90), ring(*HOLE)),
    "dense": polygon(DENSE_WORLD, ring(*HOLE)),
    "belt": polygon(ring(-170, 30, 170, 60), ring(*HOLE)),
    "whole belt": polygon(ring(-180, 30, 180, 60), ring(*HOLE)),
    "continent": polygon(ring(-30, 30, 60, 72), ring(*HOLE)),
    "country": polygon(ring(5.9, 45.7, 10.5, 47.8), ring(*HOLE)),
    "hole first": polygon(ring(*HOLE), ring(*WORLD)),
    "hole first in a country": polygon(ring(*HOLE), ring(5.9, 45.7, 10.5, 47.8)),
    "overlapping holes": polygon(
        ring(*WORLD), ring(*HOLE[:3], 46.512), ring(7.497, 46.506, *HOLE[2:])
    ),
    "other holes": polygon(ring(*WORLD), ring(179, 0, -179, 1), ring(*HOLE), ring(-9, 0, -8, 1)),
    "keyhole": polygon([*ring(-179.9, -80, 179.9, 80), *ring(*HOLE)[::-1], [-179.9, -80]]),
    "four sides": parts(
        (-180, -90, 180, HOLE[1]),
        (-180, HOLE[3], 180, 90),
        (-180, -90, HOLE[0], 90),
        (HOLE[2], -90, 180, 90),
    ),
}


@pytest.mark.parametrize("name", MASKS)
def test_a_mask_bars_everything_but_its_hole(load, name):
    assert_only_the_hole_is_open(load(MASKS[name]))


@pytest.mark.parametrize(
    ("name", "crs", "half_m"),
    [
        ("a.shp", 4326, None),
        ("a.kml", 4326, None),
        ("a.gpkg", 3857, 20_037_508.34),
        ("a.gpkg", 3857, 4e7),
        ("a.gpkg", 32632, 5e7),
    ],
)
def test_a_mask_in_other_formats_and_systems(tmp_path, name, crs, half_m):
    hole = geopandas.GeoSeries([shapely.box(*HOLE)], crs=4326).to_crs(crs)[0]
    world = shapely.box(-half_m, -half_m, half_m, half_m) if half_m else shapely.box(*WORLD)
    geopandas.GeoSeries([world - hole], crs=crs).to_file(tmp_path / name)
    assert_only_the_hole_is_open(uavopt.load(PEOPLE, {"area.no_fly_file": tmp_path / name}))


@pytest.mark.parametrize("east", [180.004, -179.996])
def test_a_hole_across_the_antimeridian(load, east):
    people = pd.DataFrame({"lat": -17.0, "lon": [179.999, -179.999]})
    scenario = load(polygon(ring(*WORLD), ring(179.996, -17.004, east, -16.996)), people)
    assert_only_the_hole_is_open(scenario, (179.996, -17.004, 180.004, -16.996))


@pytest.mark.parametrize(
    "geometry",
    [
        polygon(ring(179.996, -17.004, -179.996, -16.996)),
        polygon(
            ring(179.996, -17.004, -179.996, -16.996), ring(-179.998, -17.003, -179.997, -17.002)
        ),
        parts((179.996, -17.004, 180, -16.996), (-180, -17.004, -179.996, -16.996)),
    ],
)
def test_a_small_zone_across_the_antimeridian_stays_small(load, geometry):
    scenario = load(geometry, pd.DataFrame({"lat": -17.0, "lon": [179.99, -179.99]}))
    lon = [179.99, 179.999, -179.999, -179.99]
    assert barred(scenario, lon, [-17] * 4).tolist() == [False, True, True, False]


@pytest.mark.parametrize(
    "geometry",
    [
        polygon([[lon, -89.99] for lon in (0, 60, 120, 180, -120, -60, 0)]),
        polygon(ring(-180, -90, 180, -89.99)),
        {"type": "Point", "coordinates": [0, -90], "extent": {"subType": "Circle", "radius": 1100}},
    ],
)
def test_a_zone_around_a_pole(load, geometry):
    scenario = load(geometry, pd.DataFrame({"lat": -89.98, "lon": [10, 40]}))
    lon = [30, -100, 170]
    assert barred(scenario, lon, [-89.995] * 3).all()
    assert not barred(scenario, lon, [-89.985] * 3).any()


def test_a_zone_on_the_far_side_of_the_earth_bars_nothing(load):
    scenario = load(polygon(ring(-174, -48, -171, -45)))
    assert scenario.area.no_fly == ()
    assert "1 no-fly zone outside the area" in scenario.warnings[0]


def test_where_parts_of_a_zone_overlap_it_holds(load):
    scenario = load(parts((7.496, 46.496, 7.502, 46.502), (7.499, 46.499, 7.505, 46.504)))
    assert barred(scenario, [7.497, 7.5, 7.504], [46.497, 46.5, 46.503]).all()


def test_both_halves_of_an_outline_that_crosses_itself_hold(load):
    corners = [[7.496, 46.496], [7.504, 46.504], [7.504, 46.496], [7.496, 46.504], [7.496, 46.496]]
    assert barred(load(polygon(corners)), [7.497, 7.503], [46.5, 46.5]).all()


def test_what_an_outline_goes_around_twice_holds(load):
    twice = ring(7.496, 46.496, 7.504, 46.504) + ring(7.498, 46.498, 7.502, 46.502)
    assert barred(load(polygon([*twice, twice[0]])), [7.5, 7.503], [46.5, 46.5]).all()


@pytest.mark.filterwarnings("ignore:.*the area is widened")
def test_the_uav_hovers_in_a_hole_beside_the_users(load):
    hole = (7.497, 46.509, 7.503, 46.515)
    mask = polygon(ring(*WORLD), ring(*hole))
    scenario = load(mask)
    assert "the area is widened" in scenario.warnings[0]
    plan = uavopt.plan(scenario)
    uavs = plan.uav_table()
    assert shapely.contains_xy(shapely.box(*hole), uavs["lon"], uavs["lat"]).tolist() == [True]
    assert uavopt.verify(plan) == []
    with pytest.raises(uavopt.InputError, match="cover the whole area"):
        load(mask, bbox=[7.49, 46.49, 7.51, 46.506])


@pytest.mark.parametrize("holes", [[], [ring(20, 10, 21, 11)]])
def test_a_mask_with_no_hole_near_leaves_no_room(load, holes):
    with pytest.raises(uavopt.InputError, match="cover the whole area"):
        load(polygon(ring(-179.9, -89.9, 179.9, 89.9), *holes))
