"""Packing equal circles into a rectangle, as a constrained SciPy problem."""

from dataclasses import dataclass

import numpy as np

from uavopt.errors import number, some, whole
from uavopt.lazy_imports import scipy
from uavopt.model.arrays import Array, gaps_m, squared_distances


@dataclass(frozen=True, eq=False)
class Packing:
    """Centres (n, 2) from the rectangle's corner, their radius, and the share of area covered."""

    centres: Array
    radius: float
    coverage: float

    def __repr__(self) -> str:
        circles = some(len(self.centres), "circle")
        return f"<Packing of {circles} of radius {self.radius:.6g}, covering {self.coverage:.1%}>"


def pack_circles(
    n: int, width: float = 1.0, height: float = 1.0, *, starts: int | None = None, seed: int = 1
) -> Packing:
    """The paper's Eq. 6, by SLSQP from seeded starts.

        maximize     r
        subject to   r ≤ x_i ≤ width − r,   r ≤ y_i ≤ height − r
                     (x_i − x_j)² + (y_i − y_j)² ≥ (2r)²     for i < j

    Starts are square and staggered lattices, random points, and the best packing shaken. Their
    default number reaches the best known radii up to 22 circles, the paper's range. Beyond that
    only lattices are polished, and from 50 circles on the best lattice stands as it is.

    `starts` sets their number, and `seed` draws them.

    >>> round(pack_circles(n=4, width=1000, height=1000).radius)
    250
    """
    n = whole("the number of circles", n, 1)
    size = np.array([number("width", width, 1e-9), number("height", height, 1e-9)])
    scale = size.max()
    size /= scale
    if starts is None:
        starts = 4 * n if n < 10 else 150 if n <= 22 else 8 if n < 50 else 0
    rng = np.random.default_rng(seed)
    lattices = sorted(_lattices(n, size), key=lambda centres: -_radius(centres, size))
    best = lattices[0]
    for start in range(whole("starts", starts)):
        if start < min(8, len(lattices)):
            guess = lattices[start] + rng.normal(0, 0.02 * _radius(best, size), (n, 2))
        elif start % 2:
            guess = rng.random((n, 2)) * size
        else:
            guess = best + rng.normal(0, 0.7 * _radius(best, size), (n, 2))
        guess = _pushed_apart(guess, size, 2 * _radius(best, size) * rng.uniform(1, 1.2))
        best = max(best, _polish(guess, size), key=lambda c: _radius(c, size))
    radius = _radius(best, size)
    return Packing(best * scale, float(radius * scale), float(n * np.pi * radius**2 / size.prod()))


def _radius(centres: Array, size: Array) -> float:
    """The largest radius that truly fits, whatever the solver claims."""
    return np.nan_to_num(min(gaps_m(centres).min() / 2, centres.min(), (size - centres).min()))


def _lattices(n: int, size: Array) -> list[Array]:
    """Square and staggered rows, for the numbers of rows near the one that suits the shape."""
    found = []
    suited = round(np.sqrt(n * size[1] / size[0]))
    for rows in range(max(1, min(suited, n) - 2), min(n, suited + suited // 6 + 2) + 1):
        columns = -(-n // rows)
        row, column = np.divmod(np.arange(n), columns)
        for stagger in (0.0, 0.5):
            unit = np.column_stack([column + stagger * (row % 2), row])
            span = np.ptp(unit, axis=0)
            unit = np.where(span > 0, unit / np.maximum(span, 0.5), 0.5)
            radius = size.min() / 2
            for _ in range(30):  # the inset and the radius settle on each other
                centres = radius + unit * (size - 2 * radius)
                radius = (radius + min(gaps_m(centres[: 3 * columns]).min(), size.min()) / 2) / 2
            found.append(centres)
    return found


def _polish(centres: Array, size: Array) -> Array:
    """A local optimum of Eq. 6. Only constraints that come close to binding are handed to SLSQP."""
    n, spacing = len(centres), np.sqrt(size.prod() / len(centres))
    pairs, walls = np.zeros((n, n), dtype=bool), np.zeros(4 * n, dtype=bool)
    radius = None
    while True:
        apart = np.sqrt(squared_distances(centres, centres))
        to_wall = np.append(centres, size - centres)
        if radius is not None and pairs[apart < 2 * radius].all() and walls[to_wall < radius].all():
            return centres
        reach = max(radius or 0, 0.68 * spacing)
        pairs |= apart < 2 * reach
        walls |= to_wall < 1.1 * reach
        centres, radius = _slsqp(centres, size, np.triu(pairs, 1), walls)


def _pushed_apart(centres: Array, size: Array, diameter: float) -> Array:
    """Overlapping circles repel each other for a while, which saves SLSQP most of its steps."""
    inset = np.minimum(diameter, size) / 2
    for _ in range(60):
        offsets = centres[:, None] - centres
        apart = np.linalg.norm(offsets, axis=2, keepdims=True) + 1e-12
        centres = (centres + 0.3 * (offsets * (diameter / apart - 1).clip(0)).sum(axis=1)).clip(
            inset, size - inset
        )
    return centres


def _slsqp(centres: Array, size: Array, pairs: Array, watched: Array) -> tuple[Array, float]:
    """Eq. 6 for some pairs and walls, over v = (x_1, y_1, ..., r), with analytic Jacobians."""
    n, (i, j) = len(centres), pairs.nonzero()
    pair = np.arange(len(i))
    walls = np.column_stack([np.vstack([np.eye(2 * n), -np.eye(2 * n)]), -np.ones(4 * n)])[watched]
    wall_offsets = np.append(np.zeros(2 * n), np.tile(size, n))[watched]

    def slack(v: Array) -> Array:
        xy = v[:-1].reshape(n, 2)
        apart = ((xy[i] - xy[j]) ** 2).sum(axis=1) - 4 * v[-1] ** 2
        return np.append(apart, walls @ v + wall_offsets)

    def jacobian(v: Array) -> Array:
        xy = v[:-1].reshape(n, 2)
        apart = np.zeros((len(i), n, 2))
        apart[pair, i] = 2 * (xy[i] - xy[j])
        apart[pair, j] = -apart[pair, i]
        by_radius = np.full(len(i), -8 * v[-1])
        return np.vstack([np.column_stack([apart.reshape(-1, 2 * n), by_radius]), walls])

    downhill = np.append(np.zeros(2 * n), -1.0)
    result = scipy.optimize.minimize(
        lambda v: (-v[-1], downhill),
        np.append(centres, max(_radius(centres, size), 0)),
        jac=True,
        method="SLSQP",
        constraints={"type": "ineq", "fun": slack, "jac": jacobian},
        options={"maxiter": 100, "ftol": 1e-10},
    )
    return result.x[:-1].reshape(n, 2), result.x[-1]
