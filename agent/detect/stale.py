"""The `stale` alarm: a sensor has gone quiet.

The first reading clears it. If the sensor goes quiet again at once it is intermittent, and that
episode lasts until readings come steadily.
"""

import math

from agent.core.alarms import Alarms
from agent.core.durations import HOUR, format_duration
from agent.core.events import Json
from agent.core.stamps import format_minute, format_stamp

STEADY_READINGS = 3


class StaleTimer:
    """Raises `stale` when no reading has come for a time, and clears it."""

    def __init__(self, after_seconds: float, alarms: Alarms) -> None:
        self.after_seconds = after_seconds
        self._alarms = alarms
        self.deadline = math.inf
        self._last_heard: float | None = None
        self._quiet_since = 0.0
        self._in_a_row = STEADY_READINGS
        self._needed = 1

    def start(self, now: float) -> None:
        if self._last_heard is None:
            self.restart(now)

    def restart(self, now: float) -> None:
        self._last_heard = now
        self.deadline = now + self.after_seconds
        self._in_a_row = STEADY_READINGS

    def suspend(self) -> None:
        """Expect no reading. The next one starts the timer again."""
        self.deadline = math.inf

    def postpone(self, now: float) -> None:
        """The silence up to `now` does not count."""
        if self.deadline < now + self.after_seconds:
            self._last_heard, self.deadline = now, now + self.after_seconds

    def heard(self, time: float) -> None:
        self._last_heard = time
        self.deadline = time + self.after_seconds
        if self._in_a_row < STEADY_READINGS:
            self._in_a_row += 1
            if self._in_a_row >= self._needed:
                quiet = max(0.0, time - self._quiet_since)
                text = f"{self._alarms.detector} is reporting again, after {format_duration(quiet)}"
                self._alarms.clear("stale", time, text, {"quiet_hours": quiet / HOUR})

    def expire(self) -> None:
        """The deadline has passed."""
        last = self._last_heard or 0.0
        if not self._alarms.is_active("stale"):
            self._quiet_since = last
            self._needed = STEADY_READINGS if 0 < self._in_a_row < STEADY_READINGS else 1
        text = f"{self._alarms.detector} has had no reading since {format_minute(last)}"
        details = {
            "quiet_since": format_stamp(last),
            "stale_after_hours": self.after_seconds / HOUR,
        }
        self._alarms.raise_("stale", self.deadline, text, details)
        self._in_a_row = 0
        self.deadline = math.inf

    def save(self) -> Json:
        return {
            "last_heard": self._last_heard,
            "waiting": self.deadline < math.inf,
            "quiet_since": self._quiet_since,
            "in_a_row": self._in_a_row,
            "needed": self._needed,
        }

    def restore(self, state: Json) -> None:
        self._last_heard = state["last_heard"]
        self.deadline = state["last_heard"] + self.after_seconds if state["waiting"] else math.inf
        self._quiet_since = state["quiet_since"]
        self._in_a_row, self._needed = state["in_a_row"], state["needed"]
