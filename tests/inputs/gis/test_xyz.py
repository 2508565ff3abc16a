"""XYZ grids as survey offices and spreadsheets write them."""

import gzip
import zipfile

import numpy as np
import pandas as pd
import pytest
import rasterio.shutil
from elevation import around, assert_true, people, save

import uavopt

UTM = {"terrain.crs": "EPSG:32632"}


def points(crs="EPSG:32632", cell=80):
    values, transform, _ = around(crs=crs, cell=cell, side=60)
    x, y = transform * np.meshgrid(np.arange(60) + 0.5, np.arange(60) + 0.5)
    return pd.DataFrame({"x": x.ravel(), "y": y.ravel(), "z": values.ravel().round(2)})


TABLE = points().round(2)


def text(table=TABLE, sep=" ", header=False, **options):
    return table.to_csv(sep=sep, header=header, index=False, lineterminator="\n", **options)


def load(file, settings=UTM):
    return uavopt.load(people(), settings, terrain=file)


FORMS = {
    "by rows": text(),
    "by columns": text(TABLE.sort_values(["x", "y"])),
    "from the south-east": text(TABLE[::-1]),
    "shuffled": text(TABLE.sample(frac=1, random_state=0)),
    "repeated": text() + text(TABLE[:70]),
    "commas": text(sep=","),
    "commas and spaces": text(sep=",").replace(",", ", "),
    "tabs": text(sep="\t", header=True),
    "bars": text(sep="|"),
    "padded": text().replace(" ", "    ").replace("\n", " \n  "),
    "decimal commas": text(sep=";", decimal=",", header=["Rechtswert", "Hochwert", "Höhe"]),
    "decimal commas and spaces": text(decimal=","),
    "quoted": text(sep=",", header=True, quoting=1),
    "quoted decimal commas": text(sep=",", header=True, decimal=","),
    "exponents": text(float_format="%.9e"),
    "trailing separators": text(sep=";", header=True).replace("\n", ";\n") + ";;;\n",
    "titles": "Survey of 12 05 2024, sheet 7\n\n# x y z\n" + text() + "\n\n",
    "old Mac": text().replace("\n", "\r"),
    "y first": text(TABLE[["y", "x", "z"]], ",", ["Northing", "Easting", "Elevation"]),
    "other columns": text(TABLE.assign(id=7, note="ok")[["id", "z", "x", "note", "y"]], ",", True),
    "feet": text(TABLE.assign(z=TABLE.z / 0.3048), ",", ["X (m)", "Y (m)", "Height (ft)"]),
    "a cell's size in a heading": text(sep=",", header=["x", "y", "dem_50cm"]),
}


@pytest.mark.parametrize("form", FORMS)
def test_forms(write, form):
    scenario = load(write("a.txt", FORMS[form]))
    assert_true(scenario)
    assert scenario.warnings == ()


@pytest.mark.parametrize("name", ["a.xyz", "a.csv", "a.dat", "a.asc", "a.txt.gz", "a.zip"])
def test_endings(write, name):
    content = text().encode("utf-16")
    file = write(name, gzip.compress(content) if name.endswith("gz") else content)
    if name.endswith("zip"):
        with zipfile.ZipFile(file, "w") as archive:
            archive.writestr("a.txt", content)
            archive.writestr("readme.txt", "Made in 2024\nby the survey office")
    assert_true(load(file))


def test_it_gives_the_grid_that_gdal_reads(write, tmp_path):
    rasterio.shutil.copy(write("a.xyz", text()), tmp_path / "a.tif", driver="GTiff")
    ours, theirs = load(write("b.xyz", FORMS["shuffled"])), load(tmp_path / "a.tif")
    at_m = ours.users.xy_m
    assert ours.ground.height_m(at_m) == pytest.approx(theirs.ground.height_m(at_m), abs=0.01)


def test_rounded_degrees_with_the_latitude_first(write):
    table = points("EPSG:4326", 1 / 1200).round(4)[["y", "x", "z"]]
    assert_true(load(write("a.csv", text(table, ",", ["lat", "lon", "ele"])), {}))
    degrees = {"terrain.crs": "EPSG:4326"}
    with pytest.raises(uavopt.InputError, match="put the line 'y x z' on top"):
        load(write("b.txt", text(table)), degrees)
    assert_true(load(write("c.txt", "y x z\n" + text(table)), degrees))


@pytest.mark.parametrize("mark", [None, "", "NaN", "-9999"])
def test_a_missing_height_is_a_void(write, mark):
    table = TABLE.drop(1830) if mark is None else TABLE.assign(z=TABLE.z.drop(1830))
    scenario = load(write("a.csv", text(table, ",", na_rep=mark or "")))
    assert_true(scenario)
    assert scenario.warnings == ("1 void cells of the terrain are filled from their rims",)


def test_an_ascii_grid_may_end_in_txt(tmp_path):
    rasterio.shutil.copy(save(tmp_path / "a.tif", *around()), tmp_path / "a.txt", driver="AAIGrid")
    assert_true(load(tmp_path / "a.txt", {}))


def test_tables_beside_rasters_are_not_the_ground(write, tmp_path):
    save(tmp_path / "a.tif", *around())
    write("people.csv", "lat,lon,people\n46.5,7.5,30\n46.6,7.6,30")
    write("summits.txt", "7.5 46.5 4000\n7.6 46.6 3000")
    scenario = load(tmp_path, {})
    assert_true(scenario)
    assert scenario.warnings == (
        "summits.txt may be a grid, but is read only if it is named itself",
    )


JITTER = np.random.default_rng(0).uniform(-40, 40, (len(TABLE), 3))
HIGH = TABLE.assign(z=(TABLE.z + 850).round())
REFUSED = {
    "not on an even grid": text((TABLE + JITTER).round()),
    "two values for the point": text() + text(TABLE[:1].assign(z=5)),
    "no headings that tell": text(TABLE.assign(id=1)),
    "line 3601 is not three plain numbers": text() + "END OF FILE",
    "seem to be thousands": text(
        HIGH.assign(z=HIGH.z.map("{:,.0f}".format)).round(), ";", float_format="%.0f"
    ),
    "4 columns, but 3 headings": "x,y,z\n" + text(TABLE.assign(decimals=5), ","),
    "line 2 is not three": "x y z\n" + text().replace("\n", "?\n", 1),
    "without marks for thousands": text(sep=";", float_format="{:,.2f}".format),
    "column of values is empty": text(TABLE.assign(z=np.nan), ","),
    "lie on one line": text(TABLE[:60]),
}


@pytest.mark.parametrize("cause", REFUSED)
def test_what_is_no_grid_is_refused_by_name(write, cause):
    with pytest.raises(uavopt.InputError, match=f"a.txt: .*{cause}"):
        load(write("a.txt", REFUSED[cause]))
