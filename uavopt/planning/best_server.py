"""Phones choose their strongest cell. So people go to that UAV wherever every limit still holds."""

from dataclasses import replace

import numpy as np

from uavopt.model.arrays import ROUNDING, Array
from uavopt.model.layout import Layout
from uavopt.run import Run

_MOST_PASSES = 8  # through those who wait, as each move may make room for another
_TRIAL_LINKS = 2e7  # the work that may go into trying moves under interference


def steered(layout: Layout) -> tuple[Array, Array, Array]:
    """Those with a stronger UAV than their own, as indices into `served`; that UAV; its loss."""
    uav, loss = layout.strongest(layout.served)
    waiting = np.flatnonzero(loss < layout.loss * (1 - ROUNDING))
    return waiting, uav[waiting], loss[waiting]


def at_best_servers(layout: Layout, run: Run) -> Layout:
    """`layout` with as many as can be at their strongest UAV."""
    if not (len(layout) and layout.within_limits and layout.scenario.budget.can_steer):
        return layout
    waiting, uav, loss = steered(layout)
    if not len(waiting):
        return layout
    if (moved := _with(layout, waiting, uav)) is not layout:
        return moved
    if layout.powers.interfere:
        return _uav_by_uav(layout, waiting, uav, run)
    fits = _one_by_one(layout, waiting, uav, loss)
    return _with(layout, waiting[fits], uav[fits])


def _with(layout: Layout, movers: Array, uav: Array) -> Layout:
    """`layout` after these moves, unless they break a limit, idle a UAV or eat scarce headroom."""
    assignment = layout.assignment.copy()
    assignment[layout.served[movers]] = uav
    moved = replace(layout, assignment=assignment, given_channel=layout.channel)
    is_idle = (moved.users_per_uav == 0) & (layout.users_per_uav > 0)
    return moved if not is_idle.any() and moved.is_as_safe_as(layout) else layout


def _uav_by_uav(layout: Layout, waiting: Array, uav: Array, run: Run) -> Layout:
    """A move changes all powers, so each trial is a whole solution. One that fails is halved."""
    trials = [np.flatnonzero(uav == target) for target in np.unique(uav)]
    for _ in range(int(_TRIAL_LINKS / (len(layout) * max(len(layout.served), 20_000)))):
        if not trials or run.over():
            break
        some = trials.pop(0)
        if (moved := _with(layout, waiting[some], uav[some])) is layout and len(some) > 1:
            trials += np.array_split(some, 2)
        layout = moved
    return layout


def _one_by_one(layout: Layout, waiting: Array, uav: Array, loss: Array) -> Array:
    """Which can move, the cheapest first, where each UAV's power follows from its own users."""
    budget, own = layout.scenario.budget, layout.assignment[layout.served]
    units, whole = budget.units[layout.served], budget.whole_units[layout.served]
    heads = np.arange(np.bincount(own, whole).max() + whole[waiting].sum() + 1)
    most_loss = (budget.loss_within_cap(heads, len(layout)) * (1 - ROUNDING)).tolist()
    people = np.bincount(own, whole, len(layout)).astype(int).tolist()
    summed = np.bincount(own, layout.loss * units, len(layout)).tolist()
    room = ((budget.radio.max_users or len(own)) - layout.users_per_uav).tolist()
    columns = own[waiting], (layout.loss * units)[waiting], uav, whole[waiting]
    moves = zip(*(column.tolist() for column in columns), strict=True)
    left = sorted(zip((loss * units[waiting]).tolist(), range(len(waiting)), moves, strict=True))
    fits = np.zeros(len(waiting), dtype=bool)
    for _ in range(_MOST_PASSES):
        for new, index, (a, old, b, size) in left:
            may_leave = people[a] > size and summed[a] - old <= most_loss[people[a] - size]
            if may_leave and room[b] and summed[b] + new <= most_loss[people[b] + size]:
                people[a], summed[a], room[a] = people[a] - size, summed[a] - old, room[a] + 1
                people[b], summed[b], room[b] = people[b] + size, summed[b] + new, room[b] - 1
                fits[index] = True
        left = [move for move in left if not fits[move[1]]]
    return fits
