"""From UAVs that serve people to a small fleet that also reaches the network."""

from collections.abc import Iterator
from functools import cached_property
from itertools import takewhile

import numpy as np

from uavopt.model.arrays import nearest
from uavopt.model.layout import Layout
from uavopt.relaying import program
from uavopt.relaying.chains import joined, mesh_around
from uavopt.relaying.fleet import Fleet
from uavopt.relaying.swaps import Swaps
from uavopt.run import Run

_STEPS_A_UAV, _MOST_STEPS = 100, 1500  # of the swaps, for each size of the fleet
MOST_TO_SWAP = 150  # UAVs, as a step takes time with the cube of their number
_SHARES_OF_A_RADIO = (1, 1 / 2, 1 / 4, 1 / 8)  # that one UAV's own people may take, in a new cover
_BANDS_TRIED = 3  # for such a cover, as more UAVs leave each less band


class Together:
    """`serving` is the best layout that was found without a thought for the backhaul.

    A tiny case is solved `exactly`, which may take seconds.
    """

    def __init__(self, serving: Layout, needed: int, run: Run, exactly: bool = True) -> None:
        self._serving, self._scenario = serving, serving.scenario
        self._needed, self._run = needed, run
        self._is_tiny = exactly and program.is_tiny(self._scenario)
        self._mesh = mesh_around(serving)

    @cached_property
    def afterwards(self) -> Layout:
        """With relays added, and no UAV moved."""
        return joined(self._serving, self._mesh)

    def fewest(self, bound: int) -> Layout:
        """The smallest fleet that is found, or a failed one. None can be below `bound`."""
        tries = (one for one in self._starts() if one.serves(self._needed))
        best, rations = next(tries, self.afterwards), self._needed < len(self._scenario.users)
        if self._is_tiny:
            best = self._by_program(best, bound)
        while best.serves(self._needed) and bound < best.n_uavs <= MOST_TO_SWAP:
            self._run.fleet = best.n_uavs
            self._run.say("trying one UAV fewer with the relays")
            if not (fewer := self._swapped(best.n_uavs - 1, best, rations, self._needed - 1)):
                break
            best = fewer
        return best

    def most_served(self, size: int, start: Layout) -> Layout:
        """By `size` UAVs. `start` is valid, and has at most so many."""
        for k in range(1, size + 1) if self._is_tiny else ():
            if start.n_served >= self._needed or self._run.over():
                break
            found = program.solved(self._scenario, k, size, start.n_served + 1, fixed=True)
            start = found if found and found.within_limits else start
        for begin in (self.afterwards.trimmed(), None) if size <= MOST_TO_SWAP else ():
            if start.n_served < self._needed:
                rations = begin is None or not begin.serves(self._needed)
                start = self._swapped(size, begin or start, rations, start.n_served) or start
        return start

    def as_far_as_carried(self) -> Layout:
        """`afterwards` for those whom it can carry. Short of airtime, relays may serve more."""
        found = [self.afterwards.trimmed()]
        if not self.afterwards.is_connected:
            found.append(joined(self._serving, self._mesh, with_load=False).trimmed())
        return max(found, key=lambda one: (one.n_served, -one.n_uavs))

    @cached_property
    def _fleet(self) -> Fleet:
        return Fleet(self._scenario, self._mesh)

    def _swapped(self, size: int, start: Layout, rations: bool, to_beat: int) -> Layout | None:
        steps = self._run.scaled(min(_STEPS_A_UAV * size, _MOST_STEPS))
        return Swaps(self._fleet, self._needed, rations, self._run).best_of(
            size, start, steps, to_beat
        )

    def _starts(self) -> Iterator[Layout]:
        """If relays alone do not do, the people are covered anew from where a chain can reach."""
        yield self.afterwards
        mesh, backhaul, fleet = self._mesh, self._mesh.backhaul, self._fleet
        levels = enumerate(mesh.spread(mesh.gateways, np.ones(len(mesh.at_m), dtype=bool)))
        in_time = takewhile(lambda level: level[0] < backhaul.most_hops, levels)
        sites = np.concatenate([reached for _, (reached, _) in in_time])
        sites_m, gateways_m = mesh.at_m[sites, :2], backhaul.gateways.xy_m
        away_m = np.linalg.norm(sites_m - gateways_m[nearest(gateways_m, sites_m)[:, 0]], axis=1)
        sites = sites[np.argsort(away_m)]
        people = backhaul.most_bps / self._scenario.radio.rate_bps
        for most in dict.fromkeys(
            min(int(people * share), fleet.most_people) for share in _SHARES_OF_A_RADIO
        ):
            fleet.most_people, band = most, len(self._serving)
            for _ in range(_BANDS_TRIED):
                fleet.take(Layout.empty(self._scenario), band)
                fleet.cover(self._needed, sites, self._run.rng)
                if fleet.people.sum() < self._needed or self._run.over():
                    return
                if (layout := fleet.layout.without_idle()).within_limits:
                    yield joined(layout, mesh)
                    break
                fleet.learn(layout)
                band = len(layout)

    def _by_program(self, best: Layout, bound: int) -> Layout:
        sites, budget = len(self._scenario.sites_m), self._scenario.budget
        for serving in range(1, min(sites, len(self._scenario.users)) + 1):
            most = best.n_uavs - 1 if best.serves(self._needed) else sites
            if most < max(bound, serving) or self._run.over():
                break
            is_the_same_later = budget.n_channels(serving) == budget.n_channels(serving + 1)
            found = program.solved(
                self._scenario, most if is_the_same_later else serving, most, self._needed, False
            )
            best = found if found and found.serves(self._needed) else best
            if is_the_same_later:
                break
        return best
