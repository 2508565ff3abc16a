"""At most so many of the listed bases and gateways are used: the p-median problem, twice.

A fleet is judged with the choice that suits it best, which `sorties` and `Trees.chosen` make. So a
poor choice shows as a station that is not held, or not joined. The search carries a choice along,
and lets each move count with the best of the choices near it.
"""

from collections.abc import Callable, Sequence

import numpy as np

from uavopt.model.arrays import Array, hilbert_index, nearest
from uavopt.model.choosing import Choice, best_choice, choices_near
from uavopt.model.siting import Siting

_SHORTLIST, _FOR_EACH_CHOSEN = 24, 3  # facilities that the search looks at, of a long list


def shortlist(siting: Siting, listed_m: Array, most: int) -> list[int]:
    """All of a short list, and of a long one those nearest to people from all over the area."""
    if len(listed_m) <= (count := max(_SHORTLIST, _FOR_EACH_CHOSEN * most)):
        return list(range(len(listed_m)))
    xy_m = siting.scenario.users.xy_m[siting.places.leaders]
    along_a_curve = np.argsort(hilbert_index(xy_m), kind="stable")
    spots_m = xy_m[along_a_curve[np.linspace(0, len(xy_m) - 1, count).astype(int)]]
    nearest_first = nearest(listed_m, spots_m, count).T.ravel().tolist()
    return sorted(list(dict.fromkeys(nearest_first))[:count])


class Chosen:
    """The choice of `most` among those `offered` that a search holds, and the `options` near it.

    The first of the options is the present choice.
    """

    def __init__(self, offered: Sequence[int], most: int, rng: np.random.Generator) -> None:
        self.offered, self._most, self._rng = offered, most, rng
        self.take(tuple(offered[:most]))

    def take(self, choice: Choice) -> None:
        self.options = choices_near(choice, self.offered, self._most, self._rng)

    def revised(self, costs: Array) -> bool:
        """Go over to the option of least cost, if that is another."""
        if is_other := bool(costs.min() < costs[0]):
            self.take(self.options[int(costs.argmin())])
        return is_other

    def choose(self, cost: Callable[[Choice], object]) -> None:
        """Afresh, for a `cost` that takes long."""
        self.take(best_choice(self.offered, self._most, cost, interchange=False))
