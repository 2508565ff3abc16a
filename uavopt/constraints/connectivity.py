"""Every UAV reaches a gateway, within the hops and the airtime that the backhaul allows.

With it, siting is hop-constrained connected facility location.
"""

import math
from collections.abc import Callable
from functools import cache, cached_property, partial
from itertools import islice

import numpy as np

from uavopt.bounds.hops import hop_bound, least_bps, most_carried
from uavopt.constraints.base import Constraint, Moves, Penalty
from uavopt.constraints.facilities import Chosen, shortlist
from uavopt.errors import abridged
from uavopt.lazy_imports import scipy
from uavopt.model import Scenario
from uavopt.model.arrays import ROUNDING, Array
from uavopt.model.backhaul import trees
from uavopt.model.backhaul.mesh import Mesh
from uavopt.model.layout import Layout
from uavopt.model.relays import joined
from uavopt.model.siting import Siting
from uavopt.model.units import si

_STRONGER = 1.1  # on the capacity that is asked of links, each time that the airtime falls short
_SMALLEST_SHARE = 1 / 8  # of a radio's airtime, to which one UAV's own people may be held
_SITES_PROBED = 400  # for a link to the network, among those that link to a UAV that is cut off


class Connectivity(Constraint):
    """Its items are the UAVs, and then the radios: those of the UAVs and of the gateways."""

    def violation(self, fleet: Layout) -> Array:
        if fleet.trees is None:  # a fleet for the people alone has no links yet
            return np.ones(fleet.n_uavs)
        overload = (fleet.trees.airtime - 1).clip(0) * bool(fleet.trees.overload)
        return np.append(~fleet.trees.is_joined, overload)

    def g(self, scenario: Scenario, fleets_m: Array, assignments: Array | None) -> Array:
        """With no `assignments`, the backhaul carries nothing."""
        loads_bps, k = np.zeros(fleets_m.shape[:2]), fleets_m.shape[1]
        if assignments is not None:
            loads_bps = scenario.budget.heads(assignments, k) * scenario.budget.radio.rate_bps
        links = scenario.hops.candidates(fleets_m)
        return trees.violation(scenario.hops.backhaul, links, loads_bps)

    def explain(self, fleet: Layout) -> str:
        fleet = fleet.networked() if fleet.trees is None else fleet
        assert fleet.trees is not None
        scenario, backhaul = fleet.scenario, fleet.trees.backhaul
        stranded = np.setdiff1d(fleet.served, fleet.carried)
        faults, cure = abridged(fleet.trees.faults, most=2), _another_gateway(fleet, stranded)
        is_heavy = 2 * fleet.load_bps.sum() > backhaul.most_bps
        if fleet.trees.overload or is_heavy:
            return (
                f"{faults}. The limit that binds is the airtime of the backhaul, as a UAV can pass "
                f"on at most {si(backhaul.most_bps / 2, 'bit/s')}, and long links carry less. "
                f"Lower radio.rate_bps, raise backhaul.bandwidth_hz, or add a gateway. {cure}"
            )
        whom = f" There is no chain of relays to {scenario.users.named(stranded)}."
        return f"{faults}.{whom if len(stranded) else ''} {_more_uavs(scenario)} {cure}".strip()

    def explain_left_out(self, fleet: Layout, users: Array) -> str:
        scenario = fleet.scenario
        held = " that aircraft can hold" if scenario.uav.endurance_min else ""
        return (
            f"No chain of relays{held} was found to {scenario.users.named(users)}. "
            f"{_more_uavs(scenario)} {_another_gateway(fleet, users)}"
        )

    def penalty(self, siting: Siting) -> Penalty:
        return _CutOff(self, siting)


def ruled_out(scenario: Scenario, fleet: Layout, needed: int, stop: Callable[[], bool]) -> str:
    """Why it is proved that the backhaul cannot carry `needed` people, or else nothing."""
    if (backhaul := scenario.backhaul) is None:
        return ""
    if needed > most_carried(scenario):
        rate_bps, gateways = scenario.radio.rate_bps, backhaul.most_gateways
        needed_bps = least_bps(scenario, needed)
        short_by = needed_bps / (gateways * backhaul.most_bps)
        return (
            f"The gateways' airtime is short: {needed:,} users need "
            f"{si(needed_bps, 'bit/s')}, and a gateway takes in at most "
            f"{si(backhaul.most_bps, 'bit/s')}. Give at least "
            f"{math.ceil(gateways * short_by * (1 - ROUNDING))} gateways, raise "
            "backhaul.bandwidth_hz, or lower radio.rate_bps to well below "
            f"{si(rate_bps / short_by * (1 + ROUNDING), 'bit/s', math.floor)}."
        )
    if not np.isfinite(scenario.links.best).all():
        return ""
    bound = hop_bound(scenario, through_sites=True, stop=stop)
    if bound.fleet(1, needed) is not None:
        return ""
    beyond = np.flatnonzero(bound.is_beyond)
    cure = _another_gateway(fleet, beyond)
    if np.isinf(deepest := np.sort(bound.level)[needed - 1]):
        who = scenario.users.named(np.flatnonzero(np.isinf(bound.level)))
        return (
            f"No chain of UAVs at the allowed positions can reach {who}. Raise "
            f"backhaul.max_loss_db, allow more positions, or add a gateway. {cure}"
        )
    return (
        f"The limit on hops binds: {scenario.users.named(beyond)} cannot be reached within "
        f"backhaul.max_hops. Raise it to at least {deepest:.0f}, or add a gateway. {cure}"
    )


def _more_uavs(scenario: Scenario) -> str:
    hops = " or hops" if scenario.hops.backhaul.max_hops else ""
    more = "raise backhaul.max_gateways" if scenario.hops.backhaul.is_a_choice else "add a gateway"
    return f"Allow more UAVs{hops}, or {more}."


def _another_gateway(fleet: Layout, stranded: Array) -> str:
    """Beneath the UAV that links, directly or not, to the most of the `stranded` users."""
    scenario, k = fleet.scenario, len(fleet)
    left = fleet.per_uav(np.isin(np.arange(len(fleet.assignment)), stranded).astype(float))
    if not left.any():
        central_m = scenario.users.xy_m[stranded[len(stranded) // 2 :][:1]]
        return "".join(f"One at {scenario.spelt(at_m)} would be among them." for at_m in central_m)
    backhaul, links = scenario.hops.backhaul, scenario.hops.candidates(fleet.positions_m)
    is_linked = backhaul.capacity_bps(links.loss_db[:, :k]) > 0
    hops = scipy.sparse.csgraph.shortest_path(is_linked, unweighted=True)
    helped = (hops < backhaul.most_hops) @ left
    where = scenario.spelt(fleet.positions_m[np.lexsort([left, helped])[-1]])
    return f"One at {where} would help most: it has about {helped.max():,.0f} of them within reach."


class _CutOff(Penalty):
    """It counts the UAVs that are cut off. Of the airtime it learns only through cuts."""

    most_sites = 60

    def __init__(self, constraint: Constraint, siting: Siting) -> None:
        super().__init__(constraint, siting)
        self._mesh = Mesh(siting.scenario.hops, siting.sites_m, stop=siting.stop)
        self._backhaul = self._mesh.backhaul
        self._least_bps = 0.999 * self._backhaul.least_bps  # of a link that counts as one
        self._gateways, most = None, self._backhaul.most_gateways
        if self._backhaul.is_a_choice:
            offered = shortlist(siting, self._backhaul.gateways.xy_m, most)
            self._gateways = Chosen(offered, most, siting.rng)
        siting.links_to = self._links

    def _links(self, sites: Array) -> Array:
        """Whether each UAV, and last any gateway, has a link to each of `sites`."""
        return np.vstack([self._among_uavs(sites), self._uplinks(sites)[0]])

    def _among_uavs(self, sites: Array) -> Array:
        return self._mesh.table_bps(self.siting.sites, sites) >= self._least_bps

    def _uplinks(self, sites: Array) -> Array:
        """Whether each has a link to a gateway: a row for each choice, the present one first."""
        if self._gateways is None:
            return self._mesh.uplinks[1][None, sites] >= self._least_bps
        rows = np.searchsorted(self._gateways.offered, self._gateways.options)
        return self._from_the_offered_bps[:, sites][rows].max(axis=1) >= self._least_bps

    @cached_property
    def _from_the_offered_bps(self) -> Array:
        assert self._gateways is not None
        nodes = self._mesh.gateways[list(self._gateways.offered)]
        return np.array([self._mesh.row_bps(node) for node in nodes.tolist()])

    def _cut_off_after(self, uavs: Array, sites: Array, weights: Array) -> Array:
        """Under the choice of gateways that suits each move best."""
        from uavopt.model.backhaul.hop_counts import least_cut_off_after_moves

        now = self._among_uavs(self.siting.sites), self._uplinks(self.siting.sites)
        then, most_hops = (self._among_uavs(sites), self._uplinks(sites)), self._backhaul.most_hops
        return least_cut_off_after_moves(*now, *then, uavs, weights, float(most_hops))

    def violation(self) -> Array:
        from uavopt.model.backhaul.hop_counts import hop_counts_by_choice

        sites = self.siting.sites
        hops = hop_counts_by_choice(self._among_uavs(sites), self._uplinks(sites))
        is_cut_off = np.isinf(hops) | (hops > self._backhaul.most_hops)
        if self._gateways is None:
            return is_cut_off[0]
        costs = is_cut_off @ (
            self.weights if len(self.weights) == len(sites) else np.ones(len(sites))
        )
        self._gateways.revised(costs)
        return is_cut_off[costs.argmin()]

    def candidates(self, item: int) -> Array:
        """Those that link both to this UAV and to the network, or else to this UAV."""
        siting = self.siting
        is_linked = self._mesh.row_bps(int(siting.sites[item])) >= self._least_bps
        sites = siting.rng.permutation(np.flatnonzero(is_linked & siting.is_open))[:_SITES_PROBED]
        rejoins = self._links(sites)[np.append(~self.violation(), True)].any(axis=0)
        return sites[rejoins] if rejoins.any() else sites

    def move_costs(self, moves: Moves) -> Array:
        return self._cut_off_after(*moves, self.weights)[:, :-1]

    def removal_costs(self) -> Array:
        uavs = np.arange(len(self.siting.sites))
        return self._cut_off_after(uavs, uavs[:0], np.ones(len(uavs)))[:, -1]

    def repair(self) -> bool:
        """Add chains of relays. Failing that, have the people covered anew in an easier way."""
        siting, fleet = self.siting, self.siting.layout
        if not len(fleet) or not self.constraint.violation(fleet).any():
            return False
        with_relays = self._joined(fleet)
        siting.take(with_relays)
        if with_relays.is_connected or self._mesh.is_cut_short:
            return with_relays.is_connected
        return self._close_sites_beyond_reach() or self._lighten_loads()

    def _joined(self, fleet: Layout) -> Layout:
        join = cache(partial(joined, fleet, self._mesh, self._is_for_relays))
        if self._gateways is None:
            return join(None)
        self._gateways.choose(lambda choice: (-len(join(choice).carried), join(choice).n_uavs))
        return join(self._gateways.options[0])

    @property
    def _is_for_relays(self) -> Array:
        """Above each point, the highest open site sees farthest."""
        siting = self.siting
        return siting.is_open & (siting.highest_above == np.arange(len(siting.is_open)))

    def _close_sites_beyond_reach(self) -> bool:
        siting, mesh = self.siting, self._mesh
        is_usable = self._is_for_relays
        is_usable[siting.sites] = True
        hops = min(self._backhaul.most_hops, len(is_usable))
        is_reached = np.zeros(len(is_usable), dtype=bool)
        for reached, _ in islice(mesh.spread(mesh.gateways, is_usable), int(hops)):
            is_reached[reached] = True
        if mesh.is_cut_short or is_reached[siting.sites].all():
            return False
        siting.bar(self.constraint, ~is_reached & ~is_reached[siting.highest_above])
        siting.remove(np.flatnonzero(~is_reached[siting.sites]))
        return True

    def _lighten_loads(self) -> bool:
        """Smaller cells can go by separate ways, and so share the airtime out."""
        siting = self.siting
        a_radio = self._backhaul.most_bps / siting.scenario.budget.radio.rate_bps
        fullest = (siting.uav_people @ siting.units).max()
        fewer = int(a_radio / 2 ** math.floor(math.log2(a_radio / fullest) + 1))
        if fewer < max(1, int(_SMALLEST_SHARE * a_radio)):
            return False
        siting.most_units = fewer
        siting.remove(np.arange(len(siting.sites)))
        return True

    def cut(self, fleet: Layout, thorough: bool) -> bool:
        if not fleet.is_connected:
            self._least_bps = min(_STRONGER * self._least_bps, 0.999 * self._backhaul.most_bps)
        return not fleet.is_connected
