"""UAVs that share channels: the linear system, against sums worked out apart from the package."""

import numpy as np
import pytest
from helpers import crowd, hills, paper_loss

import uavopt
from uavopt.model import Radio
from uavopt.model.layout import Layout
from uavopt.problems import FleetProblem, JointProblem, PositionsProblem

CORNERS_M = np.array([[250, 250, 60], [750, 250, 70], [250, 750, 80], [750, 750, 60.0]])


def quarters(channel, settings=None):
    keys = {"radio.channels": max(channel) + 1, "radio.rate_bps": 2e5}
    scenario = uavopt.load("paper-uniform", keys | (settings or {}))
    nearest = (scenario.users.xy_m > 500) @ [1, 2]
    return Layout(scenario, CORNERS_M, nearest, given_channel=np.array(channel))


def test_two_uavs_by_hand():
    # Each has one user 100 m straight below it, and 300 m from the other UAV. In free space the
    # other is heard 10 times more weakly. 2 bit/s/Hz take an SNR of 3, so P = 3·(N·L + P/10).
    class FreeSpace:
        def loss_db(self, r_m, h_m, indoor, depth_m, frequency_hz):
            return 10 * np.log10(r_m**2 + h_m**2) + 60

    keys = {"radio.channels": 1, "radio.rate_bps": 2e6, "radio.bandwidth_hz": 1e6}
    scenario = uavopt.load([[0, 0], [300, 0]], keys, channel=FreeSpace())
    layout = Layout(scenario, np.array([[0, 0, 100.0], [300, 0, 100]]), np.arange(2))
    assert layout.power_w == pytest.approx(3 * 1e-13 * 1e10 / (1 - 0.3))
    assert layout.powers.headroom_db == pytest.approx(-10 * np.log10(0.3))
    too_fast = Layout(scenario.at_rate(4e6), layout.positions_m, layout.assignment)
    assert np.isinf(too_fast.power_w).all() and too_fast.powers.headroom_db == pytest.approx(
        -10 * np.log10(1.5)
    )
    assert 1.5 < too_fast.peak_load < 1.6


def test_a_channel_each_is_the_paper():
    shared = quarters([2, 0, 3, 1])
    apart = Layout(shared.scenario.on_channels("each"), CORNERS_M, shared.assignment)
    assert shared.power_w == pytest.approx(apart.power_w, rel=1e-12)
    assert shared.powers.headroom_db == np.inf


@pytest.mark.parametrize("channel", [[0, 0, 0, 0], [0, 1, 1, 0], [0, 0, 1, 2]])
@pytest.mark.parametrize("settings", [{}, {"radio.noise_figure_db": 9, "radio.fade_margin_db": 1}])
def test_iterated_powers_converge_and_give_each_user_its_rate(channel, settings):
    layout = quarters(channel, settings)
    uav, people, users = layout.assignment, layout.users_per_uav, np.arange(100)
    loss = paper_loss(CORNERS_M, layout.scenario.users)
    width_hz, margin = 50e6 / (max(channel) + 1) / people[uav], 10**0.1 if settings else 1
    noise_w = 10 ** (-20.4 + 0.9) * width_hz if settings else 1e-13
    interferes = np.equal.outer(channel, np.take(channel, uav)) & (np.arange(4)[:, None] != uav)

    def heard_w(power_w):
        return (power_w[:, None] / loss * interferes).sum(axis=0) / people[uav]

    power_w = np.zeros(4)
    for _ in range(500):
        each_w = (
            margin * (2 ** (2e5 / width_hz) - 1) * loss[uav, users] * (noise_w + heard_w(power_w))
        )
        power_w = np.bincount(uav, each_w)
    assert layout.power_w == pytest.approx(power_w, rel=1e-9)

    sinr = layout.powers.user_power_w / loss[uav, users] / (noise_w + heard_w(layout.power_w))
    assert width_hz * np.log2(1 + sinr / margin) == pytest.approx(2e5)
    assert layout.powers.sinr_db == pytest.approx(10 * np.log10(sinr))


def test_a_uav_out_of_reach_still_interferes():
    scenario = crowd([[0, 0], [90_000, 0]], channels=1, max_loss_db=100)
    layout = Layout(scenario, np.array([[0, 0, 100.0], [90_000, 0, 100]]), np.arange(2))
    loss = paper_loss(layout.positions_m, scenario.users)
    radius = (2 ** (1 / 50) - 1) * loss[0, 0] / loss[0, 1]
    assert layout.powers.headroom_db == pytest.approx(-10 * np.log10(radius))


def test_hills_shield_uavs_from_each_other():
    scenario = hills(1, {"radio.channels": 1, "radio.max_loss_db": "none", "radio.gain_db": 30})
    positions_m = np.array([[1200, 1200, 60.0], [4800, 4800, 60]])
    layout = Layout(scenario, positions_m, scenario.loss(positions_m).argmin(axis=0))
    loss, uav = scenario.loss(positions_m), layout.assignment
    snr = 10 ** (layout.powers.sinr_db / 10)
    ratios = [(snr * loss[k] / loss[1 - k])[uav == k].mean() for k in (0, 1)]
    assert layout.powers.headroom_db == pytest.approx(-5 * np.log10(np.prod(ratios)))


def test_neighbours_get_different_channels():
    layout = quarters([0, 1, 1, 0])
    chosen = Layout(layout.scenario, CORNERS_M, layout.assignment).channel
    assert chosen[0] == chosen[3] != chosen[1] == chosen[2]


@pytest.mark.parametrize("kind", [PositionsProblem, JointProblem, FleetProblem])
@pytest.mark.parametrize("channels", [1, 2])
@pytest.mark.parametrize("rate_bps", [2e5, 4e6])
def test_problems_see_the_interference(kind, channels, rate_bps):
    keys = {"radio.channels": channels, "radio.rate_bps": rate_bps}
    scenario = uavopt.load("paper-uniform", keys)
    problem, unsolved = kind(scenario, 4), 0
    x = np.random.default_rng(1).uniform(problem.xl, problem.xu, (60, problem.n_var))
    for point, f in zip(x, problem.evaluate(x, return_values_of=["F"])[:, -1], strict=True):
        peak_w = scenario.power_w(*problem.decode(point)).max()
        unsolved += np.isinf(peak_w)
        assert 1e6 <= f < np.inf if peak_w > 1e6 else f == pytest.approx(peak_w)
    assert unsolved > 10 if rate_bps > 1e6 else unsolved < 30
    with pytest.raises(uavopt.InputError, match="not 'best'"):
        kind(scenario.on_channels("best"), 4)


@pytest.mark.parametrize("value", [0, 1.5, "all", None, True, 1e30])
def test_channels_are_checked(value):
    with pytest.raises(uavopt.InputError, match=r"radio\.channels"):
        Radio(channels=value)
