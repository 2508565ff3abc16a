"""What the steps of one planning run share: the seed, the clock and the progress line."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import numpy as np


class Run:
    """Searches stop on counted work. The clock only ends them early, under a time limit."""

    def __init__(
        self,
        seed: int = 1,
        time_limit_s: float | None = None,
        progress: Callable[[str], None] | None = None,
    ) -> None:
        self.rng = np.random.default_rng(seed)
        self.say = progress or (lambda message: None)
        self.stopped_by = ""
        self._deadline = math.inf if time_limit_s is None else time.monotonic() + time_limit_s

    def seed(self) -> int:
        """A fresh seed for an optimizer."""
        return int(self.rng.integers(2**31))

    def over(self) -> bool:
        """Whether it is time to hand back what there is."""
        if not self.stopped_by and time.monotonic() > self._deadline:
            self.stopped_by = "the time limit"
        return bool(self.stopped_by)

    @contextmanager
    def interruptible(self) -> Iterator[None]:
        """Ctrl-C within the block ends the block and the run, but not the program."""
        try:
            yield
        except KeyboardInterrupt:
            self.stopped_by = "an interrupt"
