"""Each addition with each other, in random scenarios: every plan that comes back verifies."""

from itertools import combinations

import numpy as np
import pandas as pd
import pytest

import uavopt
from uavopt.model import Terrain
from uavopt.planning.aggregation import Aggregation
from uavopt.run import Run

ADDITIONS = [
    *("reach", "terrain", "sites", "reuse", "zones"),
    *("separation", "search", "fixed fleet", "share", "crowd"),
]
PAIRS = list(combinations(ADDITIONS, 2))
SIDE_M, PLACES = 2500, 18


def random_case(additions, seed, folder):
    """A scenario that takes a few UAVs, and the arguments of `plan`."""
    rng = np.random.default_rng(seed)
    xy, share = rng.uniform(0, SIDE_M, (PLACES, 2)), 0.6 if "share" in additions else 1
    count = rng.integers(700, 1200, PLACES) if "crowd" in additions else rng.integers(1, 4, PLACES)
    people = pd.DataFrame({"x": xy[:, 0], "y": xy[:, 1], "count": count})
    people["indoor"] = rng.random(PLACES) < 0.5
    pd.DataFrame(rng.uniform(0, SIDE_M, (25, 2)), columns=["x", "y"]).to_csv(folder / "sites.csv")
    corners = xy[0] + rng.uniform(200, 500) * np.array([[-1, -1], [1, -1], [0, 1]])
    settings = {
        "reach": {"radio.max_loss_db": rng.uniform(130, 138)},
        "sites": rng.choice([{"area.grid_m": 300}, {"area.sites_file": str(folder / "sites.csv")}]),
        "reuse": {"radio.channels": [1, 2, "best"][rng.integers(3)]},
        "zones": {"area.no_fly": [corners.tolist()]},
        "separation": {"uav.min_separation_m": rng.uniform(300, 800)},
        "share": {"users.share": share},
    }
    options = {
        "search": {"search": rng.choice(["pso", "ga", "abc"]), "budget": 200},
        "fixed fleet": {"n_uavs": int(rng.integers(1, 4))},
    }
    keys = {
        "radio.rate_bps": rng.uniform(2e6, 6e6) / (share * count.sum()),
        "radio.max_loss_db": "none",
        "uav.max_power_w": rng.uniform(0.5, 2),
    }
    arguments, terrain = {"seed": seed, "effort": 0.25}, None
    for addition in additions:
        keys, arguments = keys | settings.get(addition, {}), arguments | options.get(addition, {})
    if "terrain" in additions:
        span = (-200, SIDE_M + 200)
        terrain = Terrain.generate(span, span, relief_m=150, cell_m=60, seed=seed)
        keys |= {} if "sites" in additions else {"area.grid_m": rng.choice([0, 250, 250])}
    return uavopt.load(people, keys, preset="emergency", terrain=terrain), arguments


def check(additions, seed, folder):
    scenario, arguments = random_case(additions, seed, folder)
    assert (Aggregation(scenario, Run(1)).crowd(1) is not None) == ("crowd" in additions)
    plan = uavopt.plan(scenario, **arguments)
    (folder / "plan.json").write_text(plan.to_json())
    assert plan.usable, plan.reason
    assert uavopt.verify(folder / "plan.json") == []
    assert "fixed fleet" in additions or plan.n_served == len(plan.assignment) >= len(
        scenario.users
    )
    return plan


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("pair", PAIRS, ids=" and ".join)
@pytest.mark.slow
def test_a_pair_gives_a_plan_that_verifies(pair, tmp_path):
    check(pair, PAIRS.index(pair), tmp_path)


@pytest.mark.parametrize("without", ["search", "fixed fleet"])
@pytest.mark.slow
def test_nearly_all_at_once(without, tmp_path):
    check([addition for addition in ADDITIONS if addition != without], 1, tmp_path)
