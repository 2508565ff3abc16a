"""Each format, as its own tools write it, gives the same people."""

import gzip
import json
import sys
import zipfile

import geopandas
import openpyxl
import osmium
import pandas as pd
import pytest
import shapely

import uavopt
from uavopt.inputs import files

FRAME = pd.DataFrame(
    {"name": ["Zoë", "B"], "lat": [10.501, 10.504], "lon": [20.301, 20.308], "people": [3, 2]}
)
POINTS = geopandas.GeoDataFrame(
    FRAME[["name", "people"]], geometry=shapely.points(FRAME.lon, FRAME.lat), crs=4326
)
CSV, RECORDS = FRAME.to_csv(index=False), FRAME.to_dict("records")
LINES = "\n".join(map(json.dumps, POINTS.__geo_interface__["features"]))
NESTED = [
    {"name": r["name"], "people": r["people"], "at": {"lat": r["lat"], "lng": r["lon"]}}
    for r in RECORDS
]


def zipped(file, members):
    with zipfile.ZipFile(file, "w") as archive:
        for name, text in members.items():
            archive.writestr(name, text)
    return file


def gzipped_package(file):
    POINTS.to_file(file.with_suffix(""))
    file.write_bytes(gzip.compress(file.with_suffix("").read_bytes()))


WRITERS = {
    "a.csv.gz": lambda file: FRAME.to_csv(file, index=False),
    "a.csv.zip": lambda file: FRAME.to_csv(file, index=False),
    "notes.zip": lambda file: zipped(file, {"d/a.csv": CSV, "README.txt": "Hello"}),
    "a.gpkg.gz": gzipped_package,
    "a.geojsonl": lambda file: POINTS.to_file(file, driver="GeoJSONSeq"),
    "lines.csv": lambda file: file.write_text(LINES, "utf-16"),
    "lines.csv.gz": lambda file: file.write_bytes(gzip.compress(LINES.encode())),
    "a.fgb": lambda file: POINTS.to_crs(32634).to_file(file, SPATIAL_INDEX="NO"),
    "a.parquet": lambda file: POINTS.to_crs(32634).to_parquet(file),
    "plain.parquet": FRAME.to_parquet,
    "a.json": lambda file: FRAME.to_json(file, orient="records"),
    "a.jsonl": lambda file: FRAME.to_json(file, orient="records", lines=True),
    "nested.json": lambda file: file.write_text(json.dumps({"result": {"records": NESTED}})),
    "records.zip": lambda file: zipped(file, {"a.json": json.dumps(RECORDS)}),
}


def people(scenario):
    lon, lat = scenario.projection.to_degrees(scenario.users.x_m, scenario.users.y_m)
    return list(zip(scenario.users.name, lat.round(6), lon.round(6), strict=True))


EXPECTED = [("Zoë", 10.501, 20.301)] * 3 + [("B", 10.504, 20.308)] * 2


@pytest.mark.parametrize("name", WRITERS)
def test_formats(tmp_path, name):
    WRITERS[name](tmp_path / name)
    assert people(uavopt.load(tmp_path / name)) == EXPECTED


@pytest.mark.parametrize("name", ["a.csv.gz", "a.fgb", "a.parquet", "a.json"])
def test_a_file_that_is_cut_short_is_refused(tmp_path, name):
    WRITERS[name](file := tmp_path / name)
    file.write_bytes(file.read_bytes()[:-25])
    with pytest.raises(uavopt.InputError, match="again"):
        uavopt.load(file)


def test_one_page_of_a_longer_list(write):
    page = {"result": {"fields": [{"id": 1}] * 5, "records": RECORDS, "total": 500}}
    assert "its 'total' is 500" in uavopt.load(write("a.json", json.dumps(page))).warnings[1]
    page = POINTS.__geo_interface__ | {"properties": {"exceededTransferLimit": True}}
    with pytest.raises(uavopt.InputError, match="only the first page"):
        uavopt.load(write("a.geojson", json.dumps(page)))


def test_several_sheets_or_files_at_once(tmp_path):
    book = openpyxl.Workbook()
    for title, record in zip(["one ", "two"], RECORDS, strict=True):
        sheet = book.create_sheet(title)
        sheet.append(list(record))
        sheet.append(list(record.values()))
    book.save(tmp_path / "a.xlsx")
    parts = {f"{name}.csv": FRAME[i : i + 1].to_csv() for i, name in enumerate(["one", "two"])}
    for file in (tmp_path / "a.xlsx", zipped(tmp_path / "a.zip", parts)):
        scenario = uavopt.load(file, layer=["one", "two"])
        assert people(scenario) == EXPECTED
        assert scenario.users.row.tolist() == [2, 2, 2, 4, 4]
        with pytest.raises(uavopt.InputError, match="one or more with --layer"):
            uavopt.load(file)


def test_waypoints_are_people_and_tracks_are_not(write):
    track = (
        '<trk><trkseg><trkpt lat="10.6" lon="20.3"/><trkpt lat="10.7" lon="20.3"/></trkseg></trk>'
    )
    waypoint = '<wpt lat="10.501" lon="20.301"><name>Zoë</name><desc>People: 3</desc></wpt>'
    assert (
        people(uavopt.load(write("a.gpx", f"<gpx version='1.1'>{waypoint}{track}</gpx>")))
        == EXPECTED[:3]
    )
    with pytest.raises(uavopt.InputError, match=r"no waypoints.*track_points"):
        uavopt.load(write("b.gpx", f"<gpx version='1.1'>{track}</gpx>"))


@pytest.mark.parametrize("name", ["a.osm", "a.osm.pbf", "a.osm.gz"])
def test_openstreetmap_gives_its_buildings(tmp_path, name):
    corners = [(20.3, 10.5), (20.3002, 10.5), (20.3002, 10.5002), (20.3, 10.5002)]
    with osmium.SimpleWriter(tmp_path / name) as writer:
        for number, corner in enumerate(corners, 1):
            writer.add_node(osmium.osm.mutable.Node(id=number, location=corner))
        village = {"place": "village", "population": "40"}
        writer.add_node(osmium.osm.mutable.Node(id=5, location=(20.31, 10.5), tags=village))
        for number, tags in enumerate([{"building": "yes"}, {"landuse": "forest"}], 1):
            writer.add_way(osmium.osm.mutable.Way(id=number, nodes=[1, 2, 3, 4, 1], tags=tags))
    scenario = uavopt.load(tmp_path / name)
    assert scenario.reading == "1 building, each one person, indoors"
    assert "points" in scenario.warnings[0]
    assert len(uavopt.load(tmp_path / name, layer="points").users) == 40


def test_buildings_without_their_nodes_are_told(write):
    way = '<way id="1"><nd ref="7"/><nd ref="8"/><nd ref="9"/><tag k="building" v="yes"/></way>'
    node = '<node id="1" lat="1" lon="2"><tag k="amenity" v="shelter"/></node>'
    told = uavopt.load(write("a.osm", f'<osm version="0.6">{node}{way}</osm>')).warnings
    assert "1 outlines that lack their nodes" in told[0]


@pytest.mark.parametrize("name", ["a.csv.gz", "a.csv.zip", "a.parquet"])
def test_the_size_limit_applies_unpacked(tmp_path, monkeypatch, name):
    frame, file = pd.concat([FRAME] * 20_000), tmp_path / name
    frame.to_parquet(file, use_dictionary=False) if "parquet" in name else frame.to_csv(
        file, index=False
    )
    monkeypatch.setattr(files, "MAX_BYTES", 200_000)
    assert file.stat().st_size < 200_000
    with pytest.raises(uavopt.InputError, match=r"unpacked. is over the limit"):
        uavopt.load(file)


def test_parquet_names_its_extra(tmp_path, monkeypatch):
    FRAME.to_parquet(tmp_path / "a.parquet")
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    with pytest.raises(uavopt.InputError, match=r"uavopt\[parquet\]"):
        uavopt.load(tmp_path / "a.parquet")


def test_an_unknown_format_gets_no_guess(write):
    with pytest.raises(uavopt.InputError, match=r"does not read \.odt files; save it as CSV"):
        uavopt.load(write("a.odt", "text"))
