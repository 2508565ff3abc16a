"""Why not everyone is served: the limit that binds, and a value that would lift it."""

from __future__ import annotations

import math

import numpy as np

from uavopt.model import Scenario
from uavopt.model.units import si
from uavopt.planning.bound.counting import least_peak_w, rate_ceiling_bps
from uavopt.planning.layout import Layout


def why_impossible(scenario: Scenario) -> str:
    """For a scenario in which counting rules out every fleet. Its values are necessary ones."""
    radio, users, cap_w = scenario.radio, scenario.users, scenario.uav.max_power_w
    ceiling_bps, least_w = rate_ceiling_bps(scenario), least_peak_w(scenario).min()
    alone_w = scenario.best_loss.clip(1e-300) * radio.least_received_w(1)
    more_power = f"raise uav.max_power_w to at least {si(least_w, 'W', math.floor)}"
    rate = f"at most about {si(ceiling_bps, 'bit/s', math.floor, digits=2)}"
    if math.isfinite(alone_w.max()) and (unreachable := int((alone_w > cap_w).sum())):
        worst = int(np.argmax(alone_w))
        where = f"{users.depth_m[worst]:g} m indoors" if users.indoor[worst] else "outdoors"
        cures = [more_power] * math.isfinite(least_w)
        cures += [f"lower radio.rate_bps to {rate}"] * (ceiling_bps > 1)
        return (
            f"{unreachable:,} of {len(users):,} users are out of reach. The one in row "
            f"{users.row[worst]} ({where}) needs at least {si(alone_w[worst], 'W', math.floor)}, "
            f"alone and from the best position, and the cap is {si(cap_w, 'W')}. To lift this, "
            f"{', or '.join([*cures, 'leave some out with --serve or --uavs'])}."
        )
    limit = (
        f"radio.max_efficiency is {radio.max_efficiency:g}"
        if radio.over_cap(len(users))
        else f"that takes more than the cap of {si(cap_w, 'W')}"
    )
    band_hz = radio.bandwidth_hz * radio.rate_bps / ceiling_bps
    return (
        f"There is a shortage of spectrum, which more UAVs do not cure: the busiest needs at least "
        f"{radio.efficiency(len(users)):,.1f} bit/s/Hz, and {limit}. The band allows {rate} a "
        f"person. Lower radio.rate_bps, or raise radio.bandwidth_hz to {si(band_hz, 'Hz')} or more."
    )


def why_not(attempt: Layout) -> str:
    """For an attempt at everyone that broke a limit. Its values would make that attempt valid."""
    scenario = attempt.scenario
    if not attempt:
        return "The search ended before any fleet could serve someone."
    if attempt.airspace_faults:
        separation = si(scenario.uav.min_separation_m, "m")
        return (
            f"There is no room to keep {len(attempt)} UAVs {separation} apart. Lower "
            "uav.min_separation_m, or widen the area."
        )
    cures = []
    if math.isfinite(attempt.peak_w):
        limit = f"the power cap of {si(scenario.uav.max_power_w, 'W')}"
        cures.append(f"raise uav.max_power_w to {si(attempt.peak_w, 'W', math.ceil)}")
    else:
        limit = "the band"
    if rate_bps := attempt.highest_rate_bps():
        cures.append(f"lower radio.rate_bps to {si(rate_bps, 'bit/s', math.floor)}")
    return (
        f"The limit that binds is {limit}. For a fleet of {len(attempt):,} to serve everyone, "
        f"{', or '.join(cures or ['raise radio.bandwidth_hz'])}."
    )
