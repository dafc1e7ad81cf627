"""The `limit` alarm: a sample is beyond a limit.

A noisy signal near a limit crosses it again and again, so being back inside is not enough to
clear. It must be well inside for a few samples, or with no drift under way be back near nominal, or
stay inside for much longer than it has between recent crossings.
"""

import itertools
import math
from collections import deque

from agent.core.alarms import Alarms
from agent.core.events import Json
from agent.detect.drift.spec import DriftSpec

CALM_SAMPLES = 5
WELL_INSIDE_SIGMAS = 6.0
"""A slow drift first crosses from about 4σ inside; the mean of five samples is good to σ/2."""
SETTLED_SAMPLES = 20
LEAST_INSIDE_SIGMAS = 4.5
"""Half the way back to nominal will do, unless noise alone would cross again from there."""
LEAST_HOLD_SAMPLES = 120
HOLD_GAPS = 8
RECENT_SAMPLES = 2000
"""Crossings further apart than this have nothing to do with each other."""


class LimitCheck:
    """Raises and clears `limit`, with hysteresis."""

    def __init__(self, spec: DriftSpec, alarms: Alarms) -> None:
        self.lower, self.upper = spec.bounds
        self.watching = False
        """While this is false, a sample within the limits needs no `update`."""
        self._alarms = alarms
        self._every, self._unit = spec.sample_every, spec.unit_suffix
        self._side = "upper"
        self._crossed_at: float | None = None
        self._longest_gap_samples = 0.0
        self._inside = 0
        self._recent: deque[float] = deque(maxlen=SETTLED_SAMPLES)

    def update(self, time: float, value: float, nominal: float | None, sigma: float | None) -> None:
        name = self._alarms.detector
        if not self.lower <= value <= self.upper:
            gap = math.inf if self._crossed_at is None else (time - self._crossed_at) / self._every
            is_recent = self.watching or gap < RECENT_SAMPLES
            self._longest_gap_samples = max(self._longest_gap_samples, gap) if is_recent else 0.0
            self.watching, self._inside, self._crossed_at = True, 0, time
            self._side = self._raise(time, value, {})
            return
        self._inside += 1
        self._recent.append(value)
        if self._inside >= CALM_SAMPLES and self._is_over(nominal, sigma):
            text = f"{name} is back within its limits, at {value:.10g}{self._unit}"
            self._alarms.clear("limit", time, text, {"value": value})
            self.clear()

    def report_past(self, time: float, value: float) -> bool:
        """Raise and clear at once for an old reading beyond a limit. False if it is within."""
        if self.lower <= value <= self.upper or self.watching:
            return False
        self._raise(time, value, {"backfilled": True})
        text = f"{self._alarms.detector} is back within its limits; that reading was sent late"
        self._alarms.clear("limit", time, text, {"value": value, "backfilled": True})
        return True

    def clear(self) -> None:
        self.watching, self._inside = False, 0
        self._recent.clear()

    def save(self) -> Json:
        return {
            "watching": self.watching,
            "inside": self._inside,
            "recent": list(self._recent),
            "side": self._side,
            "crossed_at": self._crossed_at,
            "longest_gap": self._longest_gap_samples,
        }

    def restore(self, state: Json) -> None:
        self.watching, self._inside, self._side = state["watching"], state["inside"], state["side"]
        self._recent.extend(state["recent"])
        self._crossed_at, self._longest_gap_samples = state["crossed_at"], state["longest_gap"]

    def _raise(self, time: float, value: float, more: Json) -> str:
        side, limit = ("upper", self.upper) if value > self.upper else ("lower", self.lower)
        name, unit = self._alarms.detector, self._unit
        text = f"{name} is {value:.10g}{unit}, beyond its {side} limit {limit:.10g}{unit}"
        self._alarms.raise_(
            "limit", time, text, {"value": value, "limit": limit, "side": side} | more
        )
        return side

    def _is_over(self, nominal: float | None, sigma: float | None) -> bool:
        recent = list(self._recent)
        level = sum(recent[-CALM_SAMPLES:]) / CALM_SAMPLES
        if sigma is None:
            # Twice an estimate from so few samples, since a low one would make the alarm chatter.
            steps = [after - before for before, after in itertools.pairwise(recent)]
            sigma = 2 * math.hypot(*steps) / math.sqrt(2 * len(steps))
        limit = self.upper if self._side == "upper" else self.lower
        if abs(limit - level) >= WELL_INSIDE_SIGMAS * sigma:
            return True
        if self._inside < SETTLED_SAMPLES or self._alarms.is_active("drift"):
            return False
        room = (self.upper - self.lower) / 2 if nominal is None else abs(limit - nominal)
        if abs(limit - sum(recent) / len(recent)) >= max(room / 2, LEAST_INSIDE_SIGMAS * sigma):
            return True
        gap = min(self._longest_gap_samples, RECENT_SAMPLES)
        return self._inside >= max(LEAST_HOLD_SAMPLES, HOLD_GAPS * gap)
