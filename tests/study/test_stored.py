from helpers import ROOT

import uavopt

FIXTURES = ROOT / "tests" / "fixtures"


def test_version_1_studies_open():
    comparison = uavopt.load_comparison(FIXTURES / "comparison-v1")
    assert (len(comparison.runs), set(comparison.traces["optimizer"])) == (4, {"abc", "random"})
    tuning = uavopt.load_tuning(FIXTURES / "tuning-v1.json")
    assert (len(tuning.trials), len(tuning.held_out.runs)) == (2, 2)
    assert uavopt.plan("paper-uniform", clustering=tuning, n_uavs=1, budget=50).n_uavs == 1


def test_a_version_2_comparison_opens_with_its_fronts():
    comparison = uavopt.load_comparison(FIXTURES / "comparison-v2")
    assert comparison.summary()["median"].round(2).tolist() == [-11.48, -11.26]
