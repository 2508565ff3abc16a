"""The table of optimizer names. A new optimizer is one line here."""

import inspect
import pkgutil
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

_PYMOO = "pymoo.algorithms.soo.nonconvex."
_OURS = "uavopt.optimizers."
_PLUMBING = {"return_least_infeasible", "save_history", "verbose", "advance_after_initial_infill"}
_SIZES = {"pop_size", "n_offsprings", "limit"}  # other parameters that default to None are objects


@dataclass(frozen=True)
class Entry:
    """`target` is the import path of what makes the optimizer; `defaults` override its own."""

    target: str
    summary: str
    defaults: Mapping[str, Any] = field(default_factory=dict)
    repeats: bool = True  # False where pymoo draws from a generator that no seed reaches
    stage_budget: int = 5000  # evaluations for one stage of a plan
    clustering_only: bool = False
    several_objectives: bool = False  # whether it also takes problems with more than one


# With its adaptation on, pymoo's PSO overwrites w, c1 and c2 and takes nearly twice the time.
# These are Clerc's constriction values.
_PSO = {"pop_size": 100, "w": 0.7298, "c1": 1.496, "c2": 1.496}
_PSO |= {"adaptive": False, "pertube_best": False}

NAMES = {
    "pso": Entry(_PYMOO + "pso:PSO", "particle swarm (pymoo)", _PSO),
    "ga": Entry(_OURS + "evolution:GA", "the paper's genetic algorithm (DEAP)"),
    "abc": Entry(_OURS + "bees:ABC", "artificial bee colony (a pymoo Algorithm)"),
    "kmeans": Entry(_OURS + "kmeans:KMeans", "k-means (scikit-learn)", {}, True, 300, True),
    "lloyd": Entry(_OURS + "kmeans:Lloyd", "k-means with no import time", {}, True, 15, True),
    "lbfgs": Entry(_OURS + "local:LBFGS", "L-BFGS-B local search (SciPy)", stage_budget=150),
    "random": Entry(
        _PYMOO + "random_search:RandomSearch", "random search (pymoo)", several_objectives=True
    ),
    "de": Entry(_PYMOO + "de:DE", "differential evolution (pymoo)", {"F": 0.5, "CR": 0.2}),
    "pymoo-ga": Entry(_PYMOO + "ga:GA", "genetic algorithm (pymoo)"),
    "niche-ga": Entry(_PYMOO + "ga_niching:NicheGA", "GA with niches (pymoo)", repeats=False),
    "brkga": Entry(_PYMOO + "brkga:BRKGA", "biased random-key GA (pymoo)"),
    "g3pcx": Entry(_PYMOO + "g3pcx:G3PCX", "parent-centric GA (pymoo)"),
    "eppso": Entry(_PYMOO + "pso_ep:EPPSO", "self-adapting particle swarm (pymoo)"),
    "es": Entry(_PYMOO + "es:ES", "evolution strategy (pymoo)"),
    "sres": Entry(_PYMOO + "sres:SRES", "stochastic-ranking ES (pymoo)", repeats=False),
    "isres": Entry(_PYMOO + "isres:ISRES", "improved SRES (pymoo)", repeats=False),
    "cmaes": Entry(_PYMOO + "cmaes:CMAES", "CMA-ES (pymoo)"),
    "bipop-cmaes": Entry(_PYMOO + "cmaes:BIPOPCMAES", "CMA-ES with restarts (pymoo)"),
    "simple-cmaes": Entry(_PYMOO + "cmaes:SimpleCMAES", "plain CMA-ES (pymoo)"),
    "nrbo": Entry(_PYMOO + "nrbo:NRBO", "Newton-Raphson-based optimizer (pymoo)"),
    "nelder-mead": Entry(_PYMOO + "nelder:NelderMead", "simplex search (pymoo)"),
    "pattern-search": Entry(
        _PYMOO + "pattern:PatternSearch", "Hooke-Jeeves (pymoo)", repeats=False
    ),
    "direct": Entry(_PYMOO + "direct:DIRECT", "dividing rectangles (pymoo)", repeats=False),
    "nsga2": Entry(
        "pymoo.algorithms.moo.nsga2:NSGA2",
        "NSGA-II, for one or more objectives",
        several_objectives=True,
    ),
    "ea-simple": Entry(_OURS + "evolution:ea_simple", "eaSimple (DEAP)"),
    "mu-plus-lambda": Entry(_OURS + "evolution:mu_plus_lambda", "eaMuPlusLambda (DEAP)"),
    "mu-comma-lambda": Entry(_OURS + "evolution:mu_comma_lambda", "eaMuCommaLambda (DEAP)"),
    "deap-cmaes": Entry(_OURS + "evolution:cmaes", "CMA-ES (DEAP)"),
}


def parameters(make: Callable[..., Any]) -> dict[str, Any]:
    """What `make` takes by name, with defaults. A class's `**kwargs` leads on to its bases."""
    found: dict[str, Any] = {}
    for link in inspect.getmro(make) if inspect.isclass(make) else [make]:
        if link is object:
            break
        given = inspect.signature(link).parameters.values()
        for p in given:
            if p.kind not in (p.VAR_KEYWORD, p.VAR_POSITIONAL):
                found.setdefault(p.name, p.default)
        if not any(p.kind is p.VAR_KEYWORD for p in given):
            break
    if getattr(make, "__name__", "") == "DE":  # it hands these on to its variant
        found |= {"F": 0.5, "CR": 0.2, "jitter": False}
    return found


def list_optimizers() -> list[dict[str, Any]]:
    """Every name, with the parameters that can be written on a command line and their defaults.

    >>> [one["name"] for one in list_optimizers()][:3]
    ['pso', 'ga', 'abc']
    """
    listed = []
    for name, entry in NAMES.items():
        defaults = parameters(pkgutil.resolve_name(entry.target)) | dict(entry.defaults)
        plain = {
            key: value
            for key, value in defaults.items()
            if key not in _PLUMBING
            and (isinstance(value, int | float | str) or key in _SIZES)
            and value != float("inf")
        }
        listed.append({
            "name": name,
            "summary": entry.summary,
            "parameters": plain,
            "repeats": entry.repeats,
            "clustering_only": entry.clustering_only,
        })  # fmt: skip
    return listed
