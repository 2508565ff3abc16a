from helpers import ROOT

import uavopt

FIXTURES = ROOT / "tests" / "fixtures"


def test_version_1_studies_open():
    comparison = uavopt.load_comparison(FIXTURES / "comparison-v1")
    assert (len(comparison.runs), set(comparison.traces["optimizer"])) == (4, {"abc", "random"})
    tuning = uavopt.load_tuning(FIXTURES / "tuning-v1.json")
    assert (len(tuning.trials), len(tuning.held_out.runs)) == (2, 2)
    assert uavopt.plan("paper-uniform", clustering=tuning, n_uavs=1, budget=50).n_uavs == 1
