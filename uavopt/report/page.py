"""The HTML report: one file that opens with no network."""

from __future__ import annotations

import base64
import math
from collections.abc import Mapping
from functools import partial
from importlib import resources
from typing import Any

from uavopt.model import Plan, Scenario
from uavopt.model.units import si
from uavopt.report.canvas import render
from uavopt.report.charts import plot_powers, plot_search


def report_page(plan: Plan, map_svg: bytes, uavs: Mapping[str, list[Any]], height_note: str) -> str:
    """The page for `plan`, around its map, its table of UAVs and the note for pilots."""
    from jinja2 import Environment, StrictUndefined

    charts = {
        name: render(partial(plot, plan), "svg", inches=(5.2, 3.4))[0]
        for name, plot in (("powers", plot_powers), ("search", plot_search))
    }
    pictures = {
        name: base64.b64encode(data).decode() for name, data in {"map": map_svg, **charts}.items()
    }
    source = resources.files(__package__).joinpath("page.html").read_text(encoding="utf-8")
    return (
        Environment(autoescape=True, undefined=StrictUndefined)
        .from_string(source)
        .render(
            plan=plan,
            scenario=plan.scenario,
            pictures=pictures,
            uavs=uavs,
            assumptions=assumptions(plan.scenario),
            height_note=height_note,
            links=links_in_words(plan),
            si=si,
        )
    )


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
    return text


def assumptions(scenario: Scenario) -> dict[str, str]:
    """The settings that a plan rests on, in words."""
    radio, uav, users = scenario.radio, scenario.uav, scenario.users
    noise = f"{radio.noise_dbm:g} dBm on each user's channel"
    if radio.noise_figure_db is not None:
        noise = f"thermal, with a noise figure of {radio.noise_figure_db:g} dB"
    link = [f"{radio.attenuation:g} × Shannon" if radio.attenuation < 1 else "Shannon"]
    if radio.max_efficiency:
        link.append(f"at most {radio.max_efficiency:g} bit/s/Hz")
    if radio.min_snr_db is not None:
        link.append(f"an SNR of at least {radio.min_snr_db:g} dB")
    building = f"{radio.building} buildings (ITU-R P.2109) at {radio.reliability:.0%}"
    if radio.building == "paper":
        building = "the paper's wall and depth loss"
    channel = f"{radio.environment} environment; {building}"
    reach = [] if scenario.terrain else ["within the radio horizon"]
    if radio.max_loss_db is not None:
        reach.append(f"a loss of at most {radio.max_loss_db:g} dB")
    if radio.gain_db:
        reach.append(f"after {radio.gain_db:g} dB of antenna gain")
    ground, sites = "level", scenario.airspace.sites
    if scenario.terrain is not None:
        ground = "{:,.0f} to {:,.0f} m high".format(*scenario.terrain.span_m)
        ground += ", with diffraction after ITU-R P.1812 (Bullington)"
    where = "" if sites is None else f", {sites.claim}"
    band = {"each": "split evenly", "best": "in the number of channels that serves best"}.get(
        str(radio.channels), f"with radio.channels = {radio.channels}"
    )
    heights = "{:g} to {:g} m high".format(*uav.altitude_m)
    separation = f", {si(uav.min_separation_m, 'm')} apart" if uav.min_separation_m else ""
    return {
        "Users": f"{len(users):,}, of whom {users.indoor.sum():,} are indoors",
        "Rate": f"{si(radio.rate_bps, 'bit/s', math.floor)} a person",
        "Band": f"{si(radio.bandwidth_hz, 'Hz')} at {si(radio.frequency_hz, 'Hz')}, {band}",
        "UAVs": f"at most {si(uav.max_power_w, 'W')}, {heights}{where}{separation}",
        "Path loss": channel if scenario.channel is None else type(scenario.channel).__name__,
        "Reach": ", ".join(reach) or "limited by power alone",
        "Ground": ground,
        "Noise": noise,
        "Link": ", ".join([*link, f"a fade margin of {radio.fade_margin_db:g} dB"]),
    }
