"""From a scenario to a plan: the loop, then the proof."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from datetime import datetime
from typing import Any, Literal

import numpy as np

from uavopt.bounds.counting import open_sizes
from uavopt.constraints import Constraint, checked, of_the_terms
from uavopt.constraints.stock import Stock
from uavopt.constraints.survival import Survival
from uavopt.errors import InputError, choice, number, whole
from uavopt.model import Attempt, Plan, Scenario
from uavopt.model.rotation import checked_hours, checked_start
from uavopt.model.terms import Terms
from uavopt.optimizers.specs import resolve
from uavopt.planning.best_server import at_best_servers
from uavopt.planning.bounding import bounds
from uavopt.planning.cautions import of_an_answer
from uavopt.planning.choices import answer
from uavopt.planning.circles import CirclePacking
from uavopt.planning.driver import Answer
from uavopt.planning.joint import Joint
from uavopt.planning.keeping import with_old_numbers, with_terms
from uavopt.planning.methods import Method
from uavopt.planning.on_cells import OnCells
from uavopt.planning.on_sites import OnSites, suits
from uavopt.planning.plans import plan_of
from uavopt.planning.question import Question
from uavopt.planning.ranking import Evaluation
from uavopt.planning.reasons import reason
from uavopt.planning.searched import MakeProblem, Searched, is_annealer, search_for
from uavopt.planning.stages import Stages
from uavopt.run import EFFORTS, Run

METHODS: dict[str, type[Method]] = {"joint": Joint, "paper": Method, "cpt": CirclePacking}


def plan(
    scenario: Scenario,
    method: str = "joint",
    *,
    clustering: Any = None,
    placement: Any = None,
    search: Any = "anneal",
    problem: MakeProblem | None = None,
    n_uavs: int | None = None,
    serve: float | Literal["most"] = 1.0,
    max_rate: bool = False,
    seed: int = 1,
    proof: bool = True,
    time_limit_s: float | None = None,
    budget: int | None = None,
    progress: Callable[[str], None] | None = None,
    effort: float = 1.0,
    steer: bool = True,
    hours: float | None = None,
    start: datetime | str | None = None,
    constraints: Sequence[Constraint] | None = None,
    aircraft: int | None = None,
    batteries: int | None = None,
    minimize: str = "stations",
    keep: Any = None,
    moves: int | None = None,
    survive: float | None = None,
) -> Plan:
    """The fewest UAVs that can be found for `scenario`, as a `Plan`.

    scenario      a Scenario, or anything that `load` takes
    method        "joint", "paper" or "cpt"
    clustering    the optimizers of the two stages, in any form that `solve` takes
    placement
    search        what the joint method runs at each fleet size: "anneal", or any optimizer
    problem       for that optimizer, a class or function (scenario, n_uavs) that gives a pymoo
                  Problem with `decode`; by default `PositionsProblem`, or `CoverageProblem`
                  where not everyone is to be served. Its constraints must hold too
    n_uavs        a fixed fleet; the joint method then serves as many users as it can
    serve         the share of users that must be served, from 0 to 1; or "most", for as many as
                  can be
    max_rate      with `n_uavs`: raise the rate as far as everyone can have it
    seed          the same seed gives the same plan
    proof         whether the joint method looks for a lower bound beyond counting
    time_limit_s  hand back the best valid plan after this long, as Ctrl-C does
    budget        exact evaluations for every stage's search; by default a stalled one stops.
                  With `search`, the evaluations at each fleet size; by default 10,000
    progress      called with a line of text as the work goes on
    effort        multiplies the work of the search and of the proof: more may give a smaller fleet
                  or a higher bound
    steer         whether the joint method then moves people to their strongest UAV where it can.
                  Without, the highest power stays as low as the search brought it
    hours         with `uav.endurance_min`: how long the roster runs; by default 24
    start         the time of its first take-off, in ISO 8601, for a roster with clock times
    constraints   limits of your own, each a `uavopt.Constraint`
    aircraft      with `uav.endurance_min`: the stock, over all bases. The plan then serves as many
    batteries     as it can hold
    minimize      "stations" or "aircraft", whichever is to be fewest first
    keep          a plan or its file, of whose stations as few as can be are to move
    moves         with `keep`: the most stations at new positions
    survive       the share of the people served who must stay so, whichever one station is lost

    >>> uavopt.plan("paper-uniform").summary
    '4 UAVs, proved minimal'
    """
    kind = METHODS[choice("method", method, METHODS)]
    share = None if isinstance(serve, str) and serve == "most" else number("serve", serve, 1e-9, 1)
    _check_question(kind, n_uavs, share, max_rate)
    asked = {"aircraft": aircraft, "batteries": batteries, "moves": moves, "survive": survive}
    scenario, terms = with_terms(scenario.timed_anew(), keep, minimize=minimize, **asked)
    _check_the_operation(kind, scenario, terms, max_rate, problem)
    share = None if terms.limit_the_fleet and share == 1 else share
    checked_hours(hours, scenario.uav)
    start = checked_start(start, scenario.uav)
    time_limit_s = None if time_limit_s is None else number("the time limit", time_limit_s, 0)
    run = Run(whole("seed", seed), time_limit_s, progress, number("effort", effort, *EFFORTS))
    stages, own = _stages(scenario, kind, clustering, placement, budget, run), checked(constraints)
    of_terms = of_the_terms(terms, hours)
    in_g = [*own, *(one for one in of_terms if isinstance(one, Survival))]
    budgets = [one for one in of_terms if isinstance(one, Stock)]
    label, searcher = search_for(search, problem, stages.budget, in_g, budgets)
    has_own_stages = clustering is not None or placement is not None
    if searcher and (kind is not Joint or has_own_stages):
        raise InputError("--search needs --method joint, and takes the place of both its stages")

    if not scenario.budget.can_steer:
        _check_the_cells(kind, scenario, has_own_stages or max_rate)
        if label.startswith("anneal("):  # the built-in search of cells has no sweeps to count
            label, searcher = Plan.search, None

    def method_for(scenario: Scenario, needed: int) -> Method:
        its_stages = replace(stages, scenario=scenario)
        if searcher:
            anneals = is_annealer(label.partition("(")[0])
            is_own = problem is not None or (bool(in_g) and not anneals)
            return Searched(its_stages, needed, searcher, is_own, anneals)
        if not scenario.budget.can_steer:
            return OnCells(its_stages, needed)
        is_on_sites = kind is Joint and not has_own_stages and suits(scenario)
        return (OnSites if is_on_sites else kind)(its_stages, needed)

    fleet = None if n_uavs is None else whole("the number of UAVs", n_uavs, 1)
    question = Question(method_for, run, share, fleet, max_rate, tuple(own), hours, problem is None)
    question = replace(question, terms=terms, old=keep)
    if progress and fleet is None and share is not None:
        run.bound = _least_by_counting(scenario, question.needed(scenario))
    with run.interruptible():
        found = answer(question, scenario)
        planned = found.best.layout.scenario.on_channels(scenario.radio.channels)
        run.say("working out what is proved")
        proved = bounds(question, planned, found, proof)
        if is_ruled_out := proved["lower_bound"] is None:
            found = _refused(question, found)
        found = found._replace(best=_with_old_numbers(found.best))
        why_not = reason(question, planned, found, is_ruled_out)
        may_steer = steer and kind is Joint and problem is None
        best = _steered(found.best, run) if may_steer else found.best
    warnings = of_an_answer(question, scenario, found._replace(best=best))
    return plan_of(
        best,
        planned,
        is_an_answer=found.is_an_answer(question),
        start=start,
        method=method,
        search=label,
        seed=int(seed),
        effort=run.effort,
        woken=len(planned.users) - len(scenario.users),
        history=_history(found),
        reason=why_not,
        warnings=tuple(filter(None, warnings)),
        **proved,
    )


def _least_by_counting(scenario: Scenario, needed: int) -> int:
    """For the progress line."""
    beyond = scenario.only(scenario.physics.is_beyond_any_tower)
    needed -= int((~scenario.physics.is_beyond_any_tower).sum())
    return min(open_sizes(beyond, needed).tolist(), default=0) if beyond and needed > 0 else 0


def _refused(question: Question, found: Answer) -> Answer:
    """Where it is proved that not everyone can be served, a plan for fewer must be asked for."""
    best = found.best
    if question.is_for_the_most or question.share != 1 or not best.holds:
        return found
    if best.layout.circle_radius_m or not best.layout.n_uavs:
        return found
    towers = best.judge(best.layout.only(np.empty(0, dtype=int)))
    return found._replace(best=towers if found.attempt.layout.within_limits else found.attempt)


def _steered(found: Evaluation, run: Run) -> Evaluation:
    """Some constraints depend on who serves whom, so the moves are judged again."""
    moved = found.judge(at_best_servers(found.layout, run))
    is_as_good = moved.layout.own_violation == found.layout.own_violation
    return moved if is_as_good and (not found.judge.terms.survive or moved.holds) else found


def _with_old_numbers(found: Evaluation) -> Evaluation:
    """The order of the stations decides between lanes that are otherwise alike."""
    if (layout := with_old_numbers(found.layout, found.judge.terms)) is found.layout:
        return found
    return renumbered if (renumbered := found.judge(layout)).rank[:-1] <= found.rank[:-1] else found


def _history(found: Answer) -> tuple[Attempt, ...]:
    """The method's attempts, or else the fleet that the search among sites found without any."""
    if found.relaxation is None:
        return ()
    layout = found.best.layout
    own = Attempt(layout.n_uavs, layout.peak_w, layout.n_served, found.best.is_enough)
    tried, is_first = found.relaxation.history, found.relaxation.method.starts_on_sites
    return (own, *tried) if is_first and len(layout) else tuple(tried)


def _check_question(
    kind: type[Method], n_uavs: int | None, share: float | None, max_rate: bool
) -> None:
    if (share != 1 or max_rate) and kind is not Joint:
        raise InputError("--serve and --max-rate need --method joint")
    if max_rate and n_uavs is None:
        raise InputError("--max-rate needs a fleet size; add --uavs K")
    if max_rate and share is None:
        raise InputError("--max-rate is for everyone, and --serve most is not; leave one out")
    if share not in (1, None) and n_uavs is not None:
        raise InputError("--serve asks for a fleet size and --uavs gives one; leave one out")


def _check_the_operation(
    kind: type[Method],
    scenario: Scenario,
    terms: Terms,
    max_rate: bool,
    problem: MakeProblem | None,
) -> None:
    for flag in terms.flags + ["area.tethers"] * bool(scenario.airspace.tethers):
        if kind is not Joint:
            raise InputError(f"{flag} needs --method joint")
        if problem is not None:
            raise InputError(f"{flag} would move your own Problem's UAVs; leave one out")
    if not max_rate:
        return
    for flag in terms.flags:
        raise InputError(f"--max-rate and {flag} ask different questions; leave one out")
    if scenario.users.rate_bps is not None:
        raise InputError("--max-rate is one rate for all; leave out it or the people's own rates")
    if scenario.towers:
        raise InputError("--max-rate would change whom the towers serve; leave out it or them")


def _check_the_cells(kind: type[Method], scenario: Scenario, goes_by_power: bool) -> None:
    if kind is not Joint or goes_by_power:
        raise InputError(
            "--method paper and cpt, --clustering, --placement and --max-rate go by "
            "the paper's powers; under radio.link = 'lte', leave them out"
        )
    if scenario.airspace.sites is None:
        raise InputError("LTE plans are made on sites or a grid; leave out area.grid_m=0")


def _stages(
    scenario: Scenario,
    kind: type[Method],
    clustering: Any,
    placement: Any,
    budget: int | None,
    run: Run,
) -> Stages:
    clusterer = resolve(kind.defaults[0] if clustering is None else clustering)
    placement = kind.defaults[1] if placement is None else placement
    placer = None if placement is None else resolve(placement)
    if placer and placer.entry.clustering_only:
        raise InputError(f"{placer.label} only clusters; choose another --placement")
    budget = None if budget is None else whole("budget", budget, 1)
    return Stages(scenario, clusterer, placer, budget, run)
