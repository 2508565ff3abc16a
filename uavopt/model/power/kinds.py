"""The kinds of capacity, by `radio.link`. Callers ask a budget or its powers, not which kind."""

from uavopt.model.people.users import Users
from uavopt.model.power.budget import PowerBudget
from uavopt.model.power.cells import CellBudget, Cells
from uavopt.model.power.powers import Powers
from uavopt.model.power.radio import Radio
from uavopt.model.power.rate_units import in_units
from uavopt.model.power.reuse import Reuse
from uavopt.model.power.service import Service

# For one UAV, and for a fleet whose UAVs hear each other.
_KINDS: dict[str, tuple[type[PowerBudget], type[Powers]]] = {
    "slices": (PowerBudget, Reuse),
    "lte": (CellBudget, Cells),
}


def budget_of(radio: Radio, cap_w: float, users: Users, has_relays: bool) -> PowerBudget:
    at_the_unit, multiple = in_units(users, radio)
    return _KINDS[radio.link][0](at_the_unit, cap_w, users, has_relays, multiple)


def interfering(service: Service) -> Powers | None:
    """The powers of a fleet that shares channels. One that does not has plain `Powers`."""
    if len(service) and service.scenario.budget.reuses(len(service)):
        return _KINDS[service.scenario.radio.link][1](service)
    return None
