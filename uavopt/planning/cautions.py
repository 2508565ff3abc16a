"""What a plan leaves in doubt, and why not everyone is served: the limit, and what lifts it."""

import math

import numpy as np

from uavopt.model import Scenario
from uavopt.model.arrays import Array, batches, gaps_m
from uavopt.model.backhaul.trees import CUT_OFF
from uavopt.model.layout import SCARCE_HEADROOM_DB, Layout
from uavopt.model.people.users import UNSERVED
from uavopt.model.units import si
from uavopt.planning.cut_off import RAN_OUT, cut_off
from uavopt.planning.out_of_range import out_of_range
from uavopt.proof.counting import least_alone_w, least_peak_w, open_sizes, rate_ceiling_bps

_LEVEL_ENOUGH_M = 2000  # beyond this even level ground costs something, and real ground far more
_MANY_UAVS = 10
_MANY_CLUSTERS, _UNEVEN = 100, 1.5
_ROOM = 1.25  # in advice, so that a new search need not be as lucky as the best attempt was
_MOST_UNASKED = 300  # UAVs. A search for more that share channels may take hours
_TRY_REUSE = "--set radio.channels=best"
_FEWER_MAY_DO = " Or leave them out with --serve or --uavs."
_BACKHAUL_ASIDE = " That leaves the backhaul aside, which may take relays as well."
_MORE_MAY_BE_NEEDED = (
    "A good plan needs room beyond that; --uavs K --max-rate finds a rate that works."
)


def is_starved(scenario: Scenario, sizes: Array) -> bool:
    """Whether counting alone asks for a huge fleet that would reuse channels unasked."""
    is_asked, fewest = not isinstance(scenario.radio.channels, str), sizes[0] if len(sizes) else 0
    return not is_asked and fewest > _MOST_UNASKED and scenario.budget.reuses(fewest)


def cautions(scenario: Scenario, layout: Layout, is_cut_short: bool) -> list[str]:
    """Warnings about what `layout` takes for granted, and about what it leaves unused."""
    told, longest_m = [], max(layout.distance_m.max(initial=0), _longest_hop_m(layout))
    if longest_m > _LEVEL_ENOUGH_M and scenario.links.follows_distance:
        told.append(
            f"links are up to {si(longest_m, 'm')} long, and the plan assumes level ground; a hill "
            "in the way of one can cut people off, so check with --terrain"
        )
    if layout.within_limits and (headroom_db := layout.powers.headroom_db) < SCARCE_HEADROOM_DB:
        told.append(
            f"the headroom against interference is only {headroom_db:.2f} dB, so a small error in "
            "the losses could leave no powers that work; for more, set radio.fade_margin_db"
        )
    idle = layout.scenario.budget.n_channels(len(layout)) - len(layout)
    if layout.powers.interfere and idle > 0:
        told.append(
            f"{idle:,} of the channels have no UAV; fewer would be wider: see radio.channels"
        )
    are_many = len(layout) >= _MANY_UAVS and layout.within_limits and not is_cut_short
    if scenario.budget.band_follows_fleet(len(layout)) and are_many:
        told.append(
            f"the {len(layout):,} UAVs each have their own part of the band; if they may reuse "
            f"channels, fewer might do: try {_TRY_REUSE}"
        )
    return told


def _longest_hop_m(layout: Layout) -> float:
    if (trees := layout.trees) is None:
        return 0
    ends_m = layout.scenario.hops.nodes(layout.fleet_m)[:, :2]
    lengths_m = np.linalg.norm(ends_m[: layout.n_uavs] - ends_m[trees.parent], axis=1)
    return float(lengths_m[trees.parent != CUT_OFF].max(initial=0))


def uneven_clusters(layout: Layout) -> str:
    """Why a method that goes by distance alone fails with many UAVs, if that is the cause."""
    people = layout.users_per_uav
    if len(layout) < _MANY_CLUSTERS or people.max() < _UNEVEN * people.mean():
        return ""
    return (
        f"Clustering by distance ignores the load: the fullest of {len(layout):,} UAVs has "
        f"{people.max():,} users, {people.max() / people.mean():.1f} times the mean, and power "
        "grows exponentially with that. Among more clusters one is always as overfull, so more "
        "UAVs hardly help. --method joint evens the loads out."
    )


def reason(scenario: Scenario, layout: Layout, attempt: Layout, needed: int) -> str:
    """Empty if `layout` serves the `needed` users. `attempt` is the try that came before it."""
    n = len(layout.assignment)
    if layout.circle_radius_m and layout.within_limits and layout.n_served < n:
        return "Users between the circles are not served."
    if layout.serves(needed):
        return ""
    if layout.own_violation:
        return (
            f"The best fleet that was found breaks the constraints of your Problem by "
            f"{layout.own_violation:.3g}. Allow a larger budget or more UAVs, or ease them."
        )
    missed = f"No plan was found for {needed:,} of the {n:,} users. " * (1 < needed < n)
    if cause := out_of_range(layout, attempt, needed):
        return missed + cause + _FEWER_MAY_DO * (needed == n and not layout.within_limits)
    if cause := cut_off(scenario, layout, attempt, needed):
        return cause
    missed += "As for all of them: " * bool(missed)
    sizes = open_sizes(scenario, needed if needed > 1 else n)  # circles ask for one, or for all
    if is_starved(scenario, sizes):
        channels = scenario.radio.most_channels
        return (
            f"There is a shortage of spectrum: it is proved that this takes at least {sizes[0]:,} "
            f"UAVs on {channels} channels, and so no search was made. Lower radio.rate_bps, or "
            f"raise radio.bandwidth_hz. To search all the same, set radio.channels={channels}."
        )
    if not len(open_sizes(scenario)):
        return missed + (
            _beyond_any_position(scenario) or _too_dear(scenario) or _short_of_spectrum(scenario)
        )
    missed += "" if layout.within_limits else RAN_OUT
    if attempt.within_limits or not attempt:
        return f"{missed}Raise uav.max_power_w, lower radio.rate_bps, or allow more time or room."
    return missed + (_beyond_this_fleet(layout, attempt) or _over_a_limit(attempt))


def _most_rate(scenario: Scenario) -> str:
    return f"at most about {si(rate_ceiling_bps(scenario), 'bit/s', math.floor, digits=2)}"


def _limits_of_reach(scenario: Scenario) -> str:
    limits = ["the radio horizon"] * scenario.links.follows_distance
    if (limit_db := scenario.radio.max_loss_db) is not None:
        limits.append(f"radio.max_loss_db ({limit_db:g} dB)")
    return " and ".join(limits) or "the paths of the given losses"


def _beyond_any_position(scenario: Scenario) -> str:
    if not len(beyond := np.flatnonzero(np.isinf(scenario.links.best))):
        return ""
    return (
        f"Some users are out of reach: no allowed position has {scenario.users.named(beyond)} "
        f"within {_limits_of_reach(scenario)}. Allow sites that are nearer, raise radio.gain_db if "
        "the antennas allow, or leave them out with --serve or --uavs."
    )


def _beyond_this_fleet(layout: Layout, attempt: Layout) -> str:
    if attempt.airspace_faults or not len(attempt.out_of_reach):
        return ""
    missed = attempt.out_of_reach
    if layout.within_limits and len(layout) == len(attempt):  # it may have moved to reach more
        missed = beyond if len(beyond := _unserved_and_unreached(layout)) else missed
    return (
        f"The limit that binds is reach. The best fleet of {len(attempt):,} that was found leaves "
        f"{attempt.scenario.users.named(missed)} out of reach, beyond "
        f"{_limits_of_reach(attempt.scenario)}. Allow more UAVs or more places for them, raise "
        "radio.gain_db if the antennas allow, or leave some users out with --serve."
    )


def _unserved_and_unreached(layout: Layout) -> Array:
    left, links = np.flatnonzero(layout.assignment == UNSERVED), layout.scenario.links
    is_reached = np.zeros(len(left), dtype=bool)
    for rows in batches(len(left), len(layout)):
        is_reached[rows] = links.reaches(layout.positions_m, left[rows]).any(axis=0)
    return left[~is_reached]


def _too_dear(scenario: Scenario) -> str:
    users, cap_w = scenario.users, scenario.uav.max_power_w
    alone_w = least_alone_w(scenario)
    worst = int(alone_w.argmax())
    if not cap_w < alone_w[worst] < math.inf:
        return ""
    cures = []
    if math.isfinite(least_w := least_peak_w(scenario.budget, scenario.links.best).min()):
        cures.append(f"raise uav.max_power_w to at least {si(least_w, 'W', math.ceil)}")
    if rate_ceiling_bps(scenario) > 1:
        cures.append(f"lower radio.rate_bps to {_most_rate(scenario)}")
    where = f"{users.depth_m[worst]:.0f} m indoors" if users.indoor[worst] else "outdoors"
    return (
        f"Some users are out of reach ({(alone_w > cap_w).sum():,} of {len(users):,}). The one in "
        f"row {users.row[worst]} ({where}) needs at least {si(alone_w[worst], 'W', math.floor)}, "
        f"alone and from the best position, and the cap is {si(cap_w, 'W')}. To lift this, "
        f"{', or '.join([*cures, 'leave some out with --serve or --uavs'])}."
    )


def _short_of_spectrum(scenario: Scenario) -> str:
    radio, budget = scenario.radio, scenario.budget
    limit = f"that takes more than the cap of {si(scenario.uav.max_power_w, 'W')}"
    if budget.band_is_too_narrow:
        limit = f"radio.max_efficiency is {radio.max_efficiency:g}"
    band_hz = radio.bandwidth_hz * radio.rate_bps / rate_ceiling_bps(scenario)
    who, cure = "even a UAV with one user needs", "Lower"
    if budget.band_follows_fleet(budget.n_people):
        who = "with a channel each, the busiest needs"
        cure = f"First let the UAVs reuse channels, with {_TRY_REUSE}. Or else lower"
    elif radio.channels not in (1, "best"):
        cure = "Lower radio.channels, lower"
    return (
        f"There is a shortage of spectrum, which more UAVs do not cure: {who} at least "
        f"{budget.least_efficiency:,.2f} bit/s/Hz, and {limit}. The band allows "
        f"{_most_rate(scenario)} a person. {cure} radio.rate_bps, or raise radio.bandwidth_hz to "
        f"at least {si(band_hz, 'Hz', math.ceil)}. {_MORE_MAY_BE_NEEDED}"
    )


def _over_a_limit(attempt: Layout) -> str:
    """The values given would make `attempt` valid."""
    uav = attempt.scenario.uav
    separation = f"{si(uav.min_separation_m, 'm')} apart"
    if attempt.airspace_faults:
        return (
            f"No way was found to keep {len(attempt):,} UAVs {separation}. Lower "
            "uav.min_separation_m, or widen the area."
        )
    limit, cures = "the band", []
    if attempt.powers.interfere and np.isfinite(attempt.powers.headroom_db):
        limit = "interference between the UAVs, which no power overcomes"
    if math.isfinite(attempt.peak_w):
        limit = f"the power cap of {si(uav.max_power_w, 'W')}"
        cures.append(f"raise uav.max_power_w to {si(_ROOM * attempt.peak_w, 'W', math.ceil)}")
    if rate_bps := attempt.powers.highest_rate_bps:
        cures.append(f"lower radio.rate_bps to {si(rate_bps / _ROOM**0.5, 'bit/s', math.floor)}")
    if math.isinf(attempt.peak_w) and attempt.scenario.budget.band_follows_fleet(len(attempt)):
        cures.insert(0, f"let UAVs reuse channels ({_TRY_REUSE})")
    if gaps_m(attempt.positions_m).min() < 1.05 * uav.min_separation_m:
        limit += f", with the UAVs held {separation} by uav.min_separation_m"
    return (
        f"The limit that binds is {limit}. For a fleet of {len(attempt):,} to serve everyone, "
        f"{', or '.join(cures or ['raise radio.bandwidth_hz'])}."
    ) + _BACKHAUL_ASIDE * (attempt.scenario.backhaul is not None)
