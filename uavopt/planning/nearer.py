"""Among plans with as many stations, one that is nearer to the bases needs fewer aircraft."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from uavopt.flight.detours import LEAST_GAP_M
from uavopt.flight.roster import Trip, fewest
from uavopt.model.arrays import Array, gaps_m
from uavopt.model.layout import Layout
from uavopt.model.space.flight_range import FlightRange

_SWEEPS, _TRIES = 3, 3  # through the fleet; positions that are tried in full for each UAV
_LINKS = 1e7  # the work that may go into those tries
_SHARES = np.linspace(0.02, 1, 50) ** 2  # of the way to the base, where there are no sites
_HARDEST, _SAMPLED = 24, 96  # users: positions must do for the hardest, and then for a sample
_LEAST_GAIN_MIN = 0.02
_MOST_POWER = 0.98  # a share of the cap. No move leaves less room


def nearer(layout: Layout) -> Layout:
    """Each UAV in turn moves as near as every limit allows. Those it leaves behind go to another.

    That uses up spare power, so the moves stand only if they save an aircraft or a battery.
    """
    flight_range = layout.scenario.airspace.flight_range
    if flight_range is None or flight_range.bases_m is None or not layout.within_limits:
        return layout
    links = layout.scenario.links
    sites = None
    if not links.has_slopes:
        sites = _timed(links.shortlist.positions_m[~links.shortlist.barred], flight_range)
    moved, work = layout, _LINKS
    cost = max(len(layout.assignment), 5000) * (len(layout) if layout.powers.interfere else 1)
    for _ in range(_SWEEPS):
        before = moved
        for uav in np.argsort(-flight_range.likely_min(moved.fleet_m)):
            for tried in _moves(moved, uav, flight_range, sites) if work > 0 else ():
                work -= cost
                if _is_as_good(tried, layout):
                    moved = tried
                    break
        if moved is before:
            break
    return moved if _needs(moved, flight_range) < _needs(layout, flight_range) else layout


def _timed(positions_m: Array, flight_range: FlightRange) -> tuple[Array, Array]:
    return positions_m, flight_range.least_min(positions_m)


def _needs(layout: Layout, flight_range: FlightRange) -> list[int]:
    """About how many aircraft and batteries hold its stations."""
    trips = [
        Trip(one, one)
        for one in flight_range.likely_min(layout.fleet_m).clip(0, flight_range.most_min)
    ]
    uav = flight_range.uav
    return [fewest(trips, uav, uav.swap_min + charge_min) for charge_min in (0, uav.charge_min)]


def _is_as_good(tried: Layout, first: Layout) -> bool:
    most_w = max(_MOST_POWER * first.scenario.uav.max_power_w, first.peak_w)
    return (
        tried.is_as_safe_as(first)
        and tried.peak_w <= most_w
        and gaps_m(tried.fleet_m).min() >= min(gaps_m(first.fleet_m).min(), 3 * LEAST_GAP_M)
        and tried.idle_missed.sum() <= first.idle_missed.sum()
    )


def _moves(
    layout: Layout, uav: int, flight_range: FlightRange, sites: tuple[Array, Array] | None
) -> Iterator[Layout]:
    """The layout with `uav` at the nearest promising position, and then at some less bold ones."""
    scenario, from_m = layout.scenario, layout.fleet_m[uav]
    if sites is None:
        way_m = from_m + np.outer(_SHARES, flight_range.home_m(from_m[None])[0] - from_m)
        way_m = scenario.airspace.above(scenario.airspace.nearest_allowed(way_m)[:, :2])
        sites = _timed(way_m, flight_range)
    most_min = flight_range.likely_min(from_m[None])[0] - _LEAST_GAIN_MIN
    to_m = sites[0][sites[1] < most_min]
    to_m = _still_linked(layout, uav, _still_serving(layout, uav, to_m))
    trips_min = flight_range.likely_min(to_m)
    to_m = to_m[trips_min.argsort()[: (trips_min < most_min).sum()]]
    for index in np.unique(
        np.linspace(0, len(to_m), _TRIES, endpoint=False).astype(int)[: len(to_m)]
    ):
        fleet_m, assignment = layout.fleet_m, layout.assignment.copy()
        fleet_m[uav], own = to_m[index], np.flatnonzero(assignment == uav)
        left = own[~scenario.links.reaches(to_m[index, None], own)[0]]
        if len(left) < max(len(own), 1):
            assignment[left] = layout.strongest(left, without=uav)[0]
            serving_m, relays_m = np.split(fleet_m, [len(layout)])
            moved = replace(layout, positions_m=serving_m, relays_m=relays_m)
            yield replace(moved, assignment=assignment, given_channel=layout.channel)


def _still_serving(layout: Layout, uav: int, to_m: Array) -> Array:
    """Those of `to_m` from which a sample of the UAV's users seems reached and affordable."""
    scenario, is_own = layout.scenario, layout.assignment[layout.served] == uav
    if not is_own.any() or not len(to_m):
        return to_m
    own, loss = layout.served[is_own], layout.loss[is_own]
    for some in (loss.argsort()[-_HARDEST:], np.arange(0, len(own), 1 + len(own) // _SAMPLED)):
        has_another = np.isfinite(layout.strongest(own[some], without=uav)[1])
        after = scenario.links.recalled(to_m, own[some])
        is_kept = (np.isfinite(after) | has_another).all(axis=1)
        to_m, after = to_m[is_kept], after[is_kept]
    growth = np.nan_to_num(after, posinf=0).sum(axis=1) / loss[some].sum()
    return to_m[growth * layout.power_w[uav] <= _MOST_POWER * scenario.uav.max_power_w]


def _still_linked(layout: Layout, uav: int, to_m: Array) -> Array:
    """Those of `to_m` that reach the UAV's parent and its children."""
    if layout.parent is None:
        return to_m
    hops = layout.scenario.hops
    for node in hops.nodes(layout.fleet_m)[
        [layout.parent[uav], *np.flatnonzero(layout.parent == uav)]
    ]:
        nodes = hops.nodes_at(to_m)
        loss_db = hops.between_db(nodes, np.broadcast_to(node, nodes.shape))
        to_m = to_m[loss_db <= hops.backhaul.max_loss_db]
    return to_m
