"""Reading an input opens no connection, and no file but its own."""

import json
import sqlite3
import zipfile
from contextlib import closing, suppress

import geopandas
import pytest
import shapely

import uavopt

PIN = "<Placemark><Point><coordinates>7.5,46.5</coordinates></Point></Placemark>"
SQUARE = [[[7.5, 46.5], [7.5001, 46.5], [7.5001, 46.5001], [7.5, 46.5]]]


def vrt(source):
    layer = f'<OGRVRTLayer name="secret"><SrcDataSource>{source}</SrcDataSource></OGRVRTLayer>'
    return f"<OGRVRTDataSource>{layer}</OGRVRTDataSource>"


def lures(url):
    link = {"type": "link", "properties": {"href": url, "type": "proj4"}}
    shape = {"type": "Polygon", "coordinates": SQUARE}
    gml = f'xmlns:gml="http://www.opengis.net/gml" xsi:schemaLocation="x {url}?SERVICE=WFS"'
    return [
        json.dumps({"type": "FeatureCollection", "crs": link, "features": [{"geometry": shape}]}),
        json.dumps({"type": "Feature", "geometry": shape | {"CRS": link}}),
        json.dumps({"type": "gdal_streamed_alg", "command_line": f"gdal vector cat {url}"}),
        vrt(f"/vsicurl/{url}"),
        f"<OGRWFSDataSource><URL>{url}</URL></OGRWFSDataSource>",
        f"<!-- {vrt(url)} --><kml {gml}><Document>{PIN}</Document></kml>",
        f"<kml><NetworkLink><Link><href>{url}</href></Link></NetworkLink>{PIN}</kml>",
        f'<!DOCTYPE kml [<!ENTITY x SYSTEM "{url}">]><kml><name>&x;</name>{PIN}</kml>',
    ]


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("suffix", ["geojson", "kml", "gpkg", "shp", "kml.kmz", "gpkg.zip"])
def test_no_connection_is_opened(server, write, suffix):
    for place, content in enumerate(lures(server.url)):
        inner, _, archive = suffix.partition(".")
        file = write(f"{place}.{inner}", content)
        if archive:
            with zipfile.ZipFile(file := file.with_suffix(f".{archive}"), "w") as packed:
                packed.writestr(f"doc.{inner}", content)
        with suppress(uavopt.InputError):
            uavopt.load(file)
        with suppress(uavopt.InputError):
            uavopt.load([[7.5, 46.5]], {"users.crs": "EPSG:4326", "area.no_fly_file": file})
    assert server.requests() == []


@pytest.mark.filterwarnings("ignore")
def test_the_lure_works_on_gdal_itself(server, write):
    with suppress(Exception):
        geopandas.read_file(write("a.geojson", lures(server.url)[0]))
    assert server.requests()


@pytest.fixture
def secret(tmp_path):
    file = tmp_path / "secret.gpkg"
    geopandas.GeoDataFrame(geometry=[shapely.Point(7.5, 46.5)], crs=4326).to_file(file)
    return file


@pytest.mark.parametrize("suffix", ["kml", "gpkg", "shp", "geojson"])
def test_a_renamed_vrt_reads_no_other_file(secret, write, suffix):
    with pytest.raises(uavopt.InputError, match=r"not KML|not a|starts with"):
        uavopt.load(write(f"a.{suffix}", vrt(secret)))


def test_a_virtual_table_is_refused(secret):
    table = "create virtual table other using VirtualOGR('elsewhere.csv')"
    with closing(sqlite3.connect(secret)) as database, database:
        database.execute("pragma writable_schema = on")
        database.execute(
            "insert into sqlite_master values ('table', 'other', 'other', 0, ?)", [table]
        )
    with pytest.raises(uavopt.InputError, match="refers to other data"):
        uavopt.load(secret)


def test_an_archive_writes_nothing_outside(tmp_path):
    with zipfile.ZipFile(tmp_path / "a.kmz", "w") as packed:
        packed.writestr(f"../../../../../..{tmp_path}/out.kml", f"<kml>{PIN}</kml>")
    assert len(uavopt.load(tmp_path / "a.kmz").users) == 1
    assert [file.name for file in tmp_path.iterdir()] == ["a.kmz"]


@pytest.mark.parametrize(
    "crs",
    [
        "+proj=longlat +ellps=bessel +nadgrids=../grid.gsb",
        "+init=./settings:1",
        'GEOGCS["x",DATUM["d",SPHEROID["s",6378137,298],EXTENSION["PROJ4_GRIDS","../grid.gsb"]]]',
    ],
)
def test_a_coordinate_system_may_name_no_path(crs):
    with pytest.raises(uavopt.InputError, match="names a file"):
        uavopt.load([[7.5, 46.5]], {"users.crs": crs})
