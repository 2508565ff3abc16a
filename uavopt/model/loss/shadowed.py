"""One draw of the shadowing, laid over another source."""

from dataclasses import dataclass

from uavopt.model.arrays import Array
from uavopt.model.loss.source import Source
from uavopt.model.people.users import Chosen

USUAL_SHADOWING_DB = 8.0  # the spread of the measurements in docs/model.md is 6 to 9 dB


@dataclass(frozen=True, eq=False)
class Shadowed(Source):
    """`more_db` (n,) is added to all links of each user."""

    source: Source
    more_db: Array

    @property
    def limit(self) -> float:
        return self.source.limit

    def path_db(self, positions_m: Array, users: Chosen) -> Array:
        return self.source.path_db(positions_m, users) + self.more_db[users]
