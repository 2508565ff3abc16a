"""What the steps of one planning run share: the seed, the clock and the progress line."""

import math
import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import numpy as np

EFFORTS = (0.01, 1000)
INTERRUPTED = "the search was cut short by an interrupt"


class Run:
    """Searches stop on counted work. The clock and Ctrl-C only end them early."""

    def __init__(
        self,
        seed: int = 1,
        time_limit_s: float | None = None,
        progress: Callable[[str], None] | None = None,
        effort: float = 1,
    ) -> None:
        self.effort = effort  # multiplies the counted work
        self.rng = np.random.default_rng(seed)
        self._progress, self.fleet, self.bound = progress, math.inf, 0  # the best of each so far
        self.cut_short = ""  # the warning, once the run is over
        self.left_undone = ""  # and another, on what was not begun
        self._deadline = math.inf if time_limit_s is None else time.monotonic() + time_limit_s

    def say(self, step: str) -> None:
        """Tell which step runs, and how far the search for the fewest UAVs has come."""
        fleet = "no fleet yet" if self.fleet == math.inf else f"best fleet {self.fleet:,}"
        if self._progress:
            self._progress(step + f" ({fleet}, at least {self.bound:,})" * bool(self.bound))

    def found(self, size: int) -> None:
        """A valid plan of this size is at hand."""
        self.fleet = min(self.fleet, size)

    def ruled_out(self, size: int) -> None:
        if self.bound:
            self.bound = max(self.bound, size + 1)

    @property
    def has_deadline(self) -> bool:
        return self._deadline < math.inf

    @property
    def seconds_left(self) -> float:
        return max(self._deadline - time.monotonic(), 0)

    def scaled(self, work: int) -> int:
        """So much counted work, at this run's effort."""
        return max(1, round(work * self.effort))

    def seed(self) -> int:
        """A fresh seed for an optimizer."""
        return int(self.rng.integers(2**31))

    def over(self) -> bool:
        """Whether it is time to hand back what there is."""
        if not self.cut_short and time.monotonic() > self._deadline:
            self.cut_short = "the search was cut short by the time limit"
        return bool(self.cut_short)

    @contextmanager
    def interruptible(self) -> Iterator[None]:
        """Within the block, Ctrl-C ends the run as a time limit would. A second one raises."""

        def interrupt(*_: object) -> None:
            self.cut_short = INTERRUPTED
            signal.signal(signal.SIGINT, signal.default_int_handler)

        on_main = threading.current_thread() is threading.main_thread()
        if not on_main or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
            yield
            return
        signal.signal(signal.SIGINT, interrupt)
        try:
            yield
        finally:
            signal.signal(signal.SIGINT, signal.default_int_handler)
