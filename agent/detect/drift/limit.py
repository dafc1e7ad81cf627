"""The `limit` alarm: a sample is beyond a limit.

A noisy signal near a limit crosses it again and again, so being back inside is not enough to
clear. It must be well inside for a few samples, or inside for long with no drift under way.
"""

import itertools
import math
from collections import deque

from agent.detect.alarms import Alarms
from agent.detect.contract import Json
from agent.spec.drift import DriftSpec

CALM_SAMPLES = 5
WELL_INSIDE_SIGMAS = 6.0
"""A slow drift first crosses from about 4σ inside; the mean of five samples is good to σ/2."""
LEAST_INSIDE_SIGMAS = 3.0
"""Half the way back to nominal will do, unless noise alone would cross again from there."""
LONG_WINDOWS = 2


class LimitWatch:
    def __init__(self, spec: DriftSpec, alarms: Alarms) -> None:
        self.lower, self.upper = spec.bounds
        self.watching = False
        """While this is false, a sample within the limits needs no `update`."""
        self._alarms = alarms
        self._long_samples = LONG_WINDOWS * spec.window
        self._inside = 0
        self._recent: deque[float] = deque(maxlen=4 * CALM_SAMPLES)

    def update(self, time: float, value: float, nominal: float | None, sigma: float | None) -> None:
        name = self._alarms.detector
        if not self.lower <= value <= self.upper:
            side, limit = ("upper", self.upper) if value > self.upper else ("lower", self.lower)
            self.watching, self._inside = True, 0
            text = f"{name} is {value:.10g}, beyond its {side} limit {limit:.10g}"
            self._alarms.raise_("limit", time, text, {"value": value, "limit": limit, "side": side})
            return
        self._inside += 1
        self._recent.append(value)
        settled = self._inside >= self._long_samples and not self._alarms.is_active("drift")
        if settled or (self._inside >= CALM_SAMPLES and self._is_well_inside(nominal, sigma)):
            text = f"{name} is back within its limits, at {value:.10g}"
            self._alarms.clear("limit", time, text, {"value": value})
            self.clear()

    def clear(self) -> None:
        self.watching, self._inside = False, 0
        self._recent.clear()

    def save(self) -> Json:
        return {"watching": self.watching, "inside": self._inside, "recent": list(self._recent)}

    def restore(self, state: Json) -> None:
        self.watching, self._inside = state["watching"], state["inside"]
        self._recent.extend(state["recent"])

    def _is_well_inside(self, nominal: float | None, sigma: float | None) -> bool:
        recent = list(self._recent)
        level = sum(recent[-CALM_SAMPLES:]) / CALM_SAMPLES
        if sigma is None:
            # Twice an estimate from so few samples, since a low one would make the alarm chatter.
            steps = [after - before for before, after in itertools.pairwise(recent)]
            sigma = 2 * math.hypot(*steps) / math.sqrt(2 * len(steps))
        limit = self.upper if self.upper - level < level - self.lower else self.lower
        room = (self.upper - self.lower) / 2 if nominal is None else abs(limit - nominal)
        needed = min(WELL_INSIDE_SIGMAS * sigma, max(room / 2, LEAST_INSIDE_SIGMAS * sigma))
        return abs(limit - level) >= needed
