"""Steps for compiled loops, which round just as NumPy does on x86 with AVX2.

A search is chaotic: one last bit can hand a user to another UAV, and the search then takes another
course. The stored leaderboard runs repeat only with NumPy's rounding.
"""

import math
from typing import Any

import numpy as np

from uavopt.model.arrays import Array
from uavopt.model.compiler import fused, inlined, kernel

# NumPy's constants for exp, from its npy_simd_data.h: ln 2 in two parts, after Cody and Waite, and
# a quotient of two polynomials, each with its highest power first.
_LOG2_E, _LN2_HIGH, _LN2_LOW = np.array([1 / math.log(2), 6.93145752e-1, 1.42860677e-6], np.float32)
_NUMERATOR = np.array(
    [5.0827625276e-4, 6.7578969905e-3, 5.1145120816e-2, 0.24736154349, 0.72576646132, 1], np.float32
)
_DENOMINATOR = np.array([2.1595093757e-2, -0.27423353904, 1], np.float32)

# The partial sums that `np.einsum` keeps of a dot product, in single and in double precision.
SINGLE_LANES, _DOUBLE_LANES = 4, 2
_SUM_LANES, _SUM_BLOCK = 8, 128  # `np.sum` halves an array into blocks, each with 8 partial sums


@kernel
def exp(x: np.float32) -> np.float32:
    """As `np.exp` in single precision, where the result is a normal number."""
    doublings = np.rint(x * _LOG2_E)
    rest = fused(doublings, -_LN2_LOW, fused(doublings, -_LN2_HIGH, x))
    quotient = _polynomial(_NUMERATOR, rest) / _polynomial(_DENOMINATOR, rest)
    return np.float32(math.ldexp(quotient, int(doublings)))


@inlined
def _polynomial(coefficients: Array, x: np.float32) -> np.float32:
    value = coefficients[0]
    for index in range(1, len(coefficients)):
        value = fused(value, x, coefficients[index])
    return value


@inlined
def dot_term(turn: int, n: int, lanes: int) -> tuple[np.uint32, np.uint32]:
    """Which of n terms `np.einsum` takes in this turn, and the partial sum that it goes to.

    It takes each whole block of 4 terms a lane from its end to its start, and then the rest.
    """
    block_end = turn | (4 * lanes - 1)
    term = turn ^ (4 * lanes - 1) if block_end < n else turn
    return np.uint32(term), np.uint32(term & (lanes - 1))


@inlined
def single_total(lanes: Array, row: int) -> np.float32:
    """The dot product whose partial sums, in single precision, are that row of `lanes`."""
    return (lanes[row, 0] + lanes[row, 1]) + (lanes[row, 2] + lanes[row, 3])


@kernel
def dot(ones: Array, others: Array) -> float:
    """As `np.einsum` in double precision."""
    even, odd = 0.0, 0.0
    for turn in range(len(ones)):
        term, lane = dot_term(turn, len(ones), _DOUBLE_LANES)
        if lane:
            odd += ones[term] * others[term]
        else:
            even += ones[term] * others[term]
    return even + odd


@kernel
def highest(values: Array) -> Any:
    """As `np.max`, which takes Numba far longer to compile."""
    found = values[0]
    for value in values:
        found = value if value > found or math.isnan(value) else found
    return found


@kernel
def running_sum(values: Array) -> Any:
    """As `np.sum` down each of several columns."""
    total = values.dtype.type(0)
    for value in values:
        total += value
    return total


@kernel
def pairwise_sum(values: Array) -> Any:
    """As `np.sum` of one row or column. It keeps a stack, as Numba cannot cache a recursion."""
    if len(values) <= _SUM_BLOCK:
        return _block_sum(values)
    waiting, done = [(0, len(values), 0)], [(values[0], -1)]
    while waiting:
        start, stop, depth = waiting.pop()
        if stop - start > _SUM_BLOCK:
            middle = start + (stop - start) // (2 * _SUM_LANES) * _SUM_LANES
            waiting.append((middle, stop, depth + 1))
            waiting.append((start, middle, depth + 1))
            continue
        total = _block_sum(values[start:stop])
        while done[-1][1] == depth:  # the other half of the same piece
            total, depth = done.pop()[0] + total, depth - 1
        done.append((total, depth))
    return done[-1][0]


@kernel
def _block_sum(values: Array) -> Any:
    whole = len(values) - len(values) % _SUM_LANES
    a = b = c = d = e = f = g = h = values.dtype.type(0)
    for at in range(0, whole, _SUM_LANES):
        a, b, c, d = a + values[at], b + values[at + 1], c + values[at + 2], d + values[at + 3]
        e, f, g, h = e + values[at + 4], f + values[at + 5], g + values[at + 6], h + values[at + 7]
    total = ((a + b) + (c + d)) + ((e + f) + (g + h))
    for at in range(whole, len(values)):
        total += values[at]
    return total
