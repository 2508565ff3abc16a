"""A height or a power is read with its unit, or a warning names its column and the default."""

import numpy as np
import pytest

import uavopt
from uavopt import InputError
from uavopt.model import Terrain

FT = 0.3048


def one_tower(read, headings, cells, **options):
    scenario = read(f"name;lat;lon;{headings}\nT;46.5;7.525;{cells}\n", **options)
    return scenario.towers.sites.z_m[0], scenario.towers.power_w[0], "\n".join(scenario.warnings)


@pytest.mark.parametrize(
    ("headings", "cells", "metres"),
    [
        ("height", "8", 8),
        ("mast", "8,5", 8.5),
        ("Height above ground (m)", "8", 8),
        ("Height (ft AGL)", "100", 100 * FT),
        ("HeightFt", "100", 100 * FT),
        ("MASTHEIGHTFEET", "100", 100 * FT),
        ("height (ft)", "8 m", 8),
        ("height", "100'", 100 * FT),
        ("height", "approx. 25 m (rooftop)", 25),
        ("height_cm", "850", 8.5),
        ("tx_ant_height", "4", 4),
        ("Hauteur", "8", 8),
        ("SUP_NM_HAUT", "8,2", 8.2),
        ("Altura de la antena (pies)", "100", 100 * FT),
        ("Antennenhöhe über Grund", "8", 8),
        ("Высота подвеса, м", "8", 8),
        ("天线挂高(米)", "8", 8),
        ("height;height_unit", "100;ft", 100 * FT),
        ("height;Unit;power;Unit", "100;feet;20;dBm", 100 * FT),
        ("Structure height;Antenna height", "60;8", 8),
        ("Structure height;Antenna height", "60;", 60),
        ("Height (m AMSL);Height (m AGL)", "612;8", 8),
        ("Ground height;Height", "612;8", 8),
        ("height", "30 m (98 ft)", 30),
        ("Height (m);Notes", "8;flooded to 3 ft", 8),
        ("Height (m);Range;Units", "8;5;km", 8),
    ],
)
def test_heights(read, headings, cells, metres):
    assert one_tower(read, headings, cells)[0] == pytest.approx(metres)


@pytest.mark.parametrize(
    ("headings", "cells", "watts"),
    [
        ("power", "20", 20),
        ("power", "500 mW", 0.5),
        ("power (mW)", "500", 0.5),
        ("PowerkW", "0,02", 20),
        ("power_dbm", "20", 0.1),
        ("power (W)", "20dBm", 0.1),
        ("Output power (W)", "0.5", 0.5),
        ("Power (dBW)", "-3", 0.501),
        ("Puissance (W)", "5", 5),
        ("PotenciaTransmissorWatts", "5", 5),
        ("Sendeleistung [dBm]", "30", 1),
        ("EIRP (dBm)", "33", 1.995),
        ("ERP (W)", "1", 1.64),  # a dipole's gain
        ("EIRP (dBm);Tx power (dBm)", "60;40", 10),
        ("power;power_unit", "20;dBm", 0.1),
        ("height;Unit;power;Unit", "100;feet;20;dBm", 0.1),
        ("tx_power", "20", 0.1),  # with no unit, the weaker of the two readings
        ("tx_power", "60", 60),
        ("power", "40 W (46 dBm)", 40),
        ("Power (W);Notes", "0.5;5 kW generator", 0.5),
        ("tx_power", "0.5", 0.5),
        ("tx_power", "-10", 1e-4),
    ],
)
def test_powers(read, headings, cells, watts):
    assert one_tower(read, headings, cells)[1] == pytest.approx(watts, rel=2e-3)


def test_a_row_of_units_below_the_headings_counts(read):
    towers = read("name,lat,lon,height,power\n,deg,deg,ft,dBm\nT,46.5,7.5,100,20\n").towers
    assert [*towers.sites.z_m, *towers.power_w] == pytest.approx([100 * FT, 0.1])


def test_a_radiated_power_does_not_get_the_antennas_gain_twice(read):
    gain = {"radio.gain_db": 10}
    assert one_tower(read, "EIRP (W)", "50", settings=gain)[1] == pytest.approx(5)
    assert one_tower(read, "Power (W)", "50", settings=gain)[1] == 50


@pytest.mark.parametrize(
    ("headings", "cells", "named"),
    [
        ("Backup power (kW)", "5", "'Backup power (kW)' might hold a power"),
        ("Altitude", "612", "'Altitude' might hold a height"),
        ("Site height", "612", "'Site height' might hold a height"),
        ("Wysokość", "8", "not read: 'Wysokość'"),
        ("Moc", "20 dBm", "'Moc' might hold a power"),
        ("power", "grid", "column 'power', such as 'grid'"),
        ("power", "20 dB", "column 'power', such as '20 dB'"),
        ("power", "1,200", "column 'power', such as '1,200'"),
        ("height", "3 floors", "column 'height', such as '3 floors'"),
        ("power", "2 x 40 W", "column 'power', such as '2 x 40 W'"),
        ("power", "-9999", "0 or a code in the column 'power'"),
        ("Height (in)", "240", "'Height (in)' might hold a height"),
        ("height", "-999", "0 or less in the column 'height'"),
    ],
)
def test_what_is_not_read_is_named_with_the_default(read, headings, cells, named):
    height_m, power_w, told = one_tower(read, headings, cells)
    assert (height_m, power_w) == (30, 40)
    assert named in told and "30 m by default" in told and "40 W by default" in told


@pytest.mark.parametrize(
    ("headings", "cells", "words"),
    [
        ("power", "43", "'power' has no unit"),
        ("tx_power", "20", "'tx_power' has no unit"),
        ("power (W)", "5000", "more power than a base station"),
        ("height", "612", "over 300 m high"),
    ],
)
def test_doubtful_values_are_warned_of(read, headings, cells, words):
    assert words in one_tower(read, headings, cells)[2]


@pytest.mark.parametrize(
    ("headings", "cells", "cause"),
    [
        ("power (dBm)", "400", "a power that no transmitter has"),
        ("power (W)", "-5", "a power that no transmitter has"),
        ("height", "1612", "over 1,000 m high"),
        ("power;power unit", "3;hp", "'power unit' holds something that is no unit"),
    ],
)
def test_impossible_values_are_refused(read, headings, cells, cause):
    with pytest.raises(InputError, match=cause):
        one_tower(read, headings, cells)


@pytest.mark.parametrize("kind", ["towers", "gateways"])
@pytest.mark.parametrize(
    ("headings", "cells"),
    [
        ("height", "612 m AMSL"),
        ("height", "612 m a.s.l."),
        ("Höhe (m ü. M.)", "612"),
        ("Height above sea level (ft)", f"{612 / FT}"),
        ("height;height reference", "612;MSL"),
    ],
)
def test_the_ground_is_taken_off_a_height_above_the_sea(read, kind, headings, cells):
    text = f"lat;lon;{headings}\n46.5;7.51;{cells}\n"

    def on_ground(height_m):
        return Terrain(np.full((9, 9), height_m), (-9000, 9000), (-9000, 9000))

    scenario = read(text, kind, terrain=on_ground(600))
    assert scenario.on_the_ground[kind[:-1]].z_m == pytest.approx([12])
    with pytest.raises(InputError, match=r"above the sea \(row 2\).*--terrain"):
        read(text, kind)
    with pytest.raises(InputError, match="below the terrain's ground"):
        read(text, kind, terrain=on_ground(700))


def test_a_lamp_post_of_20_dbm_does_not_serve_the_village(read):
    scenario = read("site,latitude,longitude,tx_power,tx_ant_height\nLamp,46.5,7.525,20,4\n")
    assert uavopt.plan(scenario).n_uavs == 1
