"""The limits on a fleet, a file each. Subclass `Constraint` to add your own.

One object judges a fleet, steers the search among sites, gives the Problems their G, and words
the reason when it is broken.
"""

from collections.abc import Iterable

from uavopt.constraints.base import Constraint
from uavopt.constraints.connectivity import Connectivity
from uavopt.constraints.continuity import Continuity
from uavopt.constraints.coverage import Coverage
from uavopt.constraints.endurance import Endurance
from uavopt.constraints.separation import Separation
from uavopt.constraints.stock import Stock
from uavopt.constraints.survival import Survival
from uavopt.constraints.tethers import Tethers
from uavopt.errors import InputError
from uavopt.model import Scenario
from uavopt.model.terms import Terms

__all__ = ["Constraint"]


def of_the_radio() -> list[Constraint]:
    """The limits that every scenario has, and every method knows."""
    return [Separation(), Coverage()]


def built_in(scenario: Scenario, hours: float | None = None) -> list[Constraint]:
    """The limits that `scenario` sets, the quickest to check first."""
    limits = of_the_radio()
    if scenario.airspace.tethers:
        limits.append(Tethers())
    if scenario.uav.endurance_min:
        limits.append(Endurance(hours))
    if scenario.backhaul is not None:
        limits.append(Connectivity())
    return limits


def of_the_terms(terms: Terms, hours: float | None = None) -> list[Constraint]:
    """The limits that the question sets."""
    limits: list[Constraint] = [] if terms.old_m is None else [Continuity(terms)]
    if terms.stock:
        limits.append(Stock(terms.stock, hours))
    if terms.survive:
        limits.append(Survival(terms.survive))
    return limits


def checked(constraints: Iterable[Constraint] | None) -> list[Constraint]:
    """A user's own constraints, as a list."""
    own = list(constraints) if isinstance(constraints, Iterable) else [constraints]
    if constraints is not None and not all(isinstance(one, Constraint) for one in own):
        raise InputError(f"constraints= takes instances of uavopt.Constraint, not {constraints!r}")
    return [one for one in own if one is not None]
