"""South and west of zero, a value starts with a minus, and needs no equals sign."""

import json

import pytest
from helpers import ROOT

from uavopt.cli.arguments import build_parser, with_negatives_joined


@pytest.mark.parametrize(
    ("command", "key", "value"),
    [
        ("plan a --launch -29.97,20.045", "launch", [[-29.97, 20.045]]),
        ("plan --launch -.5,-70 a", "launch", [[-0.5, -70]]),
        ("export a --launch -3e1,-7 --out b", "launch", [[-30, -7]]),
        ("inspect a --bbox -71,-34,-70,-33", "bbox", [-71, -34, -70, -33]),
        ("compare a --bbox -1,2,3,4 --optimizers de --out b", "bbox", [-1, 2, 3, 4]),
        ("tune a --bbox=-1,2,3,4 --optimizer de --out b", "bbox", [-1, 2, 3, 4]),
        ("plan a --effort -1e-3", "effort", -0.001),
        ("compare --optimizers de --out b -- --a -1.csv", "inputs", ["--a", "-1.csv"]),
    ],
)
def test_numbers_may_start_with_a_minus(command, key, value):
    assert getattr(build_parser().parse_args(with_negatives_joined(command.split())), key) == value


def test_a_launch_point_in_the_south(cli):
    people = ROOT / "tests" / "fixtures" / "people-v2.csv"
    flags = "--preset emergency --no-proof --launch -29.99,20.003 --json"
    status, text, _ = cli("plan", people, *flags.split())
    assert (status, json.loads(text)["launch"]) == (0, {"lat": -29.99, "lon": 20.003})
