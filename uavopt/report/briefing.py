"""A plan in words: who was counted, what is assumed, what would break it, and what is proved."""

import math

import numpy as np

from uavopt.errors import abridged, some
from uavopt.model import Plan, Scenario, Uav
from uavopt.model.layout import Layout
from uavopt.model.power.rate_units import rates_bps
from uavopt.model.units import si
from uavopt.planning.margins import backhaul_margins, user_margins
from uavopt.planning.stress import MOVED_M, served_indoors, stress

_MOST_FILES = 12


def whom_it_serves(plan: Plan) -> str:
    """For a usable plan. The first sentence lacks its subject."""
    n, rate = len(plan.assignment), si(plan.scenario.radio.rate_bps, "bit/s", math.floor)
    text = f"gives {rate} each to {some(plan.n_served, 'user')}"
    if plan.scenario.users.rate_bps is not None:
        text = f"gives {some(plan.n_served, 'user')} their rates"
    if plan.n_served < n:
        text += f", and leaves {some(n - plan.n_served, 'user')} without service"
    if not (residents := plan.n_residents):
        return f"{text}."
    text += f". The users stand for {some(residents, 'resident')}"
    if unserved := plan.n_residents_unserved:
        text += f", so about {some(unserved, 'resident is', 'residents are')} without service"
    return f"{text}."


def who_was_counted(plan: Plan) -> list[str]:
    """Sentences on the people, and on how their file was read."""
    scenario, n = plan.scenario, len(plan.assignment)
    indoors = int(scenario.users.indoor.sum())
    where = {0: "all outdoors", n: "all indoors"}.get(indoors, f"{indoors:,} of them indoors")
    told = [f"{some(n, 'user')}, {where}."]
    if scenario.reading:
        told.append(f"The input was read as {scenario.reading.partition(' (see ')[0]}.")
    if scenario.towers:
        served = some(plan.n_by_towers, "user")
        told.append(f"Towers that still work serve {served}, who need no UAV.")
    if scenario.idle:
        told.append(
            f"The share left {len(scenario.idle):,} places with no user. They are no load, but a "
            "plan for everyone keeps them within reach."
        )
    if empty := len(scenario.empty_rows):
        told.append(
            f"Of the whole input, {some(empty, 'row')} gave nobody to serve: see places.csv."
        )
    return told


def what_would_break_it(plan: Plan) -> list[str]:
    """How much room a usable plan has, with its UAVs where they are and serving whom they do."""
    if not (plan.usable and plan.layout.n_served):
        return []
    scenario, layout, told = plan.scenario, (plan.beyond_towers or plan).layout, []
    if (n := layout.n_served) < len(plan.assignment):
        told.append(f"These figures are of the {some(n, 'user')} whom the UAVs serve.")
    told += [*_under_stress(plan), _more_loss(layout)]
    if math.isfinite(headroom_db := layout.powers.headroom_db):
        told.append(
            f"Interference: with {_more_db(headroom_db)} of it, the UAVs drown each other out."
        )
    told.append(_more_demand(layout))
    has_walls_left = scenario.losses is None and not layout.scenario.users.indoor.all()
    if has_walls_left and (left := served_indoors(plan)) < n:
        told.append(f"Walls: if everyone goes indoors, it serves only about {some(left, 'user')}.")
    if scenario.links.follows_distance:
        told.append("Hills: the ground is taken as level, and a hill can cut a link.")
    return told


def _under_stress(plan: Plan) -> list[str]:
    """Shares are rounded down, so that they are never overstated."""
    shares, uav = stress(plan)
    mean, worst = (
        {name: f"{math.floor(100 * of(one) + 1e-9)}%" for name, one in shares.items()}
        for of in (np.mean, np.min)
    )
    texts = {
        "shadowing": "Shadows of buildings and trees: about {mean} stay served, {worst} at worst.",
        "strongest": "Phones that pick their strongest UAV: {mean} stay served.",
        "moved": f"People who move {MOVED_M:g} m: about {{mean}} stay served.",
        "city": "A built-up city in place of villages: {mean} stay served.",
        "lost": f"A failure: UAV {uav} would be missed most. Without it, {{worst}} stay served.",
    }
    return [texts[name].format(mean=mean[name], worst=worst[name]) for name in shares]


def _more_loss(layout: Layout) -> str:
    """The least margin of all limits. If that is the backhaul's, the users' least follows."""
    of_users = min(user_margins(layout))
    least = min([of_users, *backhaul_margins(layout)])
    beyond = ", beyond the fade margin," * bool(layout.scenario.radio.fade_margin_db)
    if least is of_users:
        return f"Weaker signals: {_more_db(least.db)} loss on every link{beyond} {least.effect}."
    return (
        f"Weaker signals: {_more_db(least.db)} loss on every link {least.effect}. On the users' "
        f"links alone, {_more_db(of_users.db)}{beyond} {of_users.effect}."
    )


def _more_demand(layout: Layout) -> str:
    rate_bps, limit = layout.highest_rate_bps, "the UAVs' power and band"
    limit = limit if layout.scenario.budget.can_steer else "the cells' airtime"
    if layout.trees and rate_bps < layout.powers.highest_rate_bps:
        limit = f"the airtime of {layout.trees.name(int(layout.trees.airtime.argmax()))}"
    rate = si(max(rate_bps, layout.scenario.radio.rate_bps), "bit/s", math.floor)
    most = f"{rate} a user"
    if layout.scenario.users.rate_bps is not None:
        most = (
            f"{math.floor(100 * max(rate_bps / layout.scenario.radio.rate_bps, 1))}% of each rate"
        )
    return f"More demand: it carries at most {most}, as limited by {limit}."


def _rounded_down_db(room_db: float) -> float:
    """So that the room is never overstated."""
    steps = 10 if room_db >= 1 else 100
    return math.floor(steps * room_db) / steps


def _more_db(room_db: float) -> str:
    shown_db = _rounded_down_db(room_db)
    return f"over {shown_db:g} dB more" if shown_db > 0 else "the least bit more"


def links_in_words(plan: Plan) -> str:
    text = (
        f"The longest link is {si(plan.longest_link_m, 'm')}, and the highest loss is "
        f"{plan.highest_loss_db:.1f} dB."
    )
    if plan.shared_channels and math.isfinite(headroom_db := plan.headroom_db):
        channels = "one channel" if plan.channels == 1 else f"{plan.channels} channels"
        text += f" The UAVs share {channels}, with {headroom_db:.2f} dB of headroom."
    elif plan.scenario.radio.channels == "best" and not plan.shared_channels:
        text += " A channel for each UAV served best."
    if figures := plan.layout.powers.figures:
        down, up = (f"{figures[key].max():.0%}" for key in ("load_down", "load_up"))
        text += f" The busiest cells use {down} of their airtime downward, and {up} upward."
    if plan.steered:
        steered = some(plan.steered, "user")
        text += f" The phones of {steered} must be steered away from a stronger UAV."
    return text


def about_the_uplink(plan: Plan) -> list[str]:
    """How far it is counted, in a plan that is meant for real radios."""
    radio = plan.scenario.radio
    if radio.link == "lte":
        return ["The cells' uplink is counted by a formula that is not confirmed."]
    if radio.noise_figure_db is None or radio.max_loss_db is None:
        return []
    return ["This plan counts no uplink capacity; for cells as LTE runs them, use --preset lte."]


def backhaul_in_words(plan: Plan) -> list[str]:
    if (trees := plan.layout.trees) is None:
        return []
    if not trees.is_sound:
        return [f"The backhaul fails: {abridged(trees.faults, 3)}."]
    uav, busiest, hops = int(trees.loss_db.argmax()), int(trees.airtime.argmax()), trees.hops.max()
    margin_db = _rounded_down_db(trees.backhaul.max_loss_db - trees.loss_db[uav])
    return [
        f"Every UAV reaches a gateway in {'one hop' if hops == 1 else f'at most {hops} hops'}.",
        f"The weakest link, from UAV {uav} to {trees.name(trees.parent[uav])}, has "
        f"{margin_db:g} dB to spare within backhaul.max_loss_db.",
        f"The busiest radio, of {trees.name(busiest)}, has {trees.airtime.max():.0%} airtime.",
    ]


def ground_in_words(scenario: Scenario) -> str:
    """A terrain's range of heights, the size of its cells, and the files that it was read from."""
    terrain = scenario.terrain
    assert terrain is not None
    text = "{:,.0f} to {:,.0f} m high".format(*terrain.span_m)
    text += f", in cells of {si(terrain.cell_m(scenario.projection), 'm', digits=2)}"
    names = [file.name for file in terrain.files]
    return f"{text}, from {abridged(names, _MOST_FILES)}" if names else text


def _aircraft_in_words(uav: Uav) -> str:
    timing = uav.timing
    measured = "" if uav.endurance_at_m is None else f" at {uav.endurance_at_m:,g} m above the sea"
    air = f"a wind of up to {uav.wind_mps:g} m/s" if uav.wind_mps else "still air"
    return (
        f"{uav.endurance_min:g} minutes aloft{measured} less {uav.reserve:.0%}, at "
        f"{timing.speed_mps:g} m/s over the ground, {timing.climb_mps:g} m/s up and "
        f"{timing.descent_mps:g} m/s down, in {air}; launches within {uav.launch_error_s:g} s of "
        f"their time; {uav.swap_min:g} minutes to swap batteries and "
        f"{uav.charge_min:g} to charge them"
    )


def _rates_in_words(scenario: Scenario) -> str:
    own_bps, most_users = rates_bps(scenario.users, scenario.radio), scenario.radio.max_users
    ends = dict.fromkeys(si(one, "bit/s", math.floor) for one in (own_bps.min(), own_bps.max()))
    return f"{' to '.join(ends)} a user" + f", and at most {most_users} users on a UAV" * bool(
        most_users
    )


def assumptions(plan: Plan) -> dict[str, str]:
    """The settings that a plan rests on, in words."""
    scenario, radio, uav = plan.scenario, plan.scenario.radio, plan.scenario.uav
    noise = f"{radio.noise_dbm:g} dBm on each user's channel"
    if radio.noise_figure_db is not None:
        noise = f"thermal, with a noise figure of {radio.noise_figure_db:g} dB"
    link = [f"{radio.attenuation:g} × Shannon" if radio.attenuation < 1 else "Shannon"]
    if radio.max_efficiency:
        link.append(f"at most {radio.max_efficiency:g} bit/s/Hz")
    if radio.min_snr_db is not None:
        link.append(f"an SNR of at least {radio.min_snr_db:g} dB")
    if not scenario.budget.can_steer:
        link = [
            f"LTE cells of {si(radio.channel_hz, 'Hz')}, loaded up to {radio.max_cell_load:.0%}",
            f"phones with {some(radio.antennas, 'antenna')} that take the strongest cell",
            f"{radio.uplink_share:g} times the rate upward, by a formula that is not confirmed",
        ]
    building = f"{radio.building} buildings (ITU-R P.2109) at {radio.reliability:.0%}"
    if radio.building == "paper":
        building = "the paper's wall and depth loss"
    channel = f"{radio.environment} environment; {building}"
    if radio.hata:
        channel += f"; blocked links after Okumura–Hata ({radio.hata})"
    if own := scenario.losses or scenario.channel:
        channel = type(own).__name__
    if radio.shadow_db and not scenario.losses:
        channel += f"; a margin for {radio.shadowing_db:g} dB of shadowing"
    reach = ["within the radio horizon"] * scenario.links.follows_distance
    if radio.max_loss_db is not None:
        reach.append(f"a loss of at most {radio.max_loss_db:g} dB")
    if radio.gain_db:
        reach.append(f"after {radio.gain_db:g} dB of antenna gain")
    ground, sites = "level", scenario.airspace.sites
    if scenario.terrain is not None:
        ground = f"{ground_in_words(scenario)}, with diffraction after ITU-R P.1812 (Bullington)"
    where = "" if sites is None else f", {scenario.airspace.claim}"
    band = {None: "a channel for each UAV", 1: "one channel that all UAVs share"}.get(
        plan.shared_channels, f"in {plan.shared_channels} channels that the UAVs share"
    )
    heights = "{:g} to {:g} m high".format(*uav.altitude_m)
    separation = f", {si(uav.min_separation_m, 'm')} apart" if uav.min_separation_m else ""
    network = {}
    if mesh := scenario.backhaul:
        network["Backhaul"] = (
            f"{si(mesh.bandwidth_hz, 'Hz')} at {si(mesh.frequency_hz, 'Hz')}, a loss of at most "
            f"{mesh.max_loss_db:g} dB" + f", at most {mesh.max_hops} hops" * bool(mesh.max_hops)
        )
    if scenario.towers:
        network["Towers"] = (
            f"{len(scenario.towers):,}, each with power, the network and a whole band"
        )
    for kind, listing in scenario.listings.items():
        network[f"{kind.title()}s, as read"] = listing.in_words
    if uav.endurance_min:
        network["Aircraft"] = _aircraft_in_words(uav)
    return {
        "Rate": _rates_in_words(scenario),
        "Band": f"{si(radio.bandwidth_hz, 'Hz')} at {si(radio.frequency_hz, 'Hz')}, {band}",
        "UAVs": f"at most {si(uav.max_power_w, 'W')}, {heights}{where}{separation}",
        "Path loss": channel,
        "Reach": ", ".join(reach) or "limited by power alone",
        "Ground": ground,
        "Noise": noise,
        "Link": ", ".join([*link, f"a fade margin of {radio.fade_margin_db:g} dB"]),
        **network,
    }
