"""A GeoPackage opens wherever it lies. Windows is stood in for by its paths alone."""

import shutil
import sqlite3
import sys
from contextlib import closing
from pathlib import PureWindowsPath

import geopandas
import pytest
import shapely

import uavopt
from uavopt.inputs.gis.sources import _database_addresses

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs names that Windows forbids")


@pytest.fixture
def package(tmp_path):
    points = shapely.points([[7.5, 46.5], [7.501, 46.5]])
    geopandas.GeoDataFrame(geometry=points, crs=4326).to_file(tmp_path / "people.gpkg")
    return tmp_path / "people.gpkg"


@pytest.mark.parametrize(
    ("path", "for_gdal"),
    [
        (r"\\server\share\a b#1%20é.gpkg", 'GPKG:"//server/share/a b#1%20é.gpkg"'),
        (r"\\?\UNC\server\share\a.gpkg", 'GPKG:"//?/UNC/server/share/a.gpkg"'),
        (r"C:\maps\a.gpkg", 'GPKG:"C:/maps/a.gpkg"'),
    ],
)
def test_sqlite_is_given_the_very_path_of_windows(package, monkeypatch, path, for_gdal):
    monkeypatch.chdir(package.parent)
    shutil.copy(package, path)  # here all of it is the name of one file
    addresses = _database_addresses(PureWindowsPath(path))
    assert addresses[1] == for_gdal
    with closing(sqlite3.connect(addresses[0], uri=True)) as database:
        assert database.execute("select count(*) from people").fetchone() == (2,)
        with pytest.raises(sqlite3.OperationalError, match="readonly"):
            database.execute("drop table people")


@pytest.mark.parametrize("name", ['the "new" camp', "two\\\\slashes", "a:b?c#d%20é"])
def test_any_name_opens(package, name):
    assert len(uavopt.load(package.rename(package.with_stem(name))).users) == 2


def test_a_path_that_starts_as_a_share_does_opens(package):
    assert len(uavopt.load(f"/{package}").users) == 2
