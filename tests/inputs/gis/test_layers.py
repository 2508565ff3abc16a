import itertools
import json
import sqlite3
import zipfile
from contextlib import closing

import geopandas
import numpy as np
import pandas as pd
import pytest
import shapely
from pyproj import Geod
from scipy.spatial.distance import pdist

import uavopt

GEOD = Geod(ellps="WGS84")


def around(lon, lat):
    """Five points within a kilometre, and their true distances."""
    lons, lats, _ = GEOD.fwd([lon] * 5, [lat] * 5, [0, 80, 170, 265, 300], [700, 900, 300, 800, 10])
    pairs = itertools.combinations(zip(lons, lats, strict=True), 2)
    points = geopandas.GeoDataFrame(
        {"indoor": [1, 0, 0, 1, 0]}, geometry=shapely.points(lons, lats), crs=4326
    )
    return points, [GEOD.inv(*a, *b)[2] for a, b in pairs]


def metric(geometry, **columns):
    """Shapes drawn in ground metres, as a layer in degrees."""
    local = "+proj=tmerc +lat_0=46.5 +lon_0=7.5 +ellps=WGS84"
    return geopandas.GeoDataFrame(columns, geometry=geometry, crs=local).to_crs(4326)


def zipped(folder, archive, pattern="*"):
    with zipfile.ZipFile(archive, "w") as file:
        for part in folder.glob(pattern):
            file.write(part, f"inner/{part.name}")
    return archive


@pytest.mark.parametrize(
    "kind", ["geojson", "gpkg", "shp", "kml", "shp.zip", "kml.kmz", "shp.folder"]
)
def test_formats(tmp_path, kind):
    points, distances = around(7.5, 46.5)
    (folder := tmp_path / "layer").mkdir()
    suffix, _, wrapper = kind.partition(".")
    path = folder / f"people.{suffix}"
    points.to_file(path, driver={"kml": "LIBKML"}.get(suffix))
    assert path.is_file()
    if wrapper:
        path = folder if wrapper == "folder" else zipped(folder, tmp_path / f"people.{wrapper}")
    users = uavopt.load(path).users
    assert pdist(users.xy_m) == pytest.approx(distances, abs=0.01)
    assert users.indoor.tolist() == [True, False, False, True, False]


@pytest.mark.parametrize(
    ("lon", "lat", "crs"),
    [
        (-0.1, 51.5, 3857),
        (-74, 40.7, 2263),
        (15.6, 78.2, 32633),
        (180, -16.8, 4326),
        (0, -89.999, 3031),
    ],
    ids=["web mercator", "feet", "svalbard", "antimeridian", "pole"],
)
def test_any_system_ends_in_ground_metres(tmp_path, lon, lat, crs):
    points, distances = around(lon, lat)
    projected = points.to_crs(crs)
    projected.to_file(tmp_path / "a.gpkg")
    table = pd.DataFrame({"x": projected.geometry.x, "y": projected.geometry.y})
    for scenario in (
        uavopt.load(tmp_path / "a.gpkg"),
        uavopt.load(projected),
        uavopt.load(table, {"users.crs": f"EPSG:{crs}"}),
    ):
        assert pdist(scenario.users.xy_m) == pytest.approx(distances, abs=0.01)


def test_a_bbox_across_the_antimeridian():
    scenario = uavopt.load(around(180, -16.8)[0], bbox=[179.995, -17, -179.9, -16])
    assert scenario.users.row.tolist() == [1, 2, 3, 5]
    assert np.ptp(scenario.area.x_m) < 12_000


def test_footprints_points_and_other_geometry():
    ell = shapely.box(100, 0, 160, 10).union(shapely.box(100, 0, 110, 60))
    bow_tie = shapely.Polygon([(0, 100), (20, 120), (20, 100), (0, 120)])
    shapes = [shapely.box(0, 0, 40, 20), ell, shapely.LineString([(0, 0), (9, 9)]), None]
    shapes += [shapely.MultiPoint([(0, 50), (0, 70)]), shapely.GeometryCollection([bow_tie])]
    scenario = uavopt.load(metric(shapes, lat=[1] * 6, lon=[2] * 6))
    users = scenario.users
    assert scenario.projection.lat == pytest.approx(46.5, abs=0.01)  # not the columns
    assert users.row.tolist() == [1, 2, 5, 5, 6]
    assert users.indoor.tolist() == [True, True, False, False, True]
    assert users.depth_m[:2] == pytest.approx([10, 5], abs=0.01)
    assert np.ptp(users.y_m[2:4]) == pytest.approx(20, abs=0.01)
    assert "1 feature skipped: neither points nor footprints (feature 3)" in scenario.warnings
    assert "1 feature left out: no readable position (feature 4)" in scenario.warnings


def test_several_people_in_a_footprint_have_their_own_depths():
    layer = metric([shapely.box(0, 0, 40, 20), shapely.box(500, 0, 510, 10)], count=[3000, None])
    users = uavopt.load(layer, {"users.per_building": 4}).users
    assert np.bincount(users.row).tolist() == [0, 3000, 4]
    x, y = (users.xy_m[:3000] - users.xy_m[:3000].min(axis=0)).T
    assert users.depth_m[:3000] == pytest.approx(np.min([x, 40 - x, y, 20 - y], axis=0), abs=0.1)
    assert users.depth_m[:3000].mean() == pytest.approx(25 / 6, rel=0.05)  # the integral


def test_several_layers_are_listed(tmp_path):
    points, file = around(7.5, 46.5)[0], tmp_path / "a.gpkg"
    points.to_file(file, layer="north")
    metric([shapely.LineString([(0, 0), (9, 9)])]).to_file(file, layer="roads")
    assert len(uavopt.load(file).users) == 5
    assert uavopt.load(file).warnings == ("these layers are not read: roads; see --layer",)
    points[:2].to_file(file, layer="south")
    with pytest.raises(uavopt.InputError, match=r"'north' \(5\), 'south' \(2\).*--layer"):
        uavopt.load(file)
    assert len(uavopt.load(file, layer="south").users) == 2
    both = uavopt.load(file, layer=["north", "south"]).users
    assert (len(both), both.indoor.sum()) == (7, 3)


def test_a_zone_among_the_pins_is_not_a_person(tmp_path):
    metric([shapely.Point(0, 0), shapely.box(100, 100, 500, 500)]).to_file(
        file := tmp_path / "a.gpkg"
    )
    assert "area of one person" in uavopt.load(file).warnings[0]
    assert "over 120 m wide" in uavopt.load(file, {"users.polygons": "buildings"}).warnings[0]
    assert len(uavopt.load(file, {"area.no_fly_file": file}).users) == 1
    around(7.5, 46.5)[0].to_file(tmp_path / "a.shp")
    with pytest.raises(uavopt.InputError, match="rename or move"):
        uavopt.load((tmp_path / "a.shp").rename(tmp_path / "help!.shp"))


def test_a_shapefile_in_degrees_with_no_system(tmp_path):
    around(7.5, 46.5)[0].to_file(tmp_path / "a.shp")
    (tmp_path / "a.prj").unlink()
    with pytest.raises(uavopt.InputError, match="look like degrees"):
        uavopt.load(tmp_path / "a.shp")
    assert uavopt.load(tmp_path / "a.shp", {"users.crs": "EPSG:4326"}).warnings == ()


def test_geojson_in_utf16(write):
    text = json.dumps(json.loads(around(7.5, 46.5)[0].to_json()))
    assert len(uavopt.load(write("a.geojson", text, "utf-16")).users) == 5


@pytest.mark.parametrize("suffix", ["zip", "xlsx"])
def test_a_small_archive_that_unpacks_large(tmp_path, suffix):
    path = tmp_path / f"bomb.{suffix}"
    with (
        zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
        archive.open("a.shp", "w") as part,
    ):
        for _ in range(51):
            part.write(bytes(10_000_000))
    with pytest.raises(uavopt.InputError, match="limit of 500 MB"):
        uavopt.load(path)


@pytest.mark.parametrize(
    "suffix", ["geojson", "gpkg", "shp", "kml", "kmz", "zip", "xlsx", "xls", "pdf"]
)
@pytest.mark.parametrize("content", [b"", b"{not what it claims"])
def test_damaged_files(write, suffix, content):
    with pytest.raises(uavopt.InputError, match=rf"a\.{suffix}: "):
        uavopt.load(write(f"a.{suffix}", content))


def test_features_count_whatever_their_type_says(write):
    def feature(count, **head):
        point = {"type": "Point", "coordinates": [7.5, 46.5 + count / 1e4]}
        return {**head, "properties": {"count": count}, "geometry": point}

    inner = {"type": "FeatureCollection", "features": [feature(4, type="Feature")]}
    bare = {"type": "point", "coordinates": [7.5, 46.5]}
    features = [feature(40), feature(20, type="feature"), inner, bare, "what?"]
    scenario = uavopt.load(write("a.geojson", json.dumps({"features": features})))
    assert np.bincount(scenario.users.row).tolist() == [0, 40, 20, 4, 1]
    assert scenario.warnings == (
        "1 feature left out: no readable position (feature 5)",
        "1 feature with an empty count, taken as one person (feature 4)",
    )


def test_a_system_that_geojson_names_is_used(tmp_path):
    points, distances = around(7.5, 46.5)
    points.to_crs(32632).to_file(tmp_path / "a.geojson")
    users = uavopt.load(tmp_path / "a.geojson").users
    assert pdist(users.xy_m) == pytest.approx(distances, abs=0.01)


def test_esri_json_and_topojson(write):
    esri = {"geometryType": "esriGeometryPoint", "spatialReference": {"wkid": 4326}, "fields": []}
    esri["features"] = [{"attributes": {}, "geometry": {"x": 7.5, "y": 46.5}}] * 2
    assert len(uavopt.load(write("a.json", json.dumps(esri))).users) == 2
    points = {
        "type": "GeometryCollection",
        "geometries": [{"type": "Point", "coordinates": [300, 4]}],
    }
    topology = {"type": "Topology", "arcs": [], "objects": {"people": points}}
    assert len(uavopt.load(write("b.json", json.dumps(topology))).users) == 1


def test_features_that_gdal_would_miss_are_an_error(tmp_path, write):
    points = around(7.5, 46.5)[0]
    points.to_file(tmp_path / "a.shp")
    points[:3].to_file(tmp_path / "b.shp")
    (tmp_path / "a.dbf").replace(tmp_path / "b.dbf")
    points.to_file(tmp_path / "a.gpkg")
    with closing(sqlite3.connect(tmp_path / "a.gpkg")) as database, database:
        database.execute("update gpkg_ogr_contents set feature_count = 3")
    pin = "<Placemark><Point><coordinates>7.5,46.5</coordinates></Point></Placemark>"
    hidden = f"<kml><Document>{pin * 3}<Group>{pin * 2}</Group></Document></kml>"
    for file in (tmp_path / "b.shp", tmp_path / "a.gpkg", write("a.kml", hidden)):
        with pytest.raises(uavopt.InputError, match=r"holds 5 features, but only 3|GDAL cannot"):
            uavopt.load(file)


def test_a_point_beside_a_footprint_in_one_feature_is_told():
    mixed = shapely.GeometryCollection([shapely.box(0, 0, 9, 9), shapely.Point(50, 50)])
    assert "of mixed shapes" in uavopt.load(metric([mixed])).warnings[0]


@pytest.mark.parametrize(
    ("crs", "x", "y", "rough"),
    [
        ("EPSG:4007", 30.0, 10.0, True),  # Clarke 1858, on no known datum
        ("EPSG:4230", 100.0, 10.0, True),  # ED50, far from where its shifts hold
        ("EPSG:4230", 7.5, 46.5, False),
        ("EPSG:32633", 5e5, 5e6, False),
        ("+proj=utm +zone=33 +ellps=WGS84", 5e5, 5e6, False),
        ("+proj=utm +zone=33 +ellps=bessel", 5e5, 5e6, True),
    ],
)
def test_a_ballpark_shift_of_datum_is_told(crs, x, y, rough):
    warnings = uavopt.load([[x, y]], {"users.crs": crs}).warnings
    assert ["ballpark" in text for text in warnings] == [True] * rough


def test_a_geocentric_system_is_refused():
    with pytest.raises(uavopt.InputError, match="geocentric"):
        uavopt.load([[4360000, 574000]], {"users.crs": "EPSG:4978"})


@pytest.mark.parametrize(
    "name",
    ["CRS:84", "WGS84", "x/epsg.xml#4326", "urn:ogc:def:crs,crs:EPSG::4258,crs:EPSG::5783", None],
)
def test_the_names_of_degrees_and_a_feature_a_line(write, name):
    layer = json.loads(around(7.5, 46.5)[0].to_json())
    named = layer | {"crs": {"type": "name", "properties": {"name": name}}}
    text = json.dumps(named) if name else "\n".join(map(json.dumps, layer["features"]))
    scenario = uavopt.load(write("a.geojson", text))
    assert (len(scenario.users), round(scenario.projection.lat, 1)) == (5, 46.5)


def test_a_deleted_record_and_a_tour_are_no_features(tmp_path, write):
    around(7.5, 46.5)[0].to_file(tmp_path / "a.shp")
    table = bytearray((tmp_path / "a.dbf").read_bytes())
    table[int.from_bytes(table[8:10], "little")] = ord("*")
    write("a.dbf", bytes(table))
    assert len(uavopt.load(tmp_path / "a.shp").users) == 4
    pin = "<Placemark><Point><coordinates>7.5,46.5</coordinates></Point></Placemark>"
    tour = "<Update><Change><Placemark/></Change></Update>"
    assert (
        len(uavopt.load(write("a.kml", f"<kml><Document>{pin}{tour}</Document></kml>")).users) == 1
    )
