"""The signal's margin, as a tint on a map."""

from typing import Any

import numpy as np

from uavopt.lazy_imports import scipy
from uavopt.model import Plan
from uavopt.model.arrays import Array
from uavopt.model.signal import SignalMap, signal_map
from uavopt.report.relief import pixels_over

_STEPS_DB = (0, 10, 20)
_BLUE, _OPACITIES = (0.05, 0.35, 0.85), (0, 0.12, 0.24, 0.38)  # below, between and above the steps
_LABELS = ("signal: 0 to 10 dB to spare", "10 to 20 dB", "over 20 dB")
_EDGE = (40, 40, 40, 200)  # a line, since nothing is known beyond it
_FAR_DB = 100  # margins are cut off here, so that pixels can be blended


def corners_m(signal: SignalMap) -> Array:
    """South-west and north-east."""
    height_m, width_m = np.multiply(signal.uav.shape, signal.step_m)
    return np.array([[0, -height_m], [width_m, 0]]) + np.array([signal.west_m, signal.north_m])


def tinted(signal: SignalMap, xy_m: Array) -> Array:
    """RGBA at pixels (rows, columns, 2). Where there is no signal, it is clear."""
    at = np.array([signal.north_m - xy_m[..., 1], xy_m[..., 0] - signal.west_m]) / signal.step_m
    known_db = np.nan_to_num(signal.margin_db, nan=-_FAR_DB).clip(-_FAR_DB, _FAR_DB)
    margin_db = scipy.ndimage.map_coordinates(known_db, at - 0.5, order=1, mode="nearest")
    colours = (255 * np.array([[*_BLUE, opacity] for opacity in _OPACITIES])).astype(np.uint8)
    image = colours[np.digitize(margin_db, _STEPS_DB)]
    image[[0, -1]] = image[:, [0, -1]] = _EDGE
    return image


def key() -> list[tuple[str, tuple[float, float, float, float]]]:
    return [(label, (*_BLUE, one)) for label, one in zip(_LABELS, _OPACITIES[1:], strict=True)]


def draw_signal(ax: Any, plan: Plan) -> list[Any]:
    """Gives its entries in the legend."""
    if (signal := signal_map(plan)) is None:
        return []
    from matplotlib.patches import Patch

    (west, south), (east, north) = corners_m(signal)
    xy_m, _, extent = pixels_over(west, east, south, north)
    view = {"xlim": ax.get_xlim(), "ylim": ax.get_ylim()}
    ax.imshow(tinted(signal, xy_m), extent=extent, zorder=0.5, interpolation="none")
    ax.set(**view)
    return [Patch(label=label, facecolor=colour) for label, colour in key()]
