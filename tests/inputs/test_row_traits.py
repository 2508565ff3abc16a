"""The columns `priority`, `rate_bps`, `active_share` and `radius_m`."""

import json

import numpy as np
import pytest

from uavopt.errors import InputError
from uavopt.inputs.loading import load


@pytest.fixture
def read(tmp_path):
    def read(text, **users):
        (tmp_path / "people.csv").write_text(text)
        return load(tmp_path / "people.csv", {"users": users} if users else {})

    return read


def test_priorities_are_read_and_an_empty_cell_comes_last(read):
    scenario = read("x,y,count,Priority\n0,0,1,2\n9,0,1,\n18,0,2,1\n")
    assert scenario.users.tier.tolist() == [1, 2, 0, 0] and not scenario.warnings
    assert "in 3 priorities" in scenario.reading


def test_a_priority_that_is_not_understood_is_named_and_comes_last(read):
    scenario = read("x,y,priority\n0,0,high\n9,0,2\n18,0,0\n")
    assert scenario.users.tier.tolist() == [1, 0, 1]
    assert "2 rows served last" in scenario.warnings[0] and "rows 2, 4" in scenario.warnings[0]


@pytest.mark.parametrize(
    ("heading", "bps"),
    [("rate_bps", 2.5), ("rate_kbps", 2500), ("Rate (Mbps)", 2.5e6), ("Rate (kbit/s)", 2500)],
)
def test_a_rate_has_the_unit_of_its_heading(read, heading, bps):
    scenario = read(f"x;y;{heading}\n0;0;2,5\n9;0;\n")
    assert scenario.users.rate_bps == pytest.approx([bps, np.nan], nan_ok=True)
    assert not scenario.warnings


def test_keys_name_other_columns(read):
    users = read(
        "x,y,rank,need kbps\n0,0,2,5\n", priority_column="rank", rate_column="need kbps"
    ).users
    assert (users.priority.tolist(), users.rate_bps.tolist()) == ([2], [5000])
    assert read("x,y,priority\n0,0,2\n", priority_column="").users.priority is None


@pytest.mark.parametrize("heading", ["rate", "uplink_mbps", "radius_km", "share", "priority group"])
def test_a_column_that_might_count_is_named(read, heading):
    assert any(
        f"{heading!r} is not read" in text for text in read(f"x,y,{heading}\n0,0,1\n").warnings
    )


@pytest.mark.parametrize(
    "column", ["rate_bps\n0,0,0", "rate_bps\n0,0,fast", "active_share\n0,0,20", "radius_m\n0,0,-5"]
)
def test_a_value_that_cannot_be_is_refused_by_its_row(read, column):
    with pytest.raises(InputError, match="row 2, column"):
        read(f"x,y,{column}\n")


def test_a_row_has_its_own_share(read):
    scenario = read(
        "x,y,count,active_share\n0,0,100,1\n9,0,100,\n18,0,100,50%\n27,0,9,0\n", share=0.1
    )
    assert np.bincount(scenario.users.row)[2:].tolist() == [100, 10, 50]
    assert scenario.idle.row.tolist() == [5] and scenario.users.residents.sum() == pytest.approx(
        300
    )


def test_people_are_spread_evenly_over_their_disc(read):
    users = read("x,y,count,radius_m\n0,0,400,300\n5000,0,400,\n9000,0,4,0\n", radius_m=50).users
    for row, centre_m, radius_m in [(2, 0, 300), (3, 5000, 50)]:
        offset_m = users.xy_m[users.row == row] - [centre_m, 0]
        away_m = np.hypot(*offset_m.T)
        assert away_m.max() <= radius_m and np.abs(offset_m.mean(axis=0)).max() < radius_m / 100
        assert (away_m < radius_m / 2).sum() == 100
    assert (users.xy_m[users.row == 4] == [9000, 0]).all()


def test_a_layer_has_the_columns_too(tmp_path):
    properties = {"people": 2, "priority": 1, "rate_kbps": 64, "radius_m": 10}
    point = {"type": "Feature", "geometry": {"type": "Point", "coordinates": [7, 46]}}
    layer = {"type": "FeatureCollection", "features": [point | {"properties": properties}]}
    (tmp_path / "a.geojson").write_text(json.dumps(layer))
    users = load(tmp_path / "a.geojson").users
    assert users.rate_bps.tolist() == [64e3] * 2 and users.priority.tolist() == [1, 1]
    assert 5 < np.ptp(users.x_m) < 20


def test_inspect_shows_the_rates_and_the_priorities(cli, write):
    shown = cli("inspect", write("a.csv", "x,y,count,priority,rate_kbps\n0,0,2,1,5\n9,0,3,,\n"))[1]
    assert "2 at 5 kbit/s, 3 at 1 Mbit/s" in shown and "2 with 1, 3 with none" in shown
