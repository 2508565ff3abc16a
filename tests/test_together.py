"""Pairs and mixes of features give a plan that is no worse than the record, or a refusal.

Each row of together.csv is a case: the `features` and the `seed` from which `mixed` makes it, and
what its plan must reach. That is the worst of several searches with different seeds, so that a
case which hangs on luck or on rounding asks only for what all of them found.

`python tests/test_together.py` records again. It adds a row for each new pair of FEATURES, and
fills in any row that has only features and a seed. It keeps a row's figures where today's are
worse: to lower them, empty them first, and say why in the commit.
"""

import csv
import itertools
import math
import tempfile
import warnings
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import pytest
from helpers import LOW_EFFORT

import uavopt
from uavopt.model import LossTable, Projection, Terrain

pytestmark = [
    pytest.mark.usefixtures("no_pictures"),
    pytest.mark.filterwarnings("ignore::UserWarning"),
]
RECORD = Path(__file__).with_name("together.csv")
SEARCHES_RECORDED = 5
RATE_TOLERANCE = 0.02  # the search for the highest rate stops when it is near enough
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
    "priority",
    "rates",
    "radius",
    "max_users",
    "stock",
    "minimize",
    "keep",
    "survive",
    "choose",
    "tethers",
    "lte",
]
NEED_A_ROSTER = {"endurance", "stock", "minimize", "choose"}
OF_AN_OPERATION = {
    "stock": "--aircraft",
    "minimize": "--minimize aircraft",
    "keep": "--keep",
    "survive": "--survive",
}
PAIRS = [" ".join(pair) for pair in itertools.combinations(FEATURES, 2)]
# The pairs that have no meaning together, and the words of their refusal.
REFUSED = {
    "sites grid": "not both",
    "grid losses": "own losses bring their sites",
    "sites losses": "own losses bring their sites",
    "losses towers": "say nothing of towers",
    "towers max_rate": "whom the towers serve",
    "serve max_rate": "--serve asks for a fleet size",
    "uavs serve": "--serve asks for a fleet size",
    **{
        f"{method} {other}": "--method joint"
        for method in ("paper", "cpt")
        for other in ("serve", "max_rate", "search", *OF_AN_OPERATION, "tethers")
    },
    **{f"{other} lte": "radio.link" for other in ("paper", "cpt", "max_rate")},
    **{f"max_rate {other}": flag for other, flag in OF_AN_OPERATION.items()},
    "max_rate rates": "own rates",
    "losses tethers": "say nothing of tethers",
}


class Figures(NamedTuple):
    """What a plan reaches: its stations, relays included, and the people of the input it serves.

    Where the highest rate is asked for, that takes the place of the bound, which depends on it.
    """

    stations: int
    served: int
    lower_bound: int
    rate_bps: int


def read_record():
    """The figures by features and seed, or None where there are none yet."""
    with RECORD.open(newline="") as file:
        rows = list(csv.DictReader(file))
    return {
        (row["features"], int(row["seed"])): (
            Figures(*(int(row[key] or 0) for key in Figures._fields)) if row["stations"] else None
        )
        for row in rows
    }


RECORDED = read_record()


def lon_lat(xy_m):
    return np.transpose(ORIGIN.to_degrees(*np.transpose(xy_m))).tolist()


def mixed(features, seed, folder):
    """A scenario of hamlets with these features, and the arguments of `plan`.

    The record rests on the order of the draws, so a new feature needs a generator of its own.
    """
    rng = np.random.default_rng(seed)

    def points(count, rng=rng):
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
    later = np.random.default_rng([seed, 1])
    columns = {"priority": later.choice([1, 2, 3], 8), "rate_kbps": later.choice([2, 64, 300], 8)}
    for feature, column in {"priority": "priority", "rates": "rate_kbps"}.items():
        people = people.assign(**{column: columns[column]}) if feature in features else people
    aloft, most = {"uav.endurance_min": 25}, {"area.max_bases": 1, "backhaul.max_gateways": 1}
    keys |= {
        "radius": {"users.radius_m": 100},
        "max_users": {"radio.max_users": 9},
        "stock": aloft,
        "minimize": aloft,
        "choose": aloft
        | most
        | {"area.bases": points(3, later), "backhaul.gateways": points(3, later)},
        "tethers": {"area.tethers": points(2, later)},
        "lte": {"radio.link": "lte", "radio.rate_bps": 3e5},
    }
    options |= {
        "stock": {"aircraft": 5},
        "minimize": {"minimize": "aircraft"},
        "survive": {"survive": 0.6},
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
    scenario = uavopt.load(people, settings, **reading)
    if "keep" in features:  # the plan for the same places before they had grown
        fewer = uavopt.load(people.assign(people=people["people"] // 2 + 1), settings, **reading)
        asked["keep"] = uavopt.plan(fewer, serve=0.7, proof=False, effort=LOW_EFFORT)
    return scenario, asked


def planned(scenario, asked, seed):
    return uavopt.plan(scenario, seed=seed, effort=LOW_EFFORT, **asked)


def figures_of(plan, scenario, asked):
    """A plan that cannot be used counts as no stations, which serve nobody."""
    if not plan.usable:
        return Figures(0, 0, 0, 0)
    is_served = (plan.assignment >= 0) | (plan.tower >= 0)
    served = int(is_served[: len(scenario.users)].sum())  # any others stand for idle places
    if asked.get("max_rate"):
        return Figures(plan.n_uavs, served, 0, int(plan.scenario.radio.rate_bps))
    return Figures(plan.n_uavs, served, plan.lower_bound, 0)


def merit(figures, scenario, asked):
    """More is better: the people up to those asked for, then fewer stations, then more people."""
    if asked.get("max_rate"):
        return (figures.served,)  # a larger fleet may give a higher rate
    needed = math.ceil(asked.get("serve", 1) * len(scenario.users))
    return min(figures.served, needed), -figures.stations, figures.served


def assert_stored_whole(plan, folder):
    first = plan.save(folder / "a")
    again = uavopt.load_plan(folder / "a").save(folder / "b")
    assert [file.read_bytes() for file in first] == [file.read_bytes() for file in again]


def assert_a_baseline_left_people_out_of_reach(plan, asked, folder):
    """The one way in which a case may have no usable plan, if its record has no stations.

    The methods `paper` and `cpt` split the people by distance alone. That may leave some out of
    reach where the fleet is fixed, or where given losses do not follow distance. They must say so.
    """
    assert asked.get("method") in ("paper", "cpt"), plan.reason
    assert (plan.status, plan.rotation) == ("not_found", None)
    assert "The limit that binds is reach" in plan.reason or "range keeps the UAVs" in plan.reason
    assert any("out of reach" in fault for fault in uavopt.verify(plan))
    assert_stored_whole(plan, folder)


@pytest.mark.slow
@pytest.mark.parametrize(("features", "seed"), RECORDED)
def test_a_plan_verifies_and_is_no_worse_than_the_record(features, seed, tmp_path):
    scenario, asked = mixed(features.split(), seed, tmp_path)
    plan, recorded = planned(scenario, asked, seed), RECORDED[features, seed]
    found = figures_of(plan, scenario, asked)
    assert merit(found, scenario, asked) >= merit(recorded, scenario, asked), (found, plan.reason)
    assert found.lower_bound >= recorded.lower_bound
    assert found.rate_bps >= (1 - RATE_TOLERANCE) * recorded.rate_bps
    if not plan.usable:
        assert_a_baseline_left_people_out_of_reach(plan, asked, tmp_path)
        asked = {key: value for key, value in asked.items() if key == "n_uavs"}
        plan = planned(scenario, asked, seed)  # the joint method answers the same question
    assert plan.usable, plan.reason
    assert plan.n_uavs <= asked.get("n_uavs", math.inf)
    assert bool(plan.rotation) == bool(
        NEED_A_ROSTER & {*features.split()} and not plan.tethered.all()
    )
    assert_stored_whole(plan, tmp_path / "usable")
    assert uavopt.verify(tmp_path / "usable" / "a") == []


@pytest.mark.parametrize("pair", REFUSED)
def test_a_pair_with_no_meaning_is_refused_by_name(pair, tmp_path):
    with pytest.raises(uavopt.InputError, match=REFUSED[pair]):
        planned(*mixed(pair.split(), 0, tmp_path), seed=0)


def test_every_other_pair_is_recorded():
    recorded = {features for (features, _), figures in RECORDED.items() if figures}
    assert set(PAIRS) - recorded == set(REFUSED)


def figures_to_record(features, seed, folder):
    """The worst of several searches, but no less than what is recorded already."""
    scenario, asked = mixed(features.split(), seed, folder)

    def extreme(pick, several):
        fleet = pick(several, key=lambda figures: merit(figures, scenario, asked))
        return fleet._replace(
            lower_bound=pick(figures.lower_bound for figures in several),
            rate_bps=pick(figures.rate_bps for figures in several),
        )

    plans = [planned(scenario, asked, seed + more) for more in range(SEARCHES_RECORDED)]
    worst = extreme(min, [figures_of(plan, scenario, asked) for plan in plans])
    return extreme(max, [worst, RECORDED.get((features, seed)) or worst])


def record():
    known = {features for features, _ in RECORDED} | set(REFUSED)
    new_pairs = [pair for pair in PAIRS if pair not in known]
    new_seeds = itertools.count(1 + max(seed for _, seed in RECORDED))
    lines = [",".join(["features", "seed", *Figures._fields])]
    for features, seed in [*RECORDED, *zip(new_pairs, new_seeds, strict=False)]:
        with tempfile.TemporaryDirectory() as folder:
            stations, served, bound, rate_bps = figures_to_record(features, seed, Path(folder))
        lines.append(f"{features},{seed},{stations},{served},{bound or ''},{rate_bps or ''}")
        print(lines[-1], flush=True)
    RECORD.write_text("\n".join(lines) + "\n")


if __name__ == "__main__":
    warnings.simplefilter("ignore", UserWarning)
    record()
