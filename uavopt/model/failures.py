"""Who stays served when something goes wrong. The UAVs keep their positions and their channels."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from uavopt.model.arrays import Array
from uavopt.model.backhaul.trees import CUT_OFF, Candidates, Trees
from uavopt.model.layout import Layout
from uavopt.model.people.users import UNSERVED
from uavopt.model.power.lte import OFF


def still_served(layout: Layout) -> Array:
    """The users who are, if each UAV raises its power up to the cap and then drops the costliest.

    A UAV that is left with no user keeps its part of the band.
    """
    if not layout.scenario.budget.can_steer:
        layout = at_the_strongest(layout, layout.served, np.flatnonzero(layout.channel == OFF))
    if not len((layout := layout.within_reach()).served):
        return layout.served
    affordable = layout.powers.affordable_at(layout.powers.capped_w)
    return affordable if layout.is_connected else layout.serving(affordable).carried


def at_the_strongest(layout: Layout, users: Array, without: Array | int = UNSERVED) -> Layout:
    """These users take the strongest UAV that reaches them, of all but those `without`.

    Those send nothing.
    """
    assignment, channel = layout.assignment.copy(), layout.channel
    if len(users):
        uav, loss = layout.strongest(users, without)
        assignment[users] = np.where(np.isfinite(loss), uav, UNSERVED)
    channel = np.where(np.isin(range(len(layout)), without), OFF, channel)
    return replace(layout, assignment=assignment, given_channel=channel)


def without_each(layout: Layout, uavs: Iterable[int]) -> Iterator[Layout]:
    """`layout` after the loss of one of these UAVs at a time.

    The backhaul finds new parents. The people of the lost UAV, and of any that are then cut off,
    take the strongest that is left. A relay has no channel, and so takes none of them.
    """
    links = None if layout.trees is None else _links_at_hand(layout)
    for uav in uavs:
        if links is None:
            yield at_the_strongest(layout, np.flatnonzero(layout.assignment == uav), uav)
        else:
            yield _rerouted(layout, uav, links)


def _links_at_hand(layout: Layout) -> Candidates:
    """A gateway that was not chosen has not been set up."""
    assert layout.trees is not None
    links = layout.scenario.hops.candidates(layout.fleet_m)
    is_a_choice = layout.trees.backhaul.is_a_choice
    return links.only_to(layout.trees.gateways_in_use) if is_a_choice else links


def _rerouted(layout: Layout, lost: int, links: Candidates) -> Layout:
    assert layout.trees is not None and layout.parent is not None
    backhaul, links = layout.trees.backhaul, links.without(lost)
    is_joined = Trees.chosen(backhaul, links, np.zeros(layout.n_uavs)).is_joined
    dark = np.flatnonzero(~is_joined)
    left = at_the_strongest(layout, np.flatnonzero(np.isin(layout.assignment, dark)), dark)
    load_bps = np.pad(left.load_bps, (0, len(left.relays_m)))
    parents = [Trees.chosen(backhaul, links, load_bps).parent]
    if layout.trees.behind(lost).sum() == 1:  # the planned links may share the airtime out better
        parents.append(np.where(is_joined, layout.parent, CUT_OFF))
    return max((replace(left, parent=one) for one in parents), key=lambda one: len(one.carried))
