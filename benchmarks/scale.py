"""Large inputs beside the release: the bound, the time, and what more effort buys."""

from itertools import product
from pathlib import Path

from fleets import fleet, plan, served
from measure import UAVOPT, Process, table, timed
from release import PROBLEMS, side_by_side

QUICK_STAGES = ["--clustering", "lloyd", "--placement", "lbfgs"]


def scale(scratch: Path, data: Path | None) -> str:
    small, large = ([PROBLEMS / f"large-{n}.toml"] for n in (1000, 10000))
    jobs: dict[str, list[object]] = {"large-1000": [*small], "large-10000": [*large]}
    if data:
        camp = [data / "zaatari.csv", "--bbox=36.30,32.27,36.36,32.32"]
        jobs["Za'atari, 5 kbit/s"] = [*camp, "--set", "radio.rate_bps=5e3"]
    jobs["large-10000, `--no-proof`"] = [*large, "--no-proof"]
    plan(*small), plan(*large, "--no-proof")  # so that the loops are compiled
    runs = {name: side_by_side(args, args) for name, args in jobs.items()}
    rows = [_row(name, now, before, scratch) for name, (before, now) in runs.items()]
    for effort in (2, 8):
        run = timed(UAVOPT, "plan", *small, "--effort", effort, "--json")
        rows.append(_row(f"large-1000, `--effort {effort}`", run, runs["large-1000"][0], scratch))
    huge = timed(UAVOPT, "plan", hundred_thousand(scratch), "--no-proof", "--json")
    return (
        table("Input|UAVs then, now|Bound then, now|s|Time, now / then|`verify`, s|MB", rows)
        + f"\n\n100,000 users at the same density take {len(huge.json['uavs']):,} UAVs with "
        f"`--no-proof`, in {huge.seconds / runs['large-10000, `--no-proof`'][1].seconds:.1f} times "
        f"the time of 10,000 and in {huge.megabytes:.0f} MB."
    )


def by_distance(scratch: Path) -> str:
    """The paper's loop and circle packing on the large cases."""
    rows = []
    for name, method in product(("large-1000", "large-10000"), ("paper", "cpt")):
        run = plan(PROBLEMS / f"{name}.toml", "--method", method, *QUICK_STAGES)
        is_found = run.json["status"] != "not_found"
        answer = [fleet(run), f"{served(run):.0%}"] if is_found else ["none found", ""]
        rows.append([name, f"`{method}`", *answer, f"{run.seconds:.1f}"])
    return table("Input|Method|UAVs|Served|s", rows)


def hundred_thousand(scratch: Path) -> Path:
    huge = scratch / "large-100000.toml"
    huge.write_text(
        "[users]\noutdoor = 50000\nindoor = 50000\n[area]\nx_m = [0, 31623]\ny_m = [0, 31623]\n"
        "[radio]\nrate_bps = 1000\n"
    )
    return huge


def _row(name: str, now: Process, before: Process, scratch: Path) -> list[object]:
    (scratch / "plan.json").write_text(now.output)
    check = timed(UAVOPT, "verify", scratch / "plan.json")
    if not check.output.startswith("Verified"):
        raise SystemExit(check.output)
    return [
        name,
        f"{len(before.json['uavs'])}, {len(now.json['uavs'])}",
        f"{before.json['lower_bound']}, {now.json['lower_bound']}",
        f"{now.seconds:.1f}",
        f"{now.seconds / before.seconds:.2f}",
        f"{check.seconds:.1f}",
        f"{now.megabytes:.0f}",
    ]
