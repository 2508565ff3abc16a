"""Rosters for given trips, against published values and a replay on a clock."""

import itertools
import math

import numpy as np
import pandas as pd
import pytest

from uavopt.flight.basing import chosen_bases
from uavopt.flight.roster import Trip, rotation
from uavopt.model import Uav


def rostered(trips_min, uav, hours=72, base_of=None):
    base_of = base_of or [0] * len(trips_min)
    return rotation([Trip(g, g) for g in trips_min], base_of, max(base_of) + 1, uav, hours)


def check(found, trips_min, uav):
    flights = pd.DataFrame(found.roster)
    trips = np.array(trips_min)[flights["station"]] - 1e-6
    assert (flights.eval("arrive_min - takeoff_min") >= trips).all()
    assert (flights.eval("land_min - leave_min") >= trips).all()
    assert flights.eval("land_min - takeoff_min").max() <= uav.usable_min + 1e-6
    for _, own in flights.groupby("station"):
        assert own["takeoff_min"].iloc[0] <= 0.85 and own["leave_min"].max() >= 60 * found.hours
        assert not (own["arrive_min"] > own["leave_min"].shift() + 1e-6).any()
    for kind, pause_min in {"aircraft": 0, "battery": uav.charge_min}.items():
        rest = flights["takeoff_min"] - flights.groupby(kind)["land_min"].shift()
        assert not (rest < uav.swap_min + pause_min - 1e-6).any()
    since = flights["land_min"].to_numpy()[:, None] - flights["land_min"].to_numpy()
    charging = ((since > -1e-6) & (since < uav.charge_min - 1e-6)).sum(axis=1).max()
    counts = [flights["aircraft"].nunique(), flights["battery"].nunique(), charging]
    assert [found.totals[key] for key in ("aircraft", "batteries", "chargers")] == counts


@pytest.mark.parametrize(
    ("stations", "on_ground_min", "aircraft"),
    [(1, 5, 2), (3, 5, 6), (3, 60, 16), (11, 5, 20), (11, 60, 58)],
)
@pytest.mark.parametrize("handover_s", [0, 2])
def test_equal_trips_take_the_proved_fewest(stations, on_ground_min, aircraft, handover_s):
    """N + ceil(N(c + 2g) / (f - 2g)), after Arribas, Cholvi and Mancuso, with f = 24 and g = 4."""
    uav = Uav(endurance_min=30, swap_min=on_ground_min, handover_s=handover_s)
    uav = uav.timed(with_inertia=False)  # as their model has no margin for errors
    found = rostered([4] * stations, uav, 24)
    check(found, [4] * stations, uav)
    assert found.totals["aircraft"] == found.totals["least_aircraft"] == aircraft


def test_batteries_are_as_many_as_aircraft_that_wait_for_the_charger():
    found = rostered([4] * 11, Uav(endurance_min=30, charge_min=55).timed(with_inertia=False))
    assert (found.totals["aircraft"], found.totals["batteries"]) == (20, 58)


@pytest.mark.parametrize("seed", range(100))
def test_unequal_trips_come_near_the_bound(seed):
    rng = np.random.default_rng(seed)
    uav = Uav(
        endurance_min=rng.uniform(25, 70),
        swap_min=rng.uniform(1, 10),
        charge_min=rng.uniform(20, 90),
        launch_error_s=0,
    )
    longest_min = rng.uniform(0.3, 1) * (uav.usable_min - 5.1) / 2
    trips_min = rng.uniform(0.3, longest_min, rng.integers(2, 25))
    found = rostered(trips_min, uav, 12)
    check(found, trips_min, uav)
    visits = (1 / (uav.usable_min - 2 * trips_min)).sum()
    aircraft = math.ceil(visits * (uav.usable_min + uav.swap_min))
    batteries = math.ceil(visits * (uav.usable_min + uav.swap_min + uav.charge_min))
    assert found.totals["least_aircraft"] == aircraft
    assert found.totals["aircraft"] <= 1.1 * aircraft + 1
    assert found.totals["batteries"] <= 1.2 * batteries + 1


@pytest.mark.parametrize("seed", range(10))
def test_no_other_choice_of_bases_needs_fewer_aircraft(seed):
    uav, trips_min = Uav(endurance_min=30), np.random.default_rng(seed).uniform(1, 8, (4, 2))

    def aircraft(bases):
        return rostered(trips_min[range(4), bases], uav, 12, list(bases)).totals["aircraft"]

    fewest = min(map(aircraft, itertools.product(range(2), repeat=4)))
    assert aircraft(chosen_bases(trips_min, uav)) == fewest
