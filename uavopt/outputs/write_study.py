"""Writing the figures of a comparison or a leaderboard."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from uavopt import report
from uavopt.atomic import write_files
from uavopt.report.canvas import render
from uavopt.study import Comparison


def study_figures(comparison: Comparison, folder: str | Path, prefix: str = "") -> None:
    """Write the figures that a comparison allows, as vectors for a paper and as pictures."""
    plots: dict[str, Callable[..., Any]] = {"boxes": report.plot_boxes, "ranks": report.plot_ranks}
    if len(comparison.traces):
        plots |= {"convergence": report.plot_convergence, "ecdf": report.plot_ecdf}
    if len(comparison.fronts):
        plots["front"] = partial(report.plot_front, instance=comparison.fronts["instance"][0])
    files, formats = {}, ("pdf", "svg", "png")
    for name, plot in plots.items() if comparison.runs["f"].notna().any() else ():
        for kind, file in zip(formats, render(partial(plot, comparison), *formats), strict=True):
            files[Path(folder, f"{prefix}{name}.{kind}")] = file
    write_files(files)
