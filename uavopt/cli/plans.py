"""`uavopt plan`, `verify` and `export`."""

import math
import sys
from argparse import Namespace
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np

from uavopt.cli import console
from uavopt.cli.inputs import scenarios
from uavopt.cli.optimizers import optimizer_from
from uavopt.errors import InputError, counted
from uavopt.inputs.gis.geography import check_launch
from uavopt.inputs.gis.read_terrain import reaching
from uavopt.inputs.loading import load
from uavopt.inputs.settings import parse_assignment
from uavopt.model import Plan, Scenario
from uavopt.model.units import si
from uavopt.outputs.folder import check_folder, save
from uavopt.outputs.read_plan import read_plan, roster_faults
from uavopt.outputs.write_missions import height_note, launched_from
from uavopt.outputs.write_plan import plan_json
from uavopt.outputs.write_tables import uav_table
from uavopt.planning import planner, verification
from uavopt.planning.holding import rostered
from uavopt.planning.stress import stress
from uavopt.report.briefing import backhaul_in_words, ground_in_words, links_in_words
from uavopt.report.operation import bound, held, needs_by_base, to_send
from uavopt.report.places import is_served

_FORMATS = {"lat": ".6f", "lon": ".6f", "x_m": ".1f", "y_m": ".1f", "z_m": ".1f", "power_w": "#.4g"}
_FORMATS |= {"ground_m": ".0f", "airtime": ".3f", "link_m": ".0f", "link_margin_db": ".1f"}
_MOST_ROWS = 60


def plan(args: Namespace) -> int:
    with console.progress() as progress:
        found = _planned(args, progress)
        files = [] if args.out is None else save(found, args.out, progress)
    _tell_of(files, args.out, found)
    if args.json:
        sys.stdout.write(plan_json(found))
        if found.reason:
            print(found.reason, file=sys.stderr)
    else:
        _show(found, args.max_rate)
    share_missed = args.serve < 1 and found.reason
    return 0 if found.usable and not share_missed else 1


def _planned(args: Namespace, progress: Callable[[str], None]) -> Plan:
    (loaded,) = scenarios(args, may_move_launch=True)
    launch = None if loaded.area.bases else args.launch
    scenario = reaching(loaded, [check_launch(loaded, point) for point in launch or ()])
    console.warn(text for text in scenario.warnings if text not in loaded.warnings)
    if args.out is not None:
        check_folder(args.out, scenario)
    found = planner.plan(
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
        progress=progress,
    )
    found = launched_from(found, launch)
    console.warn(found.warnings[len(scenario.warnings) :])
    return found


def verify(args: Namespace) -> int:
    stored, faults = _stored(args)
    faults, verdict = faults + roster_faults(stored, args.plan), stored.summary
    if args.stress and args.terrain:
        raise InputError("--stress is for the plan's own ground; leave out it or --terrain")
    if args.terrain:
        faults += verification.judge_on(stored, _on_other_ground(stored, args))
        verdict = f"on this terrain the plan still serves all {stored.n_served:,} of its users"
    else:
        with console.progress() as progress:
            faults += verification.verify(stored, progress=progress)
    for fault in faults:
        unchecked = fault.startswith(verification.NOT_CHECKED)
        print(fault[0].upper() + fault[1:] if unchecked else f"Fault: {fault}")
    if not faults:
        print(f"Verified: {verdict}")
    if not args.terrain:
        print(verification.scope(stored), file=sys.stderr)
    if args.stress and stored.usable and not faults:
        _show_stress(stored)
    return 0 if stored.usable and not faults else 1


def _show_stress(stored: Plan) -> None:
    found = stress(stored)
    rows = [(name, f"{one.mean():.3f}", f"{one.min():.3f}") for name, one in found.shares.items()]
    print("\nThe share of people still served:")
    console.print_table([("trouble", "mean", "worst"), *rows])
    print(f"UAV {found.most_missed} would be missed most.")


def _stored(args: Namespace) -> tuple[Plan, list[str]]:
    if args.set and not args.terrain:
        raise InputError("--set is for the files of --terrain here; add those, or leave it out")
    return read_plan(args.plan)


def _on_other_ground(stored: Plan, args: Namespace) -> Scenario:
    settings = dict(map(parse_assignment, args.set))
    if others := [key for key in settings if not key.startswith("terrain.")]:
        raise InputError(f"a stored plan keeps its {others[0]}; --set takes terrain keys here")
    scenario = load(stored.scenario, settings, terrain=args.terrain)
    console.warn(scenario.warnings)
    return scenario


def export(args: Namespace) -> int:
    stored, faults = _stored(args)
    if args.terrain:
        if stored.scenario.terrain is None:
            raise InputError("this plan is for level ground; plan again with --terrain")
        terrain = _on_other_ground(stored, args).terrain
        stored = replace(stored, scenario=replace(stored.scenario, terrain=terrain))
    faults += verification.verify(stored, proof=False)
    if faults and (stored.usable or verification.malformations(stored)):
        raise InputError(f"{args.plan}: {faults[0]}; see `uavopt verify`, and make the plan again")
    launched = launched_from(
        stored if args.hours is None else rostered(stored, args.hours), args.launch
    )
    console.warn(warning for warning in launched.warnings if warning not in stored.warnings)
    with console.progress() as progress:
        files = save(launched, args.out, progress)
    _tell_of(files, args.out, launched)
    return 0 if stored.usable else 1


def _tell_of(files: list[Path], folder: str, found: Plan) -> None:
    missions = sum(file.suffix == ".waypoints" for file in files)
    names = [file.name for file in files if file.parent == Path(folder)]
    names += ["missions/"] * bool(missions)
    if files:
        print(f"Wrote to {folder}: {', '.join(names)}", file=sys.stderr)
    if missions:
        print(height_note(found), file=sys.stderr)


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
        print(f"\n{links_in_words(found)}", *backhaul_in_words(found), sep="\n")
    if found.rotation:
        print(f"\n{to_send(found)}. {held(found)}\n{bound(found)}\n")
        console.print_table(
            [[str(cell) for cell in row] for row in needs_by_base(found)[:_MOST_ROWS]]
        )
    if found.scenario.terrain:
        print(f"The ground is {ground_in_words(found.scenario)}.")
    if found.status == "partial":
        rows = np.unique(found.scenario.users.row[~is_served(found)])
        print(f"\n{counted(rows, 'row', 'with people who are not served', most=30)[0]}")
    if found.reason:
        print(f"\n{found.reason}")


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
    return format(value, _FORMATS.get(key, ""))
