"""Yesterday's plan in today's scenario: its positions, its association and its numbers."""

from dataclasses import replace
from typing import Any

import numpy as np

from uavopt.errors import InputError, counted
from uavopt.model import Plan, Scenario
from uavopt.model.arrays import Array, nearest
from uavopt.model.layout import Layout
from uavopt.model.people.users import UNSERVED
from uavopt.model.terms import KEPT_WITHIN_M, NEW, NO_TERMS, Terms
from uavopt.planning.association import GivenFleet, associations
from uavopt.planning.ranking import Judge
from uavopt.run import Run

_ROUNDING_M = 0.05  # by which a turn through degrees may shift a position
_ELSEWHERE_M = 100_000


def with_terms(
    scenario: Scenario, keep: Plan | None = None, **given: Any
) -> tuple[Scenario, Terms]:
    """The terms that these arguments set, and the scenario with the kept positions allowed."""
    old_m = None if keep is None else _old_positions_m(scenario, keep)
    terms = Terms(old_m=old_m, **given)
    for flag in terms.flags:
        if flag not in ("--keep", "--survive") and not scenario.uav.endurance_min:
            raise InputError(f"{flag} counts what a roster takes; set uav.endurance_min")
    if keep is None or old_m is None:
        return scenario, terms
    if scenario.airspace.sites is not None and scenario.losses is None:
        is_off = scenario.airspace.off_site(old_m) if len(old_m) else old_m[:, 0] > 0
        if (is_off := is_off & ~keep.tethered).any():
            kept_m = (*scenario.area.kept_m, *map(tuple, old_m[is_off]))
            scenario = replace(scenario, area=replace(scenario.area, kept_m=kept_m))
    return scenario, terms


def in_the_metres_of(scenario: Scenario, points_m: Array, source: Scenario) -> Array:
    """Other people have another origin for their metres, so the way there leads through degrees."""
    theirs, ours = source.projection, scenario.projection
    if (theirs is None) != (ours is None):
        raise InputError("of the fleet and the people, only one has latitudes and longitudes")
    if theirs and ours and theirs != ours and len(points_m):
        xy_m = ours.to_metres(*theirs.to_degrees(*points_m[:, :2].T))
        return np.column_stack([*xy_m, points_m[:, 2:]])
    return points_m


def _old_positions_m(scenario: Scenario, old: Plan) -> Array:
    """One that misses the area, a site or a tether only by rounding is put there."""
    at_m, airspace = in_the_metres_of(scenario, old.positions_m, old.scenario), scenario.airspace
    if not len(at_m):
        return at_m
    if (
        not (away_m := np.nan_to_num(scenario.area.away_m(at_m[:, :2]), nan=np.inf).min())
        <= _ELSEWHERE_M
    ):
        raise InputError(
            f"the plan to keep is for another place, {away_m / 1e3:,.0f} km from these people"
        )
    inside_m = airspace.clipped(at_m)
    is_at_the_edge = np.linalg.norm(inside_m - at_m, axis=1, keepdims=True) <= KEPT_WITHIN_M
    return np.where(is_at_the_edge, airspace.unrounded(inside_m, _ROUNDING_M), at_m)


def _barred(scenario: Scenario, old_m: Array) -> dict[str, Array]:
    """For each rule in words, whether it bars each old position today."""
    inside_m = scenario.airspace.clipped(old_m)  # there may be no ground beneath the others
    alone = replace(scenario.airspace, uav=replace(scenario.uav, min_separation_m=0, tethered=None))
    is_outside = (inside_m != old_m).any(axis=1)
    rules = {rule: by & ~is_outside for rule, by in alone.broken_rules(inside_m).items()}
    return rules | {"outside the area or the allowed heights": is_outside}


def may_stay(scenario: Scenario, old_m: Array) -> Array:
    return ~np.any([*_barred(scenario, old_m).values()], 0) if len(old_m) else np.zeros(0, bool)


def about_the_barred(scenario: Scenario, terms: Terms) -> list[str]:
    if terms.old_m is None or not len(terms.old_m):
        return []
    rules = _barred(scenario, terms.old_m).items()
    return [
        text
        for rule, by in rules
        for text in counted(
            np.flatnonzero(by), "old station", f"that cannot stay, for being {rule}"
        )
    ]


def old_fleet(towers: Layout, old: Plan, old_m: Array, judge: Judge, run: Run) -> Layout:
    """The old stations that may stay, serving as many of today's people as they can."""
    scenario = towers.scenario
    if not (stays := may_stay(scenario, old_m)).any():
        return towers
    number = np.append(np.where(stays, np.cumsum(stays) - 1, UNSERVED), UNSERVED)
    fleet = GivenFleet(
        old_m[stays],
        old.channel[stays] if old.shared_channels and not old.n_relays else None,
        number[old.assignment[_counterparts(scenario, old.scenario)]],
        parent=old.parent if stays.all() else None,
    )
    best, judge = None, replace(judge, terms=NO_TERMS, own=(), is_relaxed=True)
    for layout in associations(towers, fleet, None, run):
        best = judge(layout) if best is None else min(best, judge(layout))
        if best.has_all_wanted:
            break
    assert best is not None
    return best.layout


def _counterparts(today: Scenario, before: Scenario) -> Array:
    """For each of today's users, one of yesterday's at the nearest place.

    A place that several UAVs shared is shared in the same proportions.
    """
    if np.array_equal(today.users.xy_m, before.users.xy_m):
        return np.arange(len(today.users))
    (old_leaders, old_place), (leaders, place) = before.places, today.places
    old_xy_m = in_the_metres_of(today, before.users.xy_m[old_leaders], before)
    same = nearest(old_xy_m, today.users.xy_m[leaders])[place, 0]
    heads, old_heads, order = (
        np.bincount(place),
        np.bincount(old_place),
        np.argsort(place, kind="stable"),
    )
    turn = np.empty(len(place), dtype=int)
    turn[order] = np.arange(len(place)) - (heads.cumsum() - heads)[place[order]]
    first = (old_heads.cumsum() - old_heads)[same]
    return np.argsort(old_place, kind="stable")[first + turn * old_heads[same] // heads[place]]


def with_old_numbers(layout: Layout, terms: Terms) -> Layout:
    """Each kept station has its old number, if the count allows that with the relays last."""
    was, order = terms.was(layout.fleet_m), np.arange(layout.n_uavs)
    for uavs in np.split(order.copy(), [len(layout)]):
        keeps = (was[uavs] != NEW) & np.isin(was[uavs], uavs)
        order[was[uavs[keeps]]] = uavs[keeps]
        order[np.setdiff1d(uavs, was[uavs[keeps]])] = uavs[~keeps]
    return layout if (np.diff(order) > 0).all() else layout.renumbered(order)
