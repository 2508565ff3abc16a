"""UAVs that share a channel hear each other, so that their powers solve P = b + A·P.

`b` is what each UAV would need against noise alone, and the *coupling* A[k, j] is what UAV k needs
more for each watt that UAV j sends. All functions take any leading axes, for several fleets.
"""

import numpy as np

from uavopt.model.arrays import Array

ANY_CHANNEL = -1  # in place of a UAV's channel: one is still to be chosen
BALANCING_STEPS = 40  # each brings the loads closer together; an early end only overstates them
RECOLOURINGS = 3  # passes through the fleet, after the one that gives each UAV a channel


def on_same_channel(coupling: Array, channel: Array) -> Array:
    """A, from the coupling (..., K, K) that there would be if all were on one channel."""
    return np.where(channel[..., :, None] == channel[..., None, :], coupling, 0)


def solved_w(alone_w: Array, coupling: Array) -> Array:
    """The powers P (..., K), or infinity throughout a fleet for which there are none.

    There are some just if the spectral radius of A is below 1, and just then the solution of the
    linear system is not negative.
    """
    finite = np.asarray(np.isfinite(alone_w + coupling.sum(axis=-1)).all(axis=-1))
    b = np.where(finite[..., None], alone_w, 0)
    a = np.where(b[..., None, :] > 0, coupling, 0)  # a UAV that serves nobody is silent
    with np.errstate(all="ignore"):
        try:
            power_w = np.linalg.solve(np.eye(b.shape[-1]) - a, b[..., None])[..., 0]
        except np.linalg.LinAlgError:  # a radius of exactly 1 in some fleet
            return solved_w(alone_w, coupling * (1 + 1e-12))
        power_w = b + _times(a, power_w)  # makes the small ones as exact as the large ones
    exists = np.asarray(finite & (power_w >= b).all(axis=-1))
    return np.where(exists[..., None], power_w, np.inf)


def balanced(
    alone_w: Array,
    coupling: Array,
    cap_w: float,
    start_w: Array | None = None,
    steps: int = BALANCING_STEPS,
) -> tuple[Array, Array]:
    """Powers (..., K) within the cap that even out the loads, and the highest load (...).

    A UAV's *load* is what it needs, given the others' powers, over what it sends. It is finite
    even where the system has no solution, and there is one within the cap if no load is above 1.
    """
    power_w = np.full(alone_w.shape, cap_w) if start_w is None else start_w
    for _ in range(steps):
        need_w = alone_w + _times(coupling, power_w) + 1e-300
        # The mean with the last powers keeps two UAVs from taking turns to be the louder.
        power_w = np.sqrt(power_w) * np.sqrt(need_w)
        power_w *= cap_w / power_w.max(axis=-1, keepdims=True)
    need_w = alone_w + _times(coupling, power_w)
    return power_w, (need_w / np.maximum(power_w, 1e-300)).max(axis=-1)


def spectral_radius(coupling: Array) -> float:
    if not np.isfinite(coupling).all():
        return np.inf
    return float(np.abs(np.linalg.eigvals(coupling)).max(initial=0))


def clashes(coupling: Array) -> Array:
    """The spectral radius that each pair of UAVs would have, alone on a channel."""
    root = np.sqrt(np.minimum(coupling, 1e100))
    return root * root.swapaxes(-2, -1)


def coloured(coupling: Array, n_channels: int, channel: Array | None = None) -> Array:
    """A channel for each UAV (..., K) that keeps those apart that are most strongly coupled.

    Any `channel` that is given stays, unless it is `ANY_CHANNEL`.
    """
    k = coupling.shape[-1]
    given = np.full(coupling.shape[:-1], ANY_CHANNEL) if channel is None else channel
    if n_channels == 1 or (given != ANY_CHANNEL).all():
        return np.maximum(given, 0)
    clash = clashes(coupling).reshape(-1, k, k)
    fleets, chosen = np.arange(len(clash)), given.reshape(-1, k).copy()
    is_free, channels = chosen == ANY_CHANNEL, np.arange(min(n_channels, k))
    for uav in np.tile(np.argsort(-clash.sum(axis=-1), axis=-1), 1 + RECOLOURINGS).T:
        cost = np.einsum("fj,fjc->fc", clash[fleets, uav], chosen[:, :, None] == channels)
        chosen[fleets, uav] = np.where(
            is_free[fleets, uav], cost.argmin(axis=1), chosen[fleets, uav]
        )
    return chosen.reshape(given.shape)


def _times(coupling: Array, power_w: Array) -> Array:
    return np.einsum("...kj,...j->...k", coupling, power_w)
