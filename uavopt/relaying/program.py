"""Positions, people and parents as one integer program, for a few people and a few sites.

minimize     Σ_j y_j, or with a fixed fleet, −Σ_ij x_ij
subject to   Σ_j x_ij ≤ the people of place i, and Σ_ij x_ij ≥ those needed
             Σ_i x_ij = Σ_m m·z_jm,   Σ_i L_ij·x_ij ≤ Σ_m A_m·z_jm,   Σ_m z_jm ≤ y_j
             Σ_k p_jk = y_j,   p_jk ≤ y_k,   f_jk ≤ n·p_jk
             Σ_k f_jk = Σ_i x_ij + Σ_k f_kj,   rate · Σ_k (f_jk + f_kj) / C_jk ≤ 1

y_j   a UAV is at position j           x_ij  it serves so many people of place i
z_jm  it has m people, and so may have the summed loss A_m
p_jk  its parent is node k             f_jk  the people whose rate that link carries
"""

from dataclasses import replace
from typing import Any

import numpy as np

from uavopt.exact.columns import assigned
from uavopt.heavy import highspy
from uavopt.model import Scenario
from uavopt.model.arrays import Array, squared_distances
from uavopt.model.layout import Layout

_MOST_POSITIONS, _MOST_PLACES, _MOST_PEOPLE, _MOST_NODES = 50, 16, 100, 2000
_SAFE = 1 - 1e-5  # on powers and airtimes, for the solver's tolerance


def is_tiny(scenario: Scenario) -> bool:
    sites, places = scenario.airspace.sites, scenario.places.leaders
    if sites is None or len(places) > _MOST_PLACES or len(scenario.users) > _MOST_PEOPLE:
        return False
    return sites.count <= _MOST_POSITIONS and len(scenario.sites_m) <= _MOST_POSITIONS


def solved(scenario: Scenario, serving: int, most: int, needed: int, fixed: bool) -> Layout | None:
    """At most `most` UAVs for at least `needed` people, where `serving` of them share the band.

    They are the fewest or, if the fleet is `fixed`, they serve the most. Interference is left out.
    """
    highs, at_m, places = highspy.Highs(), scenario.sites_m, scenario.places
    highs.silent()
    highs.setOptionValue("mip_max_nodes", _MOST_NODES)
    y, x = highs.addBinaries(len(at_m)), highs.addIntegrals(len(at_m), len(places.leaders))
    _share_out(highs, scenario, y, x, serving)
    links = _link_up(highs, scenario, y, x, most)
    is_close = squared_distances(at_m, at_m) < scenario.uav.min_separation_m**2
    highs.addConstrs(y[j] + y[k] <= 1 for j, k in np.argwhere(np.triu(is_close, 1)))
    highs.addConstrs([y.sum() <= most, x.sum() >= needed])
    highs.minimize(y.sum() - (most + 1) * fixed * x.sum())
    if highs.getInfo().primal_solution_status != highspy.kSolutionStatusFeasible:
        return None
    people, is_open = np.rint(highs.vals(x)).astype(int), highs.vals(y) > 0.5
    busy = np.flatnonzero(people.any(axis=1))
    relays = np.setdiff1d(np.flatnonzero(is_open), busy)
    nodes = [*busy, *relays, *(len(at_m) + np.arange(len(scenario.hops.backhaul.gateways_m)))]
    parent = {j: nodes.index(k) for (j, k), p in links.items() if highs.val(p) > 0.5}
    layout = Layout(scenario, at_m[busy], assigned(places.of_user, people[busy]))
    return replace(
        layout, relays_m=at_m[relays], parent=np.array([parent[j] for j in nodes[: len(parent)]])
    )


def _share_out(highs: Any, scenario: Scenario, y: Any, x: Any, serving: int) -> None:
    heads = np.bincount(scenario.places.of_user)
    allowance = scenario.budget.loss_allowances(serving, serving)
    load = scenario.links.table(scenario.sites_m, scenario.places.leaders) / allowance.max()
    z, counts = highs.addBinaries(len(y), len(allowance)), np.arange(len(allowance)) + 1
    highs.addConstrs(x.sum(axis=0) <= heads)
    highs.addConstr(z.sum() <= serving)
    for j, own in enumerate(load):
        highs.addConstrs(x[j] <= heads * (own <= 1) * y[j])
        highs.addConstrs([z[j].sum() <= y[j], x[j].sum() == (counts * z[j]).sum()])
        summed, allowed = _coarse(np.minimum(own, 1)), _coarse(allowance / allowance.max() * _SAFE)
        highs.addConstr((summed * x[j]).sum() <= (allowed * z[j]).sum())


def _coarse(shares: Array) -> Array:
    """HiGHS refuses coefficients that are nearly zero."""
    return np.where(shares < 1e-8, 0, shares)


def _link_up(
    highs: Any, scenario: Scenario, y: Any, x: Any, most: int
) -> dict[tuple[int, int], Any]:
    backhaul, s, n = scenario.hops.backhaul, len(y), len(scenario.users)
    offered = scenario.hops.candidates(scenario.sites_m, most)
    people = backhaul.capacity_bps(offered.loss_db) / scenario.radio.rate_bps
    capacity = {(j, int(offered.node[j, i])): people[j, i] for j, i in np.argwhere(people).tolist()}
    links = {link: highs.addBinary() for link in capacity}
    flow = {link: highs.addVariable() for link in links}
    hops = highs.addVariables(s, lb=1, ub=min(backhaul.most_hops, s))
    for (j, k), p in links.items():
        highs.addConstr(flow[j, k] <= min(n, capacity[j, k]) * p)
        if k < s:
            highs.addConstrs([p <= y[k], hops[j] >= hops[k] + 1 - s * (1 - p)])
    for node in np.unique(offered.node).tolist():
        out, into = ([link for link in links if link[end] == node] for end in (0, 1))
        if out or into:
            highs.addConstr(
                highs.qsum(flow[link] * max(1 / capacity[link], 1e-8) for link in out + into)
                <= _SAFE
            )
        if node < s:
            highs.addConstr(highs.qsum(links[link] for link in out) == y[node])
            sent, taken = (highs.qsum(flow[link] for link in side) for side in (out, into))
            highs.addConstr(sent == taken + x[node].sum())
    return links
