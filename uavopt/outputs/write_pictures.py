"""Writing the map, and the report that holds it."""

from functools import partial

from uavopt.model import Plan
from uavopt.outputs.pilot_notes import height_note
from uavopt.outputs.write_tables import uav_table
from uavopt.report.canvas import render
from uavopt.report.map import MAP_INCHES, plot_map
from uavopt.report.page import report_page


def write_pictures(plan: Plan) -> dict[str, str | bytes]:
    png, svg = render(partial(plot_map, plan), "png", "svg", inches=MAP_INCHES)
    page = report_page(plan, svg, uav_table(plan), height_note(plan))
    return {"map.png": png, "map.svg": svg, "report.html": page}
