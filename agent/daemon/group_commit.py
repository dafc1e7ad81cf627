"""When to commit inputs that raised no event. Each commit writes whole pages to the flash card.

A broker sends only so many messages before it wants an acknowledgement: its window. Once that is
full, the next input could be an alarm that cannot reach us, so a full window is committed at once.
"""

import math

from agent.mqtt.connection import USUAL_WINDOW, Connection

_MOST_INPUTS = 100
"""More would slow down the commit of an alarm that joins them."""
_NARROW_SECONDS = 3600.0


class GroupCommit:
    """The rule for one connection. Times are monotonic."""

    def __init__(self, connection: Connection, every_seconds: float) -> None:
        self._connection, self._every_seconds = connection, every_seconds
        self.due_at = -math.inf
        self._narrow_window, self._narrow_until = 0, -math.inf
        self._held = self._held_before = 0

    def is_due(self, now: float, inputs: int) -> bool:
        held = self._connection.unacknowledged
        return now >= self.due_at or inputs >= _MOST_INPUTS or held >= self._window(now)

    def committed(self, now: float) -> bool:
        """Call this before acknowledging. True if a probe is to follow the acknowledgements.

        No broker announces its window. A narrow one shows when, twice in a row, the same number
        were held for the full time and others came the moment that those were acknowledged.
        """
        held, has_waited = self._connection.unacknowledged, now >= self.due_at
        self.due_at = now + self._every_seconds
        may_be_full = has_waited and self._connection.known_window <= held < self._window(now)
        self._held = held if may_be_full else 0
        return may_be_full

    def probed(self, now: float, *, was_overtaken: bool) -> None:
        held, self._held = self._held if was_overtaken else 0, 0
        if held and held == self._held_before:
            self._narrow_window, self._narrow_until = held, now + _NARROW_SECONDS
        self._held_before = held

    def _window(self, now: float) -> int:
        is_narrow = now < self._narrow_until
        if is_narrow and self._connection.known_window <= self._narrow_window:
            return self._narrow_window
        return USUAL_WINDOW
