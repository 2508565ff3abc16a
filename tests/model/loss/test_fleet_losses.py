"""The losses that the Problems get, against those that NumPy gives for plans."""

from dataclasses import replace

import numpy as np
import pytest
from helpers import hills

import uavopt
from uavopt.model import Radio
from uavopt.model.loss.channels import Environment

SHADOWED = {"radio.shadowing_db": 6, "radio.reliability": 0.9}


class Foggy(Environment):
    def p_los(self, r_m, h_m):
        return super().p_los(r_m, h_m) / 2


def people(side_m, settings=None, **options):
    xy = np.random.default_rng(1).uniform(0, side_m, (60, 2))
    return uavopt.load(xy, {"users.indoor_share": 0.5} | (settings or {}), **options)


SCENARIOS = {
    "paper": lambda: people(1000),
    "shadowed wall": lambda: people(1000, SHADOWED | {"radio.gain_db": 3}),
    "emergency": lambda: people(5000, preset="emergency"),
    "optimistic": lambda: people(
        3000, SHADOWED | {"radio.reliability": 0.2, "radio.building": "efficient"}
    ),
    "hata": lambda: people(4000, {"radio.hata": "city", "radio.building": "traditional"}),
    "unaffordable within reach": lambda: people(
        2000, {"radio.max_loss_db": 135, "uav.max_power_w": 1e-4}
    ),
    "horizon": lambda: people(90_000),
    "grid": lambda: people(1000, {"area.grid_m": 200}),
    "terrain": lambda: hills(1),
    "own part": lambda: people(
        1000, channel=replace(Radio().channel, environment=Foggy(9.6, 0.28, 1, 20))
    ),
}


@pytest.fixture(params=SCENARIOS, scope="module")
def scenario(request):
    return SCENARIOS[request.param]()


@pytest.fixture
def fleets_m(scenario):
    fleets_m = np.random.default_rng(2).uniform(*scenario.bounds_m, (30, 5, 3))
    fleets_m[::3, 1] = fleets_m[::3, 0]  # two UAVs at one spot
    fleets_m[1::3, 1] = fleets_m[1::3, 0] + [
        0.01,
        0,
        0,
    ]  # and two that no floor tells apart
    return scenario.airspace.meant_by(fleets_m)


def assert_same(ours, numpys):
    """To the last bit, but where NumPy has functions of its own for AVX-512."""
    np.testing.assert_allclose(ours, numpys, rtol=1e-12)


def test_losses_and_gains(scenario, fleets_m):
    links = scenario.links
    # A table of sites first has to work them out, then recalls them, and then lacks the heights.
    for at_m in (fleets_m, fleets_m, fleets_m + np.array([0, 0, 1])):
        assert_same(links.surrogate.fleet_table(at_m), links.surrogate.table(at_m))
        assert_same(links.surrogate.fleet_gain(at_m), links.surrogate.gain(at_m))
        assert_same(links.fleet_recalled(at_m), links.recalled(at_m))


def assert_same_cheapest(ours, numpys, prices):
    chosen = (numpys + prices[..., None]).argmin(axis=1, keepdims=True)
    assert ((ours + prices[..., None]).argmin(axis=1, keepdims=True) == chosen).all()
    assert_same(np.take_along_axis(ours, chosen, 1), np.take_along_axis(numpys, chosen, 1))


@pytest.mark.parametrize("highest_price", [0, 3, 1000])
def test_each_users_cheapest_link_is_right(scenario, fleets_m, highest_price):
    surrogate, unit = scenario.links.surrogate, scenario.budget.affordable_loss(5)
    prices = np.random.default_rng(3).uniform(0, highest_price * unit, (30, 5))
    assert_same_cheapest(surrogate.fleet_table(fleets_m, prices), surrogate.table(fleets_m), prices)


def test_each_users_strongest_link_is_right(scenario, fleets_m):
    ours = scenario.links.fleet_recalled(fleets_m, strongest_only=True)
    assert_same_cheapest(ours, scenario.links.recalled(fleets_m), np.zeros((30, 5)))


def test_heights_beyond_the_tables_of_floors(uniform):
    fleets_m = np.array([[[500, 500, -80], [100, 100, 0], [900, 100, 60.0]]])
    prices, surrogate = np.zeros((1, 3)), uniform.links.surrogate
    assert_same_cheapest(surrogate.fleet_table(fleets_m, prices), surrogate.table(fleets_m), prices)
