"""The compiled steps against NumPy's own, bit for bit."""

import numpy as np
import pytest
from helpers import needs_numpys_rounding

from uavopt.model import rounding

SIZES = [*range(1, 40), 127, 128, 129, 143, 257, 300, 1000, 10_007]


def terms(n, dtype, seed=0):
    return np.random.default_rng([n, seed]).lognormal(0, 3, n).astype(dtype)


@needs_numpys_rounding
def test_exp():
    x = np.append(np.random.default_rng(1).uniform(-8, 0, 20_000), 0).astype(np.float32)
    assert [rounding.exp(one) for one in x] == np.exp(x).tolist()


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_the_sum_of_a_row(dtype):
    for n in SIZES:
        assert rounding.pairwise_sum(terms(n, dtype)) == terms(n, dtype).sum()


def test_the_sum_down_one_of_several_columns():
    for n in SIZES:
        table = np.column_stack([terms(n, np.float32)] * 2)
        assert rounding.running_sum(terms(n, np.float32)) == table.sum(axis=0)[0]


@needs_numpys_rounding
def test_a_dot_product():
    for n in SIZES[:-1]:
        ones, others = terms(n, float), terms(n, float, seed=1)
        assert rounding.dot(ones, others) == np.einsum("i,i", ones, others)
