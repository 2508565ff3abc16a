"""Users, airspace, links, the power budget, Scenario, Layout and Plan: all of the physics."""

from uavopt.model.area import Area
from uavopt.model.channels import Channel
from uavopt.model.plan import Attempt, Plan
from uavopt.model.projection import Projection
from uavopt.model.radio import Radio
from uavopt.model.scenario import Scenario
from uavopt.model.sites import Sites
from uavopt.model.terrain import Terrain
from uavopt.model.uav import Uav
from uavopt.model.users import Users

__all__ = [
    "Area",
    "Attempt",
    "Channel",
    "Plan",
    "Projection",
    "Radio",
    "Scenario",
    "Sites",
    "Terrain",
    "Uav",
    "Users",
]
