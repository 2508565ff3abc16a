"""The terrain and the sites, as the ground of a map."""

from typing import Any

import numpy as np

from uavopt.model import Scenario
from uavopt.model.arrays import Array
from uavopt.model.ground.laid_terrain import LaidTerrain

PIXELS = 700  # across a map
_LOW_TO_HIGH = ("#cfdcc0", "#ece6c8", "#dcc8ac", "#f6f3ef")  # pale, so that the users stand out


def shaded(ground: LaidTerrain, xy_m: Array, step_m: float) -> tuple[Array, Any]:
    """The relief at pixels (rows, columns, 2) as RGBA, lit from the north-west, and its scale."""
    from matplotlib import cm, colors

    height_m = ground.height_m(xy_m)
    scale = cm.ScalarMappable(
        colors.Normalize(height_m.min(), max(height_m.max(), height_m.min() + 1)),
        colors.LinearSegmentedColormap.from_list("relief", _LOW_TO_HIGH),
    )
    light = colors.LightSource(azdeg=315).hillshade(height_m, dx=step_m, dy=step_m)
    image = scale.to_rgba(height_m)
    image[..., :3] *= 0.62 + 0.42 * light[..., None]
    image[..., 3] = ground.covers(xy_m)
    return image.clip(0, 1), scale


def pixels_over(
    west: float, east: float, south: float, north: float
) -> tuple[Array, float, tuple[float, ...]]:
    """The centres (rows, columns, 2) of a picture's pixels, their step, and `imshow`'s extent."""
    step_m = max(east - west, north - south) / PIXELS
    x_m, y_m = np.arange(west, east, step_m), np.arange(north, south, -step_m)
    xy_m = np.stack(np.meshgrid(x_m + step_m / 2, y_m - step_m / 2), axis=-1)
    return xy_m, step_m, (west, x_m[-1] + step_m, y_m[-1] - step_m, north)


def draw_relief(ax: Any, scenario: Scenario) -> None:
    """Shaded relief under all that `ax` shows, with a scale of heights."""
    if scenario.ground is None:
        return
    (west, east), (south, north) = ax.get_xlim(), ax.get_ylim()
    xy_m, step_m, extent = pixels_over(west, east, south, north)
    image, scale = shaded(scenario.ground, xy_m, step_m)
    ax.imshow(image, extent=extent, zorder=0, interpolation="none")
    ax.set(xlim=(west, east), ylim=(south, north))
    ax.figure.colorbar(scale, cax=ax.inset_axes((1.02, 0.25, 0.02, 0.5)), label="ground, m")


def draw_sites(ax: Any, scenario: Scenario) -> list[Any]:
    """The planner's own sites. Gives their entry in the legend."""
    if (sites := scenario.area.sites) is None:
        return []
    return [ax.scatter(*sites.xy_m.T, marker="+", c="0.2", lw=0.8, zorder=3, label="site")]
