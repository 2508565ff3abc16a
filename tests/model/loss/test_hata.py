"""The measured model: published check values, and its bounds against dense sampling."""

import numpy as np
import pytest
from helpers import crowd

import uavopt
from uavopt.model import Radio
from uavopt.model.loss import compiled
from uavopt.model.loss.hata import Hata


@pytest.mark.parametrize(
    ("kind", "mhz", "loss_db"),
    [("city", 869, 137.88), ("suburban", 869, 128.03), ("city", 2114, 150.64)],
)
def test_the_values_of_ns3(kind, mhz, loss_db):
    mast_m = np.array(30.0)
    found_db = Hata.of(kind, mhz * 1e6, phone_m=1).least_db(np.array(2000.0), mast_m, mast_m)
    assert found_db == pytest.approx(loss_db, abs=0.01)


@pytest.mark.parametrize(
    ("h_m", "r_m", "median", "outdoors", "indoors", "city"),
    [
        (120, 0, 71.93, 82.19, 118.83, 71.93),
        (120, 200, 82.26, 92.51, 116.86, 82.26),
        (120, 1000, 108.22, 118.47, 138.20, 113.68),
        (120, 5000, 127.16, 137.41, 156.17, 136.21),
        (60, 5000, 132.63, 142.88, 161.52, 141.71),
    ],
)
def test_the_check_values_of_the_emergency_preset(h_m, r_m, median, outdoors, indoors, city):
    def loss_db(**radio):
        settings = {f"radio.{key}": value for key, value in radio.items()}
        scenario = uavopt.load([[0, 0, 0], [0, 0, 1]], settings, preset="emergency")
        return scenario.links.paired_db(np.array([[r_m, 0, h_m]] * 2))

    assert loss_db() == pytest.approx([outdoors, indoors], abs=0.006)
    assert loss_db(shadowing_db=0)[0] == pytest.approx(median, abs=0.006)
    assert loss_db(shadowing_db=0, hata="city")[0] == pytest.approx(city, abs=0.006)


def test_the_papers_wall_gets_the_margin_with_its_sign():
    at = np.array([[300, 0, 80.0]])
    plain, low, high = (
        crowd([[0, 0]], True, hata="city", shadowing_db=sigma, reliability=p).links.paired_db(at)
        for sigma, p in [(0, 0.5), (8, 0.1), (8, 0.9)]
    )
    assert plain == crowd([[0, 0]], True).links.paired_db(at)
    assert np.append(low, high) - plain == pytest.approx([-10.252, 10.252], abs=1e-3)


@pytest.mark.parametrize("reliability", [0.2, 0.9])
@pytest.mark.parametrize("building", ["paper", "traditional", "efficient"])
@pytest.mark.parametrize(("hata", "frequency_hz"), [("suburban", 2e8), ("city", 1.9e9)])
def test_no_bound_over_a_box_exceeds_a_loss_in_it(hata, frequency_hz, building, reliability):
    rng = np.random.default_rng(1)
    radio = {"building": building, "reliability": reliability, "frequency_hz": frequency_hz}
    scenario = crowd([[0, 0]] * 2, [0, 1], hata=hata, shadowing_db=8, environment="urban", **radio)
    surrogate = compiled.surrogate_losses
    for _ in range(150):
        low = np.array([10 ** rng.uniform(-1, 4.2), 0, 10 ** rng.uniform(0.3, 2.7)])
        high = low * [1 + 10 ** rng.uniform(-3, 0.5), 1, 1 + 10 ** rng.uniform(-3, 0.5)]
        axes = np.linspace(low[0], high[0], 40), 0, np.linspace(low[2], high[2], 40)
        at = np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, 3)
        true = scenario.loss(at).min(axis=0)
        assert (scenario.links.least(low[None], high[None])[0] <= true * (1 + 1e-12)).all()
        tables = scenario.physics.tables._replace(horizon_m=np.inf)
        assert (least_loss(tables, np.append(low, high)) <= true).all()
        exact = scenario.loss(low[None])[0]
        assert least_loss(tables, np.append(low, low)) == pytest.approx(exact, rel=5e-3)
        assert surrogate(tables, low[None], np.zeros(2, int), np.arange(2)) == pytest.approx(
            exact, 5e-3
        )


def least_loss(model, box):
    return np.array([compiled.least_loss(model, 0, box), compiled.least_loss(model, 1, box)])


def test_the_released_preset_is_kept_and_a_stored_plan_has_its_own_settings(write):
    old = uavopt.load([[0, 0]], preset="emergency-1.1").radio
    assert (old.hata, old.shadowing_db, old.min_channel_hz, old.max_loss_db) == (None, 0, None, 149)
    plan = uavopt.plan(uavopt.load([[0, 0], [900, 0]], preset="emergency"))
    stored = uavopt.load_plan(write("plan.json", plan.to_json()))
    assert (stored.scenario.radio, uavopt.verify(stored)) == (plan.scenario.radio, [])
    assert '"version": 3' in plan.to_json()


def test_uavs_beyond_the_narrowest_channels_reuse_them(write):
    far_apart = [[40_000 * (i % 3), 40_000 * (i // 3)] for i in range(9)]
    plan = uavopt.plan(uavopt.load(far_apart, preset="emergency"), effort=0.25)
    assert (plan.n_uavs, plan.status, plan.channels) == (9, "optimal", 7)
    assert uavopt.verify(write("plan.json", plan.to_json())) == []
    assert "channel" in plan.uav_table()


@pytest.mark.parametrize("radio", [{"channels": 8}, {"bandwidth_hz": 1e6}])
def test_channels_that_would_be_too_narrow_are_refused(radio):
    with pytest.raises(uavopt.InputError, match=r"radio\.min_channel_hz"):
        Radio(**{"bandwidth_hz": 10e6, "min_channel_hz": 1.4e6} | radio)


class Median:
    def loss_db(self, r_m, h_m, indoor, depth_m, frequency_hz):
        return 40 + 27 * np.log10(np.hypot(r_m, h_m))


@pytest.mark.parametrize("generator", [np.random.default_rng(3), None])
def test_a_channel_that_draws_its_shadowing_is_refused(generator):
    class Random(Median):
        def loss_db(self, r_m, *rest):
            rng = generator or np.random.default_rng(1)  # seeding each call does not mend it
            return super().loss_db(r_m, *rest) + rng.normal(0, 4, np.shape(r_m))

    with pytest.raises(uavopt.InputError, match=r"random draws.*radio\.shadowing_db"):
        uavopt.load("paper-uniform", channel=Random())


def test_a_channel_of_medians_gets_the_margin_for_shadowing():
    margin = {"radio.shadowing_db": 4, "radio.reliability": 0.9}
    scenario = uavopt.load([[0, 0]], margin, channel=Median())
    assert scenario.links.paired_db(np.array([[0, 0, 100.0]])) == pytest.approx(94 + 5.126, 1e-4)
