"""The site computer's clock, which may step, and may start years behind after a power cut."""

import math
import time

from agent.core.durations import DAY, HOUR

LARGEST_LEAD_SECONDS = HOUR
"""How far a stamp may be ahead of our clock."""
_SMALLEST_STEP_SECONDS = 2.0
_DISTRUST_SECONDS = DAY


class Clock:
    """The wall clock as of the last `read`."""

    def __init__(self) -> None:
        self.now = time.time()
        self.monotonic = time.monotonic()
        self.latest = self.now
        """The latest time that this clock is known to have shown."""
        self._trusted_at = self.monotonic

    def read(self) -> float:
        """Move `now` on. Gives the seconds by which the clock has stepped since the last call."""
        now, monotonic = time.time(), time.monotonic()
        step = (now - self.now) - (monotonic - self.monotonic)
        self.now, self.monotonic = now, monotonic
        if not self.is_behind or monotonic - self._trusted_at > _DISTRUST_SECONDS:
            self.latest, self._trusted_at = now, monotonic
        return step if abs(step) >= _SMALLEST_STEP_SECONDS else 0.0

    @property
    def is_behind(self) -> bool:
        """Whether it has gone far back. After a day in that state, it is trusted again."""
        return self.now < self.latest - LARGEST_LEAD_SECONDS

    @property
    def latest_stamp(self) -> float:
        """Later stamps are rejected, but not by a clock that is more likely wrong than they are."""
        return math.inf if self.is_behind else self.now + LARGEST_LEAD_SECONDS
