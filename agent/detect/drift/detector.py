"""The `drift` detector: is a parameter drifting, and how long until it reaches a limit?

    reading → stale watch, sampler → sample → limit watch, windows → episode (drift, risk)

While it learns, samples go to the learner in place of the episode.
"""

import math
import statistics

from agent.detect.alarms import Alarms
from agent.detect.contract import Json
from agent.detect.drift.episode import Episode
from agent.detect.drift.learning import Learner, Lesson
from agent.detect.drift.limit import LimitWatch
from agent.detect.drift.noise_check import NoiseCheck
from agent.detect.drift.sampler import Sampler
from agent.detect.drift.stale import StaleWatch
from agent.detect.drift.thresholds import white_floor_variance, white_threshold
from agent.detect.drift.windows import Healthy, Windows
from agent.spec.drift import DriftSpec

STEPPED_BACK_SAMPLES = 10
"""After this many late readings in a row, in order and over as many slots, we take it that the
sensor's clock has been set back, and follow it."""


class DriftDetector:
    def __init__(self, spec: DriftSpec, alarms: Alarms) -> None:
        self._spec = spec
        self._late_after = spec.sample_every / 2
        self._window_seconds = spec.window * spec.sample_every
        self._stale = StaleWatch(spec.stale_seconds, alarms)
        self._sampler = Sampler(spec.sample_every, self._take_sample)
        self._limit = LimitWatch(spec, alarms)
        self._windows = Windows(spec, white_threshold(spec))
        self._episode = Episode(spec, self._windows, alarms)
        self._noise_check = NoiseCheck(spec.sigma) if spec.sigma else None
        self._learner = Learner(spec, spec.learning_seconds) if spec.learning_seconds else None
        self._lesson: Lesson | None = None
        self._first_seen: list[float] | None = None
        """Mean and standard deviation of the first window, where nothing better is known."""
        self._newest = -math.inf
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
        self._stale.restart(now)
        self._episode.state = self._first_seen = None
        self._noise_check = NoiseCheck(spec.sigma) if spec.sigma else None
        if learn_again or self._learner:
            self._learner = Learner(spec, spec.learning_seconds or spec.default_learning_seconds)
            self._lesson = None
        self._calibrate()

    def describe(self) -> Json:
        fast, learner, lesson = self._windows.fast, self._learner, self._lesson
        advisers = (learner, lesson, None if learner or lesson else self._noise_check)
        state: Json = {
            "phase": "learning" if learner else "armed",
            "statistic": fast.test.statistic,
            "threshold": None if learner else fast.threshold,
            "value": fast.values[-1] if fast.values else None,
            "nominal": self._nominal,
            "sigma": self._sigma,
            "warnings": [
                warning for adviser in advisers if adviser for warning in adviser.warnings
            ],
        }
        if learner:
            state["learning"] = learner.describe()
        if lesson:
            state["learned"] = lesson.describe()
        return state

    def save(self) -> Json:
        return {
            "stale": self._stale.save(),
            "sampler": self._sampler.save(),
            "limit": self._limit.save(),
            "windows": self._windows.save(),
            "episode": self._episode.save(),
            "noise_check": self._noise_check and self._noise_check.save(),
            "learner": self._learner and self._learner.save(),
            "lesson": self._lesson and self._lesson.save(),
            "first_seen": self._first_seen,
            "newest": self._newest if self._newest > -math.inf else None,
            "late_run": self._late_run,
            "set_back_seconds": self._set_back_seconds,
        }

    def restore(self, state: Json) -> None:
        """The spec may differ in limits, nominal, maintenance, risk and `stale_after`."""
        self._stale.restore(state["stale"])
        self._sampler.restore(state["sampler"])
        self._limit.restore(state["limit"])
        self._windows.restore(state["windows"])
        self._episode.restore(state["episode"])
        if self._noise_check and state["noise_check"]:
            self._noise_check.restore(state["noise_check"])
        self._learner = state["learner"] and Learner.restored(self._spec, state["learner"])
        self._lesson = state["lesson"] and Lesson.restored(state["lesson"])
        self._first_seen = state["first_seen"]
        self._newest = -math.inf if state["newest"] is None else state["newest"]
        self._late_run = state["late_run"]
        self._set_back_seconds = state["set_back_seconds"]
        self._calibrate()

    def _take_sample(self, time: float, value: float) -> None:
        limit, windows = self._limit, self._windows
        steady_time = time + self._set_back_seconds
        times = windows.fast.times
        gap_seconds = steady_time - times[-1] if times else 0.0
        if gap_seconds > self._window_seconds:
            # Side by side, the levels before and after a long gap would look like a fast drift.
            windows.fast.test.clear()
        fired = windows.add(steady_time, value)
        if self._learner:
            self._lesson = self._learner.add(gap_seconds, value)
            if self._lesson:
                self._learner = None
                windows.fast.test.clear()
                self._calibrate()
        else:
            if windows.healthy is None and windows.fast.test.is_full:
                values = windows.fast.values
                self._first_seen = [statistics.median(values), statistics.stdev(values)]
                self._calibrate()
            if fired is not None or self._episode.state is not None:
                self._episode.update(time, fired, self._sigma)
            if self._noise_check:
                self._noise_check.add(value)
        if limit.watching or not limit.lower <= value <= limit.upper:
            limit.update(time, value, self._nominal, self._sigma)

    def _calibrate(self) -> None:
        """Set threshold, floor and healthy range from the best that is known of the signal."""
        spec, windows = self._spec, self._windows
        baseline = self._lesson.baseline if self._lesson else spec.baseline
        self._sigma, self._nominal, windows.healthy = spec.sigma, spec.nominal, None
        if baseline and not self._learner:
            self._sigma = baseline.sigma
            self._nominal = baseline.level if spec.nominal is None else spec.nominal
            windows.fast.threshold = baseline.threshold
            windows.set_floor(baseline.noise_floor**2)
            windows.healthy = Healthy(
                self._nominal, self._sigma, baseline.lowest, baseline.highest, baseline.tail_freedom
            )
            return
        windows.set_floor(white_floor_variance(spec, spec.sigma or 0.0, windows.fast.threshold))
        if self._first_seen:
            level, seen_sigma = self._first_seen
            self._nominal = level if spec.nominal is None else spec.nominal
            windows.healthy = Healthy(self._nominal, spec.sigma or seen_sigma, level, level)

    def _follows_clock_back(self, time: float) -> bool:
        first, last, count = self._late_run or (time, time, 0)
        self._late_run = [first, time, count + 1] if time >= last else [time, time, 1]
        first, _, count = self._late_run
        every = self._spec.sample_every
        if count < STEPPED_BACK_SAMPLES or time - first < (STEPPED_BACK_SAMPLES - 1.5) * every:
            return False
        self._sampler.flush()
        self._sampler.clear()
        self._set_back_seconds += self._newest + every - first
        self._newest = time
        return True
