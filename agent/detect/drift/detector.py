"""The `drift` detector: is a parameter drifting, and how long until it reaches a limit?

    reading → stale timer, sampler → sample → limit check
                                            → outlier filter → windows → episode (drift, risk)

While it learns, samples go to the learner in place of the episode.
"""

import math
import statistics
from collections.abc import Iterable

from agent.core.alarms import Alarms
from agent.core.events import Json
from agent.detect.drift.baseline.learner import Learner, LearningResult
from agent.detect.drift.baseline.noise_check import NoiseCheck
from agent.detect.drift.episode import Episode
from agent.detect.drift.limit import LimitCheck
from agent.detect.drift.outliers import OutlierFilter
from agent.detect.drift.sampler import Sampler
from agent.detect.drift.spec import DriftSpec
from agent.detect.drift.thresholds import white_floor_variance, white_threshold
from agent.detect.drift.windows import HealthyRange, Windows
from agent.detect.stale import StaleTimer

STEPPED_BACK_SAMPLES = 10
"""After this many late readings in a row, in order and over as many slots, we take it that the
sensor's clock has been set back, and follow it."""
_TRIMMED_SHARE = 0.79
"""What is left of normal noise's standard deviation without the outer tenth."""


class DriftDetector:
    """A regression F-test for a trend, in sliding windows of several lengths."""

    def __init__(self, spec: DriftSpec, alarms: Alarms) -> None:
        self._spec = spec
        self._late_after = spec.sample_every / 2
        self._stale = StaleTimer(spec.stale_seconds, alarms)
        self._sampler = Sampler(spec.sample_every, self._take_sample)
        self._limit = LimitCheck(spec, alarms)
        self._windows = Windows(spec, white_threshold(spec))
        self._outliers = OutlierFilter(spec.bounds, self._windows.fast.values)
        self._episode = Episode(spec, self._windows, alarms)
        self._noise_check = NoiseCheck(spec.sigma) if spec.sigma else None
        self._learner = Learner(spec, spec.learning_seconds) if spec.learning_seconds else None
        self._learned: LearningResult | None = None
        self._first_seen: list[float] | None = None
        """Level and standard deviation of the first window, where nothing better is known."""
        self._value: float | None = None
        self._newest = self._next_newest = -math.inf
        self._late_run: list[float] = []
        """First stamp, last stamp and count of the late readings that came in a row."""
        self._set_back_seconds = 0.0
        """Added to stamps in the windows' history, so that time there never runs backwards."""
        self._calibrate()

    def start(self, now: float) -> None:
        self._stale.start(now)

    def observe(self, reading: tuple[float, float], /) -> bool:
        time, value = reading
        if time > self._stale.deadline:
            self.advance(time)
        if time >= self._newest:
            self._next_newest = self._newest
            self._newest = time
        elif time < self._newest - self._late_after and not self._follows_clock_back(time):
            return False
        if self._late_run:
            self._late_run = []
        self._stale.heard(self._newest)
        self._sampler.add(time, value)
        return True

    def advance(self, now: float) -> None:
        if now > self.deadline:
            self._sampler.flush()
        if now > self._stale.deadline:
            self._stale.expire()

    @property
    def deadline(self) -> float:
        return min(self._sampler.deadline, self._stale.deadline)

    def reset(self, now: float, *, learn_again: bool) -> None:
        spec = self._spec
        self._sampler.clear()
        self._limit.clear()
        self._windows.clear()
        self._outliers.held = []
        self._stale.restart(now)
        self._episode.state = self._first_seen = None
        self._noise_check = NoiseCheck(spec.sigma) if spec.sigma else None
        if learn_again or self._learner:
            self._learner = Learner(spec, spec.learning_seconds or spec.default_learning_seconds)
            self._learned = None
        self._calibrate()

    def describe(self) -> Json:
        fast, learner, learned = self._windows.fast, self._learner, self._learned
        sources = (learner, learned, None if learner or learned else self._noise_check)
        state: Json = {
            "phase": "learning" if learner else "armed",
            "statistic": fast.test.statistic,
            "threshold": None if learner else fast.threshold,
            "value": self._value,
            "nominal": self._nominal,
            "sigma": self._sigma,
            "warnings": [warning for source in sources if source for warning in source.warnings],
        }
        if learner:
            state["learning"] = learner.describe()
        if learned:
            state["learned"] = learned.describe()
        return state

    def save(self) -> Json:
        return {
            "stale": self._stale.save(),
            "sampler": self._sampler.save(),
            "limit": self._limit.save(),
            "windows": self._windows.save(),
            "screen": self._outliers.save(),
            "value": self._value,
            "episode": self._episode.save(),
            "noise_check": self._noise_check and self._noise_check.save(),
            "learner": self._learner and self._learner.save(),
            "lesson": self._learned and self._learned.save(),
            "first_seen": self._first_seen,
            "newest": [t if t > -math.inf else None for t in (self._newest, self._next_newest)],
            "late_run": self._late_run,
            "set_back_seconds": self._set_back_seconds,
        }

    def restore(self, state: Json) -> None:
        """The spec may differ in limits, nominal, maintenance, risk and `stale_after`."""
        self._stale.restore(state["stale"])
        self._sampler.restore(state["sampler"])
        self._limit.restore(state["limit"])
        self._windows.restore(state["windows"])
        self._outliers.restore(state["screen"])
        self._value = state["value"]
        self._episode.restore(state["episode"])
        if self._noise_check and state["noise_check"]:
            self._noise_check.restore(state["noise_check"])
        self._learner = state["learner"] and Learner.restored(self._spec, state["learner"])
        self._learned = state["lesson"] and LearningResult.restored(state["lesson"])
        self._first_seen = state["first_seen"]
        self._newest, self._next_newest = (-math.inf if t is None else t for t in state["newest"])
        self._late_run = state["late_run"]
        self._set_back_seconds = state["set_back_seconds"]
        self._calibrate()

    def _take_sample(self, time: float, value: float) -> None:
        steady_time = time + self._set_back_seconds
        if self._outliers.passes(value):
            fired = self._windows.add(steady_time, value)
        else:
            fired = self._take_jump(time, self._outliers.hold(steady_time, value))
        if self._first_seen is None and self._windows.fast.test.is_full:
            self._first_seen = _level_and_sigma(self._windows.fast.values)
            self._calibrate()
        if self._learner:
            self._learn(self._learner, steady_time, value)
        else:
            if fired is not None or self._episode.state is not None:
                self._episode.update(time, fired, self._sigma)
            if self._noise_check:
                self._noise_check.add(value)
        self._value = value
        limit = self._limit
        if limit.watching or not limit.lower <= value <= limit.upper:
            limit.update(time, value, self._nominal, self._sigma)

    def _take_jump(self, time: float, samples: list[tuple[float, float]]) -> int | None:
        windows, nominal = self._windows, self._nominal
        has_drifted = self._episode.state is not None or windows.resting_level is not None
        if samples and has_drifted and nominal is not None:
            before = abs(windows.fast.values[-1] - nominal)
            if all(abs(value - nominal) < before / 2 for _, value in samples):
                # It has been put right, and nobody has reset the detector.
                self._episode.end(time, samples[-1][1])
                windows.clear()
        fired = [windows.add(*sample) for sample in samples]
        return min((index for index in fired if index is not None), default=None)

    def _learn(self, learner: Learner, time: float, value: float) -> None:
        self._learned = learner.add(time, value)
        if self._learned:
            self._learner = None
            self._windows.fast.test.clear()
            self._calibrate()

    def _calibrate(self) -> None:
        """Set threshold, floor and healthy range from the best that is known of the signal."""
        spec, windows = self._spec, self._windows
        baseline = self._learned.baseline if self._learned else spec.baseline
        self._sigma, self._nominal, windows.healthy = spec.sigma, spec.nominal, None
        if baseline and not self._learner:
            self._sigma = self._outliers.sigma = baseline.sigma
            self._nominal = baseline.level if spec.nominal is None else spec.nominal
            windows.fast.threshold = baseline.threshold
            windows.set_floor(baseline.noise_floor**2)
            windows.healthy = HealthyRange(
                self._nominal, self._sigma, baseline.lowest, baseline.highest, baseline.tail_freedom
            )
            return
        windows.set_floor(white_floor_variance(spec, spec.sigma or 0.0, windows.fast.threshold))
        self._outliers.sigma = spec.sigma
        if self._first_seen:
            level, seen_sigma = self._first_seen
            self._outliers.sigma = spec.sigma or seen_sigma
            self._nominal = level if spec.nominal is None else spec.nominal
            windows.healthy = HealthyRange(self._nominal, spec.sigma or seen_sigma, level, level)

    def _follows_clock_back(self, time: float) -> bool:
        first, last, count = self._late_run or (time, time, 0)
        self._late_run = [first, time, count + 1] if time >= last else [time, time, 1]
        first, _, count = self._late_run
        every = self._spec.sample_every
        # Readings that carry on from before the newest show that it alone was stamped wrongly.
        needed = 2 if first > self._next_newest > -math.inf else STEPPED_BACK_SAMPLES
        if count < needed or time - first < (needed - 1.5) * every:
            return False
        self._sampler.flush()
        self._sampler.clear()
        self._set_back_seconds += self._newest + every - first
        self._newest = self._next_newest = time
        return True


def _level_and_sigma(values: Iterable[float]) -> list[float]:
    """From all but the outer tenth, which may be outliers."""
    ordered = sorted(values)
    cut = math.ceil(len(ordered) / 20)
    return [statistics.median(ordered), statistics.stdev(ordered[cut:-cut]) / _TRIMMED_SHARE]
