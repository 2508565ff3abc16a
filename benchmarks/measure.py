"""Timing whole processes, and writing tables into docs/benchmarks.md."""

import json
import os
import re
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).parents[1]
UAVOPT = str(Path(sys.executable).with_name("uavopt"))


@dataclass(frozen=True)
class Process:
    output: str
    seconds: float
    megabytes: float

    @property
    def json(self) -> dict:
        return json.loads(self.output)


def timed(*command: object) -> Process:
    """Wall time and peak memory of a command. GNU time is small, so it adds nothing to the peak."""
    started = time.perf_counter()
    done = subprocess.run(
        ["time", "-f", "\n%M", *map(str, command)], capture_output=True, text=True, check=False
    )
    seconds = time.perf_counter() - started
    if done.returncode > 1 or "Traceback" in done.stderr:
        raise SystemExit(done.stderr)
    return Process(done.stdout, seconds, int(done.stderr.split()[-1]) / 1000)


def table(header: str, rows: list[list[object]]) -> str:
    columns = header.split("|")
    lines = [columns, ["---"] * len(columns), *rows]
    return "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines)


def publish(section: str, text: str) -> None:
    """Replace what stands between a section's two markers."""
    print(f"\n{text}\n", flush=True)
    page = ROOT / "docs" / "benchmarks.md"
    before, _, after = re.split(f"<!-- /?{section} -->", page.read_text(encoding="utf-8"))
    page.write_text(f"{before}<!-- {section} -->\n{text}\n<!-- /{section} -->{after}", "utf-8")


def machine() -> str:
    from importlib.metadata import version

    model = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    libraries = ", ".join(f"{name} {version(name)}" for name in ("numpy", "scipy", "pymoo", "deap"))
    python, chip = sys.version.split()[0], model[1] if model else "unknown"
    return f"{os.cpu_count()} cores ({chip}), Python {python}, {libraries}."
