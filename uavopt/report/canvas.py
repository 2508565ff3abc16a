"""What all figures share: colours, new axes, and rendering without a screen."""

from __future__ import annotations

import io
import warnings
from collections.abc import Callable
from typing import Any

# Six of Okabe and Ito's colours, a grey and an indigo: made for readers with colour blindness.
COLOURS = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#8a8a8a", "#332288")
BLUE, ALERT = COLOURS[0], COLOURS[5]
CHART_INCHES = (6.4, 3.8)


def axes(ax: Any, inches: tuple[float, float] = CHART_INCHES) -> Any:
    """`ax`, or new axes that a notebook will show."""
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(figsize=inches, layout="constrained")[1]
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def as_text(label: object) -> str:
    """Matplotlib would read text between dollar signs as a formula. XML takes no control codes."""
    return "".join(c if c.isprintable() else " " for c in str(label)).replace("$", r"\$")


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
    with rc_context({"svg.hashsalt": "uavopt"}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph|Matplotlib currently does not support")
        for name in formats:
            file = io.BytesIO()
            figure.savefig(file, format=name, dpi=dpi, metadata={"Date": None}, bbox_inches="tight")
            files.append(file.getvalue())
    return files
