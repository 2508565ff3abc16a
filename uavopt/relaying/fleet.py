"""A fleet on the positions of a mesh, with the people whom each of its UAVs can afford."""

import numpy as np

from uavopt.exact.columns import assigned
from uavopt.model import Scenario
from uavopt.model.arrays import Array, batches
from uavopt.model.backhaul.mesh import Mesh
from uavopt.model.crowd import Crowd
from uavopt.model.layout import Layout
from uavopt.model.loss.site_table import PRECISION
from uavopt.model.people.grouping import Places
from uavopt.relaying.chains import apart_from

_MOST_GROUPS = 1500  # into which a crowd on level ground is gathered
_SAFE = 1 + 10 * PRECISION  # on losses in single precision
_DEARER = 1.1  # on the losses from a position at which a UAV proved to be over its cap


class Fleet:
    """The UAVs are at `nodes`, and have `people` (K, places). It knows no interference.

    At most `band` of them serve anyone, and none serves more than `most_people`.
    """

    def __init__(self, scenario: Scenario, mesh: Mesh) -> None:
        self.scenario, self.mesh, places = scenario, mesh, scenario.places
        if scenario.links.follows_distance and len(places.leaders) > _MOST_GROUPS:
            crowd = Crowd.to_search(scenario, -(-len(scenario.users) // _MOST_GROUPS))
            places = Places(crowd.leaders, crowd.group)
        self._places, self.heads = places, np.bincount(places.of_user)
        self.loss = np.empty((len(mesh.at_m), len(self.heads)), np.float32)
        for rows in batches(len(mesh.at_m), len(self.heads)):
            loss = scenario.links.recalled(mesh.at_m[rows], places.leaders)
            is_usable = loss < scenario.budget.unaffordable_loss
            self.loss[rows] = np.where(is_usable, loss * _SAFE, np.inf)
        self.most_people = len(scenario.users)

    def take(self, layout: Layout, band: int) -> None:
        """Become `layout`, whose UAVs are at positions of the mesh."""
        self.band = band
        self._allowance = np.append(0, self.scenario.budget.loss_allowances(band, band))
        self._allowance[self.most_people + 1 :] = 0
        self.nodes = self.mesh.nodes_at(layout.fleet_m)
        self.people = np.zeros((len(self.nodes), len(self.heads)), dtype=int)
        served = layout.served
        np.add.at(self.people, (layout.assignment[served], self._places.of_user[served]), 1)

    @property
    def layout(self) -> Layout:
        assignment = assigned(self._places.of_user, self.people)
        return Layout(self.scenario, self.mesh.at_m[self.nodes], assignment)

    @property
    def waiting(self) -> Array:
        return self.heads - self.people.sum(axis=0)

    def carried(self, sites: Array, weights: Array, demand: Array) -> Array:
        """The most weight of the `demand` that a UAV could serve from each site."""
        from uavopt.model.power.association import carried_from

        places = np.flatnonzero(demand)
        loss, asked = self.loss[np.ix_(sites, places)], (weights[places], demand[places])
        return carried_from(loss, np.arange(len(sites)), *asked, self._allowance)

    def would_wait(self) -> Array:
        """Those of each UAV's people for whom no other seems to have room: (K, places)."""
        loss, heads = self.loss[self.nodes].astype(float), self.people.sum(axis=1, keepdims=True)
        summed = (np.where(self.people > 0, loss, 0) * self.people).sum(axis=1, keepdims=True)
        more = (self.heads - self.people).clip(1)
        allowed = self._allowance[np.minimum(heads + more, len(self._allowance) - 1)]
        has_room = summed + more * loss <= allowed
        return self.people * (has_room.sum(axis=0) == has_room)

    def put(self, uav: int, site: int | None, weights: Array, rng: np.random.Generator) -> None:
        """Move a UAV, add one after the last, or with no `site` take one out. All choose again."""
        from uavopt.model.power.association import taken_from

        if uav == len(self.nodes):
            self.nodes = np.append(self.nodes, 0)
            self.people = np.pad(self.people, ((0, 1), (0, 0)))
        if site is None:
            self.nodes, self.people = np.delete(self.nodes, uav), np.delete(self.people, uav, 0)
        else:
            self.nodes[uav], self.people[uav] = site, 0
        moved = [] if site is None else [uav]
        for one in (*moved, *rng.permutation(len(self.nodes)), *moved):
            may_serve = self.people[one].any() or self.people.any(axis=1).sum() < self.band
            if may_serve and (self.loss[self.nodes[one], self.waiting > 0] < np.inf).any():
                demand = self.waiting + self.people[one]
                taken = taken_from(self.loss, self.nodes[[one]], weights, demand, self._allowance)
                self.people[one] = taken[0]

    def cover(self, needed: int, sites: Array, rng: np.random.Generator) -> None:
        """Add UAVs at the first of the `sites` that serve the most, until there are enough."""
        weights = np.ones(len(self.heads))
        while self.people.sum() < needed:
            sites = sites[apart_from(self.scenario, self.mesh, self.nodes)[sites]]
            if not (carried := self.carried(sites, weights, self.waiting)).any():
                return
            self.band = max(self.band, len(self.nodes) + 1)
            self.put(len(self.nodes), sites[carried.argmax()], weights, rng)

    def learn(self, judged: Layout) -> None:
        """Avoid what the model finds wrong with `judged`: a group out of reach, or interference."""
        nodes, missed = self.mesh.nodes_at(judged.positions_m), judged.out_of_reach
        self.loss[nodes[judged.assignment[missed]], self._places.of_user[missed]] = np.inf
        is_over = (judged.power_w > self.scenario.uav.max_power_w) & (not len(missed))
        self.loss[nodes[is_over]] *= _DEARER
        is_dearer = np.isin(self.nodes, nodes[is_over])
        self.people[np.isinf(self.loss[self.nodes]) | is_dearer[:, None]] = 0
