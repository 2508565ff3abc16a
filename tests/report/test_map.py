"""The map as a figure, and the profile of a link."""

from xml.etree import ElementTree

import matplotlib.image
import numpy as np
import pandas as pd
import pytest
from helpers import hills

import uavopt


def test_the_map(camp_plan, tmp_path):
    camp_plan.save(tmp_path)
    assert matplotlib.image.imread(tmp_path / "map.png").std() > 0.05
    assert ElementTree.parse(tmp_path / "map.svg").getroot().tag.endswith("svg")
    ax = camp_plan.plot()
    assert sum(len(dots.get_offsets()) for dots in ax.collections[1:]) == 80 + camp_plan.n_uavs
    labels = [label.get_text() for label in ax.texts]
    assert [label.split(":")[0] for label in labels[:4]] == ["0", "1", "2", "3"]
    assert "Zoë" in labels
    assert "no-fly zone" in [text.get_text() for text in ax.get_legend().get_texts()]
    assert camp_plan._repr_png_().startswith(b"\x89PNG")


def test_places_are_sized_by_people_and_the_edges_are_in_degrees():
    people = pd.DataFrame({"lat": [46.5, 46.52], "lon": [7.5, 7.53], "count": [300, 30]})
    plan = uavopt.plan(uavopt.load(people, preset="emergency"))
    ax = plan.plot()
    assert ax.collections[1].get_sizes() == pytest.approx([520, 52])
    at_m = dict(zip((t.get_text() for t in ax.get_yticklabels()), ax.get_yticks(), strict=True))
    assert at_m["46.52°"] == pytest.approx(plan.scenario.users.y_m[-1], abs=1)


def test_the_map_is_tinted_just_where_there_is_a_signal():
    plan = uavopt.plan(hills(1, n=10), n_uavs=1, proof=False)
    picture = plan.plot().images[-1]
    west, east, south, north = picture.get_extent()
    across, down = np.random.default_rng(1).uniform(0.01, 0.99, (2, 500))
    xy_m = np.column_stack([west + across * (east - west), north - down * (north - south)])
    opacity = np.asarray(picture.get_array())[..., 3]
    is_tinted = (
        opacity[(down * len(opacity)).astype(int), (across * len(opacity.T)).astype(int)] > 0
    )
    has_signal = plan.coverage(xy_m)["margin_db"].to_numpy() >= 0
    assert 0.1 < has_signal.mean() < 0.9
    assert (is_tinted == has_signal).mean() > 0.95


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
