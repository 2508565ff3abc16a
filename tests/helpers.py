"""What the tests share, including the paper's formulas written out apart from the package."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.lib.introspect import opt_func_info

import uavopt
from uavopt.model import Area, Radio, Scenario, Terrain, Uav, Users

ROOT = Path(__file__).parents[1]
PROBLEMS = ROOT / "problems"
SAMPLES = ROOT / "tests" / "samples"  # invented files, each with a trap that real ones have
HOSTILE = ["=cmd|' /C calc'!A0", "<script>alert(1)</script>", "a & b $x$ \x01", "@SUM(1)", "Zoë"]
LIST_KEYS = {
    "towers": "towers.file",
    "gateways": "backhaul.gateways_file",
    "bases": "area.bases_file",
    "sites": "area.sites_file",
}
LOW_EFFORT = 0.1  # for a test that needs a true plan, and not the best one

_SINGLE_EXP = opt_func_info("^exp$", "float32").get("exp", {}).get("ff", {}).get("current", "")
needs_numpys_rounding = pytest.mark.skipif(
    not any(name in _SINGLE_EXP for name in ("AVX", "X86_V3", "X86_V4")),
    reason="the compiled loops round as NumPy does on x86 with AVX2",
)


def paper_loss(positions, users):
    """(positions, users) linear losses at 2 GHz."""
    x, y, h = np.asarray(positions, float).T[..., None]
    r = np.hypot(x - users.x_m, y - users.y_m)
    d = np.hypot(r, h)
    los = 1 / (1 + 9.6 * np.exp(-0.28 * (np.degrees(np.arctan2(h, r)) - 9.6)))
    outside = 20 * np.log10(4 * np.pi * 2e9 * d / 299792458) + los + 20 * (1 - los)
    inside = 20 * np.log10(2 * d) + 31.4 + 15 + 14 * (1 - r / d) ** 2 + 0.5 * users.depth_m
    return 10 ** (np.where(users.indoor, inside, outside) / 10)


def paper_factor(m, k, rate_bps=1e6):
    return (2 ** (rate_bps * m * k / 50e6) - 1) * 1e-13


def grid(scenario, steps=41, heights=4):
    low, high = scenario.bounds_m
    axes = map(np.linspace, low, high, (steps, steps, heights))
    return np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, 3)


def crowd(xy, indoor=False, depth_m=30.0, uav=None, **radio):
    x, y = np.asarray(xy, float).T
    return Scenario(Users(x, y, indoor, depth_m), Area.around(x, y), uav or Uav(), Radio(**radio))


def camp_frame():
    rng = np.random.default_rng(5)
    return pd.DataFrame(
        {
            "lat": 46.5 + rng.random(80) * 0.009,
            "lon": 7.5 + rng.random(80) * 0.013,
            "indoor": rng.random(80) < 0.5,
            "name": HOSTILE * 16,
        }
    )


def hills(seed, settings=None, n=40, side_m=6000, raised_m=0):
    """Indoor users among generated hills, where both reach and power bind."""
    xy = np.random.default_rng(seed).uniform(0, side_m, (n, 2))
    span = (-500, side_m + 500)
    heights_m = Terrain.generate(span, span, relief_m=500, cell_m=60, seed=seed).heights_m
    keys = {"users.indoor_share": 1, "radio.rate_bps": 2e6 / n, "area.grid_m": 400}
    terrain = Terrain(heights_m + raised_m, span, span)
    return uavopt.load(xy, keys | (settings or {}), preset="emergency", terrain=terrain)
