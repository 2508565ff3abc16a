"""Evaluating a pymoo Problem, and telling from its outputs how good each point is."""

from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray
from pymoo.core.problem import Problem

from uavopt.errors import InputError

Vector: TypeAlias = NDArray[Any]
Outputs: TypeAlias = dict[str, Vector]  # what a Problem puts in `out`: F, G, H and anything else

PENALTY = 1e6  # for each unit of violation, where an optimizer cannot take constraints
USUAL_OUTPUTS = ("F", "G", "H")  # pymoo's wrappers need all three asked for, and then drop some
_EQUAL_WITHIN = 1e-4  # pymoo's own tolerance for equalities


class Scores(NamedTuple):
    """For p points: objectives (p,), or (p, m) if several; constraints as g ≤ 0; violations."""

    f: Vector
    g: Vector
    violation: Vector


def evaluate(problem: Problem, x: Vector) -> Scores:
    out = problem.evaluate(x, return_values_of=list(USUAL_OUTPUTS), return_as_dictionary=True)
    return scores_of(problem, out)


def scores_of(problem: Problem, out: Outputs) -> Scores:
    f = out["F"]
    g = out["G"] if problem.n_ieq_constr else np.empty((len(f), 0))
    if problem.n_eq_constr:
        g = np.hstack([g, np.abs(out["H"]) - _EQUAL_WITHIN])
    is_constrained = g.shape[1] > 0
    violation = np.add.reduce(np.maximum(g, 0.0), axis=1) if is_constrained else np.zeros(len(f))
    if has_nan(f) or (is_constrained and has_nan(violation)):
        raise InputError(f"{problem.name()} gave NaN; return a large finite value instead")
    return Scores(f[:, 0] if problem.n_obj == 1 else f, g, violation)


def has_nan(values: Vector) -> bool:
    return bool(np.count_nonzero(np.isnan(values)))  # for one point, quicker than `any`


def penalised(f: Vector, violation: Vector, penalty: float = PENALTY) -> Vector:
    """The objectives alone, for optimizers that cannot take constraints."""
    return (f.T + penalty * violation).T
