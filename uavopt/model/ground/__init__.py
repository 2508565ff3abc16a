"""What ground lies beneath a point, and between the ends of a link?"""

from uavopt.model.ground.laid_terrain import USER_HEIGHT_M
from uavopt.model.ground.laid_terrain import LaidTerrain as Ground

__all__ = ["USER_HEIGHT_M", "Ground"]  # as 1.1 had them, when this was one file
