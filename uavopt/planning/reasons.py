"""Why not everyone is served: the limit that binds, and what would lift it.

First come the people of whom it is proved that no fleet serves them. Each constraint then speaks
for those whose sites it closed, and for what the best attempt breaks.
"""

import math

import numpy as np

from uavopt.bounds.counting import (
    is_starved,
    least_alone_w,
    least_peak_w,
    open_sizes,
    rate_ceiling_bps,
)
from uavopt.bounds.equal_rates import in_parts
from uavopt.constraints import connectivity, endurance
from uavopt.constraints.coverage import TRY_REUSE, limits_of_reach
from uavopt.constraints.stock import Stock, in_words
from uavopt.errors import some
from uavopt.model import Scenario
from uavopt.model.arrays import Array
from uavopt.model.layout import Layout
from uavopt.model.power.rate_units import rates_bps
from uavopt.model.units import si
from uavopt.planning.cautions import uneven_clusters
from uavopt.planning.driver import Answer
from uavopt.planning.question import Question
from uavopt.planning.ranking import Evaluation

_RAN_OUT = "The search ran out, though it is not proved that no plan exists."
_SERVE_MOST = "--serve most plans for as many as can be served."
_MORE_MAY_BE_NEEDED = (
    "A good plan needs room beyond that; --uavs K --max-rate finds a rate that works."
)


def reason(question: Question, scenario: Scenario, found: Answer, is_ruled_out: bool) -> str:
    """Empty if the answer serves all who are needed. `is_ruled_out` tells that no fleet can."""
    layout, n = found.best.layout, len(scenario.users)
    needed = question.needed(scenario)
    if layout.circle_radius_m and found.best.holds and layout.n_in_service < n:
        return "Users between the circles are not served."
    if found.best.holds and layout.n_in_service >= needed:
        return ""
    told = [f"No plan was found for {needed:,} of the {n:,} users."] if needed < n else []
    told += _causes(question, scenario, found)
    if found.relaxation and found.relaxation.method.by_distance and not found.best.holds:
        told.insert(0, uneven_clusters(layout))
    is_refused = not (found.best.holds and found.is_an_answer(question))
    if is_ruled_out and is_refused and question.share is not None:
        told.append(_SERVE_MOST)
    return " ".join(filter(None, told))


def _causes(question: Question, scenario: Scenario, found: Answer) -> list[str]:
    """A refusal needs only one cause that is proved. A plan accounts for all whom it leaves out."""
    is_open, told = scenario.physics.is_beyond_any_tower.copy(), list[str]()
    if found.best.holds:
        is_open = found.best.layout.left_out
    for users, words in _beyond_any_fleet(scenario):
        if is_open[users].any():
            told.append(words)
        is_open[users] = False
    if not told and (shortage := _proved_shortage(question, scenario, found)):
        return [shortage]
    return told if told and not found.best.holds else told + _by_the_search(found, is_open)


def of_a_given_fleet(found: Evaluation) -> str:
    """The limits that it breaks, and whom it leaves out."""
    layout = found.layout
    told = [constraint.explain(layout) for constraint in found.broken]
    if len(left_out := np.flatnonzero(layout.left_out)):
        told.append(_left_by(layout, left_out))
    return " ".join(told)


def _by_the_search(found: Answer, is_open: Array) -> list[str]:
    """For the users whose fate `is_open`, as nothing is proved about them."""
    best, attempt, told = found.best, found.attempt, list[str]()
    for constraint, users in found.excluded.items() if found.larger is None else ():
        if len(users := users[is_open[users]]):
            told.append(constraint.explain_left_out(best.layout, users))
            is_open[users] = False
    if not is_open.any() or (told and not best.holds):
        return told
    told.append(_left_by(best.layout, np.flatnonzero(is_open)) if best.holds else _RAN_OUT)
    if best.judge.terms.limit_the_fleet:
        return [*told, *_by_the_terms(found)]
    if found.larger is not None:
        return [*told, f"A plan with {some(found.larger.layout.n_uavs, 'UAV')} serves them all."]
    if attempt.holds or not len(attempt.layout):
        return [*told, "Raise uav.max_power_w, lower radio.rate_bps, or allow more time or room."]
    is_another = best.holds and not np.array_equal(best.layout.fleet_m, attempt.layout.fleet_m)
    return [*told, "Other positions were tried for everyone." * is_another, _broken_by(attempt)]


def _by_the_terms(found: Answer) -> list[str]:
    """What a stock or a limit on moves has to do with those who are left out."""
    best, terms, told = found.best, found.best.judge.terms, list[str]()
    if terms.moves is not None and terms.n_new(best.layout.fleet_m) >= terms.moves:
        told.append(f"--moves {terms.moves} allows no further new position.")
    if terms.survive:
        told.append("Under --survive, people are served only where enough of them have a backup.")
    if terms.stock and not best.holds:
        told.append(f"No fleet was found that keeps every limit with {in_words(terms.stock)}.")
    elif terms.stock:
        used = in_words(Stock(terms.stock, best.judge.hours).needs(best.layout))
        told.append(f"Of the stock of {in_words(terms.stock)}, it takes {used}.")
    if found.one_more is not None:
        told.append(_what_one_more_brings(best, found.one_more))
    return told


def _what_one_more_brings(best: Evaluation, one_more: Evaluation) -> str:
    thing = "aircraft" if "aircraft" in best.judge.terms.stock else "battery"
    if not (one_more.holds and one_more.rank[:2] < best.rank[:2]):
        return f"No plan was found in which one more {thing} serves more."
    served = one_more.layout.n_in_service
    if (gain := served - best.layout.n_in_service * best.holds) <= 0:
        return f"One more {thing} would serve people of an earlier priority, and {served:,} in all."
    if gain == served:
        return f"With one more {thing}, {some(served, 'user')} could be served."
    return f"One more {thing} would serve {some(gain, 'more user')}, {served:,} in all."


def _broken_by(attempt: Evaluation) -> str:
    layout = attempt.layout
    if layout.own_violation and not attempt.judge.own:
        return (
            f"The best fleet that was found breaks the constraints of your Problem by "
            f"{layout.own_violation:.3g}. Allow a larger budget or more UAVs, or ease them."
        )
    return endurance.kept_too_far(layout) or attempt.broken[0].explain(layout)


def _left_by(layout: Layout, users: Array) -> str:
    """Whether a valid fleet leaves these users out of reach, or has no room for them."""
    scenario, told = layout.scenario, list[str]()
    is_reached = np.isfinite(layout.strongest(users)[1]) if len(layout) else users < 0
    if not is_reached.all():
        told.append(
            f"The fleet leaves {scenario.users.named(users[~is_reached])} out of reach, beyond "
            f"{limits_of_reach(scenario)}."
        )
    if is_reached.any():
        limits = "the power cap" if scenario.budget.can_steer else "its cells' signal and loads"
        limits += " and the backhaul's airtime" * bool(scenario.backhaul)
        whom = scenario.users.named(users[is_reached])
        told.append(f"The fleet reaches {whom}, but cannot serve them within {limits}.")
    return " ".join(told)


# What is proved.


def _beyond_any_fleet(scenario: Scenario) -> list[tuple[Array, str]]:
    """The users whom no UAV could serve even alone, by the cause, with its words."""
    alone_w = np.where(scenario.physics.is_beyond_any_tower, least_alone_w(scenario), 0)
    too_far, words = endurance.beyond_range(scenario, alone_w > scenario.uav.max_power_w)
    alone_w[too_far] = 0
    unreached = np.flatnonzero(np.isinf(scenario.links.best) & (alone_w > 0))
    alone_w[unreached] = 0
    too_dear = np.flatnonzero((scenario.uav.max_power_w < alone_w) & (alone_w < np.inf))
    found = [(too_far, words)] if len(too_far) else []
    is_by_rate = scenario.users.rate_bps is not None and scenario.budget.can_steer
    if not scenario.budget.can_steer and len(too_weak := np.flatnonzero(np.isinf(alone_w))):
        found.append((too_weak, _beyond_any_cell(scenario, too_weak)))
    if is_by_rate and len(too_fast := np.flatnonzero(np.isinf(alone_w))):
        found.append((too_fast, _too_fast(scenario, too_fast)))
    found += [(unreached, _beyond_any_position(scenario, unreached))] if len(unreached) else []
    return found + ([(too_dear, _too_dear(scenario, too_dear))] if len(too_dear) else [])


def _proved_shortage(question: Question, scenario: Scenario, found: Answer) -> str:
    """Of the backhaul or of spectrum, for those whom no tower reaches."""
    if (beyond := scenario.only(scenario.physics.is_beyond_any_tower)) is None:
        return ""
    needed = question.needed(scenario) - (len(scenario.users) - len(beyond.users))
    fleet = found.attempt.layout if beyond is scenario else Layout.empty(beyond)
    if needed > 0 and (words := connectivity.ruled_out(beyond, fleet, needed, question.run.over)):
        return words
    if is_starved(beyond, sizes := open_sizes(beyond, max(needed, 1))):
        channels = scenario.radio.most_channels
        return (
            f"There is a shortage of spectrum: it is proved that this takes at least {sizes[0]:,} "
            f"UAVs on {channels} channels, and so no search was made. Lower radio.rate_bps, or "
            f"raise radio.bandwidth_hz. To search all the same, set radio.channels={channels}."
        )
    return "" if len(open_sizes(beyond)) else _short_of_spectrum(beyond)


def _beyond_any_position(scenario: Scenario, users: Array) -> str:
    return (
        f"Some users are out of reach: no allowed position has {scenario.users.named(users)} "
        f"within {limits_of_reach(scenario)}. Allow sites that are nearer, or raise radio.gain_db "
        "if the antennas allow."
    )


def _beyond_any_cell(scenario: Scenario, users: Array) -> str:
    return (
        f"No cell at an allowed position can serve {scenario.users.named(users)}, even alone: its "
        "signal is too weak there for their rates. Allow sites that are nearer, or raise "
        "uav.max_power_w or radio.gain_db."
    )


def _too_fast(scenario: Scenario, users: Array) -> str:
    most_bps = rates_bps(scenario.users, scenario.radio)[users].max()
    return (
        f"No power gives {scenario.users.named(users)} their rates of up to "
        f"{si(most_bps, 'bit/s')}, even with a whole channel each. Lower those rates, or raise "
        "radio.bandwidth_hz."
    )


def _most_rate(scenario: Scenario) -> str:
    return f"at most about {si(rate_ceiling_bps(scenario), 'bit/s', math.floor, digits=2)}"


def _too_dear(scenario: Scenario, too_dear: Array) -> str:
    users, cap_w = scenario.users, scenario.uav.max_power_w
    alone_w = least_alone_w(scenario)
    worst = too_dear[alone_w[too_dear].argmax()]
    cures, parts = [], in_parts(scenario).scenario
    if math.isfinite(
        least_w := max(least_peak_w(parts.budget, parts.links.best).min(), alone_w[worst])
    ):
        cures.append(f"raise uav.max_power_w to at least {si(least_w, 'W', math.ceil)}")
    if scenario.users.rate_bps is not None:
        cures.append("lower their rates")
    elif rate_ceiling_bps(scenario) > 1:
        cures.append(f"lower radio.rate_bps to {_most_rate(scenario)}")
    where = f"{users.depth_m[worst]:.0f} m indoors" if users.indoor[worst] else "outdoors"
    return (
        f"Some users are out of reach: {users.named(too_dear)}. The one in "
        f"row {users.row[worst]} ({where}) needs at least {si(alone_w[worst], 'W', math.floor)}, "
        f"alone and from the best position, and the cap is {si(cap_w, 'W')}. To lift this, "
        f"{', or '.join(cures or ['move them nearer to an allowed position'])}."
    )


def _short_of_spectrum(scenario: Scenario) -> str:
    radio, budget = scenario.radio, scenario.budget
    if not budget.can_steer:
        return "No number of cells carries these rates. Lower them, or raise radio.channel_hz."
    if scenario.users.rate_bps is not None:
        return (
            "There is a shortage of spectrum, which more UAVs do not cure: the people's rates come "
            f"to {si(rates_bps(scenario.users, radio).sum(), 'bit/s')}, in a band of "
            f"{si(radio.bandwidth_hz, 'Hz')}. Lower them, raise radio.bandwidth_hz, or try "
            f"{TRY_REUSE}."
        )
    limit = f"that takes more than the cap of {si(scenario.uav.max_power_w, 'W')}"
    if budget.band_is_too_narrow:
        limit = f"radio.max_efficiency is {radio.max_efficiency:g}"
    band_hz = radio.bandwidth_hz * radio.rate_bps / rate_ceiling_bps(scenario)
    who, cure = "even a UAV with one user needs", "Lower"
    if budget.band_follows_fleet(budget.n_people):
        who = "with a channel each, the busiest needs"
        cure = f"First let the UAVs reuse channels, with {TRY_REUSE}. Or else lower"
    elif radio.channels not in (1, "best"):
        cure = "Lower radio.channels, lower"
    return (
        f"There is a shortage of spectrum, which more UAVs do not cure: {who} at least "
        f"{budget.least_efficiency:,.2f} bit/s/Hz, and {limit}. The band allows "
        f"{_most_rate(scenario)} a person. {cure} radio.rate_bps, or raise radio.bandwidth_hz to "
        f"at least {si(band_hz, 'Hz', math.ceil)}. {_MORE_MAY_BE_NEEDED}"
    )
