"""No-fly zones as authorities and GIS programs write them."""

import json
import zipfile

import geopandas
import numpy as np
import pandas as pd
import pytest
import shapely
from pyproj import Geod

import uavopt

CENTRE = [20.3045, 10.504]
PEOPLE = pd.DataFrame(
    {"lat": [10.501, 10.504, 10.507, 10.502], "lon": [20.301, 20.308, 20.303, 20.306], "count": 5}
)
CIRCLE = {"type": "Point", "coordinates": CENTRE, "extent": {"subType": "Circle", "radius": 400}}
EVERYWHERE = shapely.box(20.2, 10.4, 20.4, 10.6).__geo_interface__


def ed318(*geometries, **properties):
    features = [{"type": "Feature", "properties": properties, "geometry": g} for g in geometries]
    return {"type": "FeatureCollection", "features": features}


def ed269(key="UASZoneList", outline=None, **volume):
    outline = outline or {"type": "Circle", "center": CENTRE, "radius": 400}
    volume = {"uomDimensions": "M", "lowerLimit": 0, "upperLimit": 120} | volume
    zone = {"identifier": "Z1", "geometry": [volume | {"horizontalProjection": outline}]}
    return {key: [zone]} if key else [zone]


@pytest.fixture
def load(write):
    def zoned(document):
        file = write("zones.json", json.dumps(document))
        return uavopt.load(PEOPLE, {"area.no_fly_file": file}, preset="emergency")

    return zoned


@pytest.mark.parametrize(
    "document",
    [
        ed318(CIRCLE),
        ed318({"type": "GeometryCollection", "geometries": [CIRCLE]}),
        ed269(),
        ed269("features"),
        ed269(None),
        ed269(upperLimit=50, upperVerticalReference="AMSL"),
    ],
)
@pytest.mark.filterwarnings("ignore:.*above sea level")
def test_no_uav_hovers_in_a_circle(load, document):
    scenario = load(document)
    assert scenario.area.zones.area == pytest.approx(np.pi * 400**2, rel=2e-3)
    uavs = uavopt.plan(scenario).uav_table()
    assert 409 < Geod(ellps="WGS84").inv(*CENTRE, uavs["lon"][0], uavs["lat"][0])[2] < 412


def test_a_zipped_file_keeps_its_circles(tmp_path):
    with zipfile.ZipFile(tmp_path / "zones.zip", "w") as archive:
        archive.writestr("zones.json", json.dumps(ed269()))
    scenario = uavopt.load(PEOPLE, {"area.no_fly_file": tmp_path / "zones.zip"})
    assert scenario.area.zones.area == pytest.approx(np.pi * 400**2, rel=2e-3)


@pytest.mark.parametrize(
    ("layer", "lowest_m", "highest_m"),
    [
        ({"lower": 300, "upper": 900}, 60, 120),
        ({"lower": 120, "upper": 900}, 60, 115),
        ({"lower": 250, "upper": 900, "uom": "ft"}, 60, 71.2),
        ({"lower": 0, "upper": 100}, 105.01, 120),
    ],
)
@pytest.mark.filterwarnings("ignore:.*wholly above")
def test_uavs_keep_below_a_floor_and_above_a_ceiling(load, write, layer, lowest_m, highest_m):
    scenario = load(ed318(EVERYWHERE | {"layer": layer}))
    heights_m = np.arange(60, 121.0)
    column = np.column_stack([0 * heights_m, 0 * heights_m, heights_m])
    allowed = (lowest_m <= heights_m) & (heights_m <= highest_m)
    assert (~scenario.airspace.in_zone(column)).tolist() == allowed.tolist()
    for method in ("joint", "paper"):
        plan = uavopt.plan(scenario, method)
        assert lowest_m <= plan.positions_m[0, 2] <= highest_m
        stored = uavopt.load_plan(write("plan.json", plan.to_json()))
        assert (stored.to_json(), uavopt.verify(stored)) == (plan.to_json(), [])


def test_the_proof_counts_the_room_below_a_floor(uniform):
    def bound(floor_m):
        zone = shapely.box(60, -10, 1010, 940)
        area = uavopt.model.Area((0, 1000), (0, 1000), [zone], [(floor_m, 500)])
        return uavopt.plan(uavopt.Scenario(uniform.users, area)).lower_bound

    assert bound(90) <= 4 < bound(30)


@pytest.mark.parametrize(
    ("document", "words"),
    [
        (ed318(CIRCLE, {"type": "Point", "coordinates": CENTRE}), "zone 2: it is a Point"),
        (ed318({"type": "LineString", "coordinates": [CENTRE, [20, 10]]}), "a LineString"),
        (ed318(None), "no shape"),
        (ed318(CIRCLE | {"extent": {"subType": "Ellipse"}}), "unknown extent 'Ellipse'"),
        (ed318(CIRCLE | {"extent": {"subType": "Circle"}}), "radius"),
        (ed318(CIRCLE | {"layer": {"lower": 3, "uom": "FL"}}), "unit of height"),
        (ed318(CIRCLE | {"layer": {"lower": 90, "upper": 30}}), "floor is not below"),
        (ed318({"type": "Polygon", "coordinates": [[CENTRE, ["a", 1]]]}), "corners cannot be read"),
        (ed269(outline={"type": "Arc"}), r"zone 1 \('Z1'\): it is a Arc"),
        (ed269(lowerVerticalReference="STD"), "reference of height"),
        (ed269(outline=EVERYWHERE), "cover the whole area"),
        ({"zones": []}, "no shape"),
        (ed318(), "has no zones"),
        (ed318(CIRCLE | {"layer": {"lower": 300, "uomDimensions": "FT"}}), "unknown key"),
        (ed318(CIRCLE | {"extent": CIRCLE["extent"] | {"uom": "km"}}), "unknown key 'uom'"),
        (ed318(*(CIRCLE | {"layer": {"lower": z}} for z in range(61, 99))), "34 different floors"),
    ],
)
def test_a_zone_that_cannot_be_understood_is_an_error(load, document, words):
    with pytest.raises(uavopt.InputError, match=words):
        load(document)


def test_a_zone_with_no_restriction_does_not_bind(load):
    with pytest.warns(UserWarning, match="NO_RESTRICTION"):
        assert load(ed318(EVERYWHERE, type="NO_RESTRICTION")).area.no_fly == ()


def test_openair_is_refused_by_name(write):
    file = write(
        "zones.txt", "AC P\nAN One\nAL GND\nAH 1000ft\nV X=10:30:14 N 020:18:16 E\nDC 0.2\n"
    )
    with pytest.raises(uavopt.InputError, match=r"OpenAir.*convert it to GeoJSON"):
        uavopt.load(PEOPLE, {"area.no_fly_file": file})


def test_zones_from_a_gis_layer(tmp_path):
    local = f"+proj=tmerc +lat_0={CENTRE[1]} +lon_0={CENTRE[0]} +datum=WGS84"
    shapes = [shapely.box(-100, -50, 100, 50), shapely.Point(0, 0)]
    layer, file = (
        geopandas.GeoDataFrame(geometry=shapes, crs=local).to_crs(3857),
        tmp_path / "z.gpkg",
    )
    layer.to_file(file)
    with pytest.raises(uavopt.InputError, match=r"with no area.*\(feature 2\)"):
        uavopt.load(PEOPLE, {"area.no_fly_file": file})
    layer[:1].to_file(file)
    zones = uavopt.load(PEOPLE, {"area.no_fly_file": file}).area.zones
    assert zones.area == pytest.approx(20_000, rel=1e-4)
    with pytest.raises(uavopt.InputError, match="both have a coordinate system"):
        uavopt.load("paper-uniform", {"area.no_fly_file": file})


def test_what_may_hold_zones_is_never_passed_over(tmp_path, write):
    write("a.geojson", json.dumps(ed318(CIRCLE)))
    write("b.txt", "AC P")
    link = "<kml><NetworkLink/><Placemark><Polygon><outerBoundaryIs><LinearRing><coordinates>"
    link += (
        "0,0 1,0 1,1 0,0</coordinates></LinearRing></outerBoundaryIs></Polygon></Placemark></kml>"
    )
    with pytest.raises(uavopt.InputError, match=r"not read: b\.txt"):
        uavopt.load(PEOPLE, {"area.no_fly_file": tmp_path})
    with pytest.raises(uavopt.InputError, match="not read: what its 1 links"):
        uavopt.load(PEOPLE, {"area.no_fly_file": write("c.kml", link)})


@pytest.fixture
def limits(write):
    def of(**facts):
        file = write("zones.json", json.dumps(ed318(EVERYWHERE, **facts)))
        keys = {"area.no_fly_floor_column": "alt_min", "area.no_fly_ceiling_column": "alt_max"}
        keys |= {"area.no_fly_file": file, "area.bbox": [20, 10, 21, 11]}
        zone = uavopt.load(PEOPLE, keys).area.volumes[0]
        return [(round(end.height_m), end.reference) for end in (zone.floor, zone.ceiling)]

    return of


@pytest.mark.parametrize(
    ("facts", "floor", "ceiling"),
    [
        ({"alt_min": "GND", "alt_max": "1 500 ft"}, (0, "AGL"), (457, "AGL")),
        ({"alt_min": "20 m", "alt_max": "1'500 m AMSL"}, (20, "AGL"), (1500, "AMSL")),
        ({"alt_min": "0 m AMSL", "alt_max": "150 m AGL"}, (0, "AMSL"), (150, "AGL")),
        ({"alt_min": "100 ft AMSL", "alt_max": "150 m"}, (30, "AMSL"), (150, "AGL")),
        ({"alt_min": 5, "alt_max": 30.125, "unit": "m"}, (5, "AGL"), (30, "AGL")),
        (
            {"alt_min": 9, "alt_max": 90, "uom": "m", "alt_min_ref": "AMSL", "alt_max_ref": "AGL"},
            (9, "AMSL"),
            (90, "AGL"),
        ),
    ],
)
@pytest.mark.filterwarnings("ignore:.*above sea level")
def test_each_limit_in_a_column_keeps_its_own_number_and_reference(limits, facts, floor, ceiling):
    assert limits(**facts) == [floor, ceiling]


@pytest.mark.parametrize(
    ("cell", "doubt"),
    [("1.500 m", "thousands"), ("FL 95", "known unit"), ("300 m AGL / AMSL", "ground or the sea")],
)
def test_a_limit_that_is_in_doubt_is_refused(limits, cell, doubt):
    with pytest.raises(uavopt.InputError, match=doubt):
        limits(alt_min="GND", alt_max=cell)
