"""LTE cells against published values, and against the formulas written out apart."""

import numpy as np
import pandas as pd
import pytest
from plain_lte import PlainCells

import uavopt
from uavopt.model import LossTable

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
WIDTH_HZ = {6: 1.4e6, 15: 3e6, 25: 5e6, 50: 10e6}
# Blocks, the phones' losses in dB, and the most kbit/s that each gets from 37 dBm on one antenna.
CHECK_VALUES = [
    (6, [115], 4212),
    (6, [130], 1983),
    (6, [140], 514),
    (6, [144], 240),
    (6, [147], 0),
    (15, [135], 1534),
    (25, [120], 11389),
    (25, [130], 3956),
    (50, [130], 4920),
    (50, [138], 0),
    (6, [120, 130, 135, 140], 279),
    (25, [110, 120, 130, 135], 1023),
    (15, [115, 120, 125, 130, 135, 138], 402),
]


def on_sites(loss_db, keys):
    """Sites and people in a row, with these losses (sites, people)."""
    k, n = np.shape(loss_db)
    sites_m = np.column_stack([100 * np.arange(k), np.zeros(k), np.full(k, 100)])
    people = np.column_stack([10 * np.arange(n), np.zeros(n)])
    return uavopt.load(people, keys, preset="lte", losses=LossTable(sites_m, loss_db)), sites_m


@pytest.mark.parametrize(("blocks", "loss_db", "kbps"), CHECK_VALUES)
def test_the_downlink_gives_the_check_values(blocks, loss_db, kbps):
    keys = {"radio.channel_hz": WIDTH_HZ[blocks], "radio.antennas": 1, "radio.uplink_share": 0}
    keys |= {"uav.max_power_w": 10**0.7, "radio.rate_bps": 1e3}
    plan = uavopt.evaluate(*on_sites([loss_db], keys))
    if kbps:
        assert 1 / plan.layout.powers.load_down[0] == pytest.approx(kbps, abs=0.51)
    assert plan.n_served == (len(loss_db) if kbps else 0)


@pytest.mark.parametrize("seed", range(10))
def test_the_loads_are_those_of_a_plain_calculation(seed):
    rng = np.random.default_rng(seed)
    loss_db = rng.uniform(122, 140, (5, 30))
    loss_db[np.arange(30) % 5, np.arange(30)] = rng.uniform(100, 120, 30)
    keys = {"radio.rate_bps": 2e5, "radio.uplink_share": 0.5, "radio.fade_margin_db": seed % 3}
    scenario, sites_m = on_sites(loss_db, keys | {"radio.channels": 1 + seed % 3})
    plan = uavopt.evaluate(scenario, sites_m)
    plain = PlainCells(scenario, loss_db, plan.channel)
    assert plan.assignment.tolist() == plain.own
    assert plan.uav_table()["load_down"].tolist() == pytest.approx(plain.loads_down(), abs=1e-6)
    assert plan.uav_table()["load_up"].tolist() == pytest.approx(plain.loads_up(), abs=1e-6)


def test_a_phone_that_hears_its_neighbours_as_well_as_its_own_cell_is_not_reached():
    loss_db = np.full((7, 8), 145.0)
    np.fill_diagonal(loss_db, 90)
    loss_db[:, -1] = 110
    for channels, served in ((1, 7), (3, 8)):
        plan = uavopt.evaluate(*on_sites(loss_db, {"radio.channels": channels}))
        assert plan.n_served == served


def test_nobody_can_be_steered_to_a_weaker_cell():
    scenario, sites_m = on_sites([[100, 110, 110], [110, 100, 100]], {})
    assert uavopt.evaluate(scenario, sites_m, [0, 1, 1]).usable
    steered = uavopt.evaluate(scenario, sites_m, [0, 0, 1])
    assert not steered.usable and "would take a stronger UAV" in steered.reason


def test_a_full_cell_turns_away_the_lowest_priority_and_then_the_costliest():
    people = pd.DataFrame({"x": [0, 1, 2, 3], "y": 0, "priority": [2, 2, 1, 2]})
    losses = LossTable([[0, 0, 100]], [[100, 122, 123, 101]])
    keys = {"radio.rate_bps": 2.4e6, "radio.uplink_share": 0, "radio.max_cell_load": 0.8}
    plan = uavopt.evaluate(uavopt.load(people, keys, preset="lte", losses=losses), [[0, 0, 100]])
    assert plan.assignment.tolist() == [0, -1, 0, 0]


@pytest.mark.parametrize(("channel_hz", "count"), [(1.4e6, 7), (3e6, 3), (5e6, 2), (10e6, 1)])
def test_the_band_holds_whole_channels(channel_hz, count):
    assert uavopt.evaluate(*on_sites([[100]], {"radio.channel_hz": channel_hz})).channels == count


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"radio.channel_hz": 2e6}, "radio.channel_hz must be 1.4e6"),
        ({"radio.channel_hz": 20e6}, "holds 0 channels"),
        ({"radio.channels": 4}, "holds 3 channels"),
        ({"radio.max_cell_load": 1.1}, "radio.max_cell_load"),
        ({"radio.antennas": 0}, "radio.antennas"),
        ({"radio.link": "nr"}, "radio.link"),
    ],
)
def test_bad_keys_are_refused_by_name(keys, words):
    with pytest.raises(uavopt.InputError, match=words):
        uavopt.load([[0, 0]], keys, preset="lte")
