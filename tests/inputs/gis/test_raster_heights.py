"""The units of heights, and pictures that pass for the ground."""

import re

import numpy as np
import pytest
import rasterio
from elevation import around, assert_true, people, save
from scipy.io import netcdf_file

import uavopt

VALUES, TRANSFORM, CRS = around()


def load(file, unit=None):
    return uavopt.load(people(), {"terrain.unit": unit} if unit else {}, terrain=file)


@pytest.fixture
def netcdf(tmp_path):
    def written(values, unit):
        lon, lat = TRANSFORM * (np.arange(120) + 0.5, np.arange(120) + 0.5)
        with netcdf_file(tmp_path / "a.nc", "w") as file:
            for axis, degrees, units in [
                ("lat", lat, "degrees_north"),
                ("lon", lon, "degrees_east"),
            ]:
                file.createDimension(axis, 120)
                variable = file.createVariable(axis, "d", [axis])
                variable[:], variable.units = degrees, units
            variable = file.createVariable("z", "f", ["lat", "lon"])
            variable[:], variable.units = values, unit
        return tmp_path / "a.nc"

    return written


@pytest.mark.parametrize(
    ("unit", "metres"),
    [
        ("km", 1000),
        ("Kilometers", 1000),
        ("dm", 0.1),
        ("cm", 0.01),
        ("millimetre", 0.001),
        ("US survey foot", 0.3048),
        ("m a.s.l.", 1),
        ("meters above WGS84/EGM96", 1),
        ("gpm", 1),
    ],
)
def test_a_declared_unit_is_converted(netcdf, unit, metres):
    scenario = load(netcdf(VALUES / metres, unit))
    assert_true(scenario)
    assert scenario.warnings == ()


@pytest.mark.parametrize("unit", ["K", "dB", "m s-1", "m/s", "m**2 s**-2", "m2", "mm/day", "0.1 m"])
def test_what_is_no_length_is_refused(netcdf, unit):
    with pytest.raises(uavopt.InputError, match="no known unit of height"):
        load(netcdf(VALUES, unit))


@pytest.mark.parametrize(("said", "unit", "metres"), [("Kilom.", "km", 1000), ("", "mm", 0.001)])
def test_the_advice_works_when_it_is_followed(netcdf, said, unit, metres):
    file = netcdf(VALUES / metres, said)
    with pytest.raises(uavopt.InputError, match=f"if they are in .*{unit}.* set terrain.unit"):
        load(file)
    assert_true(load(file, unit))


def test_no_unit_is_advised_in_which_the_ground_is_still_too_high(netcdf):
    with pytest.raises(uavopt.InputError) as error:
        load(netcdf(VALUES * 1000, ""))
    assert re.findall("if they are in (.*), set", str(error.value)) == ["cm or mm"]


def test_a_setting_that_contradicts_the_file_is_told(netcdf):
    warnings = load(netcdf(VALUES / 1000, "km"), "m").warnings
    assert "a.nc says that it is in km, but terrain.unit is m" in warnings


def test_rain_is_doubted(netcdf):
    assert "a.nc is in mm and nearly level" in load(netcdf(VALUES, "mm")).warnings[0]


@pytest.mark.parametrize("mark", [99999, 1e20, -3.4e38])
def test_a_huge_mark_is_still_a_void(netcdf, mark):
    values = VALUES.copy()
    values[60, 60] = mark
    assert_true(load(netcdf(values, "m")))


@pytest.mark.parametrize("crs", ["EPSG:32632", "+proj=utm +zone=32 +datum=WGS84 +units=km"])
def test_netcdf_with_its_axes_in_km(tmp_path, crs):
    values, transform, _ = around(crs="EPSG:32632", cell=80)
    x_m, y_m = transform * (np.arange(120) + 0.5, np.arange(120) + 0.5)
    with netcdf_file(tmp_path / "a.nc", "w") as file:
        for axis, at_m in [("y", y_m), ("x", x_m)]:
            file.createDimension(axis, 120)
            variable = file.createVariable(axis, "d", [axis])
            variable[:], variable.units = at_m / 1000, "km"
            variable.standard_name = f"projection_{axis}_coordinate"
        file.createVariable("z", "f", ["y", "x"])[:] = values
    assert_true(uavopt.load(people(), {"terrain.crs": crs}, terrain=tmp_path / "a.nc"))


def with_palette(file, dtype, driver="GTiff"):
    with rasterio.open(save(file, VALUES, TRANSFORM, CRS, dtype, driver), "r+") as data:
        data.write_colormap(1, {grey: (grey, 0, 0, 255) for grey in range(256)})
    return file


@pytest.mark.parametrize(("name", "driver"), [("a.tif", "GTiff"), ("a.img", "HFA")])
def test_a_picture_with_a_palette_is_no_ground(tmp_path, name, driver):
    file = with_palette(tmp_path / name, "uint8", driver)
    with pytest.raises(uavopt.InputError, match=f"{name}: it has a palette"):
        load(file)
    save(tmp_path / "b.tif", VALUES, TRANSFORM, CRS)
    assert load(tmp_path).warnings[0].endswith(f"are skipped: {name}")


def test_a_picture_with_a_palette_is_no_population(tmp_path):
    with pytest.raises(uavopt.InputError, match="is a picture"):
        uavopt.load(with_palette(tmp_path / "a.tif", "uint8"))


def test_heights_that_carry_colours_are_read(tmp_path):
    scenario = load(with_palette(tmp_path / "a.tif", "uint16"))
    assert_true(scenario)
    assert "has a palette" in scenario.warnings[0]


def test_grey_pictures(tmp_path):
    stretched = 255 * (VALUES - VALUES.min()) / np.ptp(VALUES)
    file = save(tmp_path / "a.tif", stretched, TRANSFORM, CRS, "uint8")
    with pytest.raises(uavopt.InputError, match=r"grey picture.*set terrain.unit to m"):
        load(file)
    assert load(file, "m").terrain.span_m[1] == 255
    shade = save(tmp_path / "b.tif", 180 + 5 * np.gradient(VALUES)[0], TRANSFORM, CRS, "uint8")
    assert "greys of a hillshade" in load(shade).warnings[0]
