"""Scenarios that differ by chance from the one that a plan was made for, to stress the plan in."""

import copy
from dataclasses import replace

import numpy as np

from uavopt.model.arrays import Array
from uavopt.model.loss.buildings import EntryLoss
from uavopt.model.loss.shadowed import USUAL_SHADOWING_DB, Shadowed
from uavopt.model.people.users import Users
from uavopt.model.scenario import Scenario


def shadowed(scenario: Scenario, from_m: Array, users: Array, rng: np.random.Generator) -> Scenario:
    """The same with one draw of shadowing and walls about the median losses.

    Each of `users` draws once, for the angle to its UAV at `from_m`, and keeps that on all its
    links. With no `radio.shadowing_db`, the usual spread is taken.
    """
    radio, more_db = scenario.radio, np.zeros(len(scenario.users))
    more_db[users] = rng.normal(0, radio.shadowing_db or USUAL_SHADOWING_DB, len(users))
    wall = radio.channel.building
    if isinstance(wall, EntryLoss) and scenario.channel is None and scenario.losses is None:
        h_m = from_m[:, 2]
        if scenario.ground is not None:
            h_m = scenario.ground.ends(from_m[:, :2], h_m, users).rise_m
        link = scenario.users.distance_m(from_m, users), h_m, radio.frequency_hz / 1e9
        spread_db = wall.entry_db(*link, rng.normal(size=len(users))) - wall.entry_db(*link, 0)
        more_db[users] += spread_db * scenario.users.indoor[users]
    other, links = copy.copy(scenario), scenario.physics.at_the_medians.links
    other.physics.links = replace(links, source=Shadowed(links.source, more_db), remembered=None)
    return other


def weakened(scenario: Scenario, more_db: float) -> Scenario:
    """The same with more loss on every link to a user."""
    other, links = copy.copy(scenario), scenario.links
    other.physics.airspace = scenario.airspace
    source = Shadowed(links.source, np.full(len(scenario.users), more_db))
    other.physics.links = replace(links, source=source, remembered=None)
    return other


def with_moved(scenario: Scenario, users: Users) -> Scenario:
    """The same for judging these users alone.

    They may be off the terrain, which then runs on. So the checks of a new scenario are left out.
    """
    other = copy.copy(scenario)
    object.__setattr__(other, "users", users)
    object.__setattr__(other, "idle", None)
    physics = other.physics
    physics.airspace = scenario.airspace
    physics.links = replace(scenario.links, users=users, source=physics.source, remembered=None)
    return other
