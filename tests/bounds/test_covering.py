import itertools

import numpy as np
import pytest

from uavopt.bounds.relaxations.covering import dual_weights, fewest_rows
from uavopt.run import Run


@pytest.mark.parametrize("seed", range(8))
def test_the_cover_is_the_smallest_and_its_weights_stay_below_it(seed):
    reaches = np.random.default_rng(seed).random((14, 70)) < 0.45
    fewest = next(
        k
        for k in range(1, 15)
        if any(
            reaches[list(rows)].any(axis=0).all() for rows in itertools.combinations(range(14), k)
        )
    )
    chosen, weights = fewest_rows(reaches), dual_weights(reaches, Run())
    assert (len(chosen), reaches[chosen].any(axis=0).all()) == (fewest, True)
    assert (reaches @ weights).max() == pytest.approx(1)
    assert 2 < weights.sum() <= fewest + 1e-9
