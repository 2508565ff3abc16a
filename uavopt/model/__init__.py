"""Users, airspace, links, the power budget, Scenario, Layout and Plan: all of the physics."""

from uavopt.model.backhaul.gateways import Backhaul
from uavopt.model.ground.terrain import Terrain
from uavopt.model.loss.channels import Channel
from uavopt.model.loss.loss_table import LossTable
from uavopt.model.people.users import Users
from uavopt.model.plan import Attempt, Plan
from uavopt.model.power.radio import Radio
from uavopt.model.scenario import Scenario
from uavopt.model.space.area import Area
from uavopt.model.space.projection import Projection
from uavopt.model.space.sites import Sites
from uavopt.model.space.uav import Uav
from uavopt.model.towers import Towers

__all__ = [
    "Area",
    "Attempt",
    "Backhaul",
    "Channel",
    "LossTable",
    "Plan",
    "Projection",
    "Radio",
    "Scenario",
    "Sites",
    "Terrain",
    "Towers",
    "Uav",
    "Users",
]
