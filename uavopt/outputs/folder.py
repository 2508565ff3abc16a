"""Everything that `--out` writes. A new format is one line in `WRITERS`."""

from collections.abc import Callable, Mapping
from pathlib import Path

from uavopt.atomic import (
    Content,
    check_writable,
    clear_leftovers,
    is_input,
    refuse_overwrite,
    write_files,
)
from uavopt.errors import InputError, naming
from uavopt.model import Plan, Scenario
from uavopt.outputs.write_coverage import COVERAGE, COVERAGE_SIGNATURE, write_coverage
from uavopt.outputs.write_geojson import write_geojson
from uavopt.outputs.write_kml import write_kml
from uavopt.outputs.write_missions import write_missions
from uavopt.outputs.write_pictures import write_pictures
from uavopt.outputs.write_plan import plan_json
from uavopt.outputs.write_tables import ROSTER, write_tables

# Each gives the contents of its files by name, or nothing if it does not apply to the plan.
WRITERS: dict[str, Callable[[Plan], Mapping[str, Content]]] = {
    "the tables": write_tables,
    "the coverage": write_coverage,
    "the map and the report": write_pictures,
    "the GeoJSON": write_geojson,
    "the KML": write_kml,
    "the missions": write_missions,
}

# Outputs whose names an input may have too, and what the start of ours always holds.
_SIGNATURES = {
    "plan.json": b"uavopt-plan",
    "users.csv": b"source_row,",
    "uavs.csv": b"uav,",
    ROSTER: b"aircraft,battery,",
    "plan.geojson": b'"generator": "uavopt"',
    "plan.kml": b"<!-- uavopt -->",
}
# These are likely names for an input. If one is taken, ours goes by the other name given here.
_LIKELY_INPUTS = {
    "places.csv": ("places-served.csv", b"people,served,uavs,worst_loss"),
    COVERAGE: ("coverage-planned.tif", COVERAGE_SIGNATURE.encode()),
}
_TEXT_HEAD, _TIFF_HEAD = 200, 8192  # bytes, within which a signature stands
_PICTURES = ("map.png", "map.svg", "report.html")
_MISSION_ENDINGS = ("plan", "waypoints", "arducopter.param", "arducopter.params", "px4.params")
_MISSIONS = [f"missions/{first}uav-*.{end}" for first in ("", "first/") for end in _MISSION_ENDINGS]
_ONLY_SOMETIMES = ("plan.geojson", "plan.kml", "missions/README.txt", *_MISSIONS)


def check_folder(folder: str | Path, scenario: Scenario) -> None:
    """Refuse, before any work, a folder that cannot be written or holds someone else's file."""
    folder = Path(folder)
    signatures = _SIGNATURES | {
        name: _LIKELY_INPUTS[usual][1] for usual, name in _free_names(folder, scenario).items()
    }
    if not scenario.uav.endurance_min:
        del signatures[ROSTER]
    check_writable(folder, [*signatures, *_PICTURES])
    if scenario.projection:
        check_writable(folder / "missions")
    with naming(folder):
        refuse_overwrite(
            [folder / name for name in signatures if name != "plan.json"], scenario.sources
        )
        for name, signature in signatures.items():
            if _is_foreign(folder / name, signature):
                raise InputError(
                    f"{name} is not from uavopt and would be overwritten; choose another --out"
                )


def _is_foreign(path: Path, signature: bytes) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return signature not in file.read(_TIFF_HEAD if path.suffix == ".tif" else _TEXT_HEAD)


def _free_names(folder: Path, scenario: Scenario) -> dict[str, str]:
    names = {}
    with naming(folder):
        for usual, (other, signature) in _LIKELY_INPUTS.items():
            path = folder / usual
            is_taken = is_input(path, scenario.sources) or _is_foreign(path, signature)
            names[usual] = other if is_taken else usual
    return names


def save(
    plan: Plan, folder: str | Path, say: Callable[[str], None] = lambda step: None
) -> list[Path]:
    """Write every output, and remove the missions and layers of an earlier plan in `folder`."""
    folder, sources, plan = Path(folder), plan.scenario.sources, plan.snapshot()
    check_folder(folder, plan.scenario)
    renamed = _free_names(folder, plan.scenario)
    files: dict[Path, Content] = {}
    for what, write in WRITERS.items():
        say(f"making {what}")
        files |= {folder / renamed.get(name, name): text for name, text in write(plan).items()}
    say("writing the files")
    stale = [
        path
        for pattern in (*_ONLY_SOMETIMES, renamed[COVERAGE])
        for path in folder.glob(pattern)
        if path not in files
    ]
    if not plan.rotation and not _is_foreign(folder / ROSTER, _SIGNATURES[ROSTER]):
        stale.append(folder / ROSTER)
    record = folder / "plan.json"
    if not is_input(record, sources):
        # The old one goes first and the new one comes last. So even if the process is killed,
        # no plan.json stands beside another plan's files.
        stale.insert(0, record)
        files[record] = plan_json(plan)
    clear_leftovers(folder / "missions")  # even if this plan has none
    write_files(files, sources, remove=stale)
    return sorted(files, key=lambda path: path != record)
