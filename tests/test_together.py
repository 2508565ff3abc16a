"""Pairs and mixes of features give a plan that verifies and exports alike, or a refusal."""

import itertools
import warnings

import numpy as np
import pandas as pd
import pytest
from helpers import LOW_EFFORT

import uavopt
from uavopt.model import LossTable, Projection, Terrain

pytestmark = pytest.mark.usefixtures("no_pictures")
ORIGIN = Projection(46.5, 7.5)
SIDE_M = 3000
FEATURES = [
    "terrain",
    "zones",
    "sites",
    "grid",
    "separation",
    "reuse",
    "best",
    "share",
    "losses",
    "gateway",
    "hops",
    "towers",
    "endurance",
    "bases",
    "paper",
    "cpt",
    "uavs",
    "serve",
    "max_rate",
    "search",
]
# The pairs that have no meaning together. Nothing else may be refused.
REFUSED = {
    "sites grid": "not both",
    "losses grid": "grid",
    "losses sites": "site",
    "losses towers": "towers",
    "max_rate towers": "towers",
    "max_rate serve": "--serve",
    "serve uavs": "--serve",
    **{f"{method} {other}": "joint" for method in ("paper", "cpt") for other in FEATURES[-3:]},
}
SLOW_PAIR = "best max_rate"  # with a gateway too, three searches are nested


def lon_lat(xy_m):
    return np.transpose(ORIGIN.to_degrees(*np.transpose(xy_m))).tolist()


def mixed(features, seed, folder):
    """The arguments of `load` and of `plan` for hamlets with these features."""
    rng = np.random.default_rng(seed)

    def points(count):
        return lon_lat(rng.uniform(-SIDE_M / 2, SIDE_M / 2, (count, 2)))

    def file(name, count):
        pd.DataFrame(points(count), columns=["lon", "lat"]).to_csv(folder / name, index=False)
        return str(folder / name)

    people = pd.DataFrame(points(8), columns=["lon", "lat"]).assign(people=rng.integers(1, 7, 8))
    corners = lon_lat(rng.uniform(-900, 900, 2) + np.array([[0, 0], [500, 100], [100, 400]]))
    keys = {
        "zones": {"area.no_fly": [corners]},
        "sites": {"area.sites_file": file("sites.csv", 60)},
        "grid": {"area.grid_m": 250},
        "separation": {"uav.min_separation_m": 150},
        "reuse": {"radio.channels": 2},
        "best": {"radio.channels": "best"},
        "share": {"users.share": 0.4},
        "gateway": {"backhaul.gateways": points(1), "backhaul.max_loss_db": 106},
        "hops": {"backhaul.gateways": points(2), "backhaul.max_hops": 2},
        "towers": {"towers.file": file("towers.csv", 1)},
        "endurance": {"uav.endurance_min": rng.uniform(13, 25)},
        "bases": {"area.bases": points(2)},
    }
    options = {
        "paper": {"method": "paper", "budget": 200},
        "cpt": {"method": "cpt", "budget": 200},
        "uavs": {"n_uavs": 3},
        "serve": {"serve": 0.8},
        "max_rate": {"n_uavs": 6, "max_rate": True},
        "search": {"search": "ga", "budget": 2000},
    }
    settings, reading, asked = {"radio.max_loss_db": 122}, {"preset": "emergency"}, {}
    for feature in features:
        settings |= keys.get(feature, {})
        asked |= options.get(feature, {})
    if "terrain" in features:
        hills = Terrain.generate((-4000, 4000), (-4000, 4000), relief_m=150, cell_m=80, seed=seed)
        reading["terrain"], settings["area.margin_m"] = hills, 120
        if {"sites", "losses"} & set(features):
            del settings["area.margin_m"]
    if "losses" in features:
        sites_m = np.column_stack([rng.uniform(-1200, 1200, (30, 2)), np.full(30, 100)])
        reading["losses"] = LossTable(sites_m, rng.uniform(110, 150, (30, 8)))
    return people, settings, reading, asked


def check(features, seed, folder):
    people, settings, reading, asked = mixed(features, seed, folder)
    causes = [cause for pair, cause in REFUSED.items() if set(pair.split()) <= set(features)]
    causes += ["base"] * ({"endurance", "bases", "zones"} <= set(features))  # it may lie in one
    warnings.simplefilter("ignore", UserWarning)
    try:
        scenario = uavopt.load(people, settings, **reading)
        plan = uavopt.plan(scenario, seed=seed, effort=LOW_EFFORT, **asked)
    except uavopt.InputError as error:
        assert any(cause in str(error) for cause in causes), error
        return
    assert plan.usable or plan.reason
    assert bool(plan.rotation) == bool("endurance" in features and plan.usable and plan.n_uavs)
    first = plan.save(folder / "a")
    if plan.usable:
        assert uavopt.verify(folder / "a") == []
    again = uavopt.load_plan(folder / "a").save(folder / "b")
    assert [file.read_bytes() for file in first] == [file.read_bytes() for file in again]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("seed", "pair"), list(enumerate(itertools.combinations(FEATURES, 2))), ids=str
)
def test_every_pair(seed, pair, tmp_path):
    check(pair, seed, tmp_path)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(30))
def test_random_mixes(seed, tmp_path):
    features = ["endurance", "bases"] * (seed % 2)
    for feature in np.random.default_rng(seed).permutation(FEATURES)[:8].tolist():
        if not any(set(pair.split()) <= {feature, *features} for pair in [*REFUSED, SLOW_PAIR]):
            features.append(feature)
    check(features, seed, tmp_path)
