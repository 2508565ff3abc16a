"""The words for what a plan has found and what it has proved. Nothing else words a claim."""

import math
from typing import NamedTuple

import numpy as np

from uavopt.errors import some
from uavopt.model.layout import Layout
from uavopt.model.scenario import Scenario
from uavopt.model.space.area import MARGIN_M
from uavopt.model.space.sites import Grid
from uavopt.model.terms import Terms


class Claim(NamedTuple):
    """The answer in a few words, and what is proved in whole sentences."""

    headline: str
    proved: str


def claim(
    layout: Layout,
    status: str,
    bound: int | None,
    needed: int | None,
    share_bound: int | None,
    woken: int,
    by_towers: int,
    holds_for_any_towers: bool,
    unknown: str = "",
) -> Claim:
    """`bound` is for serving everyone, and `share_bound` for serving the `needed` of them.

    The users that were `woken` at idle places are load too, so a bound holds only with them.
    Those who are served `by_towers` are not among the users of `layout`. The bound is true
    without what is `unknown` to it, and so with that too.
    """
    k, n = layout.n_uavs, len(layout.assignment)
    fleet, whom = fleet_in_words(layout, "UAV"), "everyone"
    if is_share := bool(needed and status in ("optimal", "feasible", "partial")):
        bound, whom = share_bound, f"{needed:,} of the {n:,} users"
    where = _scope(layout.scenario, bound)
    if woken and bound != 1:
        where += f", counting a user at {some(woken, 'idle place')}"
    is_enough = status in ("optimal", "feasible") or (is_share and layout.n_served >= (needed or 0))
    is_enough &= not layout.own_violation
    is_minimal = is_enough and bound == k and (is_share or status == "optimal")

    verdict = "not proved minimal" if bound in (0, 1) else f"at least {bound or 0:,} needed{where}"
    verdict += f", by a bound that leaves out {unknown}" * bool(unknown and bound not in (0, 1))
    verdict = f"proved minimal{where}" if is_minimal else verdict
    if status == "infeasible":
        headline = f"No fleet can serve everyone{where}"
    elif status == "not_found":
        headline = "No plan found" + f"; the best attempt has {fleet}" * bool(k)
    elif status == "partial" or is_share:
        share = math.floor(1000 * layout.n_served / n) / 10
        headline = f"{fleet}, serving {layout.n_served:,} of {n:,} users ({share:g}%)"
        headline += f"; for {needed:,} users, {verdict}" if is_share and is_enough else ""
    else:
        headline = f"{fleet}, {verdict}"
    headline += "; a constraint of your Problem is broken" * bool(layout.own_violation)

    with_uavs = f", with UAVs{where}" if where.startswith(" ") else where
    if bound is None:
        proved = f"It is proved that no fleet of any size serves everyone{with_uavs}."
    elif bound == 1 and is_minimal:
        proved = f"One UAV serves {whom}, and no fleet is smaller than that."
    elif bound <= 1:
        proved = f"Nothing is proved about how many UAVs it takes to serve {whom}."
    else:
        proved = f"It is proved that serving {whom} takes at least {bound:,}{with_uavs}."
        proved += f" Whether fewer than {k:,} would do is not known." * (is_enough and bound < k)
    proved += f" The bound leaves out {unknown}." * bool(unknown and bound and not is_minimal)
    if by_towers:
        headline += f"; towers serve {some(by_towers, 'other')}"
        aside = f" That leaves out the {some(by_towers, 'user')} whom towers serve."
        proved += " That holds whomever the towers serve." if holds_for_any_towers else aside
    return Claim(headline, proved)


def unknown_to_the_bound(scenario: Scenario, terms: Terms) -> str:
    """In words, or nothing."""
    tethers = scenario.airspace.tethers
    limits = {
        "interference and the choice of cell": not scenario.budget.can_steer,
        "the stock": terms.stock,
        "the plan to keep": terms.old_m is not None,
        "survival": terms.survive,
        "the choice of bases": scenario.area.chooses_bases and scenario.uav.endurance_min,
        "the choice of gateways": scenario.backhaul and scenario.backhaul.is_a_choice,
        "the number of tethered UAVs": tethers and tethers.n_uavs < len(tethers.points.x_m),
    }
    return " and ".join(name for name, is_set in limits.items() if is_set)


def of_a_broken_fleet(layout: Layout) -> Claim:
    fault = "breaks a limit" if layout.n_in_service else "serves nobody"
    headline = f"The given fleet of {fleet_in_words(layout, 'UAV')} {fault}"
    return Claim(headline, "No other fleet was sought.")


def fleet_in_words(layout: Layout, unit: str) -> str:
    relays = len(layout.relays_m)
    among = f" ({relays:,} of them {'relays' if relays > 1 else 'a relay'})" * bool(relays)
    return some(layout.n_uavs, unit) + among


def residents_in_words(unserved: int, residents: int) -> str:
    if not unserved:
        return f"the users stand for {some(residents, 'resident')}"
    return f"about {unserved:,} of {some(residents, 'resident')} are without service"


def without_uavs(by_towers: int, n: int, is_enough: bool) -> Claim:
    if not is_enough:
        headline = f"No UAVs, as none was found that adds to the {by_towers:,} of {n:,} users"
        return Claim(f"{headline} whom towers serve", "Nothing is proved about the others.")
    whom = "everyone" if by_towers == n else f"{by_towers:,} of {n:,} users, which is enough"
    return Claim(f"No UAVs, as towers serve {whom}", "No UAV is needed while those towers work.")


def _scope(scenario: Scenario, bound: int | None) -> str:
    """The positions that a bound covers. On level ground, none far beyond the people is better."""
    area, sites = scenario.area, scenario.airspace.sites
    xy_m, step_m = scenario.users.xy_m, sites.spacing_m if isinstance(sites, Grid) else 0
    around_m = np.array([xy_m.min(axis=0) - step_m, xy_m.max(axis=0) + step_m])
    is_cramped = area.zones_reach_the_edge or not area.holds(around_m).all()
    is_narrow = np.ptp(area.corners_m, axis=0).min().round() < 2 * MARGIN_M
    is_cramped |= bool(is_narrow and scenario.users.indoor.any())  # walls lose less from the side
    is_cramped |= scenario.has_bases_outside
    depends_on_area = area.sites is None and bound != 1 and (scenario.terrain or is_cramped)
    return (f" {scenario.airspace.claim}" if sites else "") + " within the area" * bool(
        depends_on_area
    )
