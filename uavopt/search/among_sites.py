"""The search among sites: a tabu search with penalty weights, for any list of constraints.

Each step picks an item that is violated, and moves one UAV to whichever of that item's candidate
sites leaves the least weighted violation. Whatever stays violated then weighs more, which drives
the search out of local minima. This is the constraint weighting of local searches for SAT and for
set covering. Whenever all constraints hold, the fleet is kept and the goal is made harder.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from uavopt.constraints.base import Constraint, Moves, Penalty, Row
from uavopt.errors import some
from uavopt.model.arrays import Array
from uavopt.model.cell_siting import siting_for
from uavopt.model.layout import Layout
from uavopt.run import Run

# A goal is given up after so many steps without success: for each pair of UAVs, and in all.
_STEPS_A_PAIR, _FEWEST_STEPS, _MOST_STEPS = 40, 500, 4000
_WORK_A_STEP = 40_000  # links. A step that looks at more counts for several
_STEPS_A_CUT = 10  # that an exact check counts for, if it fails
_SHARE_FOR_LESSER_GOALS = 0.1  # of those steps, for a goal that comes after the stations
_SHARE_FOR_MENDING = 0.5  # for each size at which a first fleet is sought
_MOST_ASCENTS = 4  # to more people, each from the best fleet of the last that passed its checks
_MOST_MOVERS = 40  # that one step looks at
_TABU_STEPS = 3  # for which a UAV stays where it has come, and none goes where one has left
_MOST_REPAIRS, _REPAIRS_IF_LATE = 200, 12
# Where repairs alone mend no fleet, UAVs are added one by one. So many sizes get a search.
_MOST_SPARES, _SIZES_SEARCHED = 20, 6

Harder = Callable[[], bool]  # sets the next goal for the present fleet, if there is any


class More(NamedTuple):
    """More people up to a `tier` than are `served`, and as many of each earlier tier.

    up_to   so many of them are enough
    in_all  the people who must stay served, of whatever tier
    """

    served: Array
    tier: int
    up_to: int
    in_all: int = 0

    def than(self, people: int) -> Array:
        """What must be served for one more than so many."""
        needed = np.where(np.arange(len(self.served)) < self.tier, self.served, people + 1)
        needed[-1] = max(needed[-1], self.in_all)
        return needed


class SiteSearch:
    """It works on the sites `sites_m`, among which are those of `start`.

    Unless it `may_move` UAVs, it changes only who serves whom.
    Each of its answers keeps every constraint, but for that of `repaired`. People who are
    `needed` are counted by tiers, as `Siting` has it.
    """

    def __init__(
        self,
        start: Layout,
        sites_m: Array,
        constraints: Sequence[Constraint],
        run: Run,
        may_move: bool = True,
    ) -> None:
        self.siting, self._run, self._may_move = siting_for(start, sites_m, run), run, may_move
        self._penalties = [constraint.penalty(self.siting) for constraint in constraints]
        self._has_stepped_back = False  # whether the last descent's best fleet failed its checks

    # The first fleet.

    def repaired(self, start: Layout, needed: int | Array) -> Layout:
        """`start` with UAVs added and taken out, until it serves the `needed` or that fails."""
        siting = self.siting
        siting.take(start)
        siting.ask_for(needed)
        for done in range(_MOST_REPAIRS):
            is_late = done >= _REPAIRS_IF_LATE and self._run.over()
            if is_late or not any(penalty.repair() for penalty in self._penalties):
                break
        return siting.layout

    def mended(self, start: Layout, needed: Array) -> Layout | None:
        """`start` with its UAVs moved, or with a few more, for the `needed` that sites reach."""
        siting = self.siting
        siting.take(start)
        searches_left = _SIZES_SEARCHED
        for spares in range(_MOST_SPARES + 1):
            self._forget()
            siting.needed = np.minimum(needed, siting.servable)
            if not (siting.needed.any() and searches_left) or (spares and not self._add_anywhere()):
                break
            searches_left -= int(siting.may_be_met)
            if (found := self._met(_SHARE_FOR_MENDING, thorough=True)) is not None:
                return found
        return None

    def salvaged(self, fleet: Layout) -> Layout | None:
        """`fleet` without the people and the UAVs that break a limit, if anything is left."""
        siting = self.siting
        while (fleet := fleet.trimmed().without_idle()).n_in_service:
            siting.take(fleet)
            siting.needed = siting.served
            if not self._in_excess.any() and not self._is_cut(fleet, thorough=True):
                return fleet
            if len(barred := np.flatnonzero(~siting.is_open[siting.sites])):
                siting.remove(barred)
            elif (in_excess := self._in_excess).any():
                self._remove_the_least_missed(among=in_excess)
            else:
                fewer = self._trimmed(fleet)
                return fewer if fewer is not fleet and self.confirms(fewer) else None
            fleet = siting.layout
        return None

    @property
    def _in_excess(self) -> Array:
        return np.any([penalty.in_excess for penalty in self._penalties], axis=0)

    def _trimmed(self, fleet: Layout) -> Layout:
        for penalty in self._penalties:
            fleet = penalty.constraint.trimmed(fleet)
        return fleet

    def _add_anywhere(self, among: Array | bool = True) -> bool:
        siting = self.siting
        sites = np.flatnonzero(siting.is_open & among)
        if len(sites := sites[~siting.too_near(sites).any(axis=0)]):
            siting.add(int(siting.rng.choice(sites)))
            siting.widen_band()
            siting.reassociate()
        return bool(len(sites))

    # Better fleets, by one line of the ranking after another.

    def more_people(self, start: Layout, size: int, more: More, patience: float) -> Layout | None:
        """At most `size` UAVs for as many `more` as can be, if for any."""
        siting = self.siting
        siting.take(start)
        siting.needed = more.than(more.served[more.tier])
        if (siting.needed > siting.servable).any():
            return None
        while len(siting.sites) > size:
            self._remove_the_least_missed()
        while len(siting.sites) < size and self._add_anywhere():
            pass
        best, harder = None, self._one(more)
        for _ in range(_MOST_ASCENTS):
            best = (found := self._descent(harder, patience)) or best
            if found is None or not self._has_stepped_back:
                break
            siting.take(found)  # the estimates have learnt from what failed
            if not harder():
                break
        return best

    def fewer_stations(self, start: Layout, needed: Array, least: int) -> Layout | None:
        """Fewer UAVs than `start` has for the `needed` people, down to the `least` that may do."""
        siting = self.siting
        siting.take(start)
        siting.needed = needed

        def harder() -> bool:
            if (size := siting.layout.n_uavs - 1) < least:
                return False
            self._run.say(f"trying {some(size, 'UAV')} among the sites")
            while len(siting.sites) > size:
                self._remove_the_least_missed()
            return True

        return self._descent(harder) if harder() else None

    def fewer_moves(self, start: Layout, needed: Array, may_go_back: bool) -> Layout | None:
        """Fewer stations at new positions. Each in turn is taken out, or `may_go_back` instead."""
        siting = self.siting
        siting.take(start)
        siting.needed = needed

        def harder() -> bool:
            if not (is_new := siting.is_new[siting.sites]).any():
                return False
            siting.most_new = int(is_new.sum()) - 1
            self._remove_the_least_missed(among=is_new)
            if may_go_back:
                self._add_anywhere(among=~siting.is_new)
            return True

        return self._descent(harder) if harder() else None

    def cheaper(self, start: Layout, needed: Array, spares: int, is_a_goal: bool) -> Layout | None:
        """As many UAVs and some `spares` at sites that cost less, as far as the search can tell."""
        self.siting.take(start)
        self.siting.needed = needed

        def harder() -> bool:
            return sum(penalty.tighten(saving=True) for penalty in self._penalties) > 0

        if not harder():
            return None
        for _ in range(spares):
            self._add_anywhere()
        return self._descent(harder, _SHARE_FOR_MENDING if is_a_goal else _SHARE_FOR_LESSER_GOALS)

    def with_more_people(self, start: Layout, at_least: int = 0) -> Layout | None:
        """As many UAVs for more people than `start` serves, at no higher cost.

        An earlier tier gains at the cost of the later ones, as long as `at_least` are served.
        """
        best = start
        for tier, everyone in enumerate(start.scenario.users.up_to_each_tier()):
            self.siting.take(best)
            self.siting.needed = best.in_service_by_tier
            harder = self._one(More(best.in_service_by_tier, tier, everyone, at_least))
            if harder():
                for penalty in self._penalties:
                    penalty.tighten(saving=False)
                best = self._descent(harder, _SHARE_FOR_LESSER_GOALS) or best
        return None if best is start else best

    def _one(self, more: More) -> Harder:
        def harder() -> bool:
            siting = self.siting
            served = max(siting.served[more.tier] - siting.to_shed, siting.needed[more.tier])
            siting.needed = more.than(served)
            return bool(served < more.up_to)

        return harder

    def _descent(self, harder: Harder, patience: float = 1.0) -> Layout | None:
        """The last fleet that met a goal, as the goal is made `harder` and harder.

        The checks that take long are left to that last fleet. If it fails them and cannot be
        mended, the ones before it have their turn, further and further back.
        """
        siting, trail = self.siting, list[tuple[Layout, Array, float]]()
        self._forget()
        while (found := self._met(patience, thorough=False)) is not None:
            trail.append((found, siting.needed, siting.most_new))
            if not harder():
                break
        for penalty in self._penalties:
            penalty.relax()
        steps_back = 1
        while trail:
            found, needed, siting.most_new = trail[-1]
            siting.take(found)
            siting.needed = needed
            self._forget()
            if (confirmed := self._met(patience, thorough=True)) is not None:
                self._has_stepped_back = steps_back > 1
                return confirmed
            if len(trail) == 1:
                break
            trail, steps_back = trail[: max(len(trail) - steps_back, 1)], 2 * steps_back
        return None

    # What the constraints tell, and what the search has learnt.

    @property
    def most_uavs(self) -> float:
        return min(penalty.most_uavs for penalty in self._penalties)

    @property
    def rows(self) -> list[Row]:
        return [row for penalty in self._penalties for row in penalty.rows()]

    def exchange(self, constraint: Constraint) -> None:
        """Go on with this constraint in place of the one of its kind."""
        self._penalties = [
            constraint.penalty(self.siting) if type(one.constraint) is type(constraint) else one
            for one in self._penalties
        ]

    def _forget(self) -> None:
        for penalty in self._penalties:
            penalty.forget()

    def confirms(self, fleet: Layout) -> bool:
        """Whether a fleet on these sites keeps every constraint. If not, it leaves a cut."""
        self.siting.take(fleet)
        return not self._is_cut(fleet, thorough=True)

    @property
    def has_lazy_cuts(self) -> bool:
        """Whether a constraint that no method or bound knows has closed any site."""
        lazy = (one.constraint for one in self._penalties if one.constraint.is_lazy)
        return any(np.any(self.siting.barred.get(constraint, False)) for constraint in lazy)

    def excluded(self, fleet: Layout) -> dict[Constraint, Array]:
        """Those whom `fleet` leaves out, by the first constraint that closed all their sites.

        A lazy constraint is also to blame for those whose best site it closed.
        """
        siting, found, is_left = self.siting, dict[Constraint, Array](), fleet.left_out
        is_open, least = np.ones(len(siting.sites_m), dtype=bool), np.zeros(len(siting.heads))
        for constraint in (penalty.constraint for penalty in self._penalties):
            if constraint in siting.barred and is_left.any():
                is_open = is_open & ~siting.barred[constraint]
                before, least = least, siting.least_loss(is_open)
                is_hit = least > before if constraint.is_lazy else np.isinf(least)
                found[constraint] = np.flatnonzero(is_left & is_hit[siting.places.of_user])
                is_left[found[constraint]] = False
        return {constraint: users for constraint, users in found.items() if len(users)}

    # The tabu search.

    def _met(self, patience: float, thorough: bool) -> Layout | None:
        """Move UAVs until all constraints hold. `patience` is a share of the usual steps."""
        siting, step, turn = self.siting, 0, 0
        usual = np.clip(_STEPS_A_PAIR * len(siting.sites) ** 2, _FEWEST_STEPS, _MOST_STEPS)
        steps = self._run.scaled(round(patience * usual))
        self._moved_at = np.full(len(siting.sites), -np.inf)
        self._left_at = np.full(len(siting.sites_m), -np.inf)
        while step <= steps and siting.may_be_met:
            violations = [penalty.violation() for penalty in self._penalties]
            if not any(violation.any() for violation in violations):
                if (found := self._confirmed(thorough)) is not None:
                    return found
                step += _STEPS_A_CUT
                violations = [penalty.violation() for penalty in self._penalties]
            if self._run.over():
                break
            for penalty, violation in zip(self._penalties, violations, strict=True):
                penalty.weigh(violation)
            work, turn = siting.work, turn + 1
            self._move(self._candidates(violations), turn)
            step += max(1, (siting.work - work) // _WORK_A_STEP)
        return None

    def _confirmed(self, thorough: bool) -> Layout | None:
        """The present fleet if the exact model agrees, perhaps without some who are not needed."""
        fleet, needed = self.siting.layout, self.siting.needed
        if fleet.n_in_service > needed[-1]:
            fewer = self._trimmed(fleet.trimmed()) if thorough else fleet.trimmed()
            fleet = fewer if fewer.serves(needed) else fleet
        return None if self._is_cut(fleet, thorough) or not fleet.serves(needed) else fleet

    def _is_cut(self, fleet: Layout, thorough: bool) -> bool:
        return any(penalty.cut(fleet, thorough) for penalty in self._penalties)

    def _candidates(self, violations: list[Array]) -> Array:
        """The sites for a random violated item. If there is none, a cut has refused the fleet."""
        siting, rng = self.siting, self.siting.rng
        if not (len(siting.sites) and self._may_move):
            return siting.sites[:0]
        if not (broken := [index for index, one in enumerate(violations) if one.any()]):
            return siting.around(int(rng.integers(len(siting.sites))))
        index = broken[rng.integers(len(broken))]
        items = np.flatnonzero(violations[index])
        return self._penalties[index].candidates(int(items[rng.integers(len(items))]))

    def _move(self, sites: Array, step: int) -> None:
        """Make the cheapest move to one of `sites` that is not tabu."""
        siting, rng = self.siting, self.siting.rng
        tenure = int(rng.integers(_TABU_STEPS + 1))
        sites = sites[siting.is_open[sites] & (self._left_at[sites] < step - tenure)]
        uavs = np.flatnonzero(self._moved_at < step - min(tenure, len(siting.sites) - 1))
        moves = Moves(rng.permutation(uavs)[:_MOST_MOVERS], rng.permutation(sites))
        moves, costs = _costed(moves, self._penalties)
        costs[siting.sites[moves.uavs, None] == moves.sites] = np.inf
        if costs.min(initial=np.inf) == np.inf:
            siting.reassociate()
            return
        row, column = np.unravel_index(costs.argmin(), costs.shape)
        uav = moves.uavs[row]
        self._left_at[siting.sites[uav]] = self._moved_at[uav] = step
        siting.move(uav, moves.sites[column])

    def _remove_the_least_missed(self, among: Array | bool = True) -> None:
        costs = np.sum([penalty.removal_costs() for penalty in self._penalties], axis=0)
        self.siting.remove(np.array([np.where(among, costs, np.inf).argmin()]))


def _costed(moves: Moves, penalties: list[Penalty]) -> tuple[Moves, Array]:
    """The moves that are worth a look, and their costs.

    A penalty that can afford only a few sites gets the best by those that can afford more.
    """
    by_thrift = sorted(penalties, key=lambda penalty: -penalty.most_sites)
    moves = moves._replace(sites=moves.sites[: by_thrift[0].most_sites])
    costs = np.zeros((len(moves.uavs), len(moves.sites)))
    for penalty in by_thrift if costs.size else ():
        if len(moves.sites) > penalty.most_sites:
            best = np.argsort(costs.min(axis=0), kind="stable")[: penalty.most_sites]
            moves, costs = moves._replace(sites=moves.sites[best]), costs[:, best]
        costs += penalty.move_costs(moves)
    return moves, costs
