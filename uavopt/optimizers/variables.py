"""The three kinds of variables that a pymoo Problem may have, and how optimizers reach them."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from pymoo.core import variable
from pymoo.core.problem import Problem

from uavopt.errors import InputError
from uavopt.optimizers.scoring import Vector, has_nan


def variables_of(problem: Problem) -> "Variables":
    if not isinstance(problem, Problem):
        raise InputError(f"solve() needs a pymoo Problem, not {problem!r}")
    if isinstance(getattr(problem, "vars", None), dict):
        return Mixed(problem)
    if not (isinstance(problem.xl, np.ndarray) and isinstance(problem.xu, np.ndarray)):
        return Variables(problem)
    if problem.xl.dtype != object and not (problem.xl <= problem.xu).all():
        raise InputError("solve() needs bounds xl ≤ xu on every variable")
    is_finite = problem.xl.dtype != object and np.isfinite(problem.bounds()).all()
    return Box(problem) if is_finite else Variables(problem)


class Variables:
    """Those with no finite bounds. A point may be anything, such as a list of any length.

    Only an optimizer that makes its own points can work on them.
    """

    def __init__(self, problem: Problem) -> None:
        self.problem = problem

    def box(self) -> "Box":
        raise InputError(
            f"{self.problem.name()} lacks finite bounds xl ≤ xu on every variable; give it those, "
            "or use a pymoo algorithm with a sampling of your own, or a DEAP `population`"
        )

    def admitted(self, x: Vector) -> Vector:
        """The points as the problem is to get them."""
        return x

    def from_genomes(self, genomes: Sequence[Any]) -> Vector:
        """DEAP's individuals as points. pymoo holds an object as a problem's single variable."""
        n_var = self.problem.n_var
        if n_var > 1:
            return _rows(genomes, n_var)
        points = np.fromiter(genomes, dtype=object, count=len(genomes))
        return points[:, None] if n_var == 1 else points


class Box(Variables):
    """Numbers between bounds. The unit cube maps onto those that are not fixed."""

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        low, high = self.bounds
        self.free = np.flatnonzero(high - low > 2 * np.spacing(np.maximum(np.abs(low), 1)))

    @property
    def bounds(self) -> tuple[Vector, Vector]:
        return self.problem.xl, self.problem.xu

    @property
    def corners(self) -> tuple[Vector, Vector]:
        """The points that the cube's lowest and highest corners stand for."""
        return self.bounds

    def box(self) -> "Box":
        return self

    def from_cube(self, unit: Vector) -> Vector:
        low, high = self.corners
        shares = np.zeros((len(unit), len(low)))
        shares[:, self.free] = unit
        return np.minimum(low + np.minimum(np.maximum(shares, 0), 1) * (high - low), high)

    def to_cube(self, x: Vector) -> Vector:
        low, high = self.corners
        return (x - low)[..., self.free] / (high - low)[self.free]

    def within(self, x: Vector) -> Vector:
        """A copy of `x`, moved into the bounds. Whole numbers keep their type if they can."""
        low, high = self.bounds
        inside = np.minimum(np.maximum(x.astype(float, copy=False), low), high)
        if is_whole(x) and ((whole := inside.astype(x.dtype)) == inside).all():
            return whole
        return inside

    def admitted(self, x: Vector) -> Vector:
        if x.dtype == object and isinstance(x.flat[0], dict):  # by the names of `as_vars`
            names = list(self.as_vars())
            x = np.array([[point[name] for name in names] for point in x])
        if has_nan(x := self.within(x)):
            raise InputError(
                "the optimizer gave a point with NaN; do its operators keep to the bounds?"
            )
        return x

    def from_genomes(self, genomes: Sequence[Any]) -> Vector:
        return _rows(genomes, len(self.bounds[0]))

    def as_vars(self) -> dict[str, Any]:
        """The box as pymoo's algorithms for mixed variables need it."""
        ranges = enumerate(zip(*(end.tolist() for end in self.bounds), strict=True))
        if self.problem.vtype is bool:
            return {f"x{i}": variable.Binary() for i, _ in ranges}
        if self.problem.vtype is int:
            return {f"x{i}": variable.Integer(bounds=(int(a), int(b))) for i, (a, b) in ranges}
        return {f"x{i}": variable.Real(bounds=ends) for i, ends in ranges}


class Mixed(Box):
    """pymoo's `vars`, whose points are dicts.

    Other optimizers get a box with a number for each, which is rounded for an Integer or a Binary,
    and is the index of the option for a Choice.
    """

    def __init__(self, problem: Problem) -> None:
        ends = np.array([_range(name, one) for name, one in problem.vars.items()], dtype=float)
        self._bounds = ends[:, 0], ends[:, 1]
        super().__init__(problem)

    @property
    def bounds(self) -> tuple[Vector, Vector]:
        return self._bounds

    @property
    def corners(self) -> tuple[Vector, Vector]:
        """Half a step beyond what is rounded, so that each value has an equal share."""
        half = [0.5 * (not isinstance(one, variable.Real)) for one in self.problem.vars.values()]
        return self._bounds[0] - half, self._bounds[1] + half

    def admitted(self, x: Vector) -> Vector:
        if x.dtype == object and isinstance(x.flat[0], dict):
            return x
        named = self.problem.vars.items()
        points = (
            {name: _value(one, gene) for (name, one), gene in zip(named, row, strict=True)}
            for row in super().admitted(x).tolist()
        )
        return np.fromiter(points, dtype=object, count=len(x))

    def as_vars(self) -> dict[str, Any]:
        return self.problem.vars


def _range(name: str, one: Any) -> tuple[float, float]:
    if isinstance(one, variable.Binary):
        return 0, 1
    if isinstance(one, variable.Choice):
        return 0, len(one.options) - 1
    if None in (ends := getattr(one, "bounds", [None])):
        raise InputError(f"solve() needs bounds on every variable, and {name!r} has none")
    return ends[0], ends[1]


def _value(one: Any, gene: float) -> Any:
    if isinstance(one, variable.Choice):
        return one.options[round(gene)]
    return gene if isinstance(one, variable.Real) else one.vtype(round(gene))


def _rows(genomes: Sequence[Any], n_var: int) -> Vector:
    if wrong := {len(genome) for genome in genomes} - {n_var}:
        raise InputError(
            f"the toolbox makes {min(wrong)} genes but the problem has {n_var}. Use operators that "
            "keep the length, and leave out `population` or make it for the problem; genomes of "
            "any length need a Problem with n_var=-1 and no bounds"
        )
    return np.array(genomes)


def batch_of(points: Sequence[Any]) -> Vector:
    """Points as a Problem takes them: rows of an array, or else objects such as dicts or lists."""
    if isinstance(points[0], np.ndarray) and len({point.shape for point in points}) == 1:
        return np.array(points)
    return np.fromiter(points, dtype=object, count=len(points))


def is_whole(x: Vector) -> bool:
    return x.dtype.kind in "biu"
