"""The cells of a fleet on sites, and what each move would do to them, compiled.

`snr` (sites, places) is as in `lte.py`. UAV k is at `rows[k]` on `channel[k]`, which is negative
for a relay, and sends for the share `activity[k]` of the time. A move leaves those shares as they
are. A place has `heads` people of the rate `rate_bps`, each of whom is worth `worth`.
"""

import numpy as np

from uavopt.model.arrays import Array
from uavopt.model.compiler import kernel, shared
from uavopt.model.power import lte
from uavopt.model.power.lte import LEAST_SINR, Cell

NONE = -1  # in place of a UAV or a channel
DOWN, UP, PEOPLE, WORTH = range(4)  # what each place adds to the tally of its cell
_AUDIBLE = 0.02  # over noise. A weaker cell changes nothing for a place
_down_efficiency, _up_efficiency = shared(lte.down_efficiency), shared(lte.up_efficiency)


@kernel
def _listening(
    snr: Array, rows: Array, channel: Array, activity: Array, n_channels: int, without: int
) -> tuple[Array, Array, Array, Array]:
    """Each place's strongest cell and its `snr`; by channel, all it hears and the busy part."""
    n = snr.shape[1]
    server, best = np.full(n, NONE), np.zeros(n)
    heard, busy = np.zeros((n_channels, n)), np.zeros((n_channels, n))
    for uav in range(len(rows)):
        if uav != without and channel[uav] >= 0:
            for place in range(n):
                own = snr[rows[uav], place]
                heard[channel[uav], place] += own
                busy[channel[uav], place] += own * activity[uav]
                if own > best[place]:
                    server[place], best[place] = uav, own
    return server, best, heard, busy


@kernel
def _down(cell: Cell, snr: float, heard: float, busy: float) -> float:
    """The downlink's load of one bit/s, or 0 if the phone is not reached."""
    if snr < cell.least_snr or cell.antennas * snr < LEAST_SINR * cell.fade * (1 + heard):
        return 0.0
    return 1 / (cell.width_hz * _down_efficiency(snr / cell.fade / (1 + busy), cell.antennas))


@kernel
def _up(cell: Cell, snr: float) -> float:
    return cell.uplink_share / (cell.width_hz * _up_efficiency(snr / cell.fade * cell.up_a_down))


@kernel
def _takes(
    cell: Cell,
    server: Array,
    best: Array,
    heard: Array,
    busy: Array,
    channel: Array,
    activity: Array,
) -> Array:
    """The loads (2, places) of one bit/s at each place, down and up: 0 where it is not reached."""
    takes = np.zeros((2, len(server)))
    for place in range(len(server)):
        uav, own = server[place], best[place]
        if uav != NONE:
            others = (
                heard[channel[uav], place] - own,
                busy[channel[uav], place] - own * activity[uav],
            )
            takes[DOWN, place] = _down(cell, own, max(others[0], 0), max(others[1], 0))
            takes[UP, place] = _up(cell, own) if takes[DOWN, place] else 0
    return takes


@kernel
def associate(
    terms: tuple[float, ...],
    snr: Array,
    rows: Array,
    channel: Array,
    activity: Array,
    n_channels: int,
    heads: Array,
    rate_bps: Array,
    tier: Array,
    people: Array,
) -> None:
    """Fill in the `people` (K, places) of each cell, and bring `activity` up to date."""
    cell = Cell(*terms)
    for _ in range(2):
        server, best, heard, busy = _listening(snr, rows, channel, activity, n_channels, NONE)
        takes = _takes(cell, server, best, heard, busy, channel, activity) * rate_bps
        activity[:] = 0
        for place in range(len(heads)):
            activity[server[place]] += heads[place] * takes[DOWN, place]
        activity[:] = np.minimum(activity, cell.most_load)
    people[:] = 0
    tally, cost = np.zeros((len(rows), 3)), np.maximum(takes[DOWN], takes[UP])
    for place in np.argsort(tier + cost / (1 + cost)):
        uav = server[place]
        if takes[DOWN, place]:
            room = min(heads[place], cell.most_people - tally[uav, PEOPLE])
            for way in (DOWN, UP):
                room = min(
                    room, (cell.most_load - tally[uav, way]) / max(takes[way, place], 1e-300)
                )
            people[uav, place] = int(room)
            tally[uav, DOWN] += int(room) * takes[DOWN, place]
            tally[uav, UP] += int(room) * takes[UP, place]
            tally[uav, PEOPLE] += int(room)


@kernel
def _turned_away(cell: Cell, tally: Array) -> float:
    """The worth for which the cells have no room, if each turns away an even share."""
    worth = 0.0
    for uav in range(len(tally)):
        load = max(tally[uav, DOWN], tally[uav, UP]) / cell.most_load
        load = max(load, tally[uav, PEOPLE] / cell.most_people)
        worth += tally[uav, WORTH] * (1 - 1 / load) if load > 1 else 0
    return worth


@kernel
def waiting_after_moves(
    terms: tuple[float, ...],
    snr: Array,
    rows: Array,
    channel: Array,
    activity: Array,
    n_channels: int,
    heads: Array,
    rate_bps: Array,
    worth: Array,
    movers: Array,
    sites: Array,
) -> Array:
    """The worth of those who would wait after each move, on each channel and last as a relay."""
    cell, k = Cell(*terms), len(rows)
    left = np.empty((len(movers), len(sites), n_channels + 1))
    all_bps, all_worth, after = heads * rate_bps, heads * worth, np.empty((k, 4))
    usual_activity = activity.sum() / max((channel >= 0).sum(), 1)
    up_from = np.zeros((len(sites), len(heads)))
    for index in range(len(movers)):
        mover = movers[index]
        server, best, heard, busy = _listening(snr, rows, channel, activity, n_channels, mover)
        takes = _takes(cell, server, best, heard, busy, channel, activity)
        tally, unreached = np.zeros((k, 4)), 0.0
        for place in range(len(heads)):
            if takes[DOWN, place]:
                tally[server[place], DOWN] += all_bps[place] * takes[DOWN, place]
                tally[server[place], UP] += all_bps[place] * takes[UP, place]
                tally[server[place], PEOPLE] += heads[place]
                tally[server[place], WORTH] += all_worth[place]
            else:
                unreached += all_worth[place]
        left[index, :, n_channels] = unreached + _turned_away(cell, tally)
        for site in range(len(sites)):
            audible = np.flatnonzero(
                snr[sites[site]] > _AUDIBLE * min(cell.least_snr / LEAST_SINR, 1)
            )
            for own_channel in range(n_channels):
                after[:], waiting = tally, unreached
                for at in range(len(audible)):
                    place = int(audible[at])
                    own, old = snr[sites[site], place], server[place]
                    if own > best[place]:
                        new, down = (
                            mover,
                            _down(cell, own, heard[own_channel, place], busy[own_channel, place]),
                        )
                        if down and not up_from[site, place]:
                            up_from[site, place] = _up(cell, own)
                        up = up_from[site, place]
                    elif channel[old] == own_channel and takes[DOWN, place]:
                        others = heard[own_channel, place] - best[place] + own
                        others_busy = busy[own_channel, place] - best[place] * activity[old]
                        new, up = old, takes[UP, place]
                        down = _down(cell, best[place], others, others_busy + own * usual_activity)
                    else:
                        continue
                    if takes[DOWN, place]:
                        after[old, DOWN] -= all_bps[place] * takes[DOWN, place]
                        after[old, UP] -= all_bps[place] * takes[UP, place]
                        after[old, PEOPLE] -= heads[place]
                        after[old, WORTH] -= all_worth[place]
                        waiting += all_worth[place]
                    if down:
                        after[new, DOWN] += all_bps[place] * down
                        after[new, UP] += all_bps[place] * up
                        after[new, PEOPLE] += heads[place]
                        after[new, WORTH] += all_worth[place]
                        waiting -= all_worth[place]
                left[index, site, own_channel] = waiting + _turned_away(cell, after)
    return left
