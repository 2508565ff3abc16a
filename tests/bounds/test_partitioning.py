"""Fleets and claims on sites, against brute force, and on villages among hills."""

import itertools
import json
import re
from dataclasses import replace

import numpy as np
import pytest
from helpers import PROBLEMS, SAMPLES

import uavopt
from uavopt.model import Area, Scenario, Sites, Uav, Users

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
SUBSETS = np.arange(1024)[:, None] >> np.arange(10) & 1


def tiny(seed, **settings):
    """Ten people and five sites of one height, where both reach and power bind."""
    rng = np.random.default_rng(seed)
    xy = rng.uniform(0, 9000, (5, 2))
    people = xy[rng.integers(5, size=10)] + rng.normal(0, 1100, (10, 2))
    settings |= {"radio.rate_bps": 10 ** rng.uniform(4.3, 5.7), "radio.max_loss_db": 146}
    radio = uavopt.load([[0, 0]], settings, preset="emergency-1.1").radio
    area = Area((-5000, 14000), (-5000, 14000), sites=Sites(*xy.T))
    return Scenario(Users(*people.T, rng.random(10) < 0.6), area, Uav(5, 120), radio)


def needs_w(scenario, loss, members, channels):
    """For sets of people (..., 10): the power against noise, and the SNR a person."""
    people = np.maximum(members.sum(axis=-1), 1)
    efficiency = scenario.radio.rate_bps * people * channels / 10e6
    snr = np.where(efficiency > 4.4, np.inf, np.maximum(2 ** (efficiency / 0.6) - 1, 0.1))
    noise_w = 10 ** ((-174 + 9 - 30) / 10) * 10e6 / (people * channels)
    return snr * noise_w * (members * loss).sum(axis=-1), snr / people


def fewest_on_own_channels(scenario, needed):
    loss = np.minimum(scenario.loss(np.column_stack([scenario.area.sites.xy_m, [120] * 5])), 1e99)
    for k in range(1, 6):
        fits = needs_w(scenario, loss[:, None], SUBSETS, k)[0] <= 5
        for sites in itertools.combinations(range(5), k):
            served = np.zeros(1, dtype=int)
            for site in sites:
                own = np.flatnonzero(fits[site])[1:]
                served = np.unique((served[:, None] | own)[served[:, None] & own == 0])
            if SUBSETS[served].sum(axis=1).max(initial=0) >= needed:
                return k
    return None


def fewest_on_one_channel(scenario, most=3):
    """Every choice of sites with every assignment within reach, and the linear system of each."""
    at = np.column_stack([scenario.area.sites.xy_m, [120] * 5])
    loss, gain = scenario.loss(at), scenario.links.gain(at)
    for k in range(1, most + 1):
        for sites in map(list, itertools.combinations(range(5), k)):
            choices = [np.flatnonzero(np.isfinite(loss[sites, i])) for i in range(10)]
            uav = np.array(list(itertools.product(*choices))).reshape(-1, 1, 10)
            members = (uav == np.arange(k)[:, None])[(uav == np.arange(k)[:, None]).any(2).all(1)]
            own = np.minimum(loss[sites], 1e99)
            alone_w, per_watt = needs_w(scenario, own, members, 1)
            coupling = per_watt[..., None] * ((members * own) @ gain[sites].T) * (1 - np.eye(k))
            sound = np.isfinite(alone_w).all(axis=1)
            power_w = np.linalg.solve(np.eye(k) - coupling[sound], alone_w[sound, :, None])
            if ((power_w > 0) & (power_w <= 5)).all(axis=(1, 2)).any():
                return k
    return None


def quick_and_slow(seeds):
    """Every fourth seed is tried before each commit."""
    return [pytest.param(seed, marks=[pytest.mark.slow] * (seed % 4 > 0)) for seed in seeds]


@pytest.mark.parametrize("seed", quick_and_slow(range(160)))
def test_fleets_and_claims_equal_brute_force(seed):
    scenario, needed = tiny(seed), [10, 9, 10, 7][seed % 4]
    plan = uavopt.plan(scenario, serve=needed / 10, effort=0.05)
    if (fewest := fewest_on_own_channels(scenario, needed)) is None:
        assert plan.n_served < needed or not plan.usable
        assert "proved minimal" not in plan.summary
    else:
        assert (plan.n_uavs, plan.n_served >= needed) == (fewest, True)
        assert "proved minimal among 5 sites" in plan.summary
        assert uavopt.verify(plan) == []


@pytest.mark.parametrize("seed", quick_and_slow(range(200, 240)))
def test_on_one_channel_too(seed):
    scenario = tiny(seed, **{"radio.channels": 1})
    plan = uavopt.plan(scenario, effort=0.2)
    if (fewest := fewest_on_one_channel(scenario)) is None:
        assert not plan.usable or plan.n_uavs > 3
    else:
        assert (plan.n_uavs, uavopt.verify(plan)) == (fewest, [])
        assert plan.lower_bound <= fewest


def released(name, settings=None, terrain=None, **options):
    terrain = terrain and SAMPLES / terrain
    scenario = uavopt.load(SAMPLES / name, settings, preset="emergency-1.1", terrain=terrain)
    return uavopt.plan(scenario, **options)


def test_a_share_is_proved_for_the_share_and_a_false_claim_fails(write):
    sites = {"area.sites_file": SAMPLES / "share_of_ten_sites.csv"}
    plan = released("share_of_ten.csv", sites, serve=0.9)
    assert (plan.n_uavs, plan.share_bound) == (2, 2)
    assert plan.summary.endswith("for 9 users, proved minimal among 8 sites")
    assert uavopt.verify(write("plan.json", plan.to_json())) == []
    assert "nothing rules out a fleet of 2" in uavopt.verify(replace(plan, share_bound=3))[0]
    boast = json.loads(plan.to_json()) | {"claim": "1 UAV, proved minimal"}
    assert "claim does not follow" in uavopt.verify(write("plan.json", json.dumps(boast)))[0]


def test_the_default_area_holds_the_ridge_and_a_narrow_one_says_so():
    assert released("ridge.csv", {"area.grid_m": 200}, "ridge.asc").n_uavs == 2
    narrow = released("ridge.csv", {"area.grid_m": 200, "area.margin_m": 120}, "ridge.asc")
    assert narrow.summary == "3 UAVs, proved minimal on a 200 m grid within the area"


def test_best_channels_are_never_worse_than_a_number_that_is_tried(write):
    best, seven = (released("two_farms.csv", {"radio.channels": one}) for one in ("best", 7))
    assert best.summary == seven.summary == "1 UAV, proved minimal"
    assert uavopt.verify(write("plan.json", best.to_json())) == []


def test_a_finer_grid_gives_no_larger_fleet():
    def fleet(grid_m):
        settings = {"area.grid_m": grid_m, "preset": "emergency-1.1"}
        return uavopt.plan(uavopt.load(PROBLEMS / "hilly-village.toml", settings)).n_uavs

    assert fleet(400) >= fleet(200) == fleet(100) == 3


@pytest.mark.slow
def test_villages_among_hills_take_no_more_than_a_known_plan():
    settings = {"users.indoor_share": 1, "area.grid_m": 400}
    plan = released("villages_a.csv", settings, "villages_a.tif", effort=0.5)
    assert 15 <= plan.lower_bound <= plan.n_uavs <= 17
    assert len(np.unique(plan.positions_m[:, :2], axis=0)) == plan.n_uavs
    assert uavopt.verify(plan) == []


def test_the_named_case_is_seeded_and_its_laid_grid_is_stored(write):
    one, again, other = (uavopt.load("hill-villages", {"users.seed": seed}) for seed in (5, 5, 6))
    assert one.users.x_m.tolist() == again.users.x_m.tolist() != other.users.x_m.tolist()
    plan = uavopt.plan(uavopt.load("hill-villages", {"users.seed": 5}, preset="emergency-1.1"))
    stored = uavopt.load_plan(write("plan.json", plan.to_json()))
    assert stored.scenario.airspace.sites == plan.scenario.airspace.sites
    assert (plan.status, "more sites" in plan.summary, uavopt.verify(stored)) == (
        "optimal",
        True,
        [],
    )


def test_cases_that_do_not_rule_out_a_size_fail_verify():
    plan = uavopt.plan(tiny(0))
    k = plan.n_uavs
    boast = {"lower_bound": k + 1, "by_cases": (*plan.by_cases, k)}
    boast["certificate"] = {**plan.certificate, k: np.ones(10)}
    assert f"the cases do not rule out a fleet of {k}" in uavopt.verify(replace(plan, **boast))


@pytest.mark.parametrize("seed", range(3))
def test_a_search_that_runs_out_says_so_and_its_advice_works(seed):
    settings = {"users.seed": seed, "uav.min_separation_m": 900, "uav.max_power_w": 0.5}
    failed = uavopt.plan(uavopt.load("paper-uniform", settings), effort=0.1)
    assert (failed.status, failed.reason[:18]) == ("not_found", "The search ran out")
    cap_w = float(re.search(r"uav.max_power_w to ([\d.]+) W", failed.reason)[1])
    again = uavopt.load("paper-uniform", settings | {"uav.max_power_w": cap_w})
    assert uavopt.plan(again, effort=0.1, proof=False).usable


def test_a_claim_on_a_coarse_grid_says_that_it_depends_on_the_area():
    people, settings = [[200, 0], [1800, 0]], {"area.grid_m": 1000, "radio.max_loss_db": 100}
    assert uavopt.plan(uavopt.load(people, settings)).summary.endswith("grid within the area")
    wide = settings | {"area.x_m": [-1000, 3000], "area.y_m": [-1000, 1000]}
    assert uavopt.plan(uavopt.load(people, wide)).summary == "2 UAVs, proved minimal on a 1 km grid"
