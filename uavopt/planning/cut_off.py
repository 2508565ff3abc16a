"""Why the backhaul leaves people without service, and what would mend that."""

import math

import numpy as np

from uavopt.heavy import scipy
from uavopt.model import Scenario
from uavopt.model.arrays import Array
from uavopt.model.layout import Layout
from uavopt.model.units import si
from uavopt.proof.hops import hop_bound, most_carried

RAN_OUT = "The search ran out, though it is not proved that no plan exists. "


def cut_off(scenario: Scenario, layout: Layout, attempt: Layout, needed: int) -> str:
    """Empty if the backhaul is not to blame. `attempt` is for the people alone."""
    if (backhaul := scenario.backhaul) is None:
        return ""
    if needed > (most := most_carried(scenario)):
        rate_bps, gateways = scenario.radio.rate_bps, len(backhaul.gateways_m)
        return (
            f"The gateways' airtime is short: {needed:,} users need "
            f"{si(needed * rate_bps, 'bit/s')}, and a gateway takes in at most "
            f"{si(backhaul.most_bps, 'bit/s')}. Give at least "
            f"{math.ceil(gateways * needed / most)} gateways, raise backhaul.bandwidth_hz, or "
            "lower radio.rate_bps to well below "
            f"{si(rate_bps * most / needed, 'bit/s', math.floor)}."
        )
    if not attempt:
        return ""
    bound = hop_bound(scenario, through_sites=True)
    if bound.fleet(1, needed) is None and np.isfinite(scenario.links.best).all():
        beyond, cure = np.flatnonzero(bound.is_beyond), _another_gateway(attempt, bound.is_beyond)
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
    if layout.is_connected and layout.n_served >= attempt.trimmed().n_served:
        return ""
    is_left = np.ones(len(layout.assignment), dtype=bool)
    is_left[layout.carried] = False
    cure, trees = _another_gateway(attempt, is_left), layout.trees
    more = f"Allow more UAVs{' or hops' * bool(backhaul.max_hops)}, or add a gateway. {cure}"
    if trees is None or trees.is_sound:
        return f"The fleet must also reach the network. {more}"
    if trees.overload or 2 * needed * scenario.radio.rate_bps > backhaul.most_bps:
        return (
            f"{RAN_OUT}The limit that binds is the airtime of the backhaul, as a UAV can pass "
            f"on at most {si(backhaul.most_bps / 2, 'bit/s')}, and long links carry less. Lower "
            f"radio.rate_bps, raise backhaul.bandwidth_hz, or add a gateway. {cure}"
        )
    who = scenario.users.named(np.flatnonzero(is_left))
    return f"{RAN_OUT}The best attempt has no chain of relays to {who}. {more}"


def _another_gateway(attempt: Layout, is_left: Array) -> str:
    """Beneath the UAV that links, directly or not, to the most of those who are left."""
    scenario, k = attempt.scenario, len(attempt)
    backhaul, left = scenario.hops.backhaul, attempt.per_uav(is_left.astype(float))
    links = scenario.hops.candidates(attempt.positions_m)
    is_linked = backhaul.capacity_bps(links.loss_db[:, :k]) > 0
    helped = (
        scipy.sparse.csgraph.shortest_path(is_linked, unweighted=True) < backhaul.most_hops
    ) @ left
    where = scenario.spelt(attempt.positions_m[np.lexsort([left, helped])[-1]])
    return f"One at {where} would help most: it has about {helped.max():,.0f} of them within reach."
