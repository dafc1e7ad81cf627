"""The site computer's clock, which may step, and may start years behind after a power cut."""

import math
import time
from typing import NamedTuple

from agent.core.durations import DAY, HOUR

LARGEST_LEAD_SECONDS = HOUR
"""How far a stamp may be ahead of our clock."""
_SMALLEST_STEP_SECONDS = 2.0
_DISTRUST_SECONDS = DAY


class StampsAhead(NamedTuple):
    """A detector's latest run of stamps that were too far ahead."""

    seconds: float
    in_a_row: int
    inputs: int
    """How many the detector had accepted by then."""


class Clock:
    """The wall clock as of the last `read`."""

    def __init__(self) -> None:
        self.now = time.time()
        self.monotonic = time.monotonic()
        self.latest = self.now
        """The latest time that this clock is known to have shown."""
        self._trusted_at = self.monotonic
        self.stamps_ahead: dict[str, StampsAhead] = {}

    def read(self) -> float:
        """Move `now` on. Gives the seconds by which the clock has stepped since the last call."""
        now, monotonic = time.time(), time.monotonic()
        step = (now - self.now) - (monotonic - self.monotonic)
        self.now, self.monotonic = now, monotonic
        if not self.is_behind or monotonic - self._trusted_at > _DISTRUST_SECONDS:
            self.latest, self._trusted_at = now, monotonic
        return step if abs(step) >= _SMALLEST_STEP_SECONDS else 0.0

    def note_stamp_ahead(self, detector: str, stamp: float, inputs: int) -> None:
        last = self.stamps_ahead.get(detector)
        in_a_row = last.in_a_row + 1 if last and last.inputs == inputs else 1
        self.stamps_ahead[detector] = StampsAhead(stamp - self.now, in_a_row, inputs)

    @property
    def is_behind(self) -> bool:
        """Whether it has gone far back. After a day in that state, it is trusted again."""
        return self.now < self.latest - LARGEST_LEAD_SECONDS

    @property
    def latest_stamp(self) -> float:
        """Later stamps are rejected, but not by a clock that is more likely wrong than they are."""
        return math.inf if self.is_behind else self.now + LARGEST_LEAD_SECONDS
