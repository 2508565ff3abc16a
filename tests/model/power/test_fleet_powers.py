"""The compiled steps of interference, against those that NumPy takes for plans."""

import numpy as np
import pytest

from uavopt.model.power import fleet_powers, interference


def system(k):
    rng = np.random.default_rng(k)
    return rng.lognormal(0, 2, (20, k)), rng.lognormal(0, 2, (20, k, k)) * (1 - np.eye(k))


@pytest.mark.parametrize("k", [1, 2, 5, 19])
@pytest.mark.parametrize("n_channels", [1, 2, 3, 7])
def test_channels(uniform, k, n_channels):
    coupling, budget = system(k)[1], uniform.on_channels(n_channels).budget
    assert (budget._coloured(coupling) == interference.coloured(coupling, n_channels)).all()


@pytest.mark.parametrize("k", [1, 2, 5, 19])
def test_balanced_powers(k):
    power_w, load = interference.balanced(*system(k), 1e6)
    ours_w = fleet_powers.balanced_need_w(*system(k), 1e6)
    np.testing.assert_allclose(ours_w, power_w * load[:, None], rtol=1e-13)


def test_an_assignment_of_another_length_is_refused(uniform):
    with pytest.raises(ValueError, match="one entry for each user"):
        uniform.budget.heads(np.zeros((1, 99), dtype=int), 2)
