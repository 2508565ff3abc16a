"""The model's first question: where may a UAV be?"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain

import numpy as np

from uavopt.errors import InputError
from uavopt.lazy_imports import scipy, shapely
from uavopt.model.arrays import Array, batches, gaps_m, nearest, squared_distances
from uavopt.model.space.area import Area
from uavopt.model.space.flight_range import FlightRange
from uavopt.model.space.layers import CLEARANCE_M, Layer, layers_of
from uavopt.model.space.sites import Grid, Sites
from uavopt.model.space.tethers import NO_TETHER, TetherPoints
from uavopt.model.space.uav import LEAST_STAY_MIN, Uav
from uavopt.model.space.zones import Zone

# Pushing UAVs apart. More steps settle tighter fleets, and take longer to give up on the others.
_PUSH_STEPS = 200
_PUSH_NEIGHBOURS = 7  # a UAV itself, and the six that can touch it
_PUSH_BEYOND = 1.02  # aiming a little past the separation ends the pushing sooner
_PUSH_NOISE = 0.3  # parts UAVs that coincide, or that stand in a line against an edge
_IN_A_ZONE, _BEYOND_RANGE = "in a no-fly zone", "beyond the range of every base"
_OFF_SITE = "not at a site and one of its heights"
_SITE_TOLERANCE_M = 1e-6
_MOST_SPARES = 50_000  # sites that are searched for a way out of a zone, or away from other UAVs
_MOST_LISTED = 5_000_000  # sites, whose positions then take 360 MB
_ALL_PAIRS_UP_TO = 50  # UAVs; larger fleets are searched for neighbours one at a time


@dataclass(frozen=True, eq=False)
class Airspace:
    """The allowed positions, each (x, y, z) in metres, and the distance to keep between them.

    Callers propose any position and take what `nearest_allowed` makes of it. So they need not
    know the shape of the allowed set, or even whether it is connected. With `sites` it is finite:
    each site's own height or the three `heights_m` above it, less what is in a zone.

    `ground_m` gives the altitude of the ground at points, if there is terrain. A zone with a limit
    above the sea is then judged point by point. A bound over a region leaves such a zone out,
    which can only weaken it. With an endurance, only what is within `flight_range` is allowed.

    Some `extra_m` positions are allowed beside the sites: those that are kept from an earlier plan,
    and those above the tethers. The latter need not be within range.
    """

    area: Area
    uav: Uav
    sites: Sites | Grid | None = None
    ground_m: Callable[[Array], Array] | None = None
    flight_range: FlightRange | None = None

    @cached_property
    def _zones(self) -> list[Zone]:
        """Those that touch the area."""
        return [zone for zone in self.area.volumes if zone.shape.intersects(self.area.rectangle)]

    @cached_property
    def _uneven_zones(self) -> list[Zone]:
        """Those whose heights above the ground differ from point to point."""
        return [zone for zone in self._zones if self.ground_m and not zone.follows_the_ground]

    @cached_property
    def _pointwise(self) -> dict[str, Callable[[Array], Array]]:
        """The limits that are judged point by point: a fault in words, and who (n, 3) has it."""
        limits: dict[str, Callable[[Array], Array]] = {}
        if self._uneven_zones:
            limits[_IN_A_ZONE] = self._in_uneven_zone
        if self.flight_range:
            limits[_BEYOND_RANGE] = self._is_beyond_range
        return limits

    def _is_beyond_range(self, positions_m: Array) -> Array:
        assert self.flight_range is not None
        return self.flight_range.is_beyond(positions_m) & ~self.is_above_a_tether(positions_m)

    # Positions beside the sites.

    @cached_property
    def tethers(self) -> TetherPoints | None:
        """None if there is no tethered UAV."""
        points = self.area.tethers
        return TetherPoints(points, self.uav) if points and self.uav.tethered != 0 else None

    @property
    def n_tethered(self) -> int:
        return self.tethers.n_uavs if self.tethers else 0

    @cached_property
    def extra_m(self) -> Array:
        """Those that no zone or other limit bars: (e, 3)."""
        at_m = np.reshape(self.area.kept_m, (-1, 3))
        at_m = np.vstack([at_m, self.tethers.positions_m]) if self.tethers else at_m
        at_m = at_m[(at_m == self.clipped(at_m)).all(axis=1)]
        return at_m[~self.in_zone(at_m)] if len(at_m) else at_m

    @property
    def claim(self) -> str:
        """The positions that a proof covers, unless they are all."""
        if self.sites is None:
            return ""
        beside = {"the kept positions": self.area.kept_m, "the tethers": self.tethers}
        named = " and ".join(name for name, is_there in beside.items() if is_there)
        return self.sites.claim + f" and at {named}" * bool(named)

    def is_above_a_tether(self, positions_m: Array) -> Array:
        if self.tethers is None:
            return np.zeros(len(positions_m), dtype=bool)
        return self.tethers.beneath(positions_m) != NO_TETHER

    def needs_a_tether(self, positions_m: Array) -> Array:
        """Whether each position (n, 3) is above a tether, and is not open to a free UAV."""
        needs = self.is_above_a_tether(positions_m)
        if needs.any():
            rules = self._untethered.broken_rules(positions_m[needs])
            needs[needs] = np.any(
                [rules.get(one, 0 * needs[needs]) for one in (_BEYOND_RANGE, _OFF_SITE)], 0
            )
        return needs

    @cached_property
    def _untethered(self) -> "Airspace":
        return replace(self, area=replace(self.area, tethers=None))

    def tethered(self, fleet_m: Array) -> Array:
        """Whether each station is. First come those that must be, and then the farthest."""
        if self.tethers is None or not len(fleet_m):
            return np.zeros(len(fleet_m), dtype=bool)
        trip_min = self.flight_range.least_min(fleet_m) if self.flight_range else 0
        return self.tethers.taken_by(
            fleet_m, np.where(self.needs_a_tether(fleet_m), np.inf, trip_min)
        )

    def lacks_a_tether(self, fleet_m: Array) -> Array:
        return self.needs_a_tether(fleet_m) & ~self.tethered(fleet_m)

    # Zones, sites and the range.

    def _breaks_pointwise(self, positions_m: Array) -> Array:
        broken = [breaks(positions_m) for breaks in self._pointwise.values()]
        return np.any([np.zeros(len(positions_m), dtype=bool), *broken], axis=0)

    @cached_property
    def _layers(self) -> list[Layer]:
        even = [zone for zone in self._zones if zone not in self._uneven_zones]
        return layers_of(even, self.bounds_m)

    @cached_property
    def _open_layers(self) -> list[Layer]:
        return [layer for layer in self._layers if not layer.is_closed]

    def require_room(self) -> None:
        """Refuse an airspace that has no allowed position."""
        takes_spares = self._pointwise or (self.sites is not None and self.has_zones)
        if self._open_layers and not (takes_spares and not len(self._spare_m)):
            return
        if self.flight_range and self._open_layers:
            (anywhere := replace(self, flight_range=None)).require_room()
            trip_min = self.flight_range.least_min(anywhere._spare_m).min()
            is_long = self.uav.least_stay_min > LEAST_STAY_MIN
            why = ", for uav.launch_error_s and uav.handover_s" if is_long else ""
            raise InputError(
                f"no station can be held: uav.endurance_min leaves {self.uav.usable_min:.3g} "
                "minutes after uav.reserve, but the area's nearest position takes at least "
                f"{trip_min:.3g} each way and {self.uav.least_stay_min:.3g} there{why}. Raise it, "
                "or give a nearer base (--launch is LAT,LON)"
            )
        if self._open_layers and self.sites is not None:
            raise InputError("every site is in a no-fly zone; give others, or a finer area.grid_m")
        raise InputError("the no-fly zones cover the whole area; widen [area] or --bbox")

    @property
    def bounds_m(self) -> Array:
        """The lowest and the highest corner of a box around all allowed positions: (2, 3)."""
        return np.transpose([self.area.x_m, self.area.y_m, self.uav.altitude_m])

    def clipped(self, positions_m: Array) -> Array:
        """Positions (..., 3), each moved into `bounds_m`."""
        return positions_m.clip(*self._corners_m)

    @cached_property
    def _corners_m(self) -> tuple[Array, ...]:
        return tuple(self.bounds_m)

    @cached_property
    def _distinct_heights_m(self) -> Array:
        return np.unique(self.heights_m)

    @property
    def heights_m(self) -> Array:
        """The lowest, the middle and the highest height."""
        return np.linspace(*self.uav.altitude_m, 3)

    @property
    def has_zones(self) -> bool:
        """Whether any part of `bounds_m` is barred, by a zone or by another limit."""
        return bool(self.area.no_fly or self._pointwise)

    @property
    def has_rules(self) -> bool:
        """Whether a fleet within `bounds_m` can still be out of order."""
        return self.has_zones or bool(self.uav.min_separation_m)

    @property
    def most_uavs(self) -> float:
        """The most UAVs that fit at their minimum separation (Oler's inequality)."""
        if not self.uav.min_separation_m:
            return math.inf
        width, height = np.ptp(self.bounds_m[:, :2], axis=0) / self.uav.min_separation_m
        return 2 / math.sqrt(3) * width * height + width + height + 1

    def nearest_allowed(self, positions_m: Array) -> Array:
        """The allowed position nearest to each of `positions_m` (..., 3)."""
        if self.sites is None:
            return self._out_of_zones(self.clipped(positions_m))
        at_m = self._nearest_site(positions_m.reshape(-1, 3))
        if self.has_zones:
            self._take_spares(at_m, self.in_zone(at_m))
        return at_m.reshape(positions_m.shape)

    def unrounded(self, positions_m: Array, within_m: float) -> Array:
        """A position (n, 3) that misses an allowed one, or a tether, by so little is put there."""
        exact = [self.nearest_allowed(positions_m)]
        if self.tethers and self.sites is None:
            exact.append(
                np.column_stack([self.tethers.points.nearest(positions_m), positions_m[:, 2]])
            )
        for exact_m in exact:
            is_same = np.linalg.norm(exact_m - positions_m, axis=1) <= within_m
            positions_m = np.where(is_same[:, None], exact_m, positions_m)
        return positions_m

    def _take_spares(self, at_m: Array, barred: Array) -> None:
        """Move the `barred` ones of `at_m` (n, 3) to the nearest of some allowed positions."""
        if barred.any():
            at_m[barred] = self._spare_m[nearest(self._spare_m, at_m[barred])[:, 0]]

    def meant_by(self, variables_m: Array) -> Array:
        """The positions (..., 3) that an optimizer's variables stand for.

        Those are the nearest sites if there are sites, and else the variables themselves.
        """
        return variables_m if self.sites is None else self.nearest_allowed(variables_m)

    def heights_above(self, xy_m: Array) -> Array:
        """The heights (s, h) to choose from above sites (s, 2): their own, or else `heights_m`."""
        if isinstance(self.sites, Sites) and self.sites.z_m is not None:
            return self.sites.heights_above(xy_m)
        return self._distinct_heights_m[None].repeat(len(xy_m), axis=0)

    def at_each_height(self, xy_m: Array) -> Array:
        """The positions at those heights, point by point."""
        heights_m = self.heights_above(xy_m)
        return np.column_stack([xy_m.repeat(heights_m.shape[1], 0), heights_m.ravel()])

    def above(self, xy_m: Array) -> Array:
        """Those of `at_each_height` that are not in a zone: (t, 3)."""
        at_m = self.at_each_height(xy_m)
        return at_m[~self.in_zone(at_m)]

    @staticmethod
    def highest(positions_m: Array) -> Array:
        """Of the positions (n, 3) above one point, only the highest."""
        falling_m = positions_m[np.argsort(-positions_m[:, 2], kind="stable")]
        return falling_m[np.unique(falling_m[:, :2] @ [1, 1j], return_index=True)[1]]

    def all_positions(self, cells_each: int) -> Iterator[Array]:
        """All allowed positions above the sites, in batches of bounded size."""
        assert self.sites is not None
        parts = map(self.sites.part, batches(self.sites.count, cells_each))
        return filter(len, chain(map(self.above, parts), [self.extra_m]))

    @cached_property
    def listed_m(self) -> Array:
        """The same all at once, in the order of the sites."""
        if self.sites is None:
            raise InputError("this scenario has no sites; set area.sites_file or area.grid_m")
        if self.sites.count > _MOST_LISTED:
            raise InputError(f"{self.sites.count:,} sites are too many to list; raise area.grid_m")
        if isinstance(self.sites, Sites) and self.sites.z_m is not None:
            at_m = self.sites.points_m[~self.in_zone(self.sites.points_m)]
        else:
            at_m = self.above(self.sites.part(slice(None)))
        return np.vstack([at_m, self.extra_m])

    def _nearest_site(self, positions_m: Array) -> Array:
        assert self.sites is not None
        heights_m = self.heights_above(xy_m := self.sites.nearest(positions_m))
        height = np.abs(positions_m[:, 2:] - heights_m).argmin(axis=1)
        at_m = np.column_stack([xy_m, heights_m[np.arange(len(xy_m)), height]])
        if len(self.extra_m) and len(at_m):
            extra_m = self.extra_m[scipy.spatial.KDTree(self.extra_m).query(positions_m)[1]]
            away_m = np.linalg.norm(np.array([extra_m, at_m]) - positions_m, axis=2)
            at_m = np.where((away_m[0] < away_m[1])[:, None], extra_m, at_m)
        return at_m

    @cached_property
    def _spare_m(self) -> Array:
        if self.sites is None:
            xy_m, bases = self.area.lattice_m().reshape(-1, 2), self.area.bases
            if bases and self.uav.endurance_min:  # a short range may hold no point of the lattice
                xy_m = np.vstack([xy_m, bases.xy_m.clip(*self.area.corners_m)])
        else:
            xy_m = self.sites.thinned(_MOST_SPARES)
        return np.vstack([self.above(xy_m), self.extra_m])

    def _out_of_zones(self, positions_m: Array) -> Array:
        """A short way out of the zones: sideways, or up or down, or both."""
        if self.flight_range:
            stays = self.is_above_a_tether(positions_m.reshape(-1, 3)).reshape(
                *positions_m.shape[:-1], 1
            )
            positions_m = self.clipped(
                np.where(stays, positions_m, self.flight_range.pulled_in(positions_m))
            )
        moved_m = self._out_of_layers(positions_m)
        if not self._pointwise:
            return moved_m
        at_m = moved_m.reshape(-1, 3).copy()
        self._take_spares(at_m, self._breaks_pointwise(at_m))
        return at_m.reshape(positions_m.shape)

    def _out_of_layers(self, positions_m: Array) -> Array:
        if len(self._layers) == 1:
            return self._open_layers[0].nearest_open(positions_m)
        ways = np.array([layer.nearest_open(positions_m) for layer in self._open_layers])
        for way, layer in zip(ways, self._open_layers, strict=True):
            way[..., 2] = way[..., 2].clip(layer.bottom_m + CLEARANCE_M, layer.top_m)
        shortest = np.linalg.norm(ways - positions_m, axis=-1).argmin(axis=0)
        return np.take_along_axis(ways, shortest[None, ..., None], axis=0)[0]

    def in_zone(self, positions_m: Array) -> Array:
        """Whether each position (n, 3) lies in a no-fly zone, or is barred like one."""
        return self._in_a_layers_zone(positions_m) | self._breaks_pointwise(positions_m)

    def _in_a_layers_zone(self, positions_m: Array) -> Array:
        z_m = positions_m[:, 2].clip(*self.uav.altitude_m)
        inside = [
            layer.in_zone(positions_m) & (layer.bottom_m < z_m) & (z_m <= layer.top_m)
            for layer in self._layers
        ]
        return np.any(inside, axis=0)

    def _in_uneven_zone(self, positions_m: Array) -> Array:
        assert self.ground_m is not None
        ground_m, top_m = self.ground_m(positions_m), self.uav.altitude_m[1]
        return np.any([zone.holds(positions_m, ground_m, top_m) for zone in self._uneven_zones], 0)

    def away_from_zones(self, positions_m: Array, gap_m: float) -> Array:
        """Positions (n, 3), moved to `gap_m` from the zones that none is over or under."""
        points = shapely.points(positions_m[:, :2])
        beside = [
            zone.buffer(gap_m)
            for zone in self.area.no_fly
            if zone.dwithin(points, gap_m).any() and not zone.intersects(points).any()
        ]
        layer = Layer(self.area.corners_m, tuple(beside))
        return positions_m if layer.is_closed else layer.nearest_open(positions_m)

    def box_around(self, xy_m: Array, margin_m: float) -> Array:
        """Bounds (2, 3) that hold the allowed positions near the points `xy_m` (n, 2)."""
        box = self.bounds_m
        xy_m = np.vstack([xy_m, *(layer.nearest_open(xy_m) for layer in self._open_layers)])
        if self.flight_range:
            high_m = np.column_stack([xy_m, np.full(len(xy_m), box[1, 2])])
            xy_m = np.vstack([xy_m, self.nearest_allowed(high_m)[:, :2]])
        box[:, :2] = np.clip([xy_m.min(0) - margin_m, xy_m.max(0) + margin_m], *box[:, :2])
        return box

    def excludes(self, low_m: Array, high_m: Array) -> Array:
        """Whether each box, given by its corners (b, 3), surely holds no allowed position."""
        barred = [
            layer.zone_covers(low_m, high_m)
            | (high_m[:, 2] <= layer.bottom_m)
            | (low_m[:, 2] > layer.top_m)
            for layer in self._layers
        ]
        is_far = self.flight_range.excludes(low_m, high_m) if self.flight_range else False
        if self.tethers and self.flight_range:
            middle_m, xy_m = (low_m + high_m)[:, :2] / 2, self.tethers.points.xy_m
            away_m = np.hypot(*(xy_m[nearest(xy_m, middle_m)[:, 0]] - middle_m).T)
            is_far &= away_m > np.hypot(*(high_m - low_m)[:, :2].T) / 2 + _SITE_TOLERANCE_M
        return np.all(barred, axis=0) | is_far

    def standoff_m(self, xy_m: Array) -> Array:
        """For each point (n, 2), a horizontal distance that no allowed position is closer than."""
        standoff_m = np.min([layer.standoff_m(xy_m) for layer in self._layers], axis=0)
        if self.flight_range:
            standoff_m = np.maximum(standoff_m, self.flight_range.standoff_m(xy_m))
        if self.sites is not None:
            standoff_m = np.maximum(standoff_m, np.hypot(*(self.sites.nearest(xy_m) - xy_m).T))
        if not len(extra_m := self.extra_m[:, :2]):
            return standoff_m
        return np.minimum(standoff_m, np.hypot(*(extra_m[nearest(extra_m, xy_m)[:, 0]] - xy_m).T))

    def settle(self, positions_m: Array) -> Array:
        """A fleet (K, 3) at allowed positions and pushed apart. If that fails, some stay close."""
        at = self.nearest_allowed(positions_m)
        separation_m, k = self.uav.min_separation_m, len(at)
        if not separation_m or not 1 < k <= self.most_uavs:
            return at
        if self.sites is not None:
            return self._on_sites_apart(at)
        rng = np.random.default_rng(k)
        for _ in range(_PUSH_STEPS):
            near = nearest(at, at, min(k, _PUSH_NEIGHBOURS))
            offsets = at[:, None, :2] - at[near, :2]
            apart_m = np.linalg.norm(offsets, axis=2, keepdims=True)
            close = (apart_m < separation_m) & (near != np.arange(k)[:, None])[..., None]
            if not close.any():
                break
            away = offsets / (apart_m + 1e-9) + rng.normal(0, _PUSH_NOISE, offsets.shape)
            at[:, :2] += (close * away * 0.5 * (_PUSH_BEYOND * separation_m - apart_m)).sum(axis=1)
            at = self.nearest_allowed(at)
        return at

    def _on_sites_apart(self, at_m: Array) -> Array:
        """Each UAV in turn stays, or takes the nearest site that is clear of those before it."""
        spare_m, squared_m2 = self._spare_m, self.uav.min_separation_m**2
        for uav, own_m in enumerate(at_m[:, None]):
            if (squared_distances(own_m, at_m[:uav]) < squared_m2).any() and len(spare_m):
                own_m[0] = spare_m[squared_distances(own_m, spare_m).argmin()]
            spare_m = spare_m[squared_distances(own_m, spare_m)[0] >= squared_m2]
        return at_m

    def keeps_apart(self, fleets_m: Array, trials_m: Array) -> Array:
        """Whether each UAV of fleets (p, K, 3) may go to its trial position: (p, K).

        The answer holds whether the other UAVs go to theirs or not.
        """
        count, k = fleets_m.shape[:2]
        # Sites draw UAVs to the very same spot, where they would have to be stacked.
        apart_m = self.uav.min_separation_m or (0 if self.sites is None else _SITE_TOLERANCE_M)
        if not apart_m or k == 1:
            return np.ones((count, k), dtype=bool)
        both = np.hstack([fleets_m, trials_m])
        # Of the three nearest places, two may be the UAV's own.
        if k > _ALL_PAIRS_UP_TO:
            near = np.array([nearest(*pair, 3) for pair in zip(both, trials_m, strict=True)])
        else:
            near = squared_distances(trials_m, both).argsort(axis=2)[..., :3]
        offsets = both[np.arange(count)[:, None, None], near, :2] - trials_m[:, :, None, :2]
        clear = np.linalg.norm(offsets, axis=3) > apart_m
        itself = near % k == np.arange(k)[:, None]
        return (clear | itself).all(axis=2)

    def violation_m(self, fleets_m: Array) -> Array:
        """The metres by which each fleet (p, K, 3) breaks the zones and the separation: (p,)."""
        in_zone_m = np.linalg.norm(self._out_of_zones(fleets_m) - fleets_m, axis=-1)
        apart_m = np.sqrt(squared_distances(fleets_m, fleets_m))
        too_close_m = np.triu(np.maximum(self.uav.min_separation_m - apart_m, 0), 1)
        return in_zone_m.sum(axis=1) + too_close_m.sum(axis=(1, 2))

    def faults(self, positions_m: Array) -> list[str]:
        """Each rule that a fleet (K, 3) breaks, in words."""
        rules = self.broken_rules(positions_m).items()
        return [f"UAV {uav} is {rule}" for rule, by in rules for uav in np.flatnonzero(by)]

    def off_site(self, positions_m: Array) -> Array:
        """Whether each position (n, 3) is away from the sites, or from their heights."""
        off_m = np.abs(self._nearest_site(positions_m) - positions_m).max(axis=1)
        return ~(off_m <= _SITE_TOLERANCE_M)

    def broken_rules(self, positions_m: Array) -> dict[str, Array]:
        """For each rule, in words, whether each UAV of a fleet (K, 3) breaks it."""
        low, high = self.bounds_m
        within = ((low <= positions_m) & (positions_m <= high)).all(axis=1)
        rules = {
            "outside the area or the allowed heights": ~within,
            _IN_A_ZONE: self._in_a_layers_zone(positions_m),
        }
        for rule, breaks in self._pointwise.items():
            rules[rule] = rules.get(rule, False) | breaks(positions_m)
        if self.sites is not None and len(positions_m):
            rules[_OFF_SITE] = self.off_site(positions_m)
        if separation_m := self.uav.min_separation_m:
            too_close = gaps_m(positions_m) < separation_m
            rules["closer to another than uav.min_separation_m"] = too_close
        if self.tethers is not None:
            rules["where only a tethered UAV can be, and none is left"] = self.lacks_a_tether(
                positions_m
            )
        return rules
