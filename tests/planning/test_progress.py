import re

import uavopt


def test_progress_gives_a_fleet_that_falls_and_a_bound_that_rises():
    told = []
    plan = uavopt.plan("paper-uniform", progress=told.append)
    fleets = [int(one) for line in told for one in re.findall(r"best fleet (\d+)", line)]
    bounds = [int(re.search(r"at least (\d+)\)$", line)[1]) for line in told]
    assert "no fleet yet" in told[0] and fleets[-1] == plan.n_uavs
    assert fleets == sorted(fleets, reverse=True)
    assert bounds == sorted(bounds) and bounds[0] < bounds[-1] <= plan.lower_bound


def test_a_given_fleet_has_neither():
    told = []
    uavopt.plan("paper-uniform", n_uavs=4, progress=told.append)
    assert told and not any("at least" in line for line in told)
