"""What a plan has decided for an operation, in words: where to stand, and what changes."""

import math
from typing import NamedTuple

import numpy as np

from uavopt.errors import abridged, some
from uavopt.lazy_imports import scipy
from uavopt.model import Plan, Scenario
from uavopt.model.arrays import Array
from uavopt.model.terms import NEW
from uavopt.model.units import si

_MOST_LISTED = 20


class Change(NamedTuple):
    """A station is added if there is no `old` one, and given up if there is no `new` one."""

    old: int | None
    new: int | None


def changes(plan: Plan) -> list[Change]:
    """New positions are paired with those that are given up, so that the ways are shortest."""
    if (old_m := plan.terms.old_m) is None:
        return []
    new, old = (
        np.flatnonzero(plan.was == NEW),
        np.setdiff1d(range(len(old_m)), plan.was).astype(int),
    )
    away_m = np.linalg.norm(old_m[old, None] - plan.positions_m[new], axis=2)
    left, taken = scipy.optimize.linear_sum_assignment(away_m)
    return [
        *map(Change, old[left].tolist(), new[taken].tolist()),
        *(Change(None, uav) for uav in np.delete(new, taken).tolist()),
        *(Change(uav, None) for uav in np.delete(old, left).tolist()),
    ]


def changes_in_words(plan: Plan) -> list[str]:
    """A first sentence with the counts, and then one for each change."""
    if (old_m := plan.terms.old_m) is None or not plan.usable:
        return []
    was, found = plan.was, changes(plan)
    if not found and (was == range(len(was))).all():
        return [f"No station changes: the {len(was):,} of the old plan stay where they are."]
    told = [_change_in_words(plan, old_m, change) for change in found]
    told += [
        f"Old station {old} stays, and is now station {uav}."
        for uav, old in enumerate(was)
        if old not in (NEW, uav)
    ]
    kept, more = int((was != NEW).sum()), len(told) - _MOST_LISTED
    counts = f"{kept:,} of the {some(len(old_m), 'old station')} {'stays' if kept == 1 else 'stay'}"
    first = f"{counts}, and the plan has {some(len(was) - kept, 'new position')}."
    return [first, *told[:_MOST_LISTED], *[f"uavs.csv has {more:,} more changes."] * (more > 0)]


def _change_in_words(plan: Plan, old_m: Array, change: Change) -> str:
    old, new = change
    if new is None:
        return f"Old station {old}, at {plan.scenario.spelt(old_m[old])}, is given up."
    at_m = plan.positions_m[new]
    where = f"{plan.scenario.spelt(at_m)}, {at_m[2]:.0f} m high"
    if old is None:
        return f"Station {new} is added at {where}."
    where += " on a tether" * bool(plan.tethered[new])
    number = f", and is now station {new}" * (new != old)
    way = si(math.dist(at_m, old_m[old]), "m", digits=2)
    return f"Old station {old} moves {way} to {where}{number}."


def kinds_to_choose(scenario: Scenario) -> list[str]:
    """Those of `scenario.on_the_ground` of which the plan says which to use."""
    is_a_choice = {
        "base": scenario.area.chooses_bases and scenario.uav.endurance_min,
        "gateway": scenario.backhaul and scenario.backhaul.is_a_choice,
        "tether": scenario.area.tethers,
    }
    return [kind for kind, is_one in is_a_choice.items() if is_one]


def where_to_stand(plan: Plan) -> list[str]:
    """A sentence for each kind of facility that was chosen."""
    told, scenario = [], plan.scenario
    for kind in kinds_to_choose(scenario) if plan.usable else ():
        listed, used = scenario.on_the_ground[kind], plan.facilities_in_use[kind]
        names = [
            f"{kind} {one} {listed.name[one]}".strip() + f" at {scenario.spelt(listed.xy_m[one])}"
            for one in used
        ]
        which = "; ".join(names[:_MOST_LISTED]) + "; ..." * (len(names) > _MOST_LISTED) or "none"
        told.append(f"Of the {some(len(listed.x_m), kind)}, use {which}.")
    if plan.usable and (n_tethered := int(plan.tethered.sum())):
        stations = f"station{'s' * (n_tethered > 1)} {abridged(np.flatnonzero(plan.tethered))}"
        told.append(f"Send {some(n_tethered, 'tethered UAV')}, for {stations}.")
    return told


def survival_in_words(plan: Plan) -> list[str]:
    if not (plan.terms.survive and plan.usable and plan.n_uavs):
        return []
    share = "all" if plan.terms.survive == 1 else f"at least {100 * plan.terms.survive:g}%"
    return [
        f"Whichever one station is lost, {share} of the people whom the UAVs serve stay served."
    ]


def by_priority(plan: Plan) -> list[str]:
    """Who is served, if there are priorities and some are left out."""
    users, left_out = plan.scenario.users, plan.layout.left_out
    if users.priority is None or not plan.usable or not left_out.any():
        return []
    heads, unserved = (np.bincount(users.tier, one) for one in (None, left_out))
    parts = [
        f"{all_ - out:,.0f} of {all_:,} with "
        + ("no priority" if np.isnan(one) else f"priority {one:g}")
        for one, all_, out in zip(np.unique(users.priority), heads, unserved, strict=True)
    ]
    return [f"Served: {abridged(parts, _MOST_LISTED)}."]


def in_words(plan: Plan) -> list[str]:
    """All of the above but the changes."""
    return [*by_priority(plan), *where_to_stand(plan), *survival_in_words(plan)]
