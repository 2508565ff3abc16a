"""What to send: aircraft, batteries and chargers for each base, and a timeline of their flights."""

from typing import Any

import numpy as np

from uavopt.errors import some
from uavopt.flight.roster import fewest_from_any_base
from uavopt.model import Plan, Uav
from uavopt.model.claims import fleet_in_words
from uavopt.report.canvas import axes, uav_colours

MOST_AIRCRAFT = 80  # rows of a timeline that fit on a page
_SHOWN_FLIGHTS = 4  # for each aircraft, about. The roster goes on in the same way
_LABEL_SHARE = 1 / 22  # of the timeline's width, which the two numbers take
_HEADINGS = {
    "stations": "Stations",
    "aircraft": "Aircraft",
    "least_aircraft": "Bound",
    "batteries": "Batteries",
    "least_batteries": "Bound",
    "chargers": "Chargers",
    "launches_an_hour": "Launches/h",
    "in_the_air": "In the air",
}


def to_send(plan: Plan) -> str:
    assert plan.rotation is not None
    totals = plan.rotation.totals
    batteries = some(totals["batteries"], "battery", "batteries")
    chargers = some(totals["chargers"], "charger")
    return f"Send {totals['aircraft']:,} aircraft, {batteries} and {chargers}"


def held(plan: Plan) -> str:
    assert plan.rotation is not None
    used = len(set(plan.rotation.bases_by_station.values()))
    where = f"from {some(used, 'base')}" if plan.scenario.area.bases else "each from beneath it"
    stations = fleet_in_words(plan.layout, "station")
    if tethered := int(plan.tethered.sum()):
        stations = f"{some(plan.n_uavs - tethered, 'station')}, beside {tethered:,} on a tether,"
    start = plan.rotation.start
    since = f" from {start.isoformat(' ', 'minutes')}" if start else ""
    return f"They hold {stations} for {plan.rotation.hours:g} h{since}, {where}."


def wind_in_words(uav: Uav) -> str:
    if not uav.wind_mps:
        return "The roster holds in still air."
    return f"The roster holds in a wind of up to {uav.wind_mps:g} m/s, from any side."


def bound(plan: Plan) -> str:
    """The rotation's own bounds are for each station's base and way, and others might do better."""
    assert plan.rotation is not None
    totals, bases = plan.rotation.totals, plan.scenario.area.bases
    as_chosen = totals["least_aircraft"], totals["least_batteries"]
    takes = "Holding these stations with no end takes at least {:,} aircraft and {:,} batteries"
    if bases is None or len(bases.x_m) == 1:
        return f"{takes.format(*as_chosen)}, by this plan's flight paths."
    from_any = fewest_from_any_base(plan.scenario, plan.positions_m[~plan.tethered])
    text = f"{takes.format(*from_any)}, whichever of the bases holds each."
    if from_any != as_chosen:
        text += " By this plan's choice of bases and flight paths, the bounds are {:,} and {:,}."
    return text.format(*as_chosen)


def needs_by_base(plan: Plan) -> list[list[Any]]:
    """The headings, a row for all bases if there are several, and a row for each that is used.

    The launches are those of a base's busiest hour, and the last column is the most at one time.
    Each base has its own crew, so those two have no total.
    """
    assert plan.rotation is not None
    needs, bases, rows = plan.rotation.bases | plan.rotation.workload, plan.scenario.area.bases, []
    for base in np.flatnonzero(needs["stations"]).tolist():
        name = f"{base} {bases.name[base]}".strip() if bases else str(base)
        where = plan.scenario.spelt((bases.xy_m if bases else plan.positions_m)[base])
        rows.append([name, where, *(int(needs[key][base]) for key in _HEADINGS)])
    in_all = [["All", "", *(plan.rotation.totals.get(key, "") for key in _HEADINGS)]] * (
        len(rows) > 1
    )
    return [["Base", "At", *_HEADINGS.values()], *in_all, *rows]


def plot_roster(plan: Plan, ax: Any = None) -> Any:
    """A row for each aircraft. A flight is a thin line, with a bar while it holds its station."""
    assert plan.rotation is not None
    ax, uav, roster = axes(ax), plan.scenario.uav, plan.rotation.roster
    span_min = min(_SHOWN_FLIGHTS * (uav.usable_min + uav.swap_min), roster["land_min"].max())
    is_shown = (roster["takeoff_min"] < span_min) & (roster["aircraft"] < MOST_AIRCRAFT)
    aircraft, battery, station, base, takeoff, arrive, leave, land = (
        column[is_shown] for column in roster.values()
    )
    ax.hlines(aircraft, takeoff, land, color="k", lw=0.8, zorder=1)
    colours = uav_colours(plan.positions_m)[station]
    ax.barh(aircraft, leave - arrive, 0.8, arrive, color=colours, ec="k", lw=0.4)
    label = {"ha": "center", "va": "center", "size": 6.5, "bbox": {"fc": "w", "lw": 0, "pad": 0.6}}
    shares = (np.minimum(leave, span_min) - arrive) / span_min
    for row in np.flatnonzero(shares > _LABEL_SHARE / 3):
        text = f"{station[row]}" + f" / {battery[row]}" * bool(shares[row] > _LABEL_SHARE)
        ax.text(arrive[row] + shares[row] * span_min / 2, aircraft[row], text, **label)
    for one in np.unique(base) if plan.scenario.area.bases else ():
        own = aircraft[base == one]
        ax.axhline(own.min() - 0.5, color="0.4", lw=0.6, ls=":")
        ax.text(1.005 * span_min, (own.min() + own.max()) / 2, f"base {one}", va="center", size=8)
    ax.set_yticks(range(aircraft.max() + 1), labels=range(aircraft.max() + 1), size=7)
    ax.set(xlim=(0, span_min), ylim=(aircraft.max() + 0.6, -0.6))
    ax.set(xlabel="minutes from the first launch", ylabel="aircraft")
    return ax
