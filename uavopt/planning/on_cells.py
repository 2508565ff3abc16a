"""The joint method for LTE cells, whose fleet the search among sites finds alone."""

from dataclasses import replace
from functools import cached_property

from uavopt.bounds.equal_rates import in_parts
from uavopt.bounds.proving import Hint
from uavopt.model.arrays import Array
from uavopt.planning.joint import Joint
from uavopt.planning.methods import Method
from uavopt.planning.on_sites import OnSites, suits


class OnCells(Method):
    """It only tells where to stop, by the same question for cells that hear no other."""

    proves, by_distance, has_attempts = True, False, False
    covers_most = swaps = is_on_sites = starts_on_sites = True

    @cached_property
    def _undisturbed(self) -> Method:
        parts = in_parts(self.scenario)
        kind = OnSites if suits(parts.scenario) else Joint
        return kind(
            replace(self.stages, scenario=parts.scenario), parts.of_the_cheapest(self.needed)
        )

    def sizes_to_try(self) -> Array:
        return self._undisturbed.sizes_to_try() if len(self.sizes()) else self.sizes()

    @property
    def hints(self) -> list[Hint]:
        return self._undisturbed.hints
