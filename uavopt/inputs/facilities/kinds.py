"""The kinds of facility, and what their lists are read for."""

from dataclasses import dataclass
from typing import NamedTuple

from uavopt.errors import number
from uavopt.inputs.settings import Settings
from uavopt.model import towers
from uavopt.model.backhaul import gateways

MAX_FACILITIES = 20_000  # of one kind near the users


class Default(NamedTuple):
    """The key that stands in where a row gives no value, and the value that it has if unset."""

    key: str
    value: float
    unit: str
    most: float

    def of(self, settings: Settings) -> float:
        return number(self.key, settings.get(self.key, self.value), 1e-9, self.most)


@dataclass(frozen=True)
class Kind:
    """A kind of facility.

    keys           how its keys begin: they end in `file`, `crs` and `layer`
    height, power  what stands in for them, if this kind has them
    one_place_m    rows within this distance are one facility. Without it, each row is one
    """

    name: str
    keys: str
    height: Default | None = None
    power: Default | None = None
    one_place_m: float = 0.0

    @property
    def plural(self) -> str:
        return f"{self.name}s"


# A register has a row for each sector, band and operator, whose positions differ by a roof's width.
TOWER = Kind(
    "tower",
    "towers.",
    Default("towers.mast_m", towers.MAST_M, "m", 1000),
    Default("towers.max_power_w", towers.MAX_POWER_W, "W", 10_000),
    one_place_m=50,
)
# Two trucks side by side have a radio each, so only rows at the very same spot are one gateway.
GATEWAY = Kind(
    "gateway",
    "backhaul.gateways_",
    Default("backhaul.mast_m", gateways.MAST_M, "m", 1000),
    one_place_m=1,
)
BASE = Kind("base", "area.bases_")
TETHER = Kind("tether", "area.tethers_", one_place_m=1)
SITE = Kind("site", "area.sites_")
