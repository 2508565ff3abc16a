"""Fleets that must reach the network, against brute force and figures from outside."""

import re
from dataclasses import replace

import numpy as np
import pytest
from brute_force import REACH_DB, brute_force, capacity_bps
from helpers import LOW_EFFORT, PROBLEMS, hills, paper_factor, paper_loss

import uavopt
from uavopt.constraints import built_in
from uavopt.model import Area, Backhaul, Radio, Scenario, Sites, Uav, Users
from uavopt.search import program
from uavopt.search.among_sites import SiteSearch
from uavopt.search.candidates import candidate_sites


def tiny(seed):
    rng = np.random.default_rng(seed)
    sites = rng.uniform(0, [2400, 1000], (7, 2))
    people = sites[rng.choice(7, 4)] + rng.normal(0, 120, (4, 2))
    gateways = rng.uniform(0, [800, 1000], (rng.choice([1, 1, 2]), 2))
    backhaul = Backhaul(
        Sites(*gateways.T, z_m=[15] * len(gateways)),
        max_loss_db=rng.uniform(99, 103),
        max_hops=rng.choice([None, None, 2, 3]),
    )
    return Scenario(
        Users(*people.T),
        Area((0, 2400), (0, 1000), sites=Sites(*sites.T)),
        Uav(10 ** rng.uniform(-3.3, -1), altitude_m=100),
        Radio(rate_bps=rng.choice([1e5, 2e6, 4e6, 6e6]), max_loss_db=REACH_DB),
        backhaul=backhaul,
    )


@pytest.mark.parametrize(
    "seed", [*range(25), *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(25, 100))]
)
def test_the_fleet_is_brute_forces(seed):
    most, plan = brute_force(scenario := tiny(seed)), uavopt.plan(tiny(seed), effort=LOW_EFFORT)
    if most[-1] < len(scenario.users):
        assert not plan.usable and plan.reason
        return
    assert plan.usable and plan.n_uavs == len(most) - 1 >= plan.lower_bound
    assert uavopt.verify(plan) == []


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(100, 120))
def test_shares_and_fixed_fleets_are_brute_forces(seed):
    most = brute_force(scenario := tiny(seed))
    fixed = uavopt.plan(scenario, n_uavs=2, effort=LOW_EFFORT)
    assert fixed.n_served * fixed.usable == most[:3][-1] and fixed.n_uavs <= 2
    half = uavopt.plan(scenario, serve=0.5, effort=LOW_EFFORT)
    if most[-1] >= 2:
        assert half.n_uavs == np.searchsorted(most, 2) >= half.share_bound
        assert half.n_served >= 2 and uavopt.verify(half) == []
    else:
        assert not half.usable


@pytest.mark.slow
def test_the_local_search_alone_mostly_finds_the_same(monkeypatch):
    exact = [uavopt.plan(tiny(seed), effort=LOW_EFFORT) for seed in range(30)]
    monkeypatch.setattr(program, "is_tiny", lambda siting: False)
    pairs = [(one, uavopt.plan(one.scenario, effort=0.3)) for one in exact if one.usable]
    assert np.mean([other.usable and one.n_uavs == other.n_uavs for one, other in pairs]) > 0.85


@pytest.mark.parametrize("method", ["joint", "paper", "cpt"])
def test_ten_kilometres_at_a_range_of_2600_m_take_three_relays(method):
    keys = {"backhaul.gateways": [[10_000, 0]], "backhaul.frequency_hz": 5.8e9}
    scenario = uavopt.load([[0, 0]], keys | {"radio.max_loss_db": 85})
    assert scenario.backhaul.range_m == pytest.approx(2600, abs=10)
    plan = uavopt.plan(scenario, method)
    assert (plan.n_uavs, plan.n_relays, plan.lower_bound) == (4, 3, 4)
    assert plan.status == "optimal" and uavopt.verify(plan) == []
    assert any("afterwards" in text for text in plan.warnings) == (method != "joint")


def test_relays_take_no_part_of_the_band():
    far = {"backhaul.gateways": [[9000, 500]], "radio.rate_bps": 1e4, "radio.max_loss_db": 145}
    plan = uavopt.plan(uavopt.load("paper-uniform", far), "paper", n_uavs=3, budget=200)
    assert (plan.n_uavs, plan.n_relays, plan.channels) == (3, 1, 2)
    loss = paper_loss(plan.positions_m, plan.scenario.users)
    summed = [loss[uav, plan.assignment == uav].sum() for uav in range(3)]
    assert plan.power_w == pytest.approx(paper_factor(plan.users_per_uav, 2, 1e4) * summed)
    assert plan.scenario.power_w(plan.positions_m, plan.assignment) == pytest.approx(plan.power_w)


def test_deciding_together_beats_adding_relays_afterwards():
    scenario = hills(4, {"backhaul.gateways": [[100, 100]], "backhaul.max_loss_db": 108})
    together = uavopt.plan(scenario, effort=0.3)
    alone = replace(uavopt.plan(hills(4), effort=0.3).layout, scenario=scenario)
    search = SiteSearch(alone, candidate_sites(alone), built_in(scenario), uavopt.run.Run())
    afterwards = search.repaired(alone, 40)
    assert afterwards.serves(40) and len(alone) <= together.n_uavs < afterwards.n_uavs
    assert uavopt.verify(together) == []


def test_heavy_traffic_gets_short_links_or_several_ways():
    keys = {"backhaul.gateways": [[5000, 0]], "radio.rate_bps": 1.2e7, "radio.max_loss_db": 95}
    plan = uavopt.plan(uavopt.load([[0, 0], [10, 0], [0, 10], [20, 10], [5, 5]], keys))
    assert plan.usable and plan.n_uavs - plan.n_relays > 1  # no relay can pass on 60 Mbit/s
    ends = [*plan.positions_m, *plan.scenario.backhaul.gateways_m]
    airtime = np.zeros(len(ends))
    for node, people in enumerate(plan.users_per_uav):
        while node < plan.n_uavs:
            link = [node, node := plan.parent[node]]
            airtime[link] += (
                people * 1.2e7 / capacity_bps(ends[link[0]], ends[node], plan.scenario.backhaul)
            )
    assert airtime == pytest.approx(plan.layout.trees.airtime, rel=1e-4) and airtime.max() <= 1


def test_relays_keep_out_of_zones_and_apart():
    zone = [[[2000, -900], [8000, -900], [8000, 900], [2000, 900]]]
    keys = {"backhaul.gateways": [[10_000, 0]], "backhaul.max_loss_db": 110, "area.no_fly": zone}
    keys |= {"area.x_m": [-100, 10_000], "area.y_m": [-1500, 1500], "uav.min_separation_m": 500}
    plan = uavopt.plan(uavopt.load([[0, 0]], keys | {"radio.max_loss_db": 85}))
    x, y, _ = plan.positions_m.T
    assert (
        plan.usable and plan.n_relays == 3 and not ((x > 2000) & (x < 8000) & (abs(y) < 900)).any()
    )


@pytest.mark.parametrize(
    ("keys", "status", "words"),
    [
        ({"radio.rate_bps": 5e7}, "infeasible", "gateways' airtime.*at least 2 gateways"),
        ({"backhaul.max_hops": 1}, "infeasible", r"max_hops. Raise it to at least 2.*x = -?\d+ m"),
        ({"area.grid_m": 9000}, "infeasible", "No chain .* 2 users .* add a gateway"),
        (
            {"radio.rate_bps": 5e7, "backhaul.gateways": [[9000, 0], [0, 9000]]},
            "not_found",
            "not proved .* airtime",
        ),
    ],
)
def test_what_is_to_blame_is_named(keys, status, words):
    keys = {"backhaul.gateways": [[9000, 0]], "radio.max_loss_db": 95} | keys
    plan = uavopt.plan(uavopt.load([[0, 0], [0, 50]], keys), effort=LOW_EFFORT)
    assert plan.status == status and re.search(words, plan.reason)
    assert not any("bound" in fault for fault in uavopt.verify(plan))


def test_the_gateway_that_is_advised_mends_it():
    people = [[0, 0], [15_000, 0], [15_050, 0], [15_000, 50]]
    keys = {"backhaul.gateways": [[0, 0]], "radio.max_loss_db": 95, "backhaul.max_hops": 1}
    reason = uavopt.plan(uavopt.load(people, keys), effort=LOW_EFFORT).reason
    advised = [
        float(reason.split(f"{axis} = ")[1].split(" m")[0].replace(",", "")) for axis in "xy"
    ]
    keys["backhaul.gateways"].append(advised)
    assert uavopt.plan(uavopt.load(people, keys), effort=LOW_EFFORT).n_uavs == 2


def test_the_highest_rate_is_the_backhauls_where_that_is_less():
    keys = {"backhaul.gateways": [[3000, 0]], "radio.max_loss_db": 85}
    plan = uavopt.plan(uavopt.load([[0, 0], [10, 0]], keys), n_uavs=1, max_rate=True, effort=0.3)
    link_bps = capacity_bps(plan.positions_m[0], [3000, 0, 15], plan.scenario.backhaul)
    assert 2 * plan.scenario.radio.rate_bps == pytest.approx(link_bps, rel=1e-3)
    assert uavopt.verify(plan) == []


@pytest.mark.parametrize("search", ["cmaes", "ga"])
def test_any_optimizer_can_decide_the_relays(search):
    keys = {"backhaul.gateways": [[7000, 0]], "backhaul.max_loss_db": 110, "radio.max_loss_db": 100}
    plan = uavopt.plan(uavopt.load([[0, 0], [50, 0]], keys), search=search, budget=1500)
    assert (plan.n_uavs, plan.n_relays) == (3, 2) and uavopt.verify(plan) == []


def test_the_constraint_falls_toward_a_connected_fleet():
    scenario = uavopt.load([[0, 0]], {"backhaul.gateways": [[12_000, 0]]})
    for make in (uavopt.problems.PositionsProblem, uavopt.problems.CoverageProblem):
        x = np.array([[0, 0, 100, relay_m, 0, 100] for relay_m in (1000, 3000, 5000, 6000)])
        g = make(scenario, 2).evaluate(x)[1][:, -1]
        assert (np.diff(g) < 0).all() and g[-1] == 0


@pytest.mark.slow
def test_a_thousand_users_share_one_gateways_airtime():
    keys = {"backhaul.gateways": [[1581, 1581]], "radio.rate_bps": 6e4}
    plan = uavopt.plan(uavopt.load(PROBLEMS / "large-1000.toml", keys), proof=False)
    assert plan.usable and plan.n_relays <= 1 and uavopt.verify(plan) == []


@pytest.mark.slow
def test_a_share_that_a_fixed_fleet_serves_within_one_hop_is_found():
    keys, gateways = {"backhaul.max_hops": 1}, [(-29.99, 20.02)]
    scenario = uavopt.load(PROBLEMS / "hilly-village.toml", keys, gateways=gateways)
    plan = uavopt.plan(scenario, serve=0.23, proof=False)
    assert plan.n_served >= 0.23 * len(scenario.users) and uavopt.verify(plan) == []


def test_a_proved_limit_on_hops_is_named_before_the_power_of_a_fixed_fleet():
    keys = {"backhaul.gateways": [[0, 0]], "backhaul.max_hops": 1}
    people = [[500, 0]] * 40 + [[20_000, 0]] * 100
    plan = uavopt.plan(uavopt.load(people, keys, preset="emergency"), n_uavs=1, effort=LOW_EFFORT)
    assert plan.n_served == 40 and plan.reason.startswith("The limit on hops binds: 100 users")


def test_a_proved_limit_on_hops_is_a_refusal_even_where_real_paths_are_too_long():
    wall = [[[900, -1000], [950, -1000], [950, 1000], [900, 1000]]]
    keys = {"backhaul.gateways": [[0, 0]], "backhaul.max_hops": 1, "backhaul.max_loss_db": 100}
    keys |= {"area.bases": [[0, 0]], "uav.endurance_min": 17, "area.no_fly": wall}
    keys |= {"radio.max_loss_db": 95, "area.y_m": [-1500, 1500]}
    scenario = uavopt.load([[0, 0], [2200, 0]], keys)
    plan = uavopt.plan(scenario, effort=LOW_EFFORT)
    assert (
        plan.status == "infeasible" and "max_hops" in plan.reason and "--serve most" in plan.reason
    )
    assert uavopt.plan(scenario, serve="most", effort=LOW_EFFORT).n_served == 1
