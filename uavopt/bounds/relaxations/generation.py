"""Column generation: the linear relaxation over all columns, of which only a few are ever made."""

from typing import NamedTuple

import numpy as np

from uavopt.bounds.relaxations.columns import CandidateSites, Columns
from uavopt.bounds.relaxations.master import Master
from uavopt.model.arrays import Array
from uavopt.run import Run

# Between two looks at all positions, only the best of the last look are priced.
_ACTIVE, _ROUNDS_A_LOOK, _COLUMNS_A_ROUND = 400, 12, 40
_GAIN = 1e-6  # by which a column must weigh over 1 to be worth adding
_STEADINESS = 0.5  # the share of the best weights so far in those that are priced; duals swing


class Question(NamedTuple):
    """Serve `demand` by place, all but `spare` people."""

    demand: Array
    spare: int
    capacity: Array  # the most summed loss of 0, 1, 2, ... people

    def weight_needed(self, weights: Array) -> float:
        """Those who may be left out are taken to be the heaviest."""
        order = np.argsort(-weights)
        served = (np.cumsum(self.demand[order]) - self.spare).clip(0, self.demand[order])
        return float(weights[order] @ served)


class Generated(NamedTuple):
    """The relaxation lies between `bound` and `fleet`. No column was seen to weigh over 1."""

    bound: float
    fleet: float
    weights: Array
    columns: Columns
    use: Array


def generate(
    sites: CandidateSites, question: Question, known: Columns, run: Run, looks: int, gap: float
) -> Generated:
    """From the `known` columns that fit, until the two ends are within the share `gap`."""
    demand, spare, capacity = question
    everywhere = np.arange(len(sites.at_m))
    waiting, master = demand > 0, Master(demand[demand > 0], run, spare)
    known = known._replace(people=np.minimum(known.people, demand))
    found = [known.only(known.fit(capacity)).distinct()]
    master.add(found[0].people[:, waiting])
    bound, best, duals, active = 0.0, np.zeros(len(demand)), np.zeros(len(demand)), everywhere
    rounds_left = 0
    while True:
        relaxed = master.relaxed()
        duals[waiting] = relaxed.weights
        is_look = not rounds_left
        if relaxed.fleet <= bound * (1 + gap) + _GAIN or (is_look and not looks) or run.over():
            break
        for steadiness in (_STEADINESS * bool(bound), 0.0):
            weights = steadiness * best + (1 - steadiness) * duals
            positions = everywhere if is_look else active
            carried = sites.carried(positions, weights, demand, capacity)
            ranked = _varied(positions, carried)
            if is_look:
                scaled = weights / max(carried.max(initial=0), weights.max(), 1)
                if (needed := question.weight_needed(scaled)) > bound:
                    bound, best = needed, scaled
                active = ranked[:_ACTIVE]
            new = sites.filled(ranked[:_COLUMNS_A_ROUND], weights, demand, capacity)
            new = new.only(new.people @ duals > 1 + _GAIN).distinct()
            if len(new.people) or not steadiness:
                break
        if is_look and not len(new.people):
            break
        looks -= is_look
        rounds_left = (_ROUNDS_A_LOOK if is_look else rounds_left - 1) * bool(len(new.people))
        found.append(new)
        master.add(new.people[:, waiting])
    return Generated(bound, relaxed.fleet, best, Columns.joined(*found), relaxed.use)


def _varied(positions: Array, carried: Array) -> Array:
    """The positions by falling weight. Equal weights mostly mean equal people, and count once."""
    return positions[np.unique(-carried, return_index=True)[1]]
