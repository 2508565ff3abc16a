"""What an operation asks beyond its scenario: a stock, yesterday's plan, and survival."""

from dataclasses import dataclass

import numpy as np

from uavopt.errors import InputError, choice, number, whole
from uavopt.model.arrays import Array

KEPT_WITHIN_M = 1.0
NEW = -1  # in place of a station's old number


@dataclass(frozen=True, eq=False)
class Terms:
    """A plan is judged by these, and so it keeps them.

    aircraft, batteries  the stock, over all bases
    minimize             "stations" or "aircraft", whichever is to be fewest first
    old_m                the positions (K, 3) of the plan that is to be kept
    moves                the most stations at new positions
    survive              the share of the people served who stay so, whichever station is lost
    """

    aircraft: int | None = None
    batteries: int | None = None
    minimize: str = "stations"
    old_m: Array | None = None
    moves: int | None = None
    survive: float | None = None

    def __post_init__(self) -> None:
        for key in ("aircraft", "batteries", "moves"):
            if (count := getattr(self, key)) is not None:
                object.__setattr__(self, key, whole(f"--{key}", count))
        choice("--minimize", self.minimize, ["stations", "aircraft"])
        if self.survive is not None:
            object.__setattr__(self, "survive", number("--survive", self.survive, 1e-9, 1))
        if self.old_m is not None:
            object.__setattr__(self, "old_m", np.array(self.old_m, dtype=float).reshape(-1, 3))
        elif self.moves is not None:
            raise InputError("--moves counts the changes to a plan; add --keep PLAN")

    @property
    def flags(self) -> list[str]:
        """Those that were given."""
        given = {
            "--aircraft": self.aircraft,
            "--batteries": self.batteries,
            "--minimize aircraft": self.minimize == "aircraft" or None,
            "--keep": self.old_m,
            "--survive": self.survive,
        }
        return [flag for flag, value in given.items() if value is not None]

    @property
    def stock(self) -> dict[str, int]:
        """What is limited, of "aircraft" and "batteries"."""
        both = {"aircraft": self.aircraft, "batteries": self.batteries}
        return {what: count for what, count in both.items() if count is not None}

    @property
    def limit_the_fleet(self) -> bool:
        """Whether the plan is for as many people as these terms allow."""
        return bool(self.stock) or self.moves is not None

    @property
    def rank_moves(self) -> bool:
        """Whether fewer new positions are a line of the ranking."""
        return self.old_m is not None and self.moves is None

    def was(self, fleet_m: Array) -> Array:
        """Each station's number in the old plan, or `NEW`. No old station is kept twice."""
        was = np.full(len(fleet_m), NEW)
        for old, old_m in enumerate(() if self.old_m is None or not len(fleet_m) else self.old_m):
            away_m = np.where(was == NEW, np.linalg.norm(fleet_m - old_m, axis=1), np.inf)
            if away_m.min() <= KEPT_WITHIN_M:
                was[away_m.argmin()] = old
        return was

    def n_new(self, fleet_m: Array) -> int:
        return int((self.was(fleet_m) == NEW).sum())


NO_TERMS = Terms()
