"""Figures and the HTML report. Each `plot_` function draws on `ax`, or on a new figure."""

from uavopt.report.charts import plot_powers, plot_search, plot_sweep
from uavopt.report.comparisons import plot_boxes, plot_convergence, plot_ecdf, plot_ranks
from uavopt.report.fronts import plot_front
from uavopt.report.link import plot_link
from uavopt.report.map import plot_map

__all__ = [
    "plot_boxes",
    "plot_convergence",
    "plot_ecdf",
    "plot_front",
    "plot_link",
    "plot_map",
    "plot_powers",
    "plot_ranks",
    "plot_search",
    "plot_sweep",
]
