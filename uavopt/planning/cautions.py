"""Warnings about what a plan takes for granted, and about what was changed to make it."""

import numpy as np

from uavopt.constraints.coverage import TRY_REUSE
from uavopt.errors import counted
from uavopt.model import Scenario
from uavopt.model.arrays import nearest
from uavopt.model.backhaul.trees import CUT_OFF
from uavopt.model.layout import SCARCE_HEADROOM_DB, Layout
from uavopt.model.space.uav import LEAST_GAP_M
from uavopt.model.units import si
from uavopt.planning.driver import Answer
from uavopt.planning.keeping import about_the_barred
from uavopt.planning.place_sizes import lost_if_spread
from uavopt.planning.question import Question

_LEVEL_ENOUGH_M = 2000  # beyond this even level ground costs something, and real ground far more
_MANY_UAVS = 10
_MANY_CLUSTERS, _UNEVEN = 100, 1.5
_NUDGE_M = 5 * LEAST_GAP_M  # a UAV that has moved farther than this was not just given room


def of_an_answer(question: Question, given: Scenario, found: Answer) -> list[str]:
    """All warnings of a plan that a search has made. Some may be empty."""
    layout, run, fleet = found.best.layout, question.run, question.fleet
    told = [*given.warnings, *of_cuts(given, layout), *about_the_barred(given, question.terms)]
    if len(layout):
        as_asked = layout.scenario.on_channels(given.radio.channels)
        told += cautions(as_asked, layout, bool(run.cut_short))
    told += [run.left_undone, run.cut_short]
    if not found.best.holds:
        return told
    if fleet and 0 < layout.n_uavs < fleet:
        told.append(f"only {layout.n_uavs} of the {fleet} UAVs can be put to use")
    if layout.scenario.radio.rate_bps < given.radio.rate_bps:
        told.append(
            "the rate is the highest found for this fleet, and is below the "
            f"{si(given.radio.rate_bps, 'bit/s')} of radio.rate_bps"
        )
    relaxation = found.relaxation
    if relaxation and relaxation.method.by_distance and relaxation.attempt:
        if len(layout.relays_m):
            told.append("the relays were added afterwards; --method joint may need fewer UAVs")
        told += _placed_afterwards(layout, relaxation.attempt) if fleet is None else []
        told.append(uneven_clusters(layout))
    return told


def _placed_afterwards(layout: Layout, placed: Layout) -> list[str]:
    """Of the UAVs that the search among sites put in the place of those that a method `placed`."""
    from_m = placed.positions_m[nearest(placed.positions_m, layout.positions_m)[:, 0]]
    is_new = np.hypot(*(layout.positions_m - from_m)[:, :2].T) > _NUDGE_M
    what = "placed afterwards, as those of the method could not be held or joined up"
    return counted(np.flatnonzero(is_new), "UAV", what)


def cautions(scenario: Scenario, layout: Layout, is_cut_short: bool) -> list[str]:
    """Warnings about what `layout` takes for granted, and about what it leaves unused."""
    told, longest_m = [], max(layout.distance_m.max(initial=0), _longest_hop_m(layout))
    if longest_m > _LEVEL_ENOUGH_M and scenario.links.follows_distance:
        told.append(
            f"links are up to {si(longest_m, 'm')} long, and the plan assumes level ground; a hill "
            "in the way of one can cut people off, so check with --terrain"
        )
    if layout.within_limits and (headroom_db := layout.powers.headroom_db) < SCARCE_HEADROOM_DB:
        told.append(
            f"the headroom against interference is only {headroom_db:.2f} dB, so a small error in "
            "the losses could leave no powers that work; for more, set radio.fade_margin_db"
        )
    if layout.within_limits and (lost := lost_if_spread(layout)):
        told.append(lost)
    idle = layout.scenario.budget.n_channels(len(layout)) - len(layout)
    if layout.powers.interfere and idle > 0 and scenario.budget.can_steer:
        told.append(
            f"{idle:,} of the channels have no UAV; fewer would be wider: see radio.channels"
        )
    are_many = len(layout) >= _MANY_UAVS and layout.within_limits and not is_cut_short
    if scenario.budget.band_follows_fleet(len(layout)) and are_many:
        told.append(
            f"the {len(layout):,} UAVs each have their own part of the band; if they may reuse "
            f"channels, fewer might do: try {TRY_REUSE}"
        )
    return told


def _longest_hop_m(layout: Layout) -> float:
    if (trees := layout.trees) is None:
        return 0
    ends_m = layout.scenario.hops.nodes(layout.fleet_m)[:, :2]
    lengths_m = np.linalg.norm(ends_m[: layout.n_uavs] - ends_m[trees.parent], axis=1)
    return float(lengths_m[trees.parent != CUT_OFF].max(initial=0))


def uneven_clusters(layout: Layout) -> str:
    """Why a method that goes by distance alone fails with many UAVs, if that is the cause."""
    people = layout.users_per_uav
    if len(layout) < _MANY_CLUSTERS or people.max() < _UNEVEN * people.mean():
        return ""
    return (
        f"Clustering by distance ignores the load: the fullest of {len(layout):,} UAVs has "
        f"{people.max():,} users, {people.max() / people.mean():.1f} times the mean, and power "
        "grows exponentially with that. Among more clusters one is always as overfull, so more "
        "UAVs hardly help. --method joint evens the loads out."
    )


def of_cuts(given: Scenario, layout: Layout) -> list[str]:
    """How the scenario of `layout` differs from the `given` one, and which places it misses."""
    scenario = layout.scenario
    rows = np.unique(scenario.users.row[len(given.users) :])
    what = "that users.share left with no user, but given one so as to stay within reach"
    warnings = counted(rows, "row", what)
    if scenario.idle and layout.within_limits:
        missed = np.unique(scenario.idle.row[layout.idle_missed])
        warnings += counted(missed, "row", "that users.share left with no user, and out of reach")
    if scenario.uav.min_separation_m != given.uav.min_separation_m:
        warnings.append(
            "two UAVs would have hovered at one point, so the plan is for "
            f"uav.min_separation_m = {LEAST_GAP_M:g}"
        )
    return warnings
