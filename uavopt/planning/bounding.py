"""What is proved about an answer: the bounds on the fleet, and their certificate."""

from typing import Any

import numpy as np

from uavopt.bounds.branch_and_bound import least_for_share
from uavopt.bounds.counting import open_sizes
from uavopt.bounds.equal_rates import in_parts
from uavopt.bounds.hops import least_fleet, most_carried
from uavopt.bounds.proving import Proof, prove
from uavopt.bounds.towers import least_beside_towers, with_towers
from uavopt.model import Scenario
from uavopt.model.layout import Layout
from uavopt.planning.driver import Answer
from uavopt.planning.question import Question
from uavopt.planning.relaxation import Relaxation


def bounds(question: Question, scenario: Scenario, found: Answer, proof: bool) -> dict[str, Any]:
    """As fields of the plan. They hold whomever the towers serve.

    So a certificate is for the users whom no tower reaches, and counting covers the others.
    """
    layout, everyone = found.best.layout, len(scenario.users)
    beyond = scenario.only(scenario.physics.is_beyond_any_tower)
    if beyond is None or (not layout.n_uavs and layout.n_in_service >= question.needed(scenario)):
        return {"lower_bound": by_counting(scenario) if beyond is None else 1}
    beside_towers = least_beside_towers(scenario, everyone) if scenario.towers else 0
    sizes, proved = open_sizes(beyond), Proof({}, None)
    if proof and len(sizes) and found.relaxation and found.relaxation.method.proves:
        proved = _proof(question, beyond, sizes, found, found.relaxation)
    serving = next((int(k) for k in sizes if k not in proved.certificate), None)
    is_worth_hops = proof and _may_gain_by_hops(layout, serving or 0)
    least = least_fleet(beyond, serving, len(beyond.users), is_worth_hops, question.run.over)
    fields = proved._asdict() | {"lower_bound": with_towers(least, beside_towers)}
    needed = question.needed(scenario) - (everyone - len(beyond.users))
    towers_serve_all_they_reach = (layout.tower >= 0).sum() == everyone - len(beyond.users)
    if towers_serve_all_they_reach and 0 < needed < len(beyond.users) and _may_do(beyond, needed):
        fields |= {"needed": needed, "share_bound": least_for_share(beyond, needed, len(layout))}
    return fields


def by_counting(scenario: Scenario) -> int | None:
    """The bound on the fleet for everyone that takes no search."""
    beside_towers = least_beside_towers(scenario, len(scenario.users)) if scenario.towers else 0
    if (beyond := scenario.only(scenario.physics.is_beyond_any_tower)) is None:
        return beside_towers
    serving = next((int(k) for k in open_sizes(beyond)), None)
    least = least_fleet(beyond, serving, len(beyond.users), through_sites=False)
    return with_towers(least, beside_towers)


def _proof(
    question: Question, beyond: Scenario, sizes: np.ndarray, found: Answer, relaxation: Relaxation
) -> Proof:
    """The first weights come from a fleet that has everyone assigned, within the cap or not."""
    whole, n = found.best.layout.scenario, len(beyond.users)
    if not np.array_equal(relaxation.left, whole.physics.is_beyond_any_tower):
        relaxation = Relaxation.beyond_any_tower(question, whole)
    tried = [
        relaxation.attempt,
        *(relaxation.own(one.layout) for one in (found.attempt, found.best)),
    ]
    if not (assigned := [layout for layout in tried if layout and layout.n_served == n]):
        return Proof({}, None)
    enough = min((len(one) for one in assigned if one.serves(n)), default=len(assigned[0]) + 1)
    first = assigned[0]
    busy = first.only(np.arange(len(first))) if 0 in first.users_per_uav else first
    parts, hints = in_parts(beyond), relaxation.method.hints
    if parts.scenario is not beyond:
        busy = Layout(parts.scenario, busy.positions_m, busy.assignment[parts.owner])
        hints = [hint._replace(weights=parts.shared_out(hint.weights)) for hint in hints]
    return prove(parts.scenario, busy, sizes[sizes < enough].tolist(), question.run, hints)


def _may_do(scenario: Scenario, needed: int) -> bool:
    return needed <= most_carried(scenario) and bool(len(open_sizes(scenario, needed)))


def _may_gain_by_hops(layout: Layout, serving: int) -> bool:
    """No user's level is above the hops of its UAV, so a plan shows if that search can gain."""
    if layout.trees is None or not layout.serves(len(layout.assignment)):
        return True
    hops = layout.trees.hops[: len(layout)]
    return bool(hops.max() > serving or hops.min() > 1)
