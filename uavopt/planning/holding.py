"""Whether aircraft can really hold a layout's stations, and what follows for the search if not."""

from dataclasses import replace

import numpy as np

from uavopt.errors import InputError
from uavopt.flight.roster import rotation
from uavopt.flight.sorties import quickest_alone_min, sorties
from uavopt.model import Plan, Scenario
from uavopt.model.arrays import Array
from uavopt.model.layout import Layout
from uavopt.model.rotation import checked_hours

_DOUBT_MIN = 0.02  # added to every delay, and doubled with each failure
_PROBED_STATIONS = 6  # of those that fail at once
_TOWARD_THE_BASE = (0.03, 0.1, 0.25, 0.5)  # shares of the way, at which trips are measured
_AROUND, _SIDES = (0.05, 0.2), 6  # and the radii of rings around the station, as such shares


def rostered(plan: Plan, hours: float | None) -> Plan:
    """`plan` with its rotation, if it has an endurance and UAVs to fly."""
    scenario, hours = plan.scenario, checked_hours(hours, plan.scenario.uav)
    if not (scenario.uav.endurance_min and plan.usable and plan.n_uavs):
        return plan
    chosen = plan.rotation.base_of_station if plan.rotation else None
    flown = [one for one in sorties(scenario, plan.positions_m, chosen) if one]
    n_bases = len(scenario.area.bases.x_m) if scenario.area.bases else plan.n_uavs
    trips, base_of = [one.trip for one in flown], [one.base for one in flown]
    return replace(plan, rotation=rotation(trips, base_of, n_bases, scenario.uav, hours))


def unheld(layout: Layout) -> list[int]:
    """The UAVs whose real ways are too long, or that have none."""
    uav = layout.scenario.uav
    if not (uav.endurance_min and layout.within_limits):
        return []
    flown = sorties(layout.scenario, layout.fleet_m)
    return [k for k, one in enumerate(flown) if not (one and one.trip.can_be_held(uav))]


def held(layout: Layout) -> Layout:
    """`layout` without those UAVs and their users."""
    while lost := unheld(layout):
        others = np.setdiff1d(np.arange(layout.n_uavs), lost)
        kept, relays_m = layout.only(others), layout.fleet_m[others[others >= len(layout)]]
        if layout.parent is not None and kept:
            kept = replace(kept, relays_m=relays_m).networked().without_idle()
        layout = kept.trimmed()
    return layout


def wiser(scenario: Scenario, fleet_m: Array, lost: list[int], failures: int) -> Scenario | None:
    """`scenario` with the delays of real ways to a fleet, and to points around its `lost` UAVs.

    None if no position is left then.
    """
    flight_range, flown = scenario.airspace.flight_range, sorties(scenario, fleet_m)
    assert flight_range is not None
    trips_min = [(one.trip.out_min + one.trip.home_min) / 2 if one else np.inf for one in flown]
    points_m = [fleet_m, homes_m := flight_range.home_m(fleet_m[lost])]
    trips_min += flight_range.likely_min(homes_m).tolist()
    for station, home_m in list(zip(lost, homes_m, strict=True))[:_PROBED_STATIONS]:
        alone_min = quickest_alone_min(scenario, fleet_m[station])
        for_traffic_min = trips_min[station] - alone_min if trips_min[station] < np.inf else 0
        points_m.append(probes_m := _probes_m(scenario, fleet_m[station], home_m))
        trips_min += [quickest_alone_min(scenario, at) + for_traffic_min for at in probes_m]
    at_m = np.vstack(points_m)
    delays = np.column_stack([at_m, trips_min - flight_range.likely_min(at_m)])
    delays[:, 3] = delays[:, 3].clip(0) + _DOUBT_MIN * 2**failures
    try:
        return scenario.delayed(
            delays if scenario.delays is None else np.vstack([delays, scenario.delays])
        )
    except InputError:
        return None


def _probes_m(scenario: Scenario, station_m: Array, home_m: Array) -> Array:
    way_m = home_m - station_m
    turns = np.exp(2j * np.pi * np.arange(_SIDES) / _SIDES)
    rings = np.outer(_AROUND, turns).ravel() * complex(*way_m[:2])
    offsets_m = [
        *np.outer(_TOWARD_THE_BASE, way_m),
        *np.column_stack([rings.real, rings.imag, 0 * rings.real]),
    ]
    return np.unique(scenario.delayed(None).airspace.nearest_allowed(station_m + offsets_m), axis=0)
