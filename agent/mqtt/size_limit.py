"""A limit of size that a broker has not announced, as far as its refusals show it."""

import math
import time

_REMEMBERED_SECONDS = 600.0


class SizeLimit:
    """It lapses after a while, since the broker's limit may have been raised."""

    def __init__(self) -> None:
        self.refused_at = -math.inf
        self.costs_the_connection = False
        """Whether the broker also hangs up, so that nothing so large is to be offered to it."""
        self._refused = math.inf

    @property
    def smallest_refused(self) -> float:
        is_recent = time.monotonic() - self.refused_at < _REMEMBERED_SECONDS
        return self._refused if is_recent else math.inf

    def note_refusal(self, size: int) -> None:
        self._refused, self.refused_at = min(self.smallest_refused, size), time.monotonic()

    def forbids(self, size: int) -> bool:
        return self.costs_the_connection and size >= self.smallest_refused
