"""A local search that decides positions, people and links together.

Each step moves one UAV: to where it reaches someone who waits, or rejoins a group that is cut off.
Whoever still waits, and every UAV that is still cut off, then weighs more in the next step.
"""

import numpy as np

from uavopt.model.arrays import Array
from uavopt.model.layout import Layout
from uavopt.relaying.chains import apart_from
from uavopt.relaying.fleet import Fleet
from uavopt.run import Run

_MOVERS, _MOST_SITES = 8, 400  # that one step looks at
_TABU_STEPS = 3  # for which a UAV stays where it has come, and none goes where one has left
_FADING = 0.8  # of the added weights in each step, where some people must go without anyway
_STRONGER = 1.1  # on the capacity that is asked of links, each time that the airtime falls short
_TIE_BREAK = 0.01  # the most weight by which a site that reaches more places is preferred


class Swaps:
    """For fleets that serve `needed` people. If it `rations`, some must or may go without."""

    def __init__(self, fleet: Fleet, needed: int, rations: bool, run: Run) -> None:
        self._fleet, self._mesh, self._needed, self._run = fleet, fleet.mesh, needed, run
        self._fading = _FADING if rations else 1
        self._base = fleet.heads / fleet.heads.mean() if rations else np.ones(len(fleet.heads))
        self._weights, self._least_bps = self._base.copy(), self._mesh.backhaul.least_bps * 0.999
        self._to_gateway_bps = self._mesh.uplinks[1]
        reached = np.isfinite(fleet.loss).sum(axis=1)
        self._bonus = _TIE_BREAK * reached / reached.max(initial=1)

    def best_of(self, size: int, start: Layout, steps: int, to_beat: int) -> Layout | None:
        """The valid fleet of at most `size` that serves the most, if it is more than `to_beat`."""
        fleet, best = self._fleet, None
        fleet.take(start, _widest_band(start, size))
        self._resize(size)
        cut_weights = np.ones(len(fleet.nodes))
        moved_at, left_at = np.full(len(fleet.nodes), -np.inf), np.full(len(fleet.loss), -np.inf)
        for step in range(steps * bool(len(fleet.nodes))):
            is_cut = self._hops(np.arange(len(fleet.nodes)))[-1, :-1] > self._most_hops
            if not is_cut.any() and fleet.people.sum() > to_beat:
                found = self._judged()
                if found.within_limits and found.n_served > to_beat:
                    best, to_beat = found, found.n_served
            if to_beat >= self._needed or self._run.over():
                break
            added = self._weights - self._base + self._base * (fleet.waiting > 0)
            self._weights, cut_weights = self._base + self._fading * added, cut_weights + is_cut
            sites = self._sites_to_try(is_cut, left_at < step - _TABU_STEPS)
            movers = np.flatnonzero(moved_at < step - min(_TABU_STEPS, size // 3))
            tried, waits = self._run.rng.permutation(movers)[:_MOVERS].tolist(), fleet.would_wait()
            costs = np.array([self._costs(uav, sites, waits[uav], cut_weights) for uav in tried])
            if costs.min(initial=np.inf) < np.inf:
                mover, site = np.unravel_index(costs.argmin(), costs.shape)
                left_at[fleet.nodes[tried[mover]]] = moved_at[tried[mover]] = step
                fleet.put(tried[mover], sites[site], self._weights / fleet.heads, self._run.rng)
        return best

    @property
    def _most_hops(self) -> float:
        return min(self._mesh.backhaul.most_hops, len(self._fleet.nodes))

    def _judged(self) -> Layout:
        """The fleet as far as the model lets it serve. What is wrong with it is learnt."""
        layout = self._fleet.layout.networked()
        self._fleet.learn(layout)
        if not layout.is_connected:
            self._least_bps = min(_STRONGER * self._least_bps, 0.999 * self._mesh.backhaul.most_bps)
        return layout.trimmed().without_idle()

    def _resize(self, size: int) -> None:
        """Take out the UAVs that are missed least, or add some where they serve the most."""
        fleet, each = self._fleet, self._weights / self._fleet.heads
        while (k := len(fleet.nodes)) > size:
            others = (np.delete(np.arange(k), uav) for uav in range(k))
            cut = [(self._hops(one)[-1] > self._most_hops).sum() for one in others]
            fleet.put(int((fleet.would_wait() @ each + cut).argmin()), None, each, self._run.rng)
        while (k := len(fleet.nodes)) < size:
            is_clear = apart_from(fleet.scenario, self._mesh, fleet.nodes)
            if not len(sites := np.flatnonzero(self._links(fleet.nodes).any(axis=0) & is_clear)):
                return
            worth = fleet.carried(sites, each, fleet.waiting) + self._bonus[sites]
            fleet.put(k, sites[worth.argmax()], each, self._run.rng)

    def _links(self, nodes: Array, to: Array | slice = slice(None)) -> Array:
        """Whether each of `nodes`, and last any gateway, has a link `to` each position."""
        rows = [*map(self._mesh.row_bps, nodes.tolist()), self._to_gateway_bps]
        return np.array([row[to] for row in rows]) >= self._least_bps

    def _hops(self, uavs: Array) -> Array:
        """The fewest hops between any two of these UAVs and, last, the gateways."""
        nodes = self._fleet.nodes[uavs]
        hops = np.full((len(nodes) + 1, len(nodes) + 1), np.inf)
        hops[:, :-1][self._links(nodes, nodes)] = 1
        hops = np.minimum(hops, hops.T)
        np.fill_diagonal(hops, 0)
        for via in range(len(hops)):  # Floyd and Warshall's algorithm
            np.minimum(hops, hops[:, via, None] + hops[via], out=hops)
        return hops

    def _sites_to_try(self, is_cut: Array, is_free: Array) -> Array:
        """Positions with a link to the fleet that would help one place or UAV, drawn by chance."""
        fleet, rng = self._fleet, self._run.rng
        links, waiting = self._links(fleet.nodes), np.flatnonzero(fleet.waiting)
        if is_cut.any() and (not len(waiting) or rng.random() < 0.5):
            helps = links[:-1][is_cut].any(axis=0)
            rejoins = helps & links[np.append(~is_cut, True)].any(axis=0)
            helps = rejoins if (rejoins & is_free).any() else helps
        else:
            helps = np.isfinite(fleet.loss[:, rng.choice(waiting)]) if len(waiting) else is_free
        sites = np.flatnonzero(helps & is_free & links.any(axis=0))
        sites = sites if len(sites) else np.flatnonzero(is_free & links.any(axis=0))
        return rng.permutation(sites)[:_MOST_SITES]

    def _costs(self, uav: int, sites: Array, would_wait: Array, cut_weights: Array) -> Array:
        """The weight of all who would wait or be cut off, if `uav` moved to each site."""
        fleet, each = self._fleet, self._weights / self._fleet.heads
        others, demand = np.delete(np.arange(len(fleet.nodes)), uav), fleet.waiting + would_wait
        waiting = demand @ each - fleet.carried(sites, each, demand)
        hops, links = self._hops(others), self._links(fleet.nodes[others], sites)
        from_site = 1 + np.where(links[:, :, None], hops[:, None], np.inf).min(axis=0)
        from_gateway = np.minimum(hops[-1], from_site[:, -1:] + from_site)
        from_gateway[:, -1] = from_site[:, -1]  # in the gateways' place, the UAV itself
        cut = (from_gateway > self._most_hops) @ cut_weights[np.append(others, uav)]
        is_clear = apart_from(fleet.scenario, self._mesh, fleet.nodes[others], sites)
        is_clear &= sites != fleet.nodes[uav]
        return np.where(is_clear, waiting + cut - self._bonus[sites], np.inf)


def _widest_band(start: Layout, size: int) -> int:
    """Relays may come to serve people too, as far as those who are served can spare the band."""
    summed = np.bincount(start.assignment[start.served], start.loss, len(start))
    for band in range(size, len(start), -1):
        allowance = start.scenario.budget.loss_allowances(band, band)
        if (summed <= allowance[start.users_per_uav - 1]).all():
            return band
    return min(len(start), size)
