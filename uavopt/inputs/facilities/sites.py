"""The sites of a list, or the grid, that UAVs are held to."""

from dataclasses import replace
from pathlib import Path

from uavopt.inputs.facilities.kinds import SITE
from uavopt.inputs.facilities.reading import read_lists
from uavopt.inputs.facilities.standing import standing
from uavopt.inputs.keys import area_fields
from uavopt.inputs.settings import Settings
from uavopt.model import Area, Projection
from uavopt.model.listing import Listing


def with_sites(
    area: Area, projection: Projection | None, settings: Settings, warnings: list[str]
) -> tuple[Area, list[Path], dict[str, Listing]]:
    """`area` with its grid or its sites; any map of losses for each site; and how they were read.

    An area that is not given grows to hold the sites.
    """
    area = replace(area, **area_fields(settings))
    if not (lists := read_lists(SITE, area, projection, settings, warnings)):
        return area, [], {}
    found = standing(lists, None, projection, settings, warnings)
    assert found.sites is not None
    area = replace(area.holding(found.sites.xy_m), sites=found.sites)
    return area, list(lists[0].maps), {SITE.name: found.listing}
