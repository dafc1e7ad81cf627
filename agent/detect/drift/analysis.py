"""What a `drift` detector does with each sample.

    sample → limit check
           → compensation → outlier filter → trend windows, shift tests → episode (drift, risk)

While it learns, samples go to the learner in place of the episode.
"""

import math
import statistics
from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property

from agent.core.alarms import Alarms
from agent.core.durations import HOUR
from agent.core.events import Json
from agent.detect.drift.baseline.learner import Learner, LearningResult
from agent.detect.drift.baseline.noise_check import NoiseCheck
from agent.detect.drift.baseline.record import HealthyRecord, Thresholds
from agent.detect.drift.compensation.compensator import Compensator
from agent.detect.drift.episode import Episode
from agent.detect.drift.limit import LimitCheck
from agent.detect.drift.outliers import OutlierFilter
from agent.detect.drift.spec import DriftSpec
from agent.detect.drift.thresholds import (
    samples_to_false_alarm,
    white_floor_variance,
    white_threshold,
)
from agent.detect.drift.windows import HealthyRange, Windows
from agent.detect.false_alarms import FalseAlarmCount

LARGEST_DEADBAND_SHARE = 0.1
"""A step of more than this share of the margin to a limit is a change, and no deadband."""
_TRIMMED_SHARE = 0.79
"""What is left of normal noise's standard deviation without the outer tenth."""


class SampleAnalysis:
    """Learns from samples and judges them. They come in order, about `sample_every` apart."""

    def __init__(self, spec: DriftSpec, alarms: Alarms) -> None:
        self._spec = spec
        self._long_gap = spec.window * spec.sample_every / 4
        self._limit = LimitCheck(spec, alarms)
        self._windows = Windows(spec, white_threshold(spec))
        self._outliers = OutlierFilter(spec.bounds, self._windows.fast.values)
        self.episode = Episode(spec, self._windows, alarms)
        self._noise_check = NoiseCheck(spec.sigma) if spec.sigma and not spec.on_change else None
        self._learner: Learner | None = None
        self._learned: LearningResult | None = None
        self._record: HealthyRecord | None = None
        self._applied: Thresholds | None = None
        self.compensator: Compensator | None = None
        self._first_seen: list[float] | None = None
        """Level and standard deviation of the first window, where nothing better is known."""
        self.value: float | None = None
        self.compensated: float | None = None
        self.set_back_seconds = 0.0
        """Added to stamps in the windows' history, so that time there never runs backwards."""
        self._deadband = 0.0
        self._start(spec.learning_seconds)

    def add(self, time: float, reading: float) -> None:
        limit, windows, compensator = self._limit, self._windows, self.compensator
        is_within = limit.lower <= reading <= limit.upper
        self.value = value = reading
        if compensator:
            was_ready = compensator.is_ready
            is_healthy = is_within and self.episode.state is None
            self.compensated = value = compensator.apply(time, reading, is_usable=is_healthy)
            # The windows hold the past, so their uncertainty outlasts that of the newest sample.
            fading = windows.uncertainty * (1 - 1 / self._spec.window)
            windows.uncertainty = max(compensator.uncertainty + self._deadband, fading)
            if was_ready:
                self._test(time, value)
                if is_healthy:
                    compensator.note_healthy(reading)
            elif self._learner:
                self._learner.skip(self._spec.sample_every)
        else:
            self._test(time, value)
        if limit.watching or not is_within:
            limit.update(time, reading, self._nominal, self.sigma)

    def allow_for_deadband(self, step: float) -> None:
        """Samples are held values, which may be this far from the truth."""
        lower, upper = self._spec.bounds
        level = self.value if self._nominal is None else self._nominal
        room = math.inf if level is None else max(min(upper - level, level - lower), 0.0)
        self._deadband = self._windows.uncertainty = min(step, LARGEST_DEADBAND_SHARE * room)
        self._calibrate()

    def report_past_breach(self, time: float, value: float) -> bool:
        return self._limit.report_past(time, value)

    def reset(self, *, learn_again: bool) -> None:
        spec = self._spec
        self._limit.clear()
        self._windows.clear()
        self._outliers.held = []
        self.episode.state = self._first_seen = None
        self._noise_check = NoiseCheck(spec.sigma) if spec.sigma and not spec.on_change else None
        if learn_again or self._learner:
            self._start(spec.learning_seconds or spec.default_learning_seconds)
        for part in (self._record, self.compensator):
            if part:
                part.restart()
        self._calibrate()

    def dismiss(self) -> None:
        self.episode.dismiss()
        self._calibrate()

    def describe(self) -> Json:
        spec, learner, learned, compensator = (
            self._spec,
            self._learner,
            self._learned,
            self.compensator,
        )
        sources = (learner, None if learner or learned else self._noise_check, compensator)
        healthy = self._record.samples if self._record else 0
        warnings = learned.warnings_after(healthy) if learned else []
        warnings += [warning for source in sources if source for warning in source.warnings]
        is_fitting = compensator and not compensator.is_ready
        state: Json = {
            "phase": "learning" if learner or is_fitting else "armed",
            "statistic": self._windows.fast.test.statistic,
            "threshold": None if learner else self._windows.fast.threshold,
            "value": self.value,
            "nominal": self._nominal,
            "sigma": self.sigma,
            "false_alarms": self.episode.count.describe(self._false_alarm_every),
            "warnings": warnings,
        }
        hours = spec.sample_every / HOUR
        if learner:
            state["learning"] = learner.describe()
        elif compensator and is_fitting:
            wanted = compensator.first_fit_samples * hours
            state["learning"] = {"hours": compensator.samples * hours, "hours_wanted": wanted}
        if learned:
            state["learned"] = learned.describe()
        if self._record and not learner:
            state["healthy_hours"] = healthy * hours
        if compensator:
            state |= {"compensated": self.compensated, "compensation": compensator.describe()}
        return state

    @cached_property
    def _false_alarm_every(self) -> float | None:
        samples = samples_to_false_alarm(self._spec)
        return samples and samples * self._spec.sample_every

    def trace(self) -> Json:
        """The figures for a plot. `tests` are the slow ones, by name and span in hours."""
        windows, compensator, hours = (
            self._windows,
            self.compensator,
            self._spec.sample_every / HOUR,
        )
        is_learning = self._learner or (compensator and not compensator.is_ready)
        state: Json = {
            "phase": "learning" if is_learning else "armed",
            "statistic": windows.fast.test.statistic,
            "threshold": windows.fast.threshold,
        }
        if compensator:
            state["compensated"] = self.compensated if compensator.is_ready else None
        if not is_learning and not windows.fast.gathered:
            state["tests"] = {
                ("trend", window.span_samples * hours): (window.test.statistic, window.threshold)
                for window in windows.all[1:]
            } | {
                ("shift", test.span_samples * hours): (
                    abs(test.shift),
                    test.tolerance + test.uncertainty,
                )
                for test in (self._record.tests if self._record else ())
            }
        return state

    def save(self) -> Json:
        return {
            "limit": self._limit.save(),
            "windows": self._windows.save(),
            "screen": self._outliers.save(),
            "value": self.value,
            "compensated": self.compensated,
            "episode": self.episode.save(),
            "false_alarms": self.episode.count.save(),
            "noise_check": self._noise_check and self._noise_check.save(),
            "learner": self._learner and self._learner.save(),
            "lesson": self._learned and self._learned.save(),
            "record": self._record and self._record.save(),
            "compensator": self.compensator and self.compensator.save(),
            "first_seen": self._first_seen,
            "set_back_seconds": self.set_back_seconds,
            "deadband": self._deadband,
        }

    def restore(self, state: Json) -> None:
        spec = self._spec
        self._limit.restore(state["limit"])
        self._outliers.restore(state["screen"])
        self.value, self.compensated = state["value"], state.get("compensated")
        self.episode.restore(state["episode"])
        self.episode.count = FalseAlarmCount(**state.get("false_alarms", {}))
        if self._noise_check and state["noise_check"]:
            self._noise_check.restore(state["noise_check"])
        self._start(spec.default_learning_seconds if state["learner"] or state["lesson"] else None)
        if self._record and state.get("record"):
            self._record.restore(state["record"])
        elif self._record and self.episode.state:
            self._record.begin_episode()
        if self.compensator:
            self.compensator.restore(state["compensator"])
        self._learner = state["learner"] and Learner.restored(spec, state["learner"], self._record)
        self._learned = state["lesson"] and LearningResult.restored(state["lesson"])
        self._first_seen, self.set_back_seconds = state["first_seen"], state["set_back_seconds"]
        self._windows.restore(state["windows"])
        self._deadband = state.get("deadband", 0.0)
        self._calibrate()

    def _start(self, learning_seconds: float | None) -> None:
        """Begin with nothing learned, and with a first record of this length if there is one."""
        spec = self._spec
        goes_on = bool(learning_seconds and spec.false_alarm_every)
        goes_on = goes_on if spec.keep_learning is None else spec.keep_learning
        self._record = self.episode.record = HealthyRecord(spec) if goes_on else None
        self._learner = Learner(spec, learning_seconds, self._record) if learning_seconds else None
        self._learned = self._windows.dismissed = None
        self.compensator = self.episode.compensator = Compensator(spec) if spec.compensate else None
        if self.compensator and spec.baseline and not learning_seconds:
            self.compensator.use(spec.baseline.effects or {})
            self.compensator.is_fixed = not goes_on
        self._calibrate()

    def _test(self, time: float, value: float) -> None:
        windows, episode, steady_time = self._windows, self.episode, time + self.set_back_seconds
        if (
            self._record
            and (times := windows.fast.times)
            and steady_time - times[-1] > self._long_gap
        ):
            self._record.skip((steady_time - times[-1]) / self._spec.sample_every)
        if self._outliers.passes(value):
            fired = windows.add(steady_time, value)
        else:
            fired = self._take_jump(time, self._outliers.hold(steady_time, value))
        if self._first_seen is None and windows.fast.test.is_full:
            self._first_seen = _level_and_sigma(windows.fast.values)
            self._calibrate()
        if self._learner:
            self._learn(self._learner, steady_time, value)
            return
        scale = None
        if windows.new_block is not None:
            fired, scale = self._take_block(windows.new_block, fired)
        if fired is not None or scale is not None or episode.state is not None:
            episode.update(time, fired, scale)
            if episode.state is None:
                self._calibrate()
        if self._noise_check:
            self._noise_check.add(value)

    def _take_block(self, mean: float, fired: int | None) -> tuple[int | None, int | None]:
        """Gives the window and the shift test's scale that fire."""
        windows, record, scale = self._windows, self._record, None
        windows.new_block = None
        if self.episode.state is None:
            block_seconds = windows.all[1].block_samples * self._spec.sample_every
            self.episode.count.armed_seconds += block_seconds
            if fired is None and windows.half_way and not (record and record.is_testing):
                fired = windows.speeding_up(windows.half_way)
        windows.half_way = None
        if record:
            change = windows.fast.change if windows.fast.test.is_full else 0.0
            scale = record.add(mean, windows.peak_statistic, change, windows.uncertainty)
            windows.peak_statistic = 0.0
            if record.thresholds is not self._applied:
                self._apply(record.thresholds)
        return fired, scale

    def _take_jump(self, time: float, samples: list[tuple[float, float]]) -> int | None:
        windows, nominal, state = self._windows, self._nominal, self.episode.state
        if samples and (state or windows.resting_level is not None) and nominal is not None:
            before = abs(windows.fast.values[-1] - nominal)
            if all(abs(value - nominal) < before / 2 for _, value in samples):
                # It has been put right, and nobody has reset the detector.
                level = samples[-1][1]
                self.episode.end_with_jump(time, level, abs(level - windows.fast.values[-1]))
                windows.clear()
                if self._record:
                    self._record.restart()
                self._calibrate()
        fired = [windows.add(*sample) for sample in samples]
        return min((index for index in fired if index is not None), default=None)

    def _learn(self, learner: Learner, time: float, value: float) -> None:
        self._learned = learner.add(time, value)
        if self._learned:
            self._learner = None
            self._windows.fast.test.clear()
            self._windows.peak_statistic = 0.0
            self._windows.new_block = self._windows.half_way = None
            if self._record:
                self._record.confirm()
            self._calibrate()

    def _calibrate(self) -> None:
        """Set threshold, floor and healthy range from the best that is known of the signal."""
        spec, windows = self._spec, self._windows
        baseline = self._learned.baseline if self._learned else spec.baseline
        self.sigma, self._nominal, windows.healthy = spec.sigma, spec.nominal, None
        windows.least_change = 0.0
        if baseline and not self._learner:
            self.sigma = self._outliers.sigma = baseline.sigma
            self._nominal = baseline.level if spec.nominal is None else spec.nominal
            windows.fast.threshold = baseline.threshold
            windows.set_floor(baseline.noise_floor**2)
            windows.healthy = HealthyRange(
                self._nominal, self.sigma, baseline.lowest, baseline.highest, baseline.tail_freedom
            )
            if self._record:
                self._record.arm(baseline.threshold, windows.healthy)
                self._apply(self._record.thresholds)
        else:
            threshold = windows.fast.threshold = white_threshold(spec)
            windows.set_floor(white_floor_variance(spec, spec.sigma or 0.0, threshold))
            self._outliers.sigma = spec.sigma
            if self._first_seen:
                level, seen_sigma = self._first_seen
                self._outliers.sigma = spec.sigma or seen_sigma
                self._nominal = level if spec.nominal is None else spec.nominal
                windows.healthy = HealthyRange(
                    self._nominal, spec.sigma or seen_sigma, level, level
                )
        if self._deadband:
            self.sigma = self._outliers.sigma = max(
                self.sigma or 0.0, self._deadband / math.sqrt(3)
            )
        self.episode.sigma = self.sigma

    def _apply(self, learned: Thresholds | None) -> None:
        windows, self._applied = self._windows, learned
        if learned and windows.healthy:
            windows.fast.threshold, windows.least_change = learned.fast, learned.least_change
            windows.healthy = replace(
                windows.healthy,
                lowest=learned.lowest,
                highest=learned.highest,
                season=learned.season,
            )


def _level_and_sigma(values: Iterable[float]) -> list[float]:
    """From all but the outer tenth, which may be outliers."""
    ordered = sorted(values)
    cut = math.ceil(len(ordered) / 20)
    return [statistics.median(ordered), statistics.stdev(ordered[cut:-cut]) / _TRIMMED_SHARE]
