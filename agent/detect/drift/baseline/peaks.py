"""The highest values that a statistic has reached in healthy time.

A threshold at the highest value of the last M seconds is passed once in M seconds on average,
whatever the statistic's distribution.
"""

import math

from agent.core.events import Json

MOST_PEAKS = 12


class HealthyPeaks:
    """A sliding maximum. A value counts as healthy only after a quiet stretch has followed it.

    Time is the caller's count of samples.
    """

    __slots__ = ("_kept", "_memory", "_previous", "current", "excursion", "highest")

    def __init__(self, memory_samples: float) -> None:
        self._memory = memory_samples
        self.current = self._previous = 0.0
        """The highest value of the stretch under way, which the caller raises."""
        self._kept: list[list[float]] = []
        """Expiry and value of each peak that no later one exceeds."""
        self.highest = 0.0
        self.excursion = [0.0, 0.0]
        """Expiry and value of the highest peak that raised an alarm and proved harmless."""

    @property
    def unconfirmed(self) -> float:
        return max(self.current, self._previous)

    def end_stretch(self, now: int) -> None:
        self._keep(self._previous, now)
        self._previous, self.current = self.current, 0.0

    def confirm(self, now: int, most: float = math.inf) -> None:
        """Take all that has been seen so far as healthy, up to `most`."""
        self._keep(min(self.unconfirmed, most), now)
        self.discard()

    def discard(self) -> None:
        self.current = self._previous = 0.0

    def add_excursion(self, size: float, until: float) -> None:
        if size > self.excursion[1] / 2:
            self.excursion = [until, max(size, self.excursion[1])]

    def save(self) -> Json:
        waiting = [self.current, self._previous]
        return {"waiting": waiting, "kept": list(self._kept), "excursion": self.excursion}

    def restore(self, state: Json) -> None:
        self.current, self._previous = state["waiting"]
        self._kept, self.excursion = list(state["kept"]), state["excursion"]
        self.highest = self._kept[0][1] if self._kept else 0.0

    def _keep(self, size: float, now: int) -> None:
        kept = [peak for peak in self._kept if peak[0] > now and peak[1] > size]
        self._kept = [*kept[: MOST_PEAKS - 1], [now + self._memory, size]]
        self.highest = self._kept[0][1]
        if self.excursion[0] < now:
            self.excursion = [0.0, 0.0]
