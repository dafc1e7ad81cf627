"""The trend test at several speeds: on samples, and on means of 8, 64, 512… of them.

A slow window would find every harmless wander of a real signal, so it has a gate: it fires only
once the level has used a quarter of the margin to a limit and has left the healthy range.
"""

import math
from collections import deque
from dataclasses import dataclass
from itertools import islice

from agent.core.durations import YEAR
from agent.core.events import Json
from agent.detect.drift.spec import DriftSpec
from agent.detect.drift.thresholds import slow_threshold
from agent.detect.stats.tails import NORMAL_TAILS
from agent.detect.stats.trend import TrendTest

SLOWER_BY = 8
SHORTEST_SLOW_WINDOW = 30
LONGEST_SLOW_WINDOW = 60
SLOWEST_SPAN_SECONDS = 2 * YEAR
MOST_SLOW_WINDOWS = 9
HISTORY_WINDOWS = 3
GATE_SHARE = 0.25
GATE_SIGMAS = 8.0
"""The gate on a side that has no limit."""


@dataclass(frozen=True)
class HealthyRange:
    """The signal when all is well. `lowest` and `highest` are means of a window."""

    nominal: float
    sigma: float
    lowest: float
    highest: float
    tail_freedom: float = NORMAL_TAILS


class Window:
    """One speed: its test, and the history from which the time left is worked out."""

    def __init__(self, test: TrendTest, threshold: float, block_samples: int) -> None:
        self.test = test
        self.threshold = threshold
        self.block_samples = block_samples
        self.span_samples = block_samples * test.window
        self.times: deque[float] = deque(maxlen=HISTORY_WINDOWS * test.window)
        self.values: deque[float] = deque(maxlen=HISTORY_WINDOWS * test.window)
        self.gathered = 0
        """How many of the newest values the next slower window has yet to get."""

    @property
    def direction(self) -> int:
        return 1 if self.test.slope_per_sample > 0 else -1


class Windows:
    """The fast window, and the slow windows that it feeds."""

    def __init__(self, spec: DriftSpec, threshold: float) -> None:
        self._bounds = spec.bounds
        self._window_seconds = spec.window * spec.sample_every
        self.fast = Window(TrendTest(spec.model, spec.window), threshold, 1)
        self.all = [self.fast]
        size = min(max(spec.window, SHORTEST_SLOW_WINDOW), LONGEST_SLOW_WINDOW)
        block = round(SLOWER_BY * spec.window / size)
        self._first_block = block
        for _ in range(MOST_SLOW_WINDOWS):
            test = TrendTest("linear", size)
            self.all.append(Window(test, slow_threshold(spec, size, block), block))
            if self.all[-1].span_samples * spec.sample_every >= SLOWEST_SPAN_SECONDS:
                break
            block *= SLOWER_BY
        self.healthy: HealthyRange | None = None
        self.resting_level: float | None = None
        """Where the last drift came to rest. The gate counts from here, so that the slow
        windows do not announce that drift again."""

    def set_floor(self, variance: float) -> None:
        for window in self.all:
            window.test.floor_variance = variance / window.block_samples

    def add(self, time: float, value: float) -> int | None:
        """Take a sample. Gives the index of the fastest window that fires on it, if any does."""
        fast = self.fast
        if fast.times and time - fast.times[-1] > self._window_seconds:
            # Side by side, the levels before and after a long gap would look like a fast drift.
            fast.test.clear()
        fast.times.append(time)
        fast.values.append(value)
        fires = fast.test.update(value) > fast.threshold
        fast.gathered += 1
        slow = self._pass_on() if fast.gathered >= self._first_block else None
        return 0 if fires else slow

    def has_left_healthy_range(self, window: Window) -> bool:
        if self.healthy is None:
            return False
        level = window.test.level
        return level > self.healthy.highest if window.direction > 0 else level < self.healthy.lowest

    def is_far_out(self, level: float, direction: int) -> bool:
        """Whether a level is half way from the healthy range to the gate, or further."""
        if self.healthy is None:
            return False
        edge = self.healthy.highest if direction > 0 else self.healthy.lowest
        return direction * (level - (edge + self.gate(direction)) / 2) > 0

    def gate(self, direction: int) -> float:
        """The level that a slow drift in this direction must pass."""
        healthy = self.healthy
        if healthy is None:
            return direction * math.inf
        # With the sign folded in, a fall is a rise.
        limit = direction * self._bounds[direction > 0]
        start = direction * healthy.nominal
        if self.resting_level is not None:
            start = max(start, direction * self.resting_level)
        edge = direction * (healthy.highest if direction > 0 else healthy.lowest)
        margin = GATE_SHARE * (limit - start)
        if not 0 < margin < math.inf:
            margin = GATE_SIGMAS * healthy.sigma
        beyond_range = min(GATE_SHARE * (healthy.highest - healthy.lowest), (limit - edge) / 2)
        return direction * max(start + margin, edge + max(beyond_range, 0.0))

    def clear(self) -> None:
        self.resting_level = None
        for window in self.all:
            window.test.clear()
            window.times.clear()
            window.values.clear()
            window.gathered = 0

    def save(self) -> Json:
        windows = [
            {
                "test": window.test.save(),
                "times": list(window.times),
                "values": list(window.values),
                "gathered": window.gathered,
            }
            for window in self.all
        ]
        return {"windows": windows, "resting_level": self.resting_level}

    def restore(self, state: Json) -> None:
        self.resting_level = state["resting_level"]
        for window, saved in zip(self.all, state["windows"], strict=False):
            window.test.restore(saved["test"])
            window.times.extend(saved["times"])
            window.values.extend(saved["values"])
            window.gathered = saved["gathered"]

    def _pass_on(self) -> int | None:
        fired = None
        finer = self.fast
        for index in range(1, len(self.all)):
            window, count = self.all[index], finer.gathered
            if count * finer.block_samples < window.block_samples:
                break
            time, value = _mean_of_last(finer.times, count), _mean_of_last(finer.values, count)
            finer.gathered = 0
            window.times.append(time)
            window.values.append(value)
            window.gathered += 1
            if window.test.update(value) > window.threshold and fired is None:
                direction = window.direction
                level = min(direction * window.test.level, direction * value)
                if level > direction * self.gate(direction):
                    fired = index
            finer = window
        if self.resting_level is not None and self.healthy and self.fast.test.is_full:
            nominal = self.healthy.nominal
            if abs(self.fast.test.mean - nominal) < abs(self.resting_level - nominal) / 2:
                self.resting_level = None
        return fired


def _mean_of_last(values: deque[float], count: int) -> float:
    return sum(islice(reversed(values), count)) / count
