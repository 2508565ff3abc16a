"""Sites, people and links as one integer program, for a few people and a few sites.

minimize     Σ_j y_j − (K + 1) · s
subject to   Σ_j x_ij ≤ the people of place i,   s ≤ Σ_ij x_ij,   s ≤ those needed
             Σ_i x_ij = Σ_m m·z_jm,   Σ_i L_ij·x_ij ≤ Σ_m A_m·z_jm,   Σ_m z_jm ≤ y_j
             Σ_k p_jk = y_j,   p_jk ≤ y_k,   f_jk ≤ n·p_jk
             Σ_k f_jk = Σ_i x_ij + Σ_k f_kj,   rate · Σ_k (f_jk + f_kj) / C_jk ≤ 1

y_j   a UAV is at site j; for a tower it is 1     x_ij  it serves so many people of place i
z_jm  it has m people, and so may have the summed loss A_m
p_jk  its parent is node k                        f_jk  the people whose rate that link carries

People count by their units of rate, and s by tiers of priority.
Interference is left out. The last two rows are there only with a backhaul.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from uavopt.constraints.base import Row
from uavopt.model.arrays import Array, squared_distances
from uavopt.model.layout import Layout
from uavopt.model.people.priorities import worth_by_tier
from uavopt.model.siting import Siting
from uavopt.model.solver import has_solution, new_highs
from uavopt.run import Run

_MOST_SITES, _MOST_PLACES, _MOST_PEOPLE, _MOST_TIERS = 36, 16, 100, 4
_MOST_NODES = 2000
_SAFE = 1 - 1e-5  # on airtimes, for the solver's tolerance


class Goal(NamedTuple):
    """Serve from `least` to `most` people by tiers, with at most `size` UAVs. People come first.

    rows         further limits
    refused      fleets, by their sites, that are known to fail
    fewest_new   whether few new positions come before few UAVs
    """

    least: Array
    most: Array
    size: int
    rows: Sequence[Row] = ()
    refused: Sequence[Array] = ()
    fewest_new: bool = False

    def no_worse_than(self, served: Array) -> "Goal":
        """After the first tier that may still gain, the later ones may lose."""
        is_open = np.append(served[:-1] < self.most[:-1], True)
        return self._replace(
            least=np.maximum(self.least, served.clip(max=served[is_open.argmax()]))
        )


def is_tiny(siting: Siting) -> bool:
    sizes = len(siting.sites_m), len(siting.heads), siting.heads.sum(), len(siting.needed)
    is_small = all(np.less_equal(sizes, (_MOST_SITES, _MOST_PLACES, _MOST_PEOPLE, _MOST_TIERS)))
    return is_small and siting.scenario.budget.can_steer and len(_loads(siting)) <= _MOST_PEOPLE


def _loads(siting: Siting) -> Array:
    """The numbers of units that some of the people come to."""
    loads = np.zeros(1, dtype=int)
    for heads, units in zip(siting.heads, siting.units, strict=True):
        loads = np.unique(loads[:, None] + units * np.arange(heads + 1))
    return loads[1:]


def solved(siting: Siting, goal: Goal, run: Run, given: Array | None = None) -> Layout | None:
    """The best fleet for `goal` on the open sites, or the best use of UAVs at all `given` ones.

    A UAV's capacity depends on how many share the band, so each such number has its own program.
    """
    siting.most_units = siting.scenario.budget.n_people  # the program knows the airtime itself
    budget, best, all_fly = siting.scenario.budget, None, given is not None
    most_serving = max(min(goal.size, int(siting.is_open.sum())), 1)
    fewest_serving = most_serving if all_fly and not siting.scenario.backhaul else 1
    for serving in range(fewest_serving, most_serving + 1):
        is_the_same_later = budget.n_channels(serving) == budget.n_channels(serving + 1)
        band = most_serving if is_the_same_later else serving
        if run.over() or (serving > max(goal.size, 1) and (goal.least == goal.most).all()):
            break
        if (found := _best(siting, goal, band, run, given)) is not None:
            best = found if best is None else min(best, found, key=partial(_lines, siting, goal))
            goal = goal.no_worse_than(np.minimum(best.in_service_by_tier, goal.most))
            if (goal.least == goal.most).all() and not (all_fly or goal.fewest_new):
                goal = goal._replace(size=best.n_uavs - 1)
        if is_the_same_later:
            break
    return best


def _lines(siting: Siting, goal: Goal, found: Layout) -> list[int]:
    new = goal.fewest_new * siting.is_new[siting.sites_at(found.fleet_m)].sum()
    return [*(goal.most - found.in_service_by_tier).clip(0), new, found.n_uavs]


def _best(siting: Siting, goal: Goal, band: int, run: Run, given: Array | None) -> Layout | None:
    highs, scenario = new_highs(run), siting.scenario
    sites = np.flatnonzero(siting.is_open) if given is None else given
    highs.setOptionValue("mip_max_nodes", _MOST_NODES)
    highs.setOptionValue("mip_rel_gap", 0.0)
    n_towers, at_m = len(siting.people) - len(siting.sites), siting.sites_m[sites]
    rows = np.append(siting.rows[:n_towers], sites)
    if not len(sites) or goal.size < 0 or (goal.least > goal.most).any():
        return None
    y, x = highs.addBinaries(len(sites)), highs.addIntegrals(len(rows), len(siting.heads))
    of_uavs, of_towers = siting.capacities_for(band)
    highs.addConstrs(x.sum(axis=0) <= siting.heads)
    for tower in range(n_towers):
        _within_power(highs, siting, x[tower], siting.loss[rows[tower]], of_towers)
    is_serving = [
        _within_power(highs, siting, x[n_towers + j], siting.loss[site], of_uavs)
        for j, site in enumerate(sites)
    ]
    highs.addConstrs(serves <= flies for serves, flies in zip(is_serving, y, strict=True))
    highs.addConstrs(x[n_towers:].sum(axis=1) <= siting.most_people)
    highs.addConstrs([highs.qsum(is_serving) <= band, y.sum() <= goal.size])
    links = _link_up(highs, siting, at_m, y, x[n_towers:], goal.size) if scenario.backhaul else {}
    is_close = squared_distances(at_m, at_m) < scenario.uav.min_separation_m**2
    highs.addConstrs(y[j] + y[k] <= 1 for j, k in np.argwhere(np.triu(is_close, 1)))
    highs.addConstrs(y >= int(given is not None))
    for prices, most in goal.rows:
        highs.addConstr((_coarse(prices[sites]) * y).sum() <= float(most))
    for is_in in (np.isin(sites, one) for one in goal.refused if np.isin(one, sites).all()):
        highs.addConstr((np.where(is_in, 1.0, -1.0) * y).sum() <= int(is_in.sum()) - 1)
    prices = 1.0 + (len(sites) + 1) * goal.fewest_new * siting.is_new[sites]
    if np.ptp(cost := siting.costs.min(axis=0)[sites]):  # the aircraft break ties
        prices += _coarse(cost / (cost.sum() + 1))
    highs.minimize((prices * y).sum() - (prices.sum() + 1) * _worth_served(highs, siting, goal, x))
    if not has_solution(highs):
        return None
    people, flies = np.rint(highs.vals(x)).astype(int), highs.vals(y) > 0.5
    serves = people[n_towers:].any(axis=1)
    order = [*np.flatnonzero(serves), *np.flatnonzero(flies & ~serves)]
    order = order if links else list(np.flatnonzero(flies))
    siting.restore((sites[order], np.vstack([people[:n_towers], people[n_towers:][order]]), band))
    if not links or not order:
        return siting.layout
    nodes = [*order, *(len(sites) + np.arange(len(scenario.hops.backhaul.gateways_m)))]
    parent = {j: nodes.index(k) for (j, k), p in links.items() if highs.val(p) > 0.5}
    return replace(
        siting.layout_at(siting.sites).networked(), parent=np.array([parent[j] for j in order])
    )


def _worth_served(highs: Any, siting: Siting, goal: Goal, x: Any) -> Any:
    """Each tier outweighs all later ones. Those whom the towers keep are served in any case."""
    worth, kept, served = (
        worth_by_tier(goal.most.clip(max=_MOST_PEOPLE)),
        siting.all_but(siting.heads),
        [],
    )
    for tier in range(len(goal.most)):
        served.append(highs.addIntegral(lb=int(goal.least[tier]), ub=int(goal.most[tier])))
        highs.addConstr(served[-1] <= (x * (siting.tier <= tier)).sum() + int(kept[tier]))
    return highs.qsum(float(each) * people for each, people in zip(worth, served, strict=True))


def _within_power(highs: Any, siting: Siting, x: Any, loss: Array, capacity: Array) -> Any:
    """Keep one station's people `x` within its capacity. Gives whether it serves anyone."""
    unit = max(capacity.max(), 1e-300)
    heads, load = _loads(siting), loss / unit
    z = highs.addBinaries(len(heads))
    highs.addConstrs(x <= siting.heads * (load <= 1) * z.sum())
    highs.addConstrs([z.sum() <= 1, (x * siting.units).sum() == (heads * z).sum()])
    summed, allowed = _coarse(np.minimum(load, 1)), _coarse(capacity[heads] / unit)
    highs.addConstr((summed * x).sum() <= (allowed * z).sum())
    return z.sum()


def _coarse(shares: Array) -> Array:
    """HiGHS refuses coefficients that are nearly zero."""
    return np.where(shares < 1e-8, 0, shares).astype(float)


def _link_up(
    highs: Any, siting: Siting, at_m: Array, y: Any, x: Any, most: int
) -> dict[tuple[int, int], Any]:
    scenario = siting.scenario
    backhaul, s, n = scenario.hops.backhaul, len(y), scenario.budget.n_people
    offered = scenario.hops.candidates(at_m, most)
    people = backhaul.capacity_bps(offered.loss_db) / scenario.budget.radio.rate_bps
    capacity = {(j, int(offered.node[j, i])): people[j, i] for j, i in np.argwhere(people).tolist()}
    links = {link: highs.addBinary() for link in capacity}
    flow = {link: highs.addVariable() for link in links}
    hops = highs.addVariables(s, lb=1, ub=min(backhaul.most_hops, s))
    for (j, k), p in links.items():
        highs.addConstr(flow[j, k] <= min(n, capacity[j, k]) * p)
        if k < s:
            highs.addConstrs([p <= y[k], hops[j] >= hops[k] + 1 - s * (1 - p)])
    if backhaul.is_a_choice:
        is_chosen = {k: highs.addBinary() for _, k in links if k >= s}
        highs.addConstrs(p <= is_chosen[k] for (_, k), p in links.items() if k >= s)
        highs.addConstr(highs.qsum(is_chosen.values()) + 0 * y[0] <= backhaul.most_gateways)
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
            highs.addConstr(sent == taken + (x[node] * siting.units).sum())
    return links
