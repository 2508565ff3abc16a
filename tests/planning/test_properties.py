"""Over random scenarios and questions, there is a plan that verifies, also from its file."""

import re

import numpy as np
import pytest
from helpers import LOW_EFFORT

import uavopt

# The seeds that have no usable plan. In the first, the band or the cap is provably too small for
# any fleet. In the others, four packed circles fix who shares a UAV and where it may be.
IMPOSSIBLE = {5, 19, 27, 29, 34, 35, 41}
BEYOND_CIRCLES = {13, 20, 48}


def random_case(seed):
    rng = np.random.default_rng(seed)
    n, side = int(rng.choice([1, 2, 3, 7, 20, 45])), rng.choice([30, 600, 2500])
    xy = rng.uniform(0, side, (n, 2)).round(rng.choice([-2, 2]))
    users = np.column_stack([xy, rng.random(n) < rng.choice([0, 0.5, 1]), rng.uniform(0, 55, n)])
    low = float(rng.choice([20, 60, 100]))
    settings = {
        "users.crs": "local",
        "uav.altitude_m": [low, low + rng.choice([0, 60])],
        "uav.max_power_w": 10 ** rng.uniform(-1.5, 0.7),
        "uav.min_separation_m": rng.choice([0, 0, 40, 400]),
        "radio.rate_bps": 10 ** rng.uniform(6.3, 8.2) / n,
        "radio.environment": rng.choice(["paper", "suburban", "urban", "high-rise"]),
    }
    if rng.random() < 0.3:
        settings["area.no_fly"] = [(xy[0] + rng.uniform(-150, 150, (3, 2))).tolist()]
    scenario = uavopt.load(
        users, settings, preset=rng.choice(["paper", "emergency-1.1", "emergency"])
    )
    quick = {"clustering": "lloyd", "placement": "lbfgs"}
    questions = [
        *[{}, {}, {"n_uavs": 3}, {"serve": 0.8}, {"n_uavs": 2, "max_rate": True}],
        *[{"method": "paper", **quick}, {"method": "cpt", "n_uavs": 4, **quick}],
    ]
    return scenario, questions[seed % len(questions)] | {"seed": seed}


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("seed", range(56))
def test_every_plan_verifies(seed, write):
    scenario, options = random_case(seed)
    plan = uavopt.plan(scenario, effort=LOW_EFFORT, **options)
    stored = uavopt.load_plan(write("plan.json", plan.to_json()))
    assert stored.to_json() == plan.to_json()
    faults = uavopt.verify(stored)
    if seed in IMPOSSIBLE:
        assert (plan.status, plan.lower_bound) == ("infeasible", None)
        assert re.match("There is a shortage of spectrum|Some users are out of reach", plan.reason)
    elif seed in BEYOND_CIRCLES and not plan.usable:
        assert plan.status == "not_found" and "uav.max_power_w" in plan.reason
    else:
        assert (plan.usable, faults) == (True, []), plan.reason
        is_fixed = "n_uavs" in options and "max_rate" not in options
        needed = 1 if is_fixed else options.get("serve", 1) * len(scenario.users)
        assert plan.n_served >= needed
    assert all(re.search("over the cap|closer|no power will|out of reach", one) for one in faults)
