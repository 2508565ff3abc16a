import re
import threading

import uavopt
from uavopt.cli import console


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


def test_the_terminal_shows_a_step_that_began_right_after_another(monkeypatch):
    lines, is_shown = [], threading.Event()

    def note(line, **_):
        lines.append(line)
        if line.endswith("a long step"):
            is_shown.set()

    monkeypatch.setattr(console, "_EVERY_S", 0.01)
    monkeypatch.setattr(console, "print", note, raising=False)
    with console.progress() as say:
        say("a short step")
        say("a long step")
        assert is_shown.wait(60)
    assert sum(line.endswith("a long step") for line in lines) == 1


def test_the_best_fleet_counts_its_relays_as_soon_as_it_is_joined():
    told = []
    settings = {"backhaul.gateways": [[9000, 0]], "radio.max_loss_db": 100, "uav.endurance_min": 40}
    plan = uavopt.plan(uavopt.load([[0, 0], [50, 0]], settings), progress=told.append)
    fleets = [int(one) for line in told for one in re.findall(r"best fleet (\d+)", line)]
    assert plan.n_relays and set(fleets) == {plan.n_uavs}
