"""Reading a command's INPUT, and `uavopt inspect`."""

import json
import math
from argparse import Namespace
from typing import Any

import numpy as np

from uavopt.bounds.counting import rate_ceiling_bps
from uavopt.cli.console import print_table, tell, warn
from uavopt.errors import abridged
from uavopt.inputs.loading import has_bases, load
from uavopt.inputs.settings import parse_assignment
from uavopt.model import Scenario
from uavopt.model.people.users import UNSERVED
from uavopt.model.power.rate_units import rates_bps
from uavopt.model.units import si
from uavopt.report.briefing import ground_in_words

_MOST_KINDS = 8
_MOST_ROWS = 200  # of one kind of facility, in the terminal


def scenarios(
    args: Namespace, may_move_launch: bool = False, stored: Scenario | None = None
) -> list[Scenario]:
    """Each INPUT, or the scenario that is `stored` in it. Warnings come before any long work.

    A single launch point that limits no range is no part of the scenario, if `may_move_launch`.
    """
    settings = dict(map(parse_assignment, args.set))
    is_apart = may_move_launch and len(args.launch or ()) == 1
    options = {
        "preset": args.preset,
        "bbox": args.bbox,
        "layer": args.layer,
        "terrain": args.terrain,
        "gateways": args.gateway,
        "bases": None
        if is_apart and not (stored.area.bases if stored else has_bases(args.inputs[0], settings))
        else args.launch,
    }
    loaded = [load(stored or source, settings, **options) for source in args.inputs]
    for scenario in loaded:
        if scenario.reading:
            tell(f"Read {scenario.name}: {scenario.reading}")
        for kind, listing in scenario.listings.items():
            if listing.is_from_a_file:
                tell(f"Read the {kind}s: {listing.in_words}")
        warn(scenario.warnings)
    return loaded


def inspect(args: Namespace) -> int:
    (scenario,) = scenarios(args)
    users, origin, terrain = scenario.users, scenario.projection, scenario.terrain
    depth_m, centre = users.depth_m[users.indoor], users.xy_m.mean(axis=0)
    facts = {
        "users": len(users),
        "indoor": len(depth_m),
        "reading": scenario.reading,
        "rows": len(np.unique(users.row)),
        "extent_m": np.ptp(users.xy_m, axis=0).round(2).tolist(),
        "centre": dict(zip(["x_m", "y_m"], centre.round(2).tolist(), strict=True)),
        "mean_indoor_depth_m": round(float(depth_m.mean()), 2) if len(depth_m) else None,
        "idle_places": len(scenario.idle or ()),
        "no_fly_zones": sum(not zone.is_building for zone in scenario.area.volumes),
        "tall_buildings": sum(zone.is_building for zone in scenario.area.volumes),
        "terrain_m": terrain and [round(end, 1) for end in terrain.span_m],
        "terrain_cell_m": terrain and round(terrain.cell_m(origin), 1),
        "terrain_files": [file.name for file in terrain.files] if terrain else [],
        "sites": sites.claim if (sites := scenario.airspace.sites) else None,
        "gateways": len(scenario.backhaul.gateways_m) if scenario.backhaul else 0,
        "bases": len(scenario.area.bases.x_m) if scenario.area.bases else 0,
        "towers": len(scenario.towers or ()),
        "served_by_towers": int((scenario.by_tower != UNSERVED).sum()),
        "facilities": {f"{kind}s": _facilities(scenario, kind) for kind in scenario.listings},
        "rate_bps": scenario.radio.rate_bps,
        **_own_needs(scenario),
        "max_rate_bps": float(f"{rate_ceiling_bps(scenario):.5g}"),
        "warnings": scenario.warnings,
    }
    if origin:
        degrees = np.ravel(origin.to_degrees(centre[:1], centre[1:])).round(6).tolist()
        facts["centre"] = dict(zip(["lon", "lat"], degrees, strict=True))
    if args.json:
        print(json.dumps(facts, indent=2))
        return 0
    print(_in_words(facts, scenario))
    for kinds, rows in facts["facilities"].items():
        _print_facilities(kinds, rows)
    return 0


def _facilities(scenario: Scenario, kind: str) -> list[dict[str, Any]]:
    """A row for each facility of a kind, as it was understood."""
    entries = scenario.listings[kind].entries
    if not entries:
        return []
    xy_m = np.array([entry.xy_m for entry in entries])
    axes, positions = ("x_m", "y_m"), xy_m.round(2)
    if scenario.projection:
        lon, lat = scenario.projection.to_degrees(*xy_m.T)
        axes, positions = ("lat", "lon"), np.column_stack([lat, lon]).round(6)
    return [
        {
            "name": entry.name,
            **dict(zip(axes, position, strict=True)),
            "height_m": entry.height_m and round(entry.height_m, 2),
            "power_w": entry.power_w and float(f"{entry.power_w:.4g}"),
            "by_default": entry.by_default,
            "source": entry.source,
        }
        for entry, position in zip(entries, positions.tolist(), strict=True)
    ]


def _print_facilities(kinds: str, rows: list[dict[str, Any]]) -> None:
    """Columns with nothing in them are left out."""
    if not rows:
        return
    keys = [key for key in rows[0] if any(row[key] not in (None, "", ()) for row in rows)]
    table = [[kinds.title(), *(key.replace("by_default", "by default") for key in keys)]]
    for number, row in enumerate(rows[:_MOST_ROWS]):
        cells = row | {"by_default": ", ".join(row["by_default"])}
        table.append([str(number), *(str(cells[key]) for key in keys)])
    print()
    print_table(table)
    if len(rows) > _MOST_ROWS:
        print(f"and {len(rows) - _MOST_ROWS:,} more; --json lists all")


def _own_needs(scenario: Scenario) -> dict[str, Any]:
    """Each rate and each priority with its users, where the rows have their own."""
    users, found = scenario.users, {}
    columns = {"rates_bps": users.rate_bps, "priorities": users.priority}
    if users.rate_bps is not None:
        columns["rates_bps"] = rates_bps(users, scenario.radio)
    for key, column in columns.items():
        if column is not None:
            values, counts = np.unique(column, return_counts=True)
            found[key] = list(
                zip(np.ma.masked_invalid(values).tolist(), counts.tolist(), strict=True)
            )
    return found


def _in_words(facts: dict[str, Any], scenario: Scenario) -> str:
    depth = f", {facts['mean_indoor_depth_m']:g} m deep on average" if facts["indoor"] else ""
    most = si(facts["max_rate_bps"], "bit/s", math.floor)
    lines = {
        "Users": f"{facts['users']:,} (rows of the source: {facts['rows']:,})",
        "Indoors": f"{facts['indoor']:,}{depth}",
        "Extent": "{:,.0f} m east-west, {:,.0f} m north-south".format(*facts["extent_m"]),
        "Centre": ", ".join(f"{key} {value}" for key, value in facts["centre"].items()),
        "Zones": facts["no_fly_zones"],
        "Rate": f"{si(facts['rate_bps'], 'bit/s')} a person; band and cap allow at most {most}",
    }
    if "rates_bps" in facts:
        kinds = [f"{n:,} at {si(bps, 'bit/s')}" for bps, n in facts["rates_bps"]]
        lines["Rate"] = abridged(kinds, _MOST_KINDS)
    if "priorities" in facts:
        kinds = [
            f"{n:,} with {'none' if one is None else f'{one:g}'}" for one, n in facts["priorities"]
        ]
        lines["Priority"] = abridged(kinds, _MOST_KINDS)
    if facts["terrain_m"]:
        lines["Terrain"] = ground_in_words(scenario)
    for kind, points in scenario.on_the_ground.items():
        whom = f", which serve {facts['served_by_towers']:,} users"
        lines[f"{kind.title()}s"] = f"{len(points.x_m):,}{whom * (kind == 'tower')}"
    if facts["sites"]:
        lines["UAVs"] = facts["sites"]
    return "\n".join(f"{name:8} {text}" for name, text in lines.items())
