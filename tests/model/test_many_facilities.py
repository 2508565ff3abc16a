"""With many bases, gateways or towers, the answers are those of a table of all pairs."""

import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
import shapely
from helpers import LOW_EFFORT, hills

import uavopt
from uavopt.bounds.hops import hop_bound
from uavopt.flight.sorties import quickest_alone_min, sorties
from uavopt.model import Area, Backhaul, Radio, Scenario, Sites, Towers, Uav, Users
from uavopt.model.backhaul.mesh import Mesh
from uavopt.model.backhaul.trees import Candidates, Trees
from uavopt.model.ground.diffraction import EARTH_RADIUS_M
from uavopt.model.space.flight_range import ALIKE_M

SIDE_M = 6000
GROUNDS = pytest.mark.parametrize("is_hilly", [False, True], ids=["level", "hilly"])
SEEDS = pytest.mark.parametrize("seed", range(3))


def country(seed, is_hilly):
    scenario = hills(seed, side_m=SIDE_M)
    return scenario if is_hilly else replace(scenario, terrain=None)


def facilities(rng, count=300):
    """Most are in one corner, so that they are near to some positions and far from others."""
    xy_m = np.vstack([rng.uniform(0, 1500, (count - 5, 2)), rng.uniform(0, SIDE_M, (5, 2))])
    return Sites(*rng.permutation(xy_m).T, z_m=rng.uniform(5, 40, count))


def positions_m(rng, count):
    return rng.uniform([0, 0, 60], [SIDE_M, SIDE_M, 120], (count, 3))


def with_bases(scenario, xy_m, **uav):
    area = replace(scenario.area, bases=Sites(*np.transpose(xy_m)))
    return replace(scenario, area=area, uav=replace(scenario.uav, **uav))


def with_gateways(scenario, sites, **radio):
    return replace(scenario, backhaul=Backhaul(sites, **radio))


def all_pairs_db(hops, at_m, at_best=False):
    nodes = hops.nodes(at_m)
    return hops.between_db(*np.broadcast_arrays(nodes[: len(at_m), None], nodes), at_best)


@GROUNDS
@SEEDS
def test_the_range_of_many_bases_is_that_of_the_best_one(seed, is_hilly):
    rng = np.random.default_rng(seed)
    bases_m, at_m = facilities(rng, 100).xy_m, positions_m(rng, 200)
    scenario = with_bases(country(seed, is_hilly), bases_m, endurance_min=13, climb_mps=1.5)
    together = scenario.airspace.flight_range
    alone = [replace(together, bases_m=base_m[None]) for base_m in bases_m]
    boxes_m = at_m, at_m + rng.uniform(0, [2000, 2000, 0], at_m.shape)
    for question, asked in {
        "least_min": [at_m],
        "standoff_m": [at_m[:, :2]],
        "is_beyond": [at_m],
        "excludes": boxes_m,
    }.items():
        expected = np.min([getattr(one, question)(*asked) for one in alone], axis=0)
        assert getattr(together, question)(*asked) == pytest.approx(expected), question
        assert expected.min() < expected.max()
    # The likely trip is an estimate, which may be high by the flight across a block of bases.
    over_min = together.likely_min(at_m) - np.min([one.likely_min(at_m) for one in alone], axis=0)
    assert (
        -1e-9
        < over_min.min()
        <= over_min.max()
        <= is_hilly * scenario.uav.timing.leg_min(ALIKE_M, 0)
    )


@GROUNDS
def test_the_one_base_on_the_near_side_of_a_wall_is_found(is_hilly):
    behind_m = np.random.default_rng(0).uniform([2500, 2800], [2800, 3200], (60, 2))
    scenario, station_m = country(0, is_hilly), np.array([[3200.0, 3000, 100]])
    wall = shapely.box(2900, 200, 3000, 5800)
    scenario = replace(scenario, area=replace(scenario.area, no_fly=(wall,)))
    scenario = with_bases(scenario, [*behind_m, [4500, 3000]], endurance_min=40)
    assert sorties(scenario, station_m)[0].base == 60
    alone = with_bases(scenario, [[4500, 3000]])
    assert quickest_alone_min(scenario, station_m[0]) == quickest_alone_min(alone, station_m[0])


@SEEDS
def test_the_quickest_real_way_over_hills_is_found(seed):
    rng, scenario = np.random.default_rng(seed), country(seed, is_hilly=True)
    bases_m, station_m = facilities(rng, 40).xy_m, positions_m(rng, 1)[0] / [2, 2, 1]
    trips_min = [
        quickest_alone_min(with_bases(scenario, some_m, endurance_min=60, climb_mps=1), station_m)
        for some_m in (bases_m, *bases_m[:, None])
    ]
    assert trips_min[0] == min(trips_min[1:]) < np.inf


def test_two_stations_share_the_base_between_them():
    """From beneath either one, the other is too far for them to share a spare."""
    rng, fleet_m = np.random.default_rng(0), np.array([[500.0, 3000, 60], [5500, 3000, 60]])
    beneath_m = np.repeat(fleet_m[:, :2], 100, axis=0) + rng.uniform(-300, 300, (200, 2))
    scenario = with_bases(country(0, False), [*beneath_m, [3000, 3000]], endurance_min=54)
    assert [sortie.base for sortie in sorties(scenario, fleet_m).values()] == [200, 200]


def test_one_of_many_bases_in_a_zone_beyond_the_area_is_refused():
    scenario, bases_m = country(0, False), facilities(np.random.default_rng(0)).xy_m
    area = replace(scenario.area, no_fly=(shapely.box(-3000, 0, -2000, 1000),))
    with pytest.raises(uavopt.InputError, match="base 300 lies in or under"):
        with_bases(replace(scenario, area=area), [*bases_m, [-2500, 500]], endurance_min=40)


@GROUNDS
@SEEDS
def test_each_uav_may_choose_from_its_strongest_gateways(seed, is_hilly):
    rng, k = np.random.default_rng(seed), 12
    hops = with_gateways(country(seed, is_hilly), facilities(rng), max_loss_db=110).hops
    fleet_m = positions_m(rng, k)
    links, table_db = hops.candidates(fleet_m), all_pairs_db(hops, fleet_m)
    offered_bps = hops.backhaul.capacity_bps(links.loss_db)[:, k:]
    true_bps = hops.backhaul.capacity_bps(table_db)
    assert offered_bps == pytest.approx(np.take_along_axis(true_bps, links.node[:, k:], axis=1))
    assert np.sort(offered_bps) == pytest.approx(np.sort(true_bps[:, k:])[:, -k:])
    np.fill_diagonal(table_db, np.inf)
    every_link = Candidates(np.indices(table_db.shape)[1], table_db)
    pruned, whole = (Trees.chosen(hops.backhaul, one, np.ones(k)) for one in (links, every_link))
    assert pruned.capacity_bps == pytest.approx(whole.capacity_bps) and whole.is_joined.any()


def test_uavs_that_each_fill_a_gateway_get_one_each():
    rng, k = np.random.default_rng(0), 40
    gateways = Sites(*rng.uniform(0, 100, (2, 500)), z_m=np.full(500, 15))
    hops = with_gateways(country(0, False), gateways).hops
    links = hops.candidates(rng.uniform([200, 0, 60], [220, 20, 60], (k, 3)))
    trees = Trees.chosen(hops.backhaul, links, np.full(k, 0.9 * hops.backhaul.most_bps))
    assert trees.is_sound and len(set(trees.gateway)) == k


@GROUNDS
@SEEDS
def test_chains_start_from_every_position_that_an_open_gateway_reaches(seed, is_hilly):
    rng = np.random.default_rng(seed)
    hops = with_gateways(country(seed, is_hilly), facilities(rng), max_loss_db=106).hops
    mesh = Mesh(hops, at_m := positions_m(rng, 300))
    is_linked = all_pairs_db(hops, at_m) <= 106
    for sources in (mesh.gateways, mesh.gateways[::3]):
        reached, via = next(mesh.spread(sources, np.ones(len(at_m), dtype=bool)))
        assert reached.tolist() == np.flatnonzero(is_linked[:, sources].any(axis=1)).tolist()
        assert 0 < len(reached) < len(at_m)
        assert is_linked[reached, via].all() and np.isin(via, sources).all()


@SEEDS
def test_the_hops_that_a_proof_counts_are_those_from_the_best_gateway(seed):
    sites = facilities(np.random.default_rng(seed), 90)
    parts = [Sites(*part[:, :2].T, z_m=part[:, 2]) for part in np.split(sites.points_m, 3)]
    together, *apart = (
        hop_bound(with_gateways(country(seed, True), some, max_loss_db=100), True).level
        for some in (sites, *parts)
    )
    assert together.tolist() == np.min(apart, axis=0).tolist() and together.max() > 1


def test_a_plan_verifies_with_a_parent_that_is_not_among_the_strongest():
    gateways = Sites(np.arange(100) * 10, np.zeros(100), z_m=np.full(100, 15))
    scenario = with_gateways(uavopt.load([[0, 0], [20, 0]]), gateways)
    plan = uavopt.plan(scenario, effort=LOW_EFFORT)
    assert not uavopt.verify(replace(plan, parent=np.array([plan.n_uavs + 99])))


def each_tower_in_turn(scenario, as_load):
    """From west to east, every tower looks at every person who is left."""
    links, towers, tower = scenario.links, scenario.towers, np.full(len(scenario.users), -1)
    for index, at_m in sorted(enumerate(towers.sites.points_m), key=lambda one: one[1].tolist()):
        loss = links.table(at_m[None])[0]
        if scenario.terrain is None:
            loss[scenario.users.distance_m(at_m) ** 2 > 2 * EARTH_RADIUS_M * at_m[2]] = np.inf
        left = sorted(np.flatnonzero(tower < 0), key=loss.__getitem__)
        heads = np.arange(1, len(left) + 1) if as_load else 1
        summed = loss[left].cumsum() if as_load else loss[left]
        fits = np.flatnonzero(scenario.radio.received_w(heads) * summed <= towers.power_w[index])
        tower[left[: fits.max(initial=-1) + 1]] = index
    return tower


@GROUNDS
@SEEDS
@pytest.mark.parametrize("as_load", [True, False])
def test_towers_serve_those_whom_they_would_if_each_looked_at_everyone(seed, is_hilly, as_load):
    rng, scenario = np.random.default_rng(seed), country(seed, is_hilly)
    x_m, y_m = rng.uniform(0, SIDE_M, (600, 2))[rng.integers(600, size=1500)].T
    scenario = replace(
        scenario,
        users=Users(x_m, y_m, rng.random(1500) < 0.5, 10.0),
        radio=replace(scenario.radio, rate_bps=1e6),
        towers=Towers(facilities(rng, 150), 10 ** rng.uniform(-6, -2, 150)),
    )
    found = scenario.towers.serving(scenario.links, scenario.radio, as_load)
    assert found.tolist() == each_tower_in_turn(scenario, as_load).tolist()
    assert found.min() == -1 and len(set(found)) > 10


def test_memory_follows_the_job_with_20000_of_each_kind():
    """A table from each base to each position would take 15 GB, and one of the gateways 3 GB."""
    xy_m = np.random.default_rng(0).uniform(0, 20_000, (2, 20_000))
    sites = Sites(*xy_m, z_m=np.full(20_000, 15))
    users = Users([1000, 9000, 19_000], [1000, 15_000, 3000])
    area = Area((0, 20_000), (0, 20_000), bases=Sites(*xy_m))
    rest = {"backhaul": Backhaul(sites), "towers": Towers(sites, np.full(20_000, 1e-12))}
    tracemalloc.start()
    try:
        scenario = Scenario(users, area, Uav(endurance_min=40), Radio(), **rest)
        plan = uavopt.plan(scenario, effort=LOW_EFFORT)
        peak_bytes = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert plan.usable and plan.rotation and not uavopt.verify(plan)
    assert peak_bytes < 200e6
