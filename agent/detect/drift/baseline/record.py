"""The healthy record: what the signal has done without harm, and the thresholds that follow.

It goes on growing while the detector is armed. A stretch joins it when a quiet one has followed,
and an alarm's episode when the level has come back by itself or an operator has dismissed it.

A slow drift cannot be learned as health, because the healthy range of the level grows only as far
as the signal has been seen to come back.
"""

import math
from dataclasses import asdict, dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from agent.core.arrays import Floats
from agent.core.durations import DAY, YEAR
from agent.core.events import Json
from agent.detect.drift.baseline.peaks import HealthyPeaks
from agent.detect.drift.baseline.persistence import Persistence
from agent.detect.drift.shifts import BLOCKS_KEPT, ShiftTest
from agent.detect.drift.spec import DriftSpec
from agent.detect.drift.windows import HealthyRange, first_block_samples
from agent.detect.stats.trend import trend_basis

MEMORY_INTERVALS = 2.0
"""Peaks are remembered for this many false-alarm intervals, which gives half the budget."""
MEMORY_SPANS = 100
LONG_MEMORY_SECONDS = 3 * YEAR
MOST_SCALES = 22
MARGIN = 1.25
"""A shift must be this much larger than a healthy one. The many scales then add few alarms."""
SHORT_RECORD_POWER = 0.15
"""For weather, the margin grows as (false-alarm interval / record) to this power."""
THRESHOLD_POWER = 0.04
"""The threshold of F grows likewise, for any signal: a fortnight gives it only roughly."""
SEASONAL_GROWTH = 1.35
"""Over months, weather moves this much further in twice the time, until a year is on record."""
UNUSUAL_SHARE = 0.5
MONTH = YEAR / 12
WELL_SEEN_BLOCKS = 60
LEAST_SHIFT_SHARE = 0.04
"""A shift of less than this share of the margin to a limit does not matter. Over months, the share
grows with the span."""
LARGEST_SHIFT_SHARE = 0.3
"""Caution alone does not excuse a shift of more than this share of the margin within weeks."""
LEAST_SHIFT_SIGMAS = 1.5
"""The same, where there is no limit."""
SEASON_SWINGS = 3.0
"""Until a year is on record, the level may move this many times its largest swing in weeks."""
EXCURSION_THRESHOLDS = 2.0
"""Noise does not take F to this many times the threshold that was first learned."""
LOWEST_SHARE = 0.8
"""A long record can lower the first threshold to this share."""
_LEVEL_SCALE = 3
"""Blocks of this scale are about one window long."""
_REVIEW_BLOCKS = 2 * BLOCKS_KEPT


@dataclass
class _Range:
    """The extremes of the level, and how far it has come back from one."""

    lowest: float = math.inf
    highest: float = -math.inf
    fall: float = 0.0
    rise: float = 0.0
    bottom: float | None = None
    top: float | None = None

    def add(self, level: float) -> None:
        self.top = level if self.top is None else max(self.top, level)
        self.bottom = level if self.bottom is None else min(self.bottom, level)
        self.lowest, self.highest = min(self.lowest, level), max(self.highest, level)
        self.fall, self.rise = max(self.fall, self.top - level), max(self.rise, level - self.bottom)

    def listed(self) -> list[float | None]:
        return [None if v is None or math.isinf(v) else v for v in asdict(self).values()]

    @classmethod
    def restored(cls, values: list[float | None]) -> "_Range":
        return cls(**{k: v for k, v in zip(asdict(cls()), values, strict=True) if v is not None})


@dataclass(frozen=True)
class Thresholds:
    """What the trend windows take from the record."""

    fast: float
    least_change: float
    """The fast window fires only on a larger fitted change."""
    lowest: float
    highest: float
    season: float
    """How far the level may move in a season that the record does not hold yet."""


class HealthyRecord:
    """It is fed with the means of short blocks, and runs the shift tests on them."""

    def __init__(self, spec: DriftSpec) -> None:
        self._spec = spec
        every, block = spec.sample_every, first_block_samples(spec)
        self._interval = (spec.false_alarm_every or YEAR) / every
        self._long_memory = max(LONG_MEMORY_SECONDS / every, MEMORY_SPANS * spec.window)
        learning = spec.learning_seconds or spec.default_learning_seconds
        self._least_samples = learning / every / 2
        self.tests: list[ShiftTest] = []
        for scale in range(MOST_SCALES):
            span = BLOCKS_KEPT * block << scale
            memory = min(MEMORY_SPANS * span, self._long_memory)
            memory = max(memory, MEMORY_INTERVALS * self._interval)
            self.tests.append(ShiftTest(block << scale, memory))
            if span * every >= YEAR and scale >= _LEVEL_SCALE:
                break
        self.statistic = HealthyPeaks(MEMORY_INTERVALS * self._interval)
        self.change = HealthyPeaks(MEMORY_INTERVALS * self._interval)
        """Of the fast window's fitted line, from end to end."""
        self._persistence = Persistence(min(DAY, learning / 6) / every / block)
        self._range = _Range()
        self._range_before: list[float | None] | None = None
        """The range as it was when the episode under way began. None outside an episode."""
        self.samples = self._blocks = 0
        self._is_confirmed = False
        self._first: tuple[float, HealthyRange] | None = None
        self.thresholds: Thresholds | None = None

    @property
    def is_testing(self) -> bool:
        """Whether it is long enough for the shift tests to be in force."""
        return self.tests[0].tolerance < math.inf

    @property
    def has_excursion(self) -> bool:
        """Whether the episode under way has gone beyond what noise does now and then."""
        has_shifted = any(test.peaks.unconfirmed > test.tolerance for test in self.tests)
        return has_shifted or self.statistic.unconfirmed > self._most_in_noise

    @property
    def _most_in_noise(self) -> float:
        return EXCURSION_THRESHOLDS * self._first[0] if self._first else math.inf

    def drift_samples(self, direction: int) -> int | None:
        """The span of the scale at which a move this way is least like healthy ones, if any is."""
        ratio, span = max(
            (direction * test.shift / (test.healthy or math.inf), test.span_samples)
            for test in self.tests
        )
        return span if self.is_testing and ratio > UNUSUAL_SHARE else None

    def add(
        self, mean: float, statistic: float, change: float, uncertainty: float = 0.0
    ) -> int | None:
        """Take a block, with the fast window's peak F and change. Gives the scale that fires."""
        if change - 2 * uncertainty > self.change.current:
            self.change.current = change - 2 * uncertainty
        if statistic > self.statistic.current and 2 * uncertainty <= change / 4:
            self.statistic.current = statistic
        fired, block, is_quiet = None, [mean, uncertainty], self._range_before is None
        self._blocks += 1
        if is_quiet:
            self.samples += self.tests[0].block_samples
            self._persistence.add(mean)
        for scale, test in enumerate(self.tests):
            if scale == _LEVEL_SCALE and block[1] <= test.peaks.highest:
                self._range.add(block[0])
            longer = test.add(*block)
            if fired is None and test.exceeds(test.tolerance + test.uncertainty, mean):
                fired = scale
            elif is_quiet and fired is None and not test.count % BLOCKS_KEPT:
                test.peaks.end_stretch(self.samples)
            if longer is None:
                break
            block = longer
        if is_quiet and fired is None and not self._blocks % _REVIEW_BLOCKS:
            self.statistic.end_stretch(self.samples)
            self.change.end_stretch(self.samples)
            self._review()
        return fired

    def add_samples(self, values: Floats, statistic: Floats) -> None:
        """Take a stretch of the first record, with the fast window's F at each full window."""
        block, window = self.tests[0].block_samples, self._spec.window
        means = values[: len(values) // block * block].reshape(-1, block).mean(axis=1)
        line = trend_basis("linear", window)[0] * math.sqrt(12 / window)
        changes = np.abs(sliding_window_view(values, window)[::block] @ line)
        statistic, changes = (
            np.r_[np.zeros(n), v] for n, v in ((window, statistic), (window // block, changes))
        )
        peaks = np.maximum.reduceat(statistic, np.arange(len(means)) * block)
        for mean, peak, change in zip(
            means.tolist(), peaks.tolist(), changes.tolist(), strict=False
        ):
            self.add(mean, peak, change)

    def arm(self, threshold: float, healthy: HealthyRange) -> None:
        """Start from the threshold and the range that the first record gave."""
        self._first = threshold, healthy
        if self.thresholds is None:
            self._review()

    def confirm(self) -> None:
        """All that has been added so far is known to be healthy."""
        for peaks in self._all_peaks:
            peaks.confirm(self.samples)
        self._is_confirmed = True
        self._review()

    def skip(self, samples: float) -> None:
        """Side by side, the levels before and after a gap would look like a fast shift."""
        for test in self.tests:
            if test.block_samples < samples:
                test.clear()

    def begin_episode(self) -> None:
        self._range_before = self._range.listed()

    def add_levels(self, furthest: float, last: float) -> None:
        """An excursion went this far and came back, which the long blocks may not have seen yet."""
        self._range.add(furthest)
        self._range.add(last)

    def add_episode(self, height: float, samples: float, *, dismissed: bool) -> None:
        """The episode was harmless. It moved the level by up to `height`, for `samples`."""
        until = self.samples + self._long_memory
        if dismissed or self.has_excursion:
            self.change.add_excursion(self.change.unconfirmed, until)
            for test in self.tests:
                # A scale that is longer than the episode has yet to see all of it.
                blocks = samples / test.block_samples
                unseen = (
                    0.0 if blocks >= 4 else height if dismissed else height * min(blocks / 2, 1)
                )
                test.peaks.add_excursion(max(test.peaks.unconfirmed, unseen), until)
                test.peaks.discard()
            self.change.discard()
        self.statistic.confirm(self.samples, self._most_in_noise)
        self._range_before = None
        self._review()

    def restart(self) -> None:
        """Forget all that is not yet known to be healthy, after a fault or maintenance."""
        if self._range_before is not None:
            self._range, self._range_before = _Range.restored(self._range_before), None
        self._range.top = self._range.bottom = None
        for peaks in self._all_peaks:
            peaks.discard()
        for test in self.tests:
            test.clear()

    def save(self) -> Json:
        return {
            "tests": [test.save() for test in self.tests],
            "statistic": self.statistic.save(),
            "change": self.change.save(),
            "persistence": self._persistence.save(),
            "ranges": [self._range.listed(), self._range_before],
            "counts": [self.samples, self._blocks, self._is_confirmed],
            "thresholds": self.thresholds and asdict(self.thresholds),
        }

    def restore(self, state: Json) -> None:
        for test, saved in zip(self.tests, state["tests"], strict=True):
            test.restore(saved)
        self.statistic.restore(state["statistic"])
        self.change.restore(state["change"])
        self._persistence.restore(state["persistence"])
        self._range, self._range_before = _Range.restored(state["ranges"][0]), state["ranges"][1]
        self.samples, self._blocks, self._is_confirmed = state["counts"]
        self.thresholds = state["thresholds"] and Thresholds(**state["thresholds"])

    @property
    def _all_peaks(self) -> list[HealthyPeaks]:
        return [self.statistic, self.change, *(test.peaks for test in self.tests)]

    def _review(self) -> None:
        """Work the thresholds out anew. A record that is still too short sets no shift test."""
        if self._first is None:
            return
        first, healthy = self._first
        spec, weather = self._spec, self._persistence.share
        is_usable = self._is_confirmed or self.samples >= self._least_samples
        extrapolation = max(self._interval / max(self.samples, 1), 1.0) if is_usable else 1.0
        margin = MARGIN * extrapolation ** (SHORT_RECORD_POWER * weather)
        room = min(spec.bounds[1] - healthy.nominal, healthy.nominal - spec.bounds[0])
        least = LEAST_SHIFT_SIGMAS * healthy.sigma
        if 0 < room < math.inf:
            least = LEAST_SHIFT_SHARE * room
        years = self.samples * spec.sample_every / YEAR
        seasons_unseen = weather * min(max(1.5 - years / 2, 0.5), 1.0)
        finer = swing = 0.0
        for test in self.tests:
            # A scale that the record has seldom filled leans on the one before it.
            unseen = min(max(1.3 - test.count / WELL_SEEN_BLOCKS, seasons_unseen), 1.0)
            months = test.span_samples * spec.sample_every / MONTH
            if months < 1:
                swing = max(swing, test.peaks.highest)
            else:
                unseen *= SEASONAL_GROWTH**weather
            finer = test.healthy = max(margin * test.peaks.highest, unseen * finer)
            most = max(LARGEST_SHIFT_SHARE * room, MARGIN * test.peaks.highest)
            tolerance = min(finer, most) if months < 2 and room > 0 else finer
            negligible = least * min(max(months, 1.0), 5.0)
            tolerance = max(tolerance, MARGIN * test.peaks.excursion[1], negligible)
            test.tolerance = tolerance if is_usable else math.inf
        is_covered = self.samples >= MEMORY_INTERVALS * self._interval
        highest = min(self.statistic.highest, self._most_in_noise)
        fast = max(first * (LOWEST_SHARE if is_covered else 1.0), highest)
        most = max(LARGEST_SHIFT_SHARE * room, MARGIN * self.change.highest)
        change = min(weather * margin * self.change.highest, most)
        seen, nominal = self._range, healthy.nominal
        self.thresholds = Thresholds(
            fast=fast * extrapolation**THRESHOLD_POWER,
            least_change=max(change, MARGIN * self.change.excursion[1]),
            lowest=min(healthy.lowest, max(seen.lowest, nominal - seen.rise)),
            highest=max(healthy.highest, min(seen.highest, nominal + seen.fall)),
            season=SEASON_SWINGS * weather * swing if years < 1 else 0.0,
        )
