"""The questions of an operation: their time beside a plain plan's, and what they answer."""

from pathlib import Path

import numpy as np
import pandas as pd
from measure import UAVOPT, Process, table, timed
from operations import ANDORRA_GATEWAY, VAR_BASE, andorra

import uavopt

SHELTER = {"name": "Shelter", "latitude": 43.905, "longitude": 7.195, "habitants": 100}
SPREAD_DEGREES = 0.002  # about 200 m, over which a place is split into ten
PLACES_AGAIN = 10


def _planned(scratch: Path, *arguments: object, name: str = "plan") -> Process:
    run = timed(UAVOPT, "plan", *arguments, "--json")
    (scratch / f"{name}.json").write_text(run.output)
    if run.json["status"] in ("optimal", "feasible", "partial"):
        assert uavopt.verify(scratch / f"{name}.json") == [], arguments
    return run


def _figures(run: Process) -> tuple[int, int, int, int]:
    """The users served, the stations, the aircraft and the batteries."""
    plan = run.json
    served, roster = sum(uav is not None for uav in plan["users"]["uav"]), plan.get("rotation", {})
    return served, len(plan["uavs"]), roster.get("aircraft", 0), roster.get("batteries", 0)


def _var(data: Path, people: Path) -> list[object]:
    return [data / "var" / "var.toml", "--set", f"users.file={people}"]


def _people(data: Path) -> dict[str, tuple[pd.DataFrame, list[object]]]:
    """Each case's places, and its other arguments."""
    var = pd.read_csv(data / "var" / "communes.csv")
    scenario = uavopt.load(andorra(data)[0])
    lon, lat = scenario.projection.to_degrees(*scenario.users.xy_m.T)
    houses = pd.DataFrame({"latitude": lat, "longitude": lon, "habitants": 1, "indoor": 1})
    of_var = ["--preset", "emergency", "--terrain", data / "var" / "dem.tif"]
    of_var += ["--set", "users.share=0.2", "--set", "area.grid_m=500"]
    return {
        "Var": (var, [*of_var, "--gateway", VAR_BASE, "--launch", VAR_BASE]),
        "Andorra": (houses, [*andorra(data)[1:], "--launch", ANDORRA_GATEWAY]),
    }


def _split(places: pd.DataFrame, rng: np.random.Generator) -> pd.DataFrame:
    """Ten places for each. A commune's people are shared out, and a house is copied."""
    more = places.loc[places.index.repeat(PLACES_AGAIN)].reset_index(drop=True)
    more[["latitude", "longitude"]] += rng.uniform(-1, 1, (len(more), 2)) * SPREAD_DEGREES
    return more.assign(habitants=(more["habitants"] / PLACES_AGAIN).round().clip(1))


def _each_question(scratch: Path, places: pd.DataFrame, case: list[object]) -> dict[str, Process]:
    rng, case = np.random.default_rng(1), [*case, "--set", "uav.endurance_min=50"]

    def run(people: pd.DataFrame, *more: object, name: str = "plan") -> Process:
        people.to_csv(scratch / "people.csv", index=False)
        return _planned(scratch, scratch / "people.csv", *case, "--serve", "most", *more, name=name)

    plain = run(places, name="first")
    stock = ["--aircraft", _figures(plain)[2] * 2 // 3]
    differ = places.assign(
        priority=rng.choice([1, 2, 3], len(places), p=[0.1, 0.2, 0.7]),
        rate_kbps=rng.choice([2, 16], len(places), p=[0.9, 0.1]),
    )
    points = places.iloc[:: len(places) // 3][["longitude", "latitude"]].values.tolist()
    tomorrow = places.assign(longitude=places["longitude"] + rng.normal(0, 2e-4, len(places)))
    return {
        "Plain": plain,
        "Two thirds of its aircraft": run(places, *stock),
        "`--minimize aircraft`": run(places, "--minimize", "aircraft"),
        "Priorities and own rates": run(differ),
        "The same, with that stock": run(differ, *stock),
        "`--keep`, people 15 m off": run(tomorrow, "--keep", scratch / "first.json"),
        "`--survive 80%`": run(places, "--survive", "80%"),
        "Tethers": run(places, "--set", f"area.tethers={points}"),
    }


def questions(scratch: Path, data: Path) -> str:
    rows = []
    for name, (places, case) in _people(data).items():
        more = _split(places, np.random.default_rng(1))
        runs, larger = (_each_question(scratch, one, case) for one in (places, more))
        for question, run in runs.items():
            times = f"{run.seconds:.1f}", f"{run.seconds / runs['Plain'].seconds:.1f}"
            tenfold = f"{larger[question].seconds:.1f}", f"{larger[question].megabytes:.0f}"
            rows.append(
                [name, question, *_figures(run)[:3], *times, f"{run.megabytes:.0f}", *tenfold]
            )
            print(rows[-1], flush=True)
    columns = "Input|Question|Served|Stations|Aircraft|s|× plain|MB|s, tenfold|MB, tenfold"
    return table(columns, rows)


def keeping(scratch: Path, data: Path) -> str:
    places, people, rows = pd.read_csv(data / "var" / "communes.csv"), scratch / "people.csv", []
    rng = np.random.default_rng(1)
    days = {
        "Sorted rows": places.sort_values("name"),
        "5% more everywhere": places.assign(habitants=(1.05 * places["habitants"]).round()),
        "5% more or fewer": places.assign(
            habitants=(rng.choice([0.95, 1.05], len(places)) * places["habitants"]).round()
        ),
        "One more shelter of 100": pd.concat([places, pd.DataFrame([SHELTER])]),
    }
    operations = {
        "No base": [],
        "One base and gateway": ["--gateway", VAR_BASE, "--launch", VAR_BASE, "--serve", "most"],
        "Everyone at once": ["--set", "users.share=1"],
    }
    for name, flags in operations.items():
        first = _planned(scratch, data / "var" / "var.toml", *flags, name="first")
        rows.append([name, len(first.json["uavs"])])
        for tomorrow in days.values():
            tomorrow.to_csv(people, index=False)
            run = _planned(scratch, *_var(data, people), *flags, "--keep", scratch / "first.json")
            new = sum(uav["was"] is None for uav in run.json["uavs"])
            rows[-1].append(f"{new} of {len(run.json['uavs'])}")
    return table("|".join(["Operation", "Stations", *days]), rows)


def choosing(scratch: Path, data: Path) -> str:
    communes, rows = data / "var" / "communes.csv", []
    points = [
        f"{lat},{lon}" for lat, lon in pd.read_csv(communes)[["latitude", "longitude"]].values
    ]
    lists = [f"area.bases_file={communes}", f"backhaul.gateways_file={communes}"]
    keys = [*lists, "area.max_bases=1", "backhaul.max_gateways=1"]
    for minutes in (30, 40, 50):
        case = [
            data / "var" / "var.toml",
            "--set",
            f"uav.endurance_min={minutes}",
            "--serve",
            "most",
        ]
        each = [_planned(scratch, *case, "--gateway", one, "--launch", one) for one in points]
        best = min(map(_figures, each), key=lambda one: (-one[0], *one[1:]))
        run = _planned(scratch, *case, *(word for key in keys for word in ("--set", key)))
        in_all = sum(one.seconds for one in each)
        figures = (", ".join(f"{one:,}" for one in found) for found in (best, _figures(run)))
        rows.append([minutes, *figures, f"{in_all:.1f}", f"{run.seconds:.1f}"])
    return table("Endurance, min|Best of 11 runs|Chosen|s, 11 runs|s, chosen", rows)


def surviving(scratch: Path, data: Path) -> str:
    rows = []
    for share in ("", "80%", "90%", "100%"):
        run = _planned(scratch, *andorra(data), *["--survive", share] * bool(share))
        worst = uavopt.stress(scratch / "plan.json").loc["lost", "worst"]
        figures = *_figures(run)[:2], run.json["lower_bound"], f"{worst:.1%}", f"{run.seconds:.1f}"
        rows.append([share or "None", *figures])
    return table("`--survive`|Served|Stations|Lower bound|Left after the worst loss|s", rows)
