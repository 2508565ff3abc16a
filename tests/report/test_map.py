"""The map, and the page in a real browser."""

import os
import re
import shutil
import subprocess
from dataclasses import replace
from xml.etree import ElementTree

import matplotlib.image
import numpy as np
import pytest
from helpers import HOSTILE, hills

import uavopt


def test_the_map(camp_plan, tmp_path):
    camp_plan.save(tmp_path)
    assert matplotlib.image.imread(tmp_path / "map.png").std() > 0.05
    assert ElementTree.parse(tmp_path / "map.svg").getroot().tag.endswith("svg")
    ax = camp_plan.plot()
    assert sum(len(dots.get_offsets()) for dots in ax.collections[1:]) == 80 + camp_plan.n_uavs
    assert [label.get_text().split(":")[0] for label in ax.texts] == [
        str(k) for k in range(camp_plan.n_uavs)
    ]
    assert "no-fly zone" in [text.get_text() for text in ax.get_legend().get_texts()]
    assert camp_plan._repr_png_().startswith(b"\x89PNG")


def test_the_report_in_chromium(camp_plan, tmp_path):
    browser = (
        shutil.which("chromium")
        or shutil.which("chromium-browser")
        or shutil.which("google-chrome")
    )
    if not browser:
        pytest.skip("there is no Chromium on PATH")
    named = replace(camp_plan.scenario, name="<img src=x onerror=alert(1)> $a^")
    replace(camp_plan, scenario=named, warnings=tuple(HOSTILE)).save(tmp_path)
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert not re.search(r"""<script|<link|(src|href)=["'](?!data:)""", page)
    # A copy with a probe in place of the rule that forbids scripts tells what the browser made.
    drawn = "[...document.images].map(image => image.naturalWidth > 0)"
    probe = f"<script>onload = () => document.title = {drawn}</script>"
    (tmp_path / "probe.html").write_text(
        re.sub('<meta http-equiv="[^>]*>', probe, page), encoding="utf-8"
    )
    flags = ["--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"]
    flags += [
        "--disable-background-networking",
        "--disable-component-update",
        f"--user-data-dir={tmp_path / 'profile'}",
    ]
    flags += ["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0)

    def browse(name, action):
        command = [browser, *flags, action, (tmp_path / name).as_uri()]
        return subprocess.run(command, capture_output=True, check=True, timeout=120).stdout.decode()

    dom = browse("probe.html", "--dump-dom")
    assert "<title>true,true,true</title>" in dom
    assert f"<h1>{camp_plan.summary}</h1>" in dom
    assert "&lt;script&gt;alert(1)" in dom
    browse("report.html", f"--screenshot={tmp_path / 'shot.png'}")
    assert matplotlib.image.imread(tmp_path / "shot.png").std() > 0.05


def test_many_uavs_keep_neighbours_in_other_colours():
    xy = np.random.default_rng(1).uniform(0, 5000, (2500, 2))
    plan = uavopt.plan(
        uavopt.load(xy, {"radio.rate_bps": 1e3}),
        "paper",
        clustering="lloyd",
        placement="lbfgs",
        n_uavs=60,
    )
    colours = plan.plot().collections[-1].get_facecolors()
    apart = np.linalg.norm(plan.positions_m[:, None] - plan.positions_m, axis=2)
    assert (colours != colours[apart.argsort(axis=1)[:, 1]]).any(axis=1).all()


def test_relief_and_the_profile_of_a_link(tmp_path):
    plan = uavopt.plan(hills(1), proof=False)
    assert plan.plot().images[0].get_array()[..., :3].std() > 0.02
    ax, uav = plan.plot_link(3), plan.assignment[3]
    (ray, *_), (_, zone) = ax.lines, ax.collections
    assert ray.get_ydata()[0] == pytest.approx(plan.ground_m[uav] + plan.positions_m[uav, 2])
    length_m = plan.user_table()["distance_m"][3]
    x, y = zone.get_paths()[0].vertices.T
    across_m = np.ptp(y[np.isclose(x, length_m / 2, atol=0.01)])
    assert across_m == pytest.approx(np.sqrt(0.4283 * length_m), rel=1e-3)  # twice √(λ·D) / 2
    plan.save(tmp_path)
    assert "Ground, m" in (tmp_path / "report.html").read_text(encoding="utf-8")
    with pytest.raises(uavopt.InputError, match="from 0 to 39"):
        plan.plot_link(40)
