"""Telling when an optimizer's points are in other units than the problem's."""

import warnings

import numpy as np

from uavopt.errors import InputError
from uavopt.optimizers.scoring import Vector

_FEWEST_TO_JUDGE = 10  # points, by which it is judged whether they are in the problem's units
_FAR = 20  # a bound, beside which the unit cube is only a corner


class UnitsCheck:
    """Looks at an optimizer's first points, since moving them into the bounds would hide a fault.

    `low` and `high` are the bounds that the optimizer was shown, and `cure` ends the messages.
    """

    def __init__(self, low: Vector, high: Vector, cure: str) -> None:
        self._low, self._high, self._cure = low, high, cure
        self._seen: list[Vector] | None = []

    def look_at(self, x: Vector) -> None:
        if self._seen is None or x.dtype == object:
            return
        self._seen.append(x.astype(float))
        if sum(map(len, self._seen)) >= _FEWEST_TO_JUDGE:
            points, self._seen = np.vstack(self._seen), None
            self._judge(points)

    def _judge(self, points: Vector) -> None:
        low, high = self._low, self._high
        is_beside = (points.max(axis=0) < low) | (points.min(axis=0) > high)
        beside = np.flatnonzero(is_beside & ~np.isclose(low, high))
        is_near_0_to_1 = np.abs(points - 0.5).max() < 2 and 0.2 < points.mean() < 0.8
        is_like_the_cube = is_near_0_to_1 and np.abs([low, high]).max() > _FAR
        if len(beside):
            gene = beside[0]
            text = (
                f"gene {gene} of the optimizer's first points lies outside the problem's bounds, "
                f"{low[gene]:g} to {high[gene]:g}; {self._cure}"
            )
            if is_like_the_cube:
                raise InputError(text)
            warnings.warn(text, stacklevel=2)
        elif is_like_the_cube:
            widest = (high - low).argmax()
            warnings.warn(
                "the optimizer's first points are all near 0 to 1, though the problem's bounds "
                f"reach from {low[widest]:g} to {high[widest]:g}; {self._cure}",
                stacklevel=2,
            )
