"""One covariate as the samples see it: its value, its lagged means, and whether to trust it."""

import math
from collections import deque

from agent.core.durations import HOUR
from agent.core.events import Json
from agent.detect.drift.spec import LAGS

LONGEST_LAG_SAMPLES = 100
LONGEST_LAG_SECONDS = 16 * HOUR
MOST_WAITING = 2000
"""Values stamped after the newest sample wait for theirs, merged to four in a sample's time."""


def lag_seconds(sample_seconds: float) -> list[float]:
    """The time constants of the lagged means, evenly spaced on a log scale."""
    longest = max(LONGEST_LAG_SAMPLES * sample_seconds, LONGEST_LAG_SECONDS)
    return [sample_seconds * (longest / sample_seconds) ** (n / (LAGS - 1)) for n in range(LAGS)]


class CovariateSignal:
    """`values` holds the newest value and its exponential means. It is empty before the first."""

    def __init__(self, sample_seconds: float) -> None:
        self._every = sample_seconds
        self._lags = lag_seconds(sample_seconds)
        self._step: tuple[float, list[float]] = (0.0, [0.0] * LAGS)
        self._waiting: deque[list[float]] = deque(maxlen=MOST_WAITING)
        self.values: list[float] = []
        self.newest: float | None = None
        """The latest stamp received."""
        self.heard_at = self.changed_at = self.began_at = self._time = 0.0
        self.usual_seconds = 0.0
        """The mean time from one change of the value to the next."""
        self._changes = 0
        self.implausible: float | None = None
        """The newest value, while it is too far from all that has been seen to be used."""

    def add(self, time: float, value: float) -> bool:
        """False for a value that is older than one received before."""
        if self.newest is not None and time < self.newest:
            return False
        self.newest, waiting = time, self._waiting
        if waiting and time - waiting[-1][0] < self._every / 4:
            first, mean, count = waiting[-1]
            waiting[-1] = [first, mean + (value - mean) / (count + 1), count + 1]
        else:
            waiting.append([time, value, 1])
        return True

    def take_waiting(self) -> list[tuple[float, float]]:
        waiting = [(time, value) for time, value, _ in self._waiting]
        self._waiting.clear()
        self.newest = self.heard_at if self.values else None
        return waiting

    def advance(self, now: float, plausible: tuple[float, float]) -> None:
        """Bring the means up to a sample's time. Values outside `plausible` are not used."""
        waiting = self._waiting
        while waiting and waiting[0][0] <= now:
            time, value, _ = waiting.popleft()
            self.heard_at = time
            self.implausible = None if plausible[0] <= value <= plausible[1] else value
            if self.implausible is None:
                self._take(time, value)
        if self.values and now > self._time:
            self._smooth(now)

    def save(self) -> Json:
        return {
            "waiting": list(self._waiting),
            "values": list(self.values),
            "times": [self.newest, self.heard_at, self.changed_at, self.began_at, self._time],
            "figures": [self.usual_seconds, self._changes, self.implausible],
        }

    def restore(self, state: Json) -> None:
        self._waiting.extend(state["waiting"])
        self.values = list(state["values"])
        self.newest, self.heard_at, self.changed_at, self.began_at, self._time = state["times"]
        self.usual_seconds, self._changes, self.implausible = state["figures"]

    def _take(self, time: float, value: float) -> None:
        if not self.values:
            self.values = [value] * (LAGS + 1)
            self.changed_at = self.began_at = self._time = time
        elif value != self.values[0]:
            self._changes = min(self._changes + 1, 100)
            # One outage must not make silence look usual.
            most = 4 * max(self.usual_seconds, self._every) if self._changes > 1 else math.inf
            run = min(time - self.changed_at, most)
            self.usual_seconds += (run - self.usual_seconds) / self._changes
            self.values[0], self.changed_at = value, time
        if time > self._time:
            self._smooth(time)

    def _smooth(self, time: float) -> None:
        seconds, self._time = time - self._time, time
        if seconds != self._step[0]:
            self._step = seconds, [-math.expm1(-seconds / lag) for lag in self._lags]
        value, *means = self.values
        gains = self._step[1]
        self.values[1:] = [m + gain * (value - m) for m, gain in zip(means, gains, strict=True)]
