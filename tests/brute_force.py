"""Tiny cases on sites, and their answers by trying everything. It shares no code with a search."""

import itertools
import math

import numpy as np
from helpers import paper_factor, paper_loss

REACH_DB = 103  # about 400 m


def capacity_bps(one, other, backhaul):
    loss_db = 32.448 + 20 * math.log10(math.dist(one, other) * backhaul.frequency_hz / 1e9)
    if loss_db > backhaul.max_loss_db:
        return 0
    return 20e6 * min(0.6 * math.log2(1 + 10 ** ((backhaul.max_loss_db - loss_db) / 10)), 4.4)


def has_trees(ends, load_bps, backhaul):
    """Tries every choice of parents. `ends` are the UAVs and then the gateways."""
    k = len(load_bps)
    links = [
        {
            j: c
            for j, end in enumerate(ends)
            if j != i and (c := capacity_bps(ends[i], end, backhaul))
        }
        for i in range(k)
    ]

    def grows(parent, untried):
        """Each tree comes about once, by taking or passing over the links that lead into it."""
        if len(parent) == k:
            return True
        for index, (uav, to) in enumerate(untried):
            grown = parent | {uav: to}
            more = [(other, uav) for other in links[uav] if other < k and other not in grown]
            later = [link for link in untried[index + 1 :] if link[0] != uav]
            if fits(grown) and grows(grown, later + more):
                return True
        return False

    def fits(parent):
        airtime = [0] * len(ends)
        for uav in parent:
            node, hops = uav, 0
            while node < k:
                for end in (node, parent[node]):
                    airtime[end] += load_bps[uav] / links[node][parent[node]]
                node, hops = parent[node], hops + 1
            if hops > (backhaul.max_hops or k):
                return False
        return max(airtime) <= 1

    return grows({}, [(uav, to) for uav in range(k) for to in links[uav] if to >= k])


def trips_min(scenario):
    """The mean of out and home, for each site from its nearest base, as docs/aloft.md has it."""
    sites_m, height_m = scenario.area.sites.xy_m, scenario.uav.altitude_m[0]
    away_m = np.linalg.norm(sites_m[:, None] - scenario.area.bases.xy_m, axis=2).min(axis=1)
    up_s, down_s = 2 + 10 / 1.5 + (height_m - 10) / 3, (height_m - 10) / 1.5 + 10 / 0.5
    return ((up_s + down_s) / 2 + away_m / 12 + 2 * 8.2) / 60


def sites_in_range(scenario):
    """A station needs 5 minutes, and a fifth of the endurance is the reserve."""
    xy_m, endurance_min = scenario.area.sites.xy_m, scenario.uav.endurance_min
    if endurance_min:
        xy_m = xy_m[2 * trips_min(scenario) + 5 <= 0.8 * endurance_min]
    return np.column_stack([xy_m, np.full(len(xy_m), scenario.uav.altitude_m[0])])


def most_served_by(scenario, fleet_m, to_beat=0):
    """By the UAVs of `fleet_m` and the towers, if that is more than `to_beat`."""
    backhaul, towers, rate_bps = scenario.backhaul, scenario.towers, scenario.radio.rate_bps
    k, ends = len(fleet_m), [*fleet_m, *(backhaul.gateways_m if backhaul else [])]
    if backhaul and not has_trees(ends, [0] * k, backhaul):
        return to_beat
    stations_m = np.vstack([fleet_m, towers.sites.points_m]) if towers else fleet_m
    cap_w = np.append([scenario.uav.max_power_w] * k, towers.power_w if towers else [])
    loss, failed = paper_loss(stations_m.reshape(-1, 3), scenario.users), set()
    options = [[-1, *np.flatnonzero(own <= 10 ** (REACH_DB / 10))] for own in loss.T]
    for assignment in map(np.array, itertools.product(*options)):
        heads = np.bincount(assignment + 1, minlength=len(loss) + 1)[1:]
        if heads.sum() <= to_beat or tuple(heads[:k]) in failed:
            continue
        summed = [own[assignment == station].sum() for station, own in enumerate(loss)]
        channels = np.where(np.arange(len(loss)) < k, np.count_nonzero(heads[:k]), 1)
        if (paper_factor(heads, channels, rate_bps) * summed > cap_w).any():
            continue
        if not backhaul or has_trees(ends, heads[:k] * rate_bps, backhaul):
            to_beat = int(heads.sum())
        else:
            failed.add(tuple(heads[:k]))
    return to_beat


def brute_force(scenario):
    """The most people who are served with 0, 1, 2, ... UAVs, up to a fleet that serves all."""
    sites_m, most = sites_in_range(scenario), [0]
    for k in range(len(sites_m) + 1):
        most.append(most[-1])
        for chosen in itertools.combinations(range(len(sites_m)), k):
            most[-1] = most_served_by(scenario, sites_m[list(chosen)], most[-1])
        if most[-1] == len(scenario.users):
            break
    return most[1:]
