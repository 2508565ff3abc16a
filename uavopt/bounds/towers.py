"""What is needed beside the towers, whomever they serve."""

from uavopt.bounds.counting import open_sizes
from uavopt.bounds.equal_rates import at_one_rate
from uavopt.model import Scenario
from uavopt.model.people.users import UNSERVED


def least_beside_towers(scenario: Scenario, needed: int) -> int | None:
    """The least fleet by counting, for `needed` people. None if no fleet will do.

    No tower serves more than it could with a free choice of people, so the others fall to UAVs.
    """
    parts = at_one_rate(scenario)
    scenario, needed = parts.scenario, parts.of_the_cheapest(needed)
    assert scenario.towers is not None
    within_reach = int((~scenario.physics.is_beyond_any_tower).sum())
    by_towers = int((scenario.by_tower != UNSERVED).sum())
    if by_towers < within_reach:
        by_towers = min(within_reach, scenario.towers.most_served(scenario.links, scenario.radio))
    if needed <= by_towers:
        return 0
    return next((int(k) for k in open_sizes(scenario, needed - by_towers)), None)


def with_towers(beyond_them: int | None, beside_them: int | None) -> int | None:
    """The higher of the bounds for those whom no tower reaches, and by counting for everyone."""
    return None if beyond_them is None or beside_them is None else max(beyond_them, beside_them)
