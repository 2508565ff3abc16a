"""Large inputs: the bound, the time, and what more effort buys."""

from itertools import product
from pathlib import Path

from fleets import PROBLEMS, fleet, plan, served
from measure import UAVOPT, Process, table, timed

QUICK_STAGES = ["--clustering", "lloyd", "--placement", "lbfgs"]


def scale(scratch: Path, data: Path | None) -> str:
    small, large = ([PROBLEMS / f"large-{n}.toml"] for n in (1000, 10000))
    jobs: dict[str, list[object]] = {"large-1000": [*small], "large-10000": [*large]}
    if data:
        camp = [data / "zaatari.csv", "--bbox=36.30,32.27,36.36,32.32"]
        jobs["Za'atari, 5 kbit/s"] = [*camp, "--set", "radio.rate_bps=5e3"]
    jobs["large-10000, `--no-proof`"] = [*large, "--no-proof"]
    plan(*small), plan(*large, "--no-proof")  # so that the loops are compiled
    jobs |= {f"large-1000, `--effort {x}`": [*small, "--effort", x] for x in (2, 8)}
    runs = {name: timed(UAVOPT, "plan", *args, "--json") for name, args in jobs.items()}
    rows = [_row(name, run, scratch) for name, run in runs.items()]
    huge = timed(UAVOPT, "plan", hundred_thousand(scratch), "--no-proof", "--json")
    return (
        table("Input|UAVs|Lower bound|s|`verify`, s|MB", rows)
        + f"\n\n100,000 users at the same density take {len(huge.json['uavs']):,} UAVs with "
        f"`--no-proof`, in {huge.seconds / runs['large-10000, `--no-proof`'].seconds:.1f} times "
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


def _row(name: str, run: Process, scratch: Path) -> list[object]:
    (scratch / "plan.json").write_text(run.output)
    check = timed(UAVOPT, "verify", scratch / "plan.json")
    if not check.output.startswith("Verified"):
        raise SystemExit(check.output)
    costs = f"{run.seconds:.1f}", f"{check.seconds:.1f}", f"{run.megabytes:.0f}"
    return [name, fleet(run), run.json["lower_bound"], *costs]
