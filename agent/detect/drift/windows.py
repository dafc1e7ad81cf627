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
from agent.detect.drift.projection.onset_fit import OnsetFit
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
FURTHEST_SEASON_SHARE = 0.5
DISMISSED_MARGIN = 1.25


def _slow_window(spec: DriftSpec) -> int:
    return min(max(spec.window, SHORTEST_SLOW_WINDOW), LONGEST_SLOW_WINDOW)


def first_block_samples(spec: DriftSpec) -> int:
    """How many samples are averaged for the first slow window, and for the finest shift test."""
    return round(SLOWER_BY * spec.window / _slow_window(spec))


@dataclass(frozen=True)
class HealthyRange:
    """The signal when all is well. `lowest` and `highest` are means of a window."""

    nominal: float
    sigma: float
    lowest: float
    highest: float
    tail_freedom: float = NORMAL_TAILS
    season: float = 0.0
    """How far the level may move in a season that has not been seen yet."""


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
    def change(self) -> float:
        """The size of the fitted line's rise or fall over the window."""
        return abs(self.test.slope_per_sample) * self.test.window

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
        size, block = _slow_window(spec), first_block_samples(spec)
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
        self.least_change = 0.0
        """The fast window fires only on a larger fitted change. So does `dismissed[0]`."""
        self.dismissed: list[float] | None = None
        """The largest fitted change, and the lowest and highest level, that were dismissed."""
        self.uncertainty = 0.0
        """How far compensation may be wrong at present. The gates widen by as much."""
        self.peak_statistic = 0.0
        """The fast window's highest F since the caller set this to zero."""
        self.new_block: float | None = None
        """The mean of the block of samples that has just ended. The caller clears it."""
        self.half_way: int | None = None
        """A slow window that has just seen a trend, half way to its gate. The caller clears it."""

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
        statistic = fast.test.update(value)
        if statistic > self.peak_statistic:
            self.peak_statistic = statistic
        fires = statistic > fast.threshold and self.is_large_change()
        fast.gathered += 1
        slow = self._pass_on() if fast.gathered >= self._first_block else None
        return 0 if fires else slow

    def is_large_change(self, share: float = 1.0) -> bool:
        """Whether the fast window's line rises or falls by more than is known to be harmless."""
        least = max(self.least_change, self.dismissed[0] if self.dismissed else 0.0)
        return self.fast.change >= share * least + 2 * self.uncertainty

    def speeding_up(self, index: int) -> int | None:
        """This window, if its history or the next one shows that its trend is speeding up.

        Such a drift is half way in time when it is far from half way in level, and must not wait
        for the gate.
        """
        if self.all[1].gathered % 4 == 0:
            for window in self.all[index : index + 2]:
                if len(window.values) >= SHORTEST_SLOW_WINDOW:
                    fit = OnsetFit(window.times, window.values, 0.0)
                    if fit.is_speeding_up and not fit.has_levelled:
                        return index
        return None

    def dismiss(self, change: float, lowest: float, highest: float) -> None:
        before = self.dismissed or [0.0, lowest, highest]
        change = max(before[0], DISMISSED_MARGIN * change)
        self.dismissed = [change, min(before[1], lowest), max(before[2], highest)]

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
        if self.dismissed:
            edge = max(edge, direction * self.dismissed[1 + (direction > 0)])
        width = max(healthy.highest - healthy.lowest, edge - direction * healthy.nominal)
        season = min(healthy.season, FURTHEST_SEASON_SHARE * (limit - start))
        margin = GATE_SHARE * (limit - start)
        if not 0 < margin < math.inf:
            margin = GATE_SIGMAS * healthy.sigma
        beyond_range = min(GATE_SHARE * width, (limit - edge) / 2)
        furthest = max(start + margin, start + season, edge + max(beyond_range, 0.0))
        return direction * (furthest + self.uncertainty)

    def clear(self) -> None:
        self.resting_level = self.half_way = self.new_block = None
        self.peak_statistic = 0.0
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
        return {
            "windows": windows,
            "resting_level": self.resting_level,
            "dismissed": self.dismissed,
            "uncertainty": self.uncertainty,
            "peak_statistic": self.peak_statistic,
        }

    def restore(self, state: Json) -> None:
        self.resting_level, self.dismissed = state["resting_level"], state.get("dismissed")
        self.uncertainty = state.get("uncertainty", 0.0)
        self.peak_statistic = state.get("peak_statistic", 0.0)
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
            if index == 1:
                self.new_block = value
            if window.test.update(value) > window.threshold and fired is None:
                direction = window.direction
                level = min(direction * window.test.level, direction * value)
                if level > direction * self.gate(direction):
                    fired = index
                elif self.half_way is None and self.is_far_out(direction * level, direction):
                    self.half_way = index
            finer = window
        if self.resting_level is not None and self.healthy and self.fast.test.is_full:
            nominal = self.healthy.nominal
            if abs(self.fast.test.mean - nominal) < abs(self.resting_level - nominal) / 2:
                self.resting_level = None
        return fired


def _mean_of_last(values: deque[float], count: int) -> float:
    return sum(islice(reversed(values), count)) / count
