from dataclasses import replace

import numpy as np
import pytest
from helpers import paper_factor, paper_loss
from scipy import stats

import uavopt
from uavopt.model import Radio, Users

LTE = {"attenuation": 0.6, "min_snr_db": -10, "max_efficiency": 4.4}


def random_layout(seed, k=5):
    rng = np.random.default_rng(seed)
    return rng.uniform([0, 0, 60], [1000, 1000, 120], (k, 3)), rng.integers(-1, k, 100)


def test_power_is_equation_12_on_a_share_of_the_band(uniform):
    positions, uav = random_layout(1)
    loss = paper_loss(positions, uniform.users)
    expected = [paper_factor((uav == k).sum(), 5) * loss[k, uav == k].sum() for k in range(5)]
    assert uniform.power_w(positions, uav) == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize("seed", range(8))
def test_shifting_or_reordering_users_leaves_the_powers(seed):
    scenario = uavopt.load(
        "paper-uniform", {"users.seed": seed}, preset=["paper", "emergency"][seed % 2]
    )
    (positions, uav), users, rng = random_layout(seed), scenario.users, np.random.default_rng(seed)
    order, shift = rng.permutation(100), rng.uniform(-5e6, 5e6, 2)
    moved = Users(*(users.xy_m[order] + shift).T, users.indoor[order], users.depth_m[order])
    found = replace(scenario, users=moved).power_w(positions + np.append(shift, 0), uav[order])
    assert found == pytest.approx(scenario.power_w(positions, uav), rel=1e-8)


@pytest.mark.parametrize(
    ("snr_db", "bits"), [(-10, 0.08), (0, 0.60), (10, 2.08), (20, 3.99), (22, 4.39)]
)
def test_attenuated_shannon_follows_tr_36_942(snr_db, bits):
    radio = Radio(rate_bps=bits * 1e6, bandwidth_hz=1e6, noise_dbm=30, **LTE)
    assert 10 * np.log10(radio.received_w(1)) == pytest.approx(snr_db, abs=0.04)


def test_the_floor_and_the_cap():
    radio = Radio(rate_bps=1e3, bandwidth_hz=1e6, noise_dbm=30, **LTE)
    assert radio.received_w([1, 50]) == pytest.approx(0.1)
    assert np.isfinite(radio.received_w([4400, 4401])).tolist() == [True, False]


@pytest.mark.parametrize(
    ("width_hz", "noise_dbm"), [(180e3, -121.45), (500e3, -117.01), (10e6, -104)]
)
def test_thermal_noise_is_over_the_users_own_channel(width_hz, noise_dbm):
    radio = Radio(
        bandwidth_hz=20 * width_hz, rate_bps=width_hz, noise_figure_db=9, fade_margin_db=4
    )
    assert 10 * np.log10(radio.received_w(20)) + 30 == pytest.approx(noise_dbm + 9 + 4, abs=0.01)


def test_the_least_power_over_a_range_holds_where_power_falls_with_more_slices():
    radio = uavopt.load("paper-uniform", preset="emergency").radio
    slices = np.arange(1, 3000)
    received_w = radio.received_w(slices)
    assert received_w.argmin() > 100
    for low, high in [(1, 5), (1, 2999), (300, 500), (900, 950)]:
        least_w = received_w[low - 1 : high].min()
        assert 0.99 * least_w <= radio.least_received_w(low, high) <= least_w * (1 + 1e-12)


@pytest.mark.parametrize(
    ("options", "law"),
    [({}, stats.uniform()), ({"distribution": "beta", "shape": (2, 5)}, stats.beta(2, 5))],
)
def test_generators(options, law):
    users = Users.generate((100, 300), (0, 50), outdoor=1500, indoor=500, **options)
    assert users.indoor.sum() == 500
    assert stats.kstest((users.x_m - 100) / 200, law.cdf).pvalue > 0.01
    assert stats.kstest(users.y_m / 50, law.cdf).pvalue > 0.01
