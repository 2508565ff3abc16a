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
QUICK_STAGES = ["--clustering", "lloyd", "--placement", "lbfgs"]


def plan(*args: object) -> Process:
    return timed(UAVOPT, "plan", *args, "--json")


def stock_script(case: str) -> Process:
    return timed(sys.executable, ROOT / "benchmarks" / "stock_pymoo.py", PROBLEMS / f"{case}.csv")


def fleet(run: Process) -> int:
    return len(run.json["uavs"])


def served(run: Process) -> float:
    return np.mean([uav is not None for uav in run.json["users"]["uav"]])


def row(name: str, run: Process) -> list[object]:
    found = run.json
    usable = found["status"] in ("optimal", "feasible", "partial")
    result = f"{len(found['uavs']):,}" if usable else found["status"].replace("_", " ")
    return [
        name,
        result,
        found["lower_bound"],
        f"{served(run):.0%}" if usable else "",
        f"{run.seconds:.1f}",
        f"{run.megabytes:.0f}",
    ]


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


def growth(scratch: Path) -> str:
    """From 100 to 100,000 users, beside the stock script on the 20 small cases."""
    names = pd.read_csv(PROBLEMS / "reference.csv")["case"]
    stock_s = np.array([stock_script(case).seconds for case in names])
    rows, joint_s = [], {}
    for n, source in _growing(scratch).items():
        stages = QUICK_STAGES if n > 100 else []
        for name, extra in METHODS.items():
            limit = ["--time-limit", 240] if name in ("paper", "cpt") else []
            run = plan(source, *extra, *(stages + limit if limit else []))
            cut = " (time limit)" * any("time limit" in text for text in run.json["warnings"])
            rows.append([f"{n:,}", *row(name + cut, run)])
            joint_s[n, name] = run.seconds
    full, bare = (joint_s[10_000, name] / joint_s[1000, name] for name in list(METHODS)[:2])
    ratios = (
        f"10,000 users take {full:.1f} times as long as 1,000 ({bare:.1f} times with no proof), "
        f"and {joint_s[10_000, 'joint'] / stock_s.mean():.2f} times the stock script's mean."
    )
    return table("Users|Method|UAVs|Lower bound|Served|s|MB", rows) + "\n\n" + ratios


def hundred_thousand(scratch: Path) -> Path:
    huge = scratch / "large-100000.toml"
    huge.write_text(
        "[users]\noutdoor = 50000\nindoor = 50000\n[area]\nx_m = [0, 31623]\ny_m = [0, 31623]\n"
        "[radio]\nrate_bps = 1000\n"
    )
    return huge


def _growing(scratch: Path) -> dict[int, Path]:
    files = {100: "uniform-1", 1000: "large-1000", 10_000: "large-10000"}
    return {n: PROBLEMS / f"{name}.toml" for n, name in files.items()} | {
        100_000: hundred_thousand(scratch)
    }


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
    slow, emergency = [*camp, "--set", "radio.rate_bps=5e3"], ["--preset", "emergency"]
    jobs = {
        "Za'atari, 5 kbit/s": slow,
        **{
            f"the same, paper with {c}": [*slow, "--method", "paper", "--clustering", c]
            for c in ("kmeans", "pso", "ga")
        },
        "Za'atari, emergency": [*camp, *emergency],
        "the same, all indoors": [*camp, *emergency, "--set", "users.indoor_share=1"],
        "the same, outdoors at 1 Mbit/s": [*camp, *emergency, "--set", "radio.rate_bps=1e6"],
        **{
            f"{name.partition('.')[0].title()}, emergency": [data / name, *emergency]
            for name in ("wairotang.geojson", "kathmandu.geojson", "amatrice", "soho")
        },
        "Helsinki, emergency, a share of 0.3": [
            data / "helsinki_grid.gpkg",
            *emergency,
            "--set",
            "users.share=0.3",
        ],
        "Gitega, emergency, a share of 0.3": [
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
        cells = row(name, run)
        rows.append(
            [
                name,
                f"{len(run.json['users']['uav']):,}",
                cells[1],
                cells[2] or "",
                *cells[4:],
                verdict,
            ]
        )
    return table("Input|Users|UAVs|Lower bound|s|MB|`verify`", rows)
