"""The HTML report: one file that opens with no network."""

import base64
import hashlib
from collections.abc import Callable, Mapping
from functools import partial
from importlib import resources
from typing import Any

import numpy as np

from uavopt.model import Plan
from uavopt.model.units import si
from uavopt.report import briefing, decisions, operation
from uavopt.report.canvas import data_uri, render
from uavopt.report.charts import plot_powers, plot_search
from uavopt.report.link import plot_hop, plot_link
from uavopt.report.places import Places, by_row, name_of
from uavopt.report.shapes import backhaul_links
from uavopt.report.web_map import map_data, street_map

_LEAFLET = "xstatic.pkg.leaflet"  # the package that carries Leaflet's script and styles
_MOST_PLACES, _MOST_UAVS = 60, 500  # rows of the page's tables. The CSV files have all
_HARDEST_LINKS = 3
_FEWEST_BARS, _EVEN_POWERS = 3, 0.9  # fewer bars, or bars of one height, say no more than the table
_CHART_INCHES, _ROW_INCHES = (5.6, 3.5), 0.16


def report_page(plan: Plan, map_svg: bytes, uavs: Mapping[str, list[Any]], height_note: str) -> str:
    """The page for `plan`, with its table of UAVs and the note for pilots.

    `map_svg` stands in for the moving map on paper, and where scripts are switched off.
    """
    from jinja2 import Environment, StrictUndefined

    environment = Environment(autoescape=True, undefined=StrictUndefined)
    environment.policies["json.dumps_kwargs"] = {"ensure_ascii": False, "separators": (",", ":")}
    places = by_row(plan)
    scripts = [_text(_LEAFLET, "data/leaflet.js"), _text(__package__, "page.js")]
    return environment.from_string(_text(__package__, "page.html")).render(
        plan=plan,
        scenario=plan.scenario,
        briefing=briefing,
        decisions=decisions,
        si=si,
        styles=[_text(_LEAFLET, "data/leaflet.css"), _text(__package__, "page.css")],
        scripts=scripts,
        script_hashes=map(_hash, scripts),
        street_map_host=street_map()["host"],
        map_data=map_data(plan),
        still_map=data_uri(map_svg, "svg+xml"),
        uavs={key: column[:_MOST_UAVS] for key, column in uavs.items()},
        height_note=height_note,
        n_places=len(places),
        places=_place_rows(plan, places),
        links=_hardest_links(plan, places),
        weakest_hop=_weakest_hop(plan),
        charts=_charts(plan),
        operation=operation,
        timeline=_timeline(plan),
    )


def _place_rows(plan: Plan, places: Places) -> list[dict[str, Any]]:
    """Places with people unserved, and then the largest. Nameless single people say little."""
    order = np.lexsort([-places.people, places.served - places.people])
    if not any(plan.scenario.users.name) and places.people.max() == 1:
        order = order[places.served[order] == 0]
    return [_place_row(plan, places, place) for place in order[:_MOST_PLACES]]


def _place_row(plan: Plan, places: Places, place: int) -> dict[str, Any]:
    return {
        "row": plan.scenario.users.row[places.first[place]],
        "name": name_of(plan, places.first[place]),
        "people": places.people[place],
        "residents": places.residents[place],
        "unserved": places.people[place] - places.served[place],
        "uavs": places.uavs[place],
        "loss_db": places.loss_db[place],
        "range_m": places.range_m[place],
    }


def _hardest_links(plan: Plan, places: Places) -> list[dict[str, Any]]:
    """The places of highest loss, each with the profile of its worst link."""
    hardest = np.argsort(-places.loss_db)[: min(_HARDEST_LINKS, (places.worst >= 0).sum())]
    return [
        _place_row(plan, places, place)
        | {
            "uav": plan.assignment[user],
            "indoor": plan.scenario.users.indoor[user],
            "profile": plan.scenario.terrain and _picture(partial(plot_link, plan, user)),
        }
        for place, user in zip(hardest, places.worst[hardest].tolist(), strict=True)
    ]


def _weakest_hop(plan: Plan) -> str | None:
    if not (linked := list(backhaul_links(plan))) or (trees := plan.layout.trees) is None:
        return None
    return _picture(partial(plot_hop, plan, linked[trees.loss_db[linked].argmax()]))


def _charts(plan: Plan) -> dict[str, str]:
    """The charts that have something to show, by their captions."""
    charts = {}
    if plan.n_uavs >= _FEWEST_BARS and plan.power_w.min() < _EVEN_POWERS * plan.power_w.max():
        charts["Each UAV's power, against the cap"] = _picture(partial(plot_powers, plan))
    if sum(np.isfinite(attempt.peak_w) for attempt in plan.history) > 1:
        charts["The power that each fleet size needed"] = _picture(partial(plot_search, plan))
    return charts


def _timeline(plan: Plan) -> str | None:
    if plan.rotation is None:
        return None
    rows = min(plan.rotation.totals["aircraft"], operation.MOST_AIRCRAFT)
    return _picture(partial(operation.plot_roster, plan), (9, 0.8 + _ROW_INCHES * rows))


def _picture(draw: Callable[[Any], Any], inches: tuple[float, float] = _CHART_INCHES) -> str:
    return data_uri(render(draw, "svg", inches=inches)[0], "svg+xml")


def _text(package: str, name: str) -> str:
    return resources.files(package).joinpath(name).read_text(encoding="utf-8")


def _hash(script: str) -> str:
    """By these the page allows its own scripts and no others, whatever a name may hold."""
    return base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
