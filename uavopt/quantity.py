"""What an objective really is. Optimizers minimize a bare number; people read watts or Mbit/s."""

from dataclasses import dataclass
from typing import Any

from uavopt.errors import InputError, number

# A class that defines one of these may have changed what the objectives are.
_EVALUATING = {"evaluate", "do", "_evaluate", "_values"}


@dataclass(frozen=True)
class Quantity:
    """One objective of a Problem, as tables and figures show it.

    name   such as "summed rate"
    unit   such as "Mbit/s", or none for a count
    scale  the quantity is the objective times this, so it is negative where more is better

    >>> rate = Quantity("summed rate", "Mbit/s", scale=-1e-6)
    >>> rate.label, rate.of(-2e6)
    ('summed rate, Mbit/s', 2.0)
    """

    name: str
    unit: str = ""
    scale: float = 1.0

    def __post_init__(self) -> None:
        if not (isinstance(self.name, str) and self.name and isinstance(self.unit, str)):
            raise InputError("a Quantity's name and unit are text, as in Quantity('power', 'W')")
        object.__setattr__(self, "scale", number("a Quantity's scale", self.scale))
        if self.scale == 0:
            raise InputError("a Quantity's scale cannot be 0; give -1 if more is better")

    @property
    def label(self) -> str:
        return f"{self.name}, {self.unit}" if self.unit else self.name

    @property
    def more_is_better(self) -> bool:
        return self.scale < 0

    @property
    def aim(self) -> str:
        """Such as "maximize summed rate (Mbit/s)"."""
        verb = "maximize" if self.more_is_better else "minimize"
        return f"{verb} {self.name}" + f" ({self.unit})" * bool(self.unit)

    def of(self, f: Any) -> Any:
        """The quantity at the objective's value `f`, which may be an array or a column."""
        return f * self.scale + 0.0  # the sum turns −0 into 0


def unnamed(n_obj: int) -> tuple[Quantity, ...]:
    """The objectives as they are: "f", or "f1", "f2" and so on."""
    return tuple(Quantity("f" if n_obj == 1 else f"f{i + 1}") for i in range(n_obj))


def quantities_of(problem: Any) -> tuple[Quantity, ...]:
    """One for each objective of a pymoo Problem: its `quantities`, or else `unnamed` ones."""
    stated = getattr(problem, "quantities", ()) if still_holds(problem, "quantities") else ()
    stated = tuple(stated) if isinstance(stated, list | tuple) else (stated,)
    if not any(isinstance(one, Quantity) for one in stated):  # the name may serve another purpose
        return unnamed(problem.n_obj)
    if len(stated) != problem.n_obj or not all(isinstance(one, Quantity) for one in stated):
        raise InputError(
            f"{problem.name()}.quantities must hold one Quantity for each objective, "
            f"so {problem.n_obj} in all"
        )
    return stated


def still_holds(problem: Any, *names: str) -> bool:
    """Whether a Problem defines one of `names`, and no subclass has since changed its evaluation.

    Within pymoo, a base class often speaks for the subclasses that evaluate.
    """
    for owner in (problem, *type(problem).__mro__):
        if vars(owner).keys() & names:
            return True
        is_pymoos_own = owner.__module__.startswith("pymoo.problems.")
        if vars(owner).keys() & _EVALUATING and not is_pymoos_own:
            return False
    return False
