"""The physics stands in the model alone. Other packages ask `airspace`, `links` and `budget`."""

import ast

from helpers import ROOT

BEHIND_THE_DOOR = {
    *("received_w", "least_received_w", "log_surrogate", "efficiency", "over_cap", "highest_rate"),
    *("loss_db", "min_loss_db", "nearest_open", "zone_covers"),
}


def calls(file):
    nodes = ast.walk(ast.parse(file.read_text(encoding="utf-8")))
    return {getattr(node.func, "attr", None) for node in nodes if isinstance(node, ast.Call)}


def test_only_the_model_works_out_slices_losses_and_zones():
    files = set((ROOT / "uavopt").rglob("*.py"))
    model = {file for file in files if "model" in file.relative_to(ROOT).parts}
    assert set().union(*map(calls, model)) >= BEHIND_THE_DOOR - {"min_loss_db"}
    assert {file.name for file in files - model if calls(file) & BEHIND_THE_DOOR} == set()
