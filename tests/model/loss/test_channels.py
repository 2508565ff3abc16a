import itertools

import numpy as np
import pytest
from helpers import crowd

import uavopt
from uavopt.model import Radio
from uavopt.model.loss.buildings import BUILDINGS
from uavopt.model.loss.channels import ENVIRONMENTS, StandardChannel


def loss_db(r, h, indoor=False, depth=0.0, **radio):
    radio = Radio(**radio)
    arrays = map(np.asarray, (r, h, indoor, depth))
    return radio.channel.loss_db(*arrays, radio.frequency_hz)


@pytest.mark.parametrize(
    ("environment", "expected"),
    [
        ("paper", [75.031, 96.657, 108.194]),
        ("suburban", [74.131, 85.578, 95.032]),
        ("urban", [75.032, 100.219, 109.607]),
        ("dense-urban", [75.680, 105.275, 113.804]),
        ("high-rise", [81.157, 118.370, 126.308]),
    ],
)
def test_outdoor_loss(environment, expected):
    found = loss_db([0, 200, 500], [60, 60, 120], environment=environment)
    assert found == pytest.approx(expected, abs=6e-4)


def test_indoor_loss():
    found = loss_db([0, 100, 200, 500], [60, 60, 60, 120], True, [0, 10, 12.5, 25])
    assert found == pytest.approx([101.984, 99.040, 105.090, 119.154], abs=6e-4)


def test_free_space_agrees_with_ns3():
    overhead = loss_db(0, [100, 1000], frequency_hz=2.398339664e9)  # all line of sight: 1 dB more
    assert overhead - 1 == pytest.approx([80.046, 100.046], abs=1e-3)


@pytest.mark.parametrize(
    ("environment", "published"),  # Alzenad et al., 2017
    [("suburban", 20.34), ("urban", 42.44), ("dense-urban", 54.62), ("high-rise", 75.52)],
)
def test_best_elevation(environment, published):
    theta = np.radians(np.arange(0.5, 89.5, 0.002))
    at_unit_radius = loss_db(1.0, np.tan(theta), environment=environment)
    assert np.degrees(theta[at_unit_radius.argmin()]) == pytest.approx(published, abs=0.01)


@pytest.mark.parametrize(
    ("f_ghz", "theta", "building", "expected"),  # the ITU-R Study Group 3 workbook
    [
        (2, 45, "traditional", [3.508, 11.251, 23.556, 31.809, 40.694]),
        (2, 45, "efficient", [8.605, 20.566, 37.995, 49.747, 62.459]),
        (28, 0, "traditional", [2.769, 6.891, 20.218, 30.317, 41.218]),
        (28, 0, "efficient", [9.369, 19.484, 41.732, 57.223, 73.818]),
    ],
)
def test_building_entry_loss(f_ghz, theta, building, expected):
    place = 100, 100 * np.tan(np.radians(theta))
    for p, entry_db in zip([0.01, 0.1, 0.5011872, 0.7943282, 0.9549926], expected, strict=True):
        radio = {"frequency_hz": f_ghz * 1e9, "building": building, "reliability": p}
        outside, inside = loss_db(*place, [False, True], 30.0, **radio)
        assert inside - outside == pytest.approx(entry_db, abs=0.01)


@pytest.mark.parametrize(("environment", "building"), [*itertools.product(ENVIRONMENTS, BUILDINGS)])
def test_the_bound_over_a_box_never_exceeds_a_loss_in_it(environment, building):
    rng = np.random.default_rng(1)
    people = rng.uniform(0, 600, (60, 2)), rng.random(60) < 0.5, rng.uniform(0, 50, 60)
    scenario = crowd(*people, environment=environment, building=building, reliability=0.9)
    low = rng.uniform([0, 0, 10], [600, 600, 120], (300, 3))
    high = low + rng.random((300, 3)) * 10 ** rng.uniform(-1, 2.7, (300, 1))
    bound = scenario.min_loss(low, high)
    corners = list(itertools.product([0, 1], repeat=3))
    for share in [*corners, *rng.random((20, 3))]:
        assert (bound <= scenario.loss(low + share * (high - low)) * (1 + 1e-12)).all()
    assert scenario.min_loss(low, low) == pytest.approx(scenario.loss(low), rel=1e-12)

    r, h = np.meshgrid(np.linspace(0, 500, 501), np.linspace(60, 120, 7))
    least = scenario.loss_at(r.reshape(-1, 1), h.reshape(-1, 1)).min(axis=0)
    assert (scenario.best_loss <= least).all()
    assert (scenario.best_loss > 0.6 * least).all()


class FreeSpace:
    def loss_db(self, r_m, h_m, indoor, depth_m, frequency_hz):
        return 20 * np.log10(np.hypot(r_m, h_m) * frequency_hz) - 147.55 + 29 * indoor


class Tunnel(StandardChannel):
    def loss_db(self, *args):
        return super().loss_db(*args) - 1


@pytest.mark.parametrize("channel", [FreeSpace(), Tunnel(**vars(Radio().channel))])
def test_a_channel_without_its_own_bound_gets_the_trivial_one(channel):
    plan = uavopt.plan(uavopt.load("paper-uniform", channel=channel))
    assert (plan.status, plan.lower_bound, plan.certificate) == ("feasible", 1, {})
    assert uavopt.verify(plan) == []


def test_a_channel_that_gives_nan_is_named():
    class Broken:
        def loss_db(self, r_m, *rest):
            return r_m * np.nan

    with pytest.raises(uavopt.InputError, match=r"Broken\.loss_db gave NaN"):
        uavopt.plan(uavopt.load("paper-uniform", channel=Broken()))


def test_a_class_in_place_of_a_channel_is_named():
    with pytest.raises(uavopt.InputError, match="a channel is an object"):
        uavopt.load("paper-uniform", channel=FreeSpace)
