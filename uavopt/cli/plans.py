"""`uavopt plan` and `evaluate`. The writers are imported only if there is something to write."""

import math
import sys
from argparse import Namespace
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from uavopt.atomic import is_input
from uavopt.cli import console
from uavopt.cli.inputs import scenarios
from uavopt.cli.optimizers import optimizer_from
from uavopt.errors import InputError, counted
from uavopt.inputs.gis.geography import check_launch
from uavopt.inputs.gis.read_terrain import reaching
from uavopt.model import Plan, Scenario
from uavopt.model.units import si
from uavopt.outputs.write_plan import plan_json
from uavopt.outputs.write_tables import uav_table
from uavopt.planning import planner
from uavopt.report import decisions
from uavopt.report.briefing import (
    about_the_uplink,
    backhaul_in_words,
    ground_in_words,
    links_in_words,
)
from uavopt.report.operation import bound, held, needs_by_base, to_send, wind_in_words
from uavopt.report.places import is_served

_FORMATS = {"lat": ".6f", "lon": ".6f", "x_m": ".1f", "y_m": ".1f", "z_m": ".1f", "power_w": "#.4g"}
_FORMATS |= {"ground_m": ".0f", "airtime": ".3f", "link_m": ".0f", "link_margin_db": ".2f"}
_FORMATS |= {"load_down": ".3f", "load_up": ".3f"}
_MOST_ROWS = 60


def plan(args: Namespace) -> int:
    with console.progress() as progress:
        scenario, launch = _scenario(args)
        found = _launched(_planned(args, scenario, progress), scenario, launch)
        if args.out is not None:
            write_folder(found, args.out, progress)
    _report(found, args.json, args.max_rate)
    share_missed = args.serve not in (1, "most") and found.reason
    return 0 if found.usable and not share_missed else 1


def evaluate(args: Namespace) -> int:
    from uavopt.api.fleets import evaluated, stored_plan

    before = stored_plan(args.inputs[0])
    with console.progress() as progress:
        scenario, launch = _scenario(args, before.scenario if before else None)
        roster = {"hours": args.hours, "start": args.start}
        found = evaluated(scenario, args.fleet, before=before, **roster, **_terms(args))
        found = _launched(found, scenario, launch or (before and before.launch and [before.launch]))
        if args.out is not None:
            if is_input(Path(args.out) / "plan.json", found.scenario.sources):
                raise InputError(f"the plan.json in {args.out} is an input; choose another --out")
            write_folder(found, args.out, progress)
    _report(found, args.json, max_rate=False)
    return 0 if found.usable else 1


def _scenario(args: Namespace, stored: Scenario | None = None) -> tuple[Scenario, Any]:
    """It is checked against the output's folder. A launch point that is no base goes with it."""
    (loaded,) = scenarios(args, may_move_launch=True, stored=stored)
    launch = None if loaded.area.bases else args.launch
    scenario = reaching(loaded, [check_launch(loaded, point) for point in launch or ()])
    console.warn(text for text in scenario.warnings if text not in loaded.warnings)
    if args.out is not None:
        from uavopt.outputs.folder import check_folder

        check_folder(args.out, scenario)
    return scenario, launch


def _report(found: Plan, as_json: bool, max_rate: bool) -> None:
    if not as_json:
        _show(found, max_rate)
        return
    sys.stdout.write(plan_json(found))
    if found.reason:
        console.tell(found.reason)


def _planned(args: Namespace, scenario: Scenario, progress: Callable[[str], None]) -> Plan:
    return planner.plan(
        scenario,
        args.method,
        clustering=optimizer_from(args.clustering, args.trust),
        placement=optimizer_from(args.placement, args.trust),
        search=optimizer_from(args.search, args.trust),
        n_uavs=args.uavs,
        serve=args.serve,
        max_rate=args.max_rate,
        seed=args.seed,
        proof=not args.no_proof,
        time_limit_s=args.time_limit,
        budget=args.budget,
        effort=args.effort,
        steer=not args.no_steering,
        hours=args.hours,
        start=args.start,
        progress=progress,
        minimize=args.minimize,
        **_terms(args),
    )


def _terms(args: Namespace) -> dict[str, Any]:
    terms = {key: getattr(args, key) for key in ("aircraft", "batteries", "moves", "survive")}
    if args.keep is None:
        return terms
    from uavopt.outputs.read_plan import read_plan

    return terms | {"keep": read_plan(args.keep)[0]}


def _launched(found: Plan, scenario: Scenario, launch: Any) -> Plan:
    """With the warnings of its missions. Those that `scenario` did not have yet are shown."""
    if scenario.projection:
        from uavopt.outputs.write_missions import launched_from

        found = launched_from(found, launch)
    console.warn(found.warnings[len(scenario.warnings) :])
    return found


def write_folder(found: Plan, folder: str, progress: Callable[[str], None]) -> None:
    from uavopt.outputs.folder import save
    from uavopt.outputs.pilot_notes import height_note

    files = save(found, folder, progress)
    missions = sum(file.suffix == ".waypoints" for file in files)
    names = [file.name for file in files if file.parent == Path(folder)]
    names += ["missions/"] * bool(missions)
    console.tell(f"Wrote to {folder}: {', '.join(names)}")
    if missions:
        console.tell(height_note(found))


def _show(found: Plan, max_rate: bool) -> None:
    print(found.summary)
    if max_rate and found.usable:
        rate = si(found.scenario.radio.rate_bps, "bit/s", math.floor)
        print(f"The highest rate found for everyone is {rate} a person")
    if found.circle_radius_m:
        print(
            f"Circles of radius {found.circle_radius_m:.2f} m "
            f"cover {found.area_coverage:.1%} of the area"
        )
    if found.n_uavs:
        _show_uavs(found)
        print(
            f"\n{links_in_words(found)}",
            *about_the_uplink(found),
            *backhaul_in_words(found),
            sep="\n",
        )
    if found.rotation:
        print(f"\n{to_send(found)}. {held(found)}\n{bound(found)}")
        print(f"{wind_in_words(found.scenario.uav)}\n")
        console.print_table(
            [[str(cell) for cell in row] for row in needs_by_base(found)[:_MOST_ROWS]]
        )
    for lines in filter(None, [decisions.in_words(found), decisions.changes_in_words(found)]):
        print()
        for line in lines:
            console.show(line)
    if found.scenario.terrain:
        console.show(f"The ground is {ground_in_words(found.scenario)}.")
    if found.status == "partial":
        rows = np.unique(found.scenario.users.row[~is_served(found)])
        print(f"\n{counted(rows, 'row', 'with people who are not served', most=30)[0]}")
    if found.reason:
        print()
        console.show(found.reason)


def _show_uavs(found: Plan) -> None:
    table = {key: cells for key, cells in uav_table(found).items() if key != "link_airtime"}
    columns = [[key, *(_cell(key, one) for one in table[key][:_MOST_ROWS])] for key in table]
    if (over := ~(found.power_w <= found.scenario.uav.max_power_w)).any():
        notes = np.where(over, "over the cap", "")
        notes[np.isinf(found.power_w) & bool(found.shared_channels)] = "no solution"
        notes[found.assignment[found.layout.out_of_reach]] = "out of reach"
        columns.append(["", *notes[:_MOST_ROWS]])
    print()
    console.print_table(list(zip(*columns, strict=True)))
    if found.n_uavs > _MOST_ROWS:
        print(f"... and {found.n_uavs - _MOST_ROWS:,} more; see --out or --json")


def _cell(key: str, value: object) -> str:
    if value is None:
        return "inf" if key == "power_w" else "-"
    if isinstance(value, bool):
        return "yes" if value else "-"
    return format(value, _FORMATS.get(key, ""))
