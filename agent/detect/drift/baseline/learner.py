"""Learning a signal's noise, and the threshold that keeps the false-alarm interval on it.

The threshold comes from simulated signal with the record's spectrum, which can reach intervals far
longer than the record. The record overrules it: where its own alarms are clearly more or
fewer than the simulation's, the threshold moves until they agree.

A long record is taken in parts, so memory and each step's work are bounded. The first part gives
the noise floor and the simulation; every part adds its alarms, its range and its moments.
"""

import base64
import math
from array import array
from dataclasses import asdict, dataclass, field

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from agent.core.arrays import Floats
from agent.core.durations import HOUR, format_duration
from agent.core.events import Json
from agent.detect.drift.baseline.alarm_rates import (
    THRESHOLD_GRID,
    AlarmRates,
    block_peaks,
    sliding_fit,
    sliding_sum,
)
from agent.detect.drift.baseline.record import HealthyRecord
from agent.detect.drift.baseline.surrogates import simulated_rates
from agent.detect.drift.spec import (
    DEFAULT_LEARNING_WINDOWS,
    FEWEST_LEARNING_WINDOWS,
    Baseline,
    DriftSpec,
)
from agent.detect.drift.thresholds import white_threshold
from agent.detect.stats.tails import NORMAL_TAILS, tail_freedom

PART_SAMPLES = 1 << 15
PART_WINDOWS = 20
LOWEST_SHARE_OF_WHITE = 0.7
"""The floor lowers F a little, so white noise itself learns 0.8 to 0.95 of the table's value."""
CLEAR_SIGMAS = 2.0
"""How far the record's count of alarms must be from the simulation's to overrule it."""
STRETCHES = 12
DRIFTING_SPREADS = 4.0
DRIFTING_SHARE = 0.1
"""A fortnight of healthy weather can move the level by this share of the margin to a limit."""
OUTGROWN_RECORDS = 4
_MENDED_BY_TIME = ("the record is", "the record was itself drifting")
EXCURSION_SPREADS = 8.0
FAR_EXTRAPOLATION = 100.0
SPIKE_RANGES = 3.0
FAR_RANGES = 15.0
"""In widths of the record's middle 90 %: how far a lone sample, and any sample, may lie out."""


@dataclass(frozen=True)
class LearningResult:
    """The baseline from a healthy record, and how far it can be trusted."""

    baseline: Baseline
    samples: int
    hours: float
    extrapolation: float | None
    """The false-alarm interval over the length of the record."""
    warnings: list[str]

    def warnings_after(self, healthy_samples: int) -> list[str]:
        """Without those that a much longer healthy record has settled."""
        is_outgrown = healthy_samples > OUTGROWN_RECORDS * self.samples
        return [w for w in self.warnings if not (is_outgrown and w.startswith(_MENDED_BY_TIME))]

    def describe(self) -> Json:
        return {"samples": self.samples, "hours": self.hours, "extrapolation": self.extrapolation}

    def save(self) -> Json:
        return asdict(self) | {"baseline": self.baseline.model_dump()}

    @classmethod
    def restored(cls, state: Json) -> "LearningResult":
        fields: Json = state | {"baseline": Baseline(**state["baseline"])}
        return cls(**fields)


@dataclass
class _Summary:
    """What the parts so far came to. Values are relative to `origin`, in units of `unit`."""

    origin: float
    unit: float
    floor_variance: float
    simulated: list[list[float]]
    recorded: list[list[float]] = field(default_factory=list)
    stretches: list[list[float]] = field(default_factory=list)
    """Count, mean and variance of each stretch of the record, in order."""
    lowest: float = 0.0
    highest: float = 0.0
    tail_freedom: float = NORMAL_TAILS
    is_flat: bool = True


class Learner:
    """Gathers the first healthy record, and works out its baseline."""

    def __init__(
        self, spec: DriftSpec, seconds_wanted: float, record: HealthyRecord | None = None
    ) -> None:
        self._spec, self._record = spec, record
        self._lower, self._upper = spec.bounds
        self._longest_gap = spec.stale_seconds
        self._part_samples = max(PART_SAMPLES, PART_WINDOWS * spec.window)
        self._seconds_wanted = seconds_wanted
        self._seconds = spec.sample_every
        self._samples = self._left_out = 0
        self._last_time: float | None = None
        self._part = array("d")
        self._summary: _Summary | None = None

    @property
    def has_enough(self) -> bool:
        return self._samples >= FEWEST_LEARNING_WINDOWS * self._spec.window

    @property
    def warnings(self) -> list[str]:
        if not self._left_out:
            return []
        return [f"samples beyond a limit were left out of learning: {self._left_out:,}"]

    def add(self, time: float, value: float) -> LearningResult | None:
        """Take a sample. Gives the result when the time is up."""
        gap_seconds = 0.0 if self._last_time is None else time - self._last_time
        self._last_time = time
        if not self._lower <= value <= self._upper:
            self._left_out += 1
            return None
        self._part.append(value)
        self._samples += 1
        self._seconds += gap_seconds if gap_seconds < self._longest_gap else self._longest_gap
        if self._seconds >= self._seconds_wanted and self.has_enough:
            return self.finish()
        if len(self._part) >= self._part_samples:
            self._summarise_part()
        return None

    def skip(self, seconds: float) -> None:
        """Count time towards learning that gives no sample to learn from."""
        self._seconds += seconds

    def finish(self) -> LearningResult:
        """The result for the samples so far, which must be enough."""
        spec = self._spec
        summary = self._summarise_part()
        counts, means, variances = np.array(summary.stretches).T
        mean = float(np.average(means, weights=counts))
        drift, scatter = _steady_change(means)
        within = float(np.average(variances, weights=counts))
        is_drifting = abs(drift) > max(DRIFTING_SPREADS * scatter, math.sqrt(within))
        between = scatter**2 if is_drifting else np.average((means - mean) ** 2, weights=counts)
        asked = spec.false_alarm_every and spec.false_alarm_every / spec.sample_every
        baseline = Baseline(
            threshold=_threshold(spec, summary, asked) if asked else white_threshold(spec),
            noise_floor=summary.unit * math.sqrt(summary.floor_variance),
            sigma=summary.unit * (math.sqrt(within + between) or math.sqrt(summary.floor_variance)),
            level=summary.origin + summary.unit * mean,
            lowest=summary.origin + summary.unit * summary.lowest,
            highest=summary.origin + summary.unit * summary.highest,
            tail_freedom=summary.tail_freedom,
            learned_for=spec.learning_settings,
        )
        extrapolation = asked / self._samples if asked else None
        warnings = self.warnings + self._record_warnings(
            summary, drift * is_drifting, extrapolation or 0.0
        )
        return LearningResult(
            baseline, self._samples, self._seconds / HOUR, extrapolation, warnings
        )

    def describe(self) -> Json:
        return {"hours": self._seconds / HOUR, "hours_wanted": self._seconds_wanted / HOUR}

    def save(self) -> Json:
        return {
            "seconds_wanted": self._seconds_wanted,
            "seconds": self._seconds,
            "last_time": self._last_time,
            "samples": self._samples,
            "left_out": self._left_out,
            "part": base64.b64encode(np.array(self._part, dtype="<f8").tobytes()).decode(),
            "digest": self._summary and asdict(self._summary),
        }

    @classmethod
    def restored(cls, spec: DriftSpec, state: Json, record: HealthyRecord | None) -> "Learner":
        learner = cls(spec, state["seconds_wanted"], record)
        learner._seconds, learner._last_time = state["seconds"], state["last_time"]
        learner._samples, learner._left_out = state["samples"], state["left_out"]
        learner._part.extend(np.frombuffer(base64.b64decode(state["part"]), dtype="<f8").tolist())
        learner._summary = state["digest"] and _Summary(**state["digest"])
        return learner

    def _summarise_part(self) -> _Summary:
        spec, (values, with_spikes) = self._spec, _without_outliers(np.array(self._part))
        self._part = array("d")
        summary = self._summary = self._summary or _first_summary(spec, values)
        if len(values) < 2 * spec.window:
            return summary
        summary.is_flat &= bool((values == summary.origin).all())
        record = (values - summary.origin) / summary.unit
        means = sliding_sum(record, spec.window) / spec.window
        summary.lowest = min(summary.lowest, float(means.min()))
        summary.highest = max(summary.highest, float(means.max()))
        spiked = (with_spikes - summary.origin) / summary.unit
        residuals = spiked[spec.window // 2 :][: len(means)] - means
        summary.tail_freedom = min(summary.tail_freedom, tail_freedom(residuals))
        stretches = max(1, round(STRETCHES * len(record) / min(self._samples, self._part_samples)))
        summary.stretches = summary.stretches + [
            [len(stretch), float(stretch.mean()), float(stretch.var())]
            for stretch in np.array_split(record, stretches)
        ]
        explained, variance = sliding_fit(_detrended(record), spec.model, spec.window)
        statistic = explained / np.maximum(variance, summary.floor_variance)
        if self._record:
            self._record.add_samples(values, statistic)
        rates = AlarmRates.count(block_peaks(statistic, spec.window), spec.window)
        summary.recorded = _listed(rates + _rates(summary.recorded) if summary.recorded else rates)
        return summary

    def _record_warnings(self, summary: _Summary, drift: float, extrapolation: float) -> list[str]:
        spec, warnings = self._spec, []
        again = "then learn again (reset --learn-again, or calibrate learn)"
        enough_samples = DEFAULT_LEARNING_WINDOWS * spec.window
        if self._samples < 0.9 * enough_samples:
            warnings.append(
                f"the record is too short to be sure of the threshold ({self._samples} samples); "
                f"learn from {format_duration(enough_samples * spec.sample_every)} or more"
            )
        elif extrapolation > FAR_EXTRAPOLATION:
            warnings.append(
                f"the record is short for this false-alarm interval, which is {extrapolation:.0f} "
                "times as long, so rare healthy events may be missing from it; learn for longer"
            )
        room = min(abs(limit - summary.origin) for limit in spec.bounds) if spec.limits else 0.0
        if abs(drift * summary.unit) > DRIFTING_SHARE * room:
            warnings.append(
                f"the record was itself drifting, by {drift * summary.unit:+.3g} from start to "
                f"end; check the equipment, {again}"
            )
        elif excursion := _excursion(spec, summary):
            warnings.append(
                f"the record has an excursion to {excursion[0]:.6g}, so drifts that far will pass "
                f"for healthy; if it was a fault, leave it out, {again}"
            )
        if summary.is_flat:
            warnings.append(
                "the record was flat, so its noise is unknown and a small change will raise "
                f"drift; check that the sensor is live, {again}"
            )
        return warnings


def _excursion(spec: DriftSpec, summary: _Summary) -> list[float]:
    """The record's extremes that lie far outside its usual stretches, or half way to a limit."""
    _, means, variances = np.array(summary.stretches).T
    usual = float(np.median(means))
    spread = math.sqrt(np.median(variances) + np.median((means - usual) ** 2))
    spread = max(spread, math.sqrt(summary.floor_variance))
    level, found = summary.origin + summary.unit * usual, []
    for extreme, limit in zip((summary.lowest, summary.highest), spec.bounds, strict=True):
        reach = min(EXCURSION_SPREADS * spread, abs(limit - level) / 2 / summary.unit)
        if abs(extreme - usual) > reach:
            found.append(summary.origin + summary.unit * extreme)
    return found


def _first_summary(spec: DriftSpec, values: Floats) -> _Summary:
    origin = float(np.median(values))
    unit = float(np.abs(values - origin).max())
    if unit <= max(1e-14 * abs(origin), 1e-100):
        margin = min(origin - spec.bounds[0], spec.bounds[1] - origin)
        unit = margin / 100 if 0 < margin < math.inf else abs(origin) * 1e-6
        return _Summary(origin, max(unit, 1e-100), 1.0, [])
    record = _detrended((values - origin) / unit)
    floor = float(np.median(sliding_fit(record, spec.model, spec.window)[1]))
    steps = np.abs(np.diff(values)) / unit
    if np.mean(sliding_sum(np.sign(steps), spec.window - 1) == 0) > 0.25:
        # The signal sits on one value for whole windows. A step to the next value explains
        # 3n/16 of its square, and is no drift.
        quantum = min(float(steps[steps > 0].min()), 1.0)
        floor = max(floor, quantum**2 * spec.window / 4 / white_threshold(spec))
    floor = max(floor, 1e-10)
    simulated = simulated_rates(record, spec.model, spec.window, floor)
    return _Summary(origin, unit, floor, _listed(simulated))


def _threshold(spec: DriftSpec, summary: _Summary, samples_to_alarm: float) -> float:
    recorded = _rates(summary.recorded)
    simulated = _rates(summary.simulated or summary.recorded)
    armed = float(recorded.armed_samples[-1])
    budget = armed / samples_to_alarm
    least, most = 0.0, math.inf
    for alarms in {
        max(round(times * budget), floor) for times, floor in ((0.7, 1), (1, 2), (1.5, 4), (2, 8))
    }:
        if (counted := recorded.counted_threshold(alarms)) is None:
            continue
        seen_for = float(np.interp(counted, THRESHOLD_GRID, recorded.armed_samples)) or armed
        # The expected count behind a Poisson count, at its lowest and highest (Wilson-Hilferty).
        for sigmas in (-CLEAR_SIGMAS, CLEAR_SIGMAS):
            expected = alarms * (1 - 1 / (9 * alarms) + sigmas / (3 * math.sqrt(alarms))) ** 3
            ratio = counted / simulated.threshold(seen_for / expected)
            least, most = (max(least, ratio), most) if sigmas < 0 else (least, min(most, ratio))
    threshold = simulated.threshold(samples_to_alarm) * max(least, min(most, 1.0))
    return max(threshold, LOWEST_SHARE_OF_WHITE * white_threshold(spec))


def _without_outliers(values: Floats) -> tuple[Floats, Floats]:
    """Outliers, such as a sensor's code for an error, give way to the samples around them.

    The second result keeps the lone spikes that are near enough to be the noise's own tail.
    """
    if len(values) < 5:
        return values, values
    low, middle, high = np.quantile(values, [0.05, 0.5, 0.95])
    # A coarse sensor may sit on one value, and then its least step is the scale of its noise.
    steps = np.abs(np.diff(values))
    width = high - low or (steps[steps > 0].min() if steps.any() else 0.0)
    values = np.where(np.abs(values - middle) > FAR_RANGES * width, middle, values)
    local = np.median(sliding_window_view(np.pad(values, 2, "reflect"), 5), axis=1)
    return np.where(np.abs(values - local) > SPIKE_RANGES * width, local, values), values


def _detrended(values: Floats) -> Floats:
    index = np.linspace(-1, 1, len(values))
    return values - float(values.mean()) - index * float(index @ values / (index @ index))


def _steady_change(means: Floats) -> tuple[float, float]:
    """The fitted change from the first stretch to the last, and the scatter about that line."""
    index = np.linspace(-0.5, 0.5, len(means))
    return float(index @ means / (index @ index)), float(_detrended(means).std(ddof=2))


def _rates(listed: list[list[float]]) -> AlarmRates:
    return AlarmRates(*np.array(listed))


def _listed(rates: AlarmRates) -> list[list[float]]:
    return [rates.alarms.tolist(), rates.armed_samples.tolist()]
