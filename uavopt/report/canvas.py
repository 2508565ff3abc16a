"""What all figures share: colours, new axes, and rendering without a screen."""

import base64
import io
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from uavopt.model.arrays import Array, nearest

# Six of Okabe and Ito's colours, a grey and an indigo: made for readers with colour blindness.
COLOURS = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#8a8a8a", "#332288")
BY_TOWER = "#707070"
BLUE, ALERT = COLOURS[0], COLOURS[5]
CHART_INCHES = (7.5, 4.2)
_MORE_FONTS = {"Noto Sans CJK JP", "Microsoft YaHei", "Yu Gothic", "Arial Unicode MS"}


def axes(ax: Any, inches: tuple[float, float] = CHART_INCHES) -> Any:
    """`ax`, or new axes that a notebook will show."""
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(figsize=inches, layout="constrained")[1]
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def uav_colours(positions_m: Array) -> Array:
    """Each UAV takes the colour whose nearest use so far is farthest away."""
    k = len(positions_m)
    chosen = np.full(k, -1)
    for uav, neighbours in enumerate(nearest(positions_m, positions_m, min(k, 24))):
        used = list(chosen[neighbours])
        free = [colour for colour in np.roll(range(len(COLOURS)), -uav) if colour not in used]
        chosen[uav] = free[0] if free else max(range(len(COLOURS)), key=used.index)
    return np.array(COLOURS)[chosen]


def data_uri(picture: bytes, kind: str) -> str:
    return f"data:image/{kind};base64,{base64.b64encode(picture).decode()}"


def fonts() -> list[str]:
    """Matplotlib's own font, and those that are installed for the scripts that it lacks."""
    from matplotlib.font_manager import get_font_names

    return ["DejaVu Sans", *sorted(_MORE_FONTS.intersection(get_font_names())), "sans-serif"]


def shortened(text: str, most: int) -> str:
    return text if len(text) <= most else f"{text[: most - 1]}…"


def as_text(label: object) -> str:
    """Matplotlib would read text between dollar signs as a formula. XML takes no control codes."""
    return "".join(c if c.isprintable() else " " for c in str(label)).replace("$", r"\$")


def short(name: object) -> str:
    """A user's name for something, as a legend or an axis can take it."""
    return as_text(shortened(str(name), 30))


def suited_scale(values: Array) -> str:
    """An axis is logarithmic for positive values that span over two decades, as powers do."""
    values = values[np.isfinite(values)]
    return "log" if len(values) and 0 < 100 * values.min() < values.max() else "linear"


def with_legend(ax: Any) -> Any:
    """`ax`, with a legend beside it if anything has a label."""
    if ax.get_legend_handles_labels()[0]:
        ax.legend(frameon=False, loc="center left", bbox_to_anchor=(1, 0.5))
    return ax


def render(
    draw: Callable[[Any], Any],
    *formats: str,
    inches: tuple[float, float] = CHART_INCHES,
    dpi: int = 150,
) -> list[bytes]:
    """What `draw(ax)` shows, as the bytes of a file in each format. The same every time."""
    from matplotlib import rc_context
    from matplotlib.figure import Figure

    figure, files = Figure(figsize=inches, layout="constrained"), []
    draw(figure.subplots())
    # In SVG, text stays text, so that a browser draws names in any script with its own fonts.
    # In PDF the fonts are TrueType, as publishers refuse Type 3.
    style: Any = {"svg.hashsalt": "uavopt", "svg.fonttype": "none", "pdf.fonttype": 42}
    with rc_context(style), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph|Matplotlib currently does not support")
        for name in formats:
            file, undated = io.BytesIO(), {"CreationDate" if name == "pdf" else "Date": None}
            figure.savefig(file, format=name, dpi=dpi, metadata=undated, bbox_inches="tight")
            files.append(file.getvalue())
    return files
