"""Fleet, bound, time and memory of the three methods, as whole processes."""

import sys
from pathlib import Path

import numpy as np
import pandas as pd
from measure import ROOT, UAVOPT, Process, table, timed

PROBLEMS = ROOT / "problems"
METHODS = {
    "joint": [],
    "joint --no-proof": ["--no-proof"],
    "paper": ["--method", "paper"],
    "cpt": ["--method", "cpt"],
}
KINDS = ["uniform", "beta", "deep", "hotspots"]


def plan(*args: object) -> Process:
    return timed(UAVOPT, "plan", *args, "--no-steering", "--json")


def stock_script(case: str) -> Process:
    return timed(sys.executable, ROOT / "benchmarks" / "stock_pymoo.py", PROBLEMS / f"{case}.csv")


def fleet(run: Process) -> int:
    return len(run.json["uavs"])


def served(run: Process) -> float:
    return np.mean([uav is not None for uav in run.json["users"]["uav"]])


def cases(scratch: Path) -> str:
    """The 20 small cases beside the stock script."""
    reference = pd.read_csv(PROBLEMS / "reference.csv", index_col="case")
    runs, rows, peaks = {name: [] for name in ["stock", *METHODS]}, [], []
    for case, known in reference.iterrows():
        runs["stock"].append(stock_script(case))
        for name, extra in METHODS.items():
            runs[name].append(plan(PROBLEMS / f"{case}.toml", *extra))
        stock, joint, _, paper, cpt = (done[-1] for done in runs.values())
        peak_w = max(uav["power_w"] for uav in joint.json["uavs"])
        peaks.append(peak_w / known.best_peak_w)
        rows.append(
            [
                case,
                stock.output.split()[0],
                fleet(paper),
                f"{fleet(cpt)} ({served(cpt):.0%})",
                fleet(joint),
                joint.json["lower_bound"],
                f"{peak_w:.4f}",
                known.best_peak_w,
            ]
        )

    stock_s = np.array([run.seconds for run in runs["stock"]])
    totals = []
    for name, done in runs.items():
        seconds = np.array([run.seconds for run in done])
        uavs = sum(int(run.output.split()[0]) if name == "stock" else fleet(run) for run in done)
        speed = f"{stock_s.sum() / seconds.sum():.1f} ({(stock_s / seconds).min():.1f})"
        totals.append(
            [name, uavs, f"{seconds.mean():.2f}", speed, f"{max(r.megabytes for r in done):.0f}"]
        )

    return "\n\n".join([
        table("Method|UAVs in all|Mean s|Times faster than stock (worst case)|Most MB", totals),
        f"Joint: {_proved(runs['joint'])} "
        f"Its peak power averages {np.mean(peaks):.3f} times the reference.",
        table("Case|Stock|paper|cpt (served)|joint|Lower bound|Peak W|Reference peak W", rows),
    ])  # fmt: skip


def _proved(runs: list[Process]) -> str:
    gaps = [fleet(run) - run.json["lower_bound"] for run in runs]
    return f"{gaps.count(0)} of {len(gaps)} proved minimal; the largest gap is {max(gaps)}."


def fresh_case(kind: str, seed: int, folder: Path) -> Path:
    """A newly drawn case of one of the `KINDS`, as a scenario file."""
    rng = np.random.default_rng([2022, KINDS.index(kind), seed])
    xy = 1000 * (rng.beta(2, 2, (100, 2)) if kind == "beta" else rng.random((100, 2)))
    if kind == "hotspots":
        xy = rng.normal(rng.choice(rng.uniform(100, 900, (4, 2)), 100), 90).clip(0, 1000)
    depth = rng.uniform(0, 50, 100) if kind in ("deep", "hotspots") else 30
    people = {"x": xy[:, 0], "y": xy[:, 1], "indoor": np.arange(100) >= 50, "depth": depth}
    users, scenario = (folder / f"{kind}-{seed}.{ending}" for ending in ("csv", "toml"))
    pd.DataFrame(people).to_csv(users, index=False)
    scenario.write_text(
        f'[users]\nfile = "{users.name}"\n[area]\nx_m = [0, 1000]\ny_m = [0, 1000]\n'
    )
    return scenario


def fresh(scratch: Path) -> str:
    """Ten new cases of each kind."""
    rows = []
    for kind in KINDS:
        runs = [plan(fresh_case(kind, seed, scratch)) for seed in range(10)]
        mean_s = np.mean([run.seconds for run in runs])
        rows.append([kind, sum(map(fleet, runs)), _proved(runs), f"{mean_s:.2f}"])
    return table("Kind|UAVs in all|Proof|Mean s", rows)


def real(scratch: Path, data: Path) -> str:
    """Other people's files, which are not part of this repository."""
    camp = [data / "zaatari.csv", "--bbox=36.30,32.27,36.36,32.32"]
    slow, emergency = [*camp, "--set", "radio.rate_bps=5e3"], ["--preset", "emergency-1.1"]
    jobs = {
        "Za'atari, 5 kbit/s": slow,
        **{
            f"the same, paper with {c}": [*slow, "--method", "paper", "--clustering", c]
            for c in ("kmeans", "pso", "ga")
        },
        "Za'atari, emergency-1.1": [*camp, *emergency],
        "the same, all indoors": [*camp, *emergency, "--set", "users.indoor_share=1"],
        "the same, outdoors at 1 Mbit/s": [*camp, *emergency, "--set", "radio.rate_bps=1e6"],
        **{
            f"{name.partition('.')[0].title()}, emergency-1.1": [data / name, *emergency]
            for name in ("wairotang.geojson", "kathmandu.geojson", "amatrice", "soho")
        },
        "Helsinki, emergency-1.1, a share of 0.3": [
            data / "helsinki_grid.gpkg",
            *emergency,
            "--set",
            "users.share=0.3",
        ],
        "Gitega, emergency-1.1, a share of 0.3": [
            data / "burundi_worldpop.tif",
            "--bbox=29.88,-3.47,29.98,-3.38",
            *emergency,
            "--set",
            "users.share=0.3",
        ],
    }
    rows = []
    for name, args in jobs.items():
        run = plan(*args)
        (scratch / "plan.json").write_text(run.output)
        verdict = timed(UAVOPT, "verify", scratch / "plan.json").output.partition(":")[0]
        answer = fleet(run) if run.json["status"] in ("optimal", "feasible") else run.json["status"]
        users, bound = f"{len(run.json['users']['uav']):,}", run.json["lower_bound"] or ""
        rows.append(
            [name, users, answer, bound, f"{run.seconds:.1f}", f"{run.megabytes:.0f}", verdict]
        )
    return table("Input|Users|UAVs|Lower bound|s|MB|`verify`", rows)
