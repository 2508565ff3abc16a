"""The highest summed or lowest rate that a fleet of fixed size can give."""

from collections.abc import Sequence

import numpy as np

from uavopt.constraints import Constraint
from uavopt.errors import InputError, choice
from uavopt.model import Scenario
from uavopt.model.arrays import Array
from uavopt.model.backhaul.trees import Trees
from uavopt.model.power.rate_units import rates_bps as own_rates_bps
from uavopt.problems.base import FixedFleet, checked_fleet, fleet_gain, limits_of, side_by_side
from uavopt.quantity import Quantity


class RateProblem(FixedFleet):
    """The rates that users get from their strongest UAVs, which all send at the cap.

        minimize     F  = −Σ_i R_i (`objective="sum"`) or −min_i R_i (`"min"`)       bit/s
        subject to   G1 = the share of people with no rate ≤ 0     (for "min", if there can be any)
                     G2 = metres by which zones and separation are broken ≤ 0   (if there are any)
                     G3 = how far the fleet is from reaching the network ≤ 0    (with gateways)
                     and a G for each of your own `constraints`

        x = (x_k, y_k, z_k) for k = 1..K                the positions in metres
        R_i = B / (C·m_k) · log2(1 + SINR_i)            a UAV's m_k users share one of C channels
        SINR_i = (P_max / L_ik) / (m_k·N + Σ_j P_max / L_ij)     and they share its power too

    N is the noise of a user's slice, and j runs over the other UAVs on k's channel that have users.
    The radio's attenuation, fade margin, least SNR and most efficiency apply, but `radio.rate_bps`
    does not. A user who is out of reach takes no share and has no rate. With gateways, the rates
    behind a radio that lacks the airtime for them all shrink in proportion.

    Under LTE all cells are busy, and each shares its downlink's airtime evenly among its users.

    A user with an own rate takes slices in proportion to that, and for the lowest rate counts with
    `radio.rate_bps` times the share of the own rate that arrives.

    >>> problem = RateProblem(scenario=uavopt.load("paper-uniform"), n_uavs=4, objective="min")
    >>> bool(1e5 < -uavopt.solve(problem, budget=200).f < 2e6)
    True
    """

    def __init__(
        self,
        scenario: Scenario,
        n_uavs: int,
        objective: str = "sum",
        *,
        constraints: Sequence[Constraint] | None = None,
    ) -> None:
        checked_fleet(scenario, n_uavs)
        if scenario.radio.max_users:
            raise InputError("a RateProblem turns nobody away; leave out radio.max_users")
        self.objective = choice("objective", objective, ["sum", "min"])
        can_fail = scenario.links.reach_is_limited or scenario.radio.min_snr_db is not None
        self._counts_failures = objective == "min" and can_fail  # as F alone is flat there
        super().__init__(scenario, n_uavs, int(self._counts_failures), constraints)

    @property
    def quantities(self) -> tuple[Quantity, ...]:
        name = "summed rate" if self.objective == "sum" else "lowest rate"
        return (Quantity(name, "Mbit/s", scale=-1e-6),)

    def rates_bps(self, x: Array) -> Array:
        """Each user's rate at one point: (n,)."""
        return self._service(self._fleets_m(np.asarray(x, dtype=float)[None]))[1][0]

    def _values(self, x: Array) -> Array:
        fleets_m, users = self._fleets_m(x), self.scenario.users
        rates_bps = self._service(fleets_m)[1]
        if self.objective == "sum":
            value = rates_bps @ users.people
        elif users.rate_bps is None:
            value = rates_bps.min(axis=1)
        else:
            radio = self.scenario.radio
            value = (rates_bps / own_rates_bps(users, radio)).min(axis=1) * radio.rate_bps
        columns = [-value]
        if self._counts_failures:
            columns.append((rates_bps == 0) @ users.people / users.n_people)
        # The airtime has had its say in the rates, so the backhaul sees no load.
        return side_by_side([*columns, *limits_of(self.scenario, fleets_m, None, self.constraints)])

    def _assigned(self, fleets_m: Array) -> Array:
        return self._service(fleets_m)[0]

    def _service(self, fleets_m: Array) -> tuple[Array, Array]:
        gain = fleet_gain(self.scenario, fleets_m)
        loss = self.scenario.links.fleet_recalled(fleets_m, strongest_only=True)
        found = self.scenario.budget.at_the_cap(loss, gain)
        if (backhaul := self.scenario.backhaul) is not None:
            links, people = self.scenario.hops.candidates(fleets_m), self.scenario.users.people
            for fleet, (uav, rates_bps) in enumerate(zip(*found, strict=True)):
                load_bps = np.bincount(uav.clip(0), rates_bps * people, self.n_uavs)
                rates_bps *= Trees.chosen(backhaul, links.of_fleet(fleet), load_bps).carried[uav]
        return found
