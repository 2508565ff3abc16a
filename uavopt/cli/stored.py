"""`uavopt verify` and `export`, which start from a stored plan."""

from argparse import Namespace
from dataclasses import replace
from pathlib import Path

from uavopt.atomic import is_input
from uavopt.cli import console
from uavopt.cli.plans import write_folder
from uavopt.errors import InputError
from uavopt.inputs.loading import load
from uavopt.inputs.settings import parse_assignment
from uavopt.model import Plan, Scenario
from uavopt.model.rotation import Rotation
from uavopt.outputs.read_plan import read_plan
from uavopt.outputs.read_roster import roster_faults
from uavopt.outputs.write_missions import launched_from
from uavopt.planning import verification
from uavopt.planning.plans import rostered
from uavopt.planning.stress import stress


def verify(args: Namespace) -> int:
    stored, faults = _stored(args)
    faults, verdict = faults + roster_faults(stored, args.plan), stored.summary
    console.warn(verification.reservations(stored))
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
        console.show(fault[0].upper() + fault[1:] if unchecked else f"Fault: {fault}")
    if not faults:
        print(f"Verified: {verdict}")
    if not args.terrain:
        console.tell(verification.scope(stored))
    if args.stress and stored.usable and not faults:
        _show_stress(stored)
    return 0 if stored.usable and not faults else 1


def _show_stress(stored: Plan) -> None:
    found = stress(stored)
    rows = [(name, f"{one.mean():.3f}", f"{one.min():.3f}") for name, one in found.shares.items()]
    print("\nThe share of the UAVs' users who stay served:")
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


def _with_its_roster(stored: Plan, args: Namespace) -> Plan:
    """Made anew where the flags change it. Other ground gives other routes."""
    if args.hours is None and args.start is None and not (args.terrain and stored.rotation):
        return stored
    old = stored.rotation
    hours = old.hours if old and args.hours is None else args.hours
    start = old.start if old and args.start is None else args.start
    made = rostered(stored, hours, start)
    if _is_own_folder(stored, args) and old and made.rotation and _contradicts(old, made.rotation):
        since = f" from {old.start.isoformat()}" if old.start else ""
        raise InputError(
            f"the plan.json in {args.out} is the input and stays as it is, so its roster for "
            f"{old.hours:g} h{since} would contradict the new files; choose another --out"
        )
    return made


def _is_own_folder(stored: Plan, args: Namespace) -> bool:
    return is_input(Path(args.out) / "plan.json", stored.scenario.sources)


def _contradicts(old: Rotation, new: Rotation) -> bool:
    has_other_times = bool(old.routes) and not old.has_the_roster(new.roster)
    return old.hours != new.hours or old.start not in (None, new.start) or has_other_times


def export(args: Namespace) -> int:
    stored, faults = _stored(args)
    told_before = stored.warnings
    if args.terrain:  # the new routes are the ones to check
        if stored.scenario.terrain is None:
            raise InputError("this plan is for level ground; plan again with --terrain")
        terrain = _on_other_ground(stored, args).terrain
        stored = replace(stored, scenario=replace(stored.scenario, terrain=terrain))
        stored = _with_its_roster(stored, args)
    faults += verification.verify(stored, proof=False)
    if faults and (stored.usable or verification.malformations(stored)):
        raise InputError(f"{args.plan}: {faults[0]}; see `uavopt verify`, and make the plan again")
    launched = launched_from(
        stored if args.terrain else _with_its_roster(stored, args), args.launch
    )
    console.warn(warning for warning in launched.warnings if warning not in told_before)
    if stored.rotation and not stored.rotation.routes and _is_own_folder(stored, args):
        kept = f"the plan.json in {args.out} is the input, and so keeps the roster of release 1.2"
        console.warn([f"{kept}; fly by the other files, or export to another --out"])
    with console.progress() as progress:
        write_folder(launched, args.out, progress)
    return 0 if stored.usable else 1
