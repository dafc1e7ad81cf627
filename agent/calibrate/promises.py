"""What a detector's spec promises, as figures and in plain words."""

import math
from dataclasses import dataclass, field

from agent.core.durations import HOUR, format_duration
from agent.core.errors import InputError
from agent.core.text import percent
from agent.detect.contract import Json
from agent.detect.drift.risk import maintenance_seconds
from agent.detect.drift.thresholds import samples_to_false_alarm, white_threshold
from agent.detect.drift.windows import Windows
from agent.detect.failure_rate import cusum_threshold
from agent.detect.tables import REGRESSORS, cusum_for_threshold, degrees_of_freedom
from agent.detect.wear.wording import horizon_text, limits_text
from agent.spec.drift import DEFAULT_LEARNING_WINDOWS, DriftSpec
from agent.spec.failure_rate import FailureRateSpec
from agent.spec.site import DetectorSpec
from agent.spec.wear import WearSpec

_NINE_IN_TEN = 1.2816
_BEYOND_TABLES = "is outside the tables, so no false-alarm interval can be promised"


@dataclass(frozen=True)
class Promise:
    figures: Json
    sentences: list[str]
    warnings: list[str] = field(default_factory=list)


def promise(spec: DetectorSpec) -> Promise:
    if isinstance(spec, FailureRateSpec):
        return _failure_rate(spec)
    made = _drift(spec) if isinstance(spec, DriftSpec) else _wear(spec)
    if "+" in spec.topic or "#" in spec.topic:
        made.warnings.append(
            f"the wildcard in {spec.topic} mixes the readings of every sensor that it matches; "
            "give each sensor a detector of its own"
        )
    return made


def _failure_rate(spec: FailureRateSpec) -> Promise:
    threshold, between = cusum_threshold(spec), 1 / spec.group_rate_per_second
    mtbf = format_duration(spec.unit_mtbf_seconds)
    sentences = [
        f"When healthy, it fails every {mtbf} on average."
        if spec.units == 1
        else f"When healthy, {spec.units} units with an MTBF of {mtbf} give a failure every "
        f"{format_duration(between)}."
    ]
    figures: Json = {"threshold": threshold}
    try:
        design = cusum_for_threshold(spec.d, threshold)
    except InputError:
        unknown = dict.fromkeys(("false_alarm_every_hours", "delay_hours", "efficiency"))
        return Promise(figures | unknown, sentences, [f"threshold {threshold:g} {_BEYOND_TABLES}"])
    every = spec.false_alarm_every or design.failures_to_false_alarm * between
    delay = design.failures_to_detect * between / spec.d
    sentences += [
        f"A false alarm comes every {format_duration(every)} on average "
        f"(threshold {threshold:.3g}).",
        f"If failures come {'twice' if spec.d == 2 else f'{spec.d:g} times'} as often, that is "
        f"noticed after about {design.failures_to_detect:.3g} failures, in "
        f"{format_duration(delay)} on average; efficiency {every / delay:.3g}.",
    ]
    if spec.since is None:
        sentences.append("With no since, observation starts with the first failure.")
    figures |= {
        "false_alarm_every_hours": every / HOUR,
        "delay_hours": delay / HOUR,
        "efficiency": every / delay,
        "failures_to_false_alarm": design.failures_to_false_alarm,
        "failures_to_detect": design.failures_to_detect,
    }
    return Promise(figures, sentences)


def findable_sigmas_per_sample(spec: DriftSpec, threshold: float) -> float:
    """The slope that passes the threshold nine times in ten once it fills the window."""
    regressors, window = REGRESSORS[spec.model], spec.window
    needed = regressors * threshold
    scatter = math.sqrt(1 + needed / (2 * degrees_of_freedom(spec.model, window)))
    strength = math.sqrt(max(needed - (regressors - 1), 0)) + _NINE_IN_TEN * scatter
    return strength / math.sqrt(window * (window**2 - 1) / 12)


def equivalent_sigma(spec: DriftSpec) -> float | None:
    """The white noise on which the detector would be as sensitive as it is on its own signal."""
    if spec.baseline is None:
        return spec.sigma
    return spec.baseline.noise_floor * math.sqrt(spec.baseline.threshold / white_threshold(spec))


def _drift(spec: DriftSpec) -> Promise:
    white, samples = white_threshold(spec), samples_to_false_alarm(spec)
    threshold = spec.baseline.threshold if spec.baseline else white
    every = spec.false_alarm_every or (samples and samples * spec.sample_every)
    learns, sigma = spec.learning_seconds, equivalent_sigma(spec)
    slope = findable_sigmas_per_sample(spec, white) * HOUR / spec.sample_every
    span = spec.window * spec.sample_every
    figures = {
        "threshold": None if learns and spec.threshold is None else threshold,
        "white_noise_threshold": white,
        "false_alarm_every_hours": every and every / HOUR,
        "learning_hours": learns and learns / HOUR,
        "window_hours": span / HOUR,
        "slope_sigmas_per_hour": slope,
        "slope_per_hour": sigma and sigma * slope,
        "stale_after_hours": spec.stale_seconds / HOUR,
    }
    sentences, warnings = [], []
    if learns:
        sentences.append(
            f"It learns for {format_duration(learns)} first, so the equipment must be healthy "
            "then. Meanwhile only limit and stale are in force."
        )
        if learns < DEFAULT_LEARNING_WINDOWS * span:
            enough = format_duration(DEFAULT_LEARNING_WINDOWS * span)
            warnings.append(f"learn_for is short for this window; {enough} or more is better")
    if every is None:
        warnings.append(f"threshold {white:g} {_BEYOND_TABLES}")
    else:
        is_learned = spec.threshold is None and (learns or spec.baseline)
        basis = "on signal like that learned" if is_learned else "if the noise is white"
        level = "" if figures["threshold"] is None else f" (threshold {threshold:.3g})"
        sentences.append(
            f"A false alarm comes every {format_duration(every)} on average, {basis}{level}."
        )
    size = f"{sigma * slope:.3g}" if sigma else f"{slope:.3g} standard deviations of white noise"
    slowest = Windows(spec, white).all[-1]
    longest = slowest.span_samples * spec.sample_every
    sentences += [
        f"A drift of {size} an hour is found within one window ({format_duration(span)}), about "
        f"nine times in ten. Slower windows, up to {format_duration(longest)}, find slower drifts.",
        _time_left(spec),
        f"It raises stale after {format_duration(spec.stale_seconds)} without a reading.",
    ]
    if sigma and spec.nominal is not None:
        margin = min(spec.bounds[1] - spec.nominal, spec.nominal - spec.bounds[0])
        if margin < 5 * (spec.baseline.sigma if spec.baseline else sigma):
            warnings.append(
                "a limit is within five standard deviations of nominal, so noise alone will "
                "raise limit; check the noise and the limits, or lengthen sample_every"
            )
    return Promise(figures, sentences, warnings)


def _time_left(spec: DriftSpec) -> str:
    if spec.limits is None:
        return "With no limits, there is no time left, no limit alarm and no risk alarm."
    if spec.maintenance_time is None:
        return (
            "It gives the time left to a limit. With no maintenance_time, there is no risk alarm."
        )
    durations = maintenance_seconds(spec.maintenance_time)
    allowed = durations[min(int((1 - spec.risk_threshold) * len(durations)), len(durations) - 1)]
    return (
        f"It gives the time left to a limit, and raises risk when maintenance would end too late "
        f"with probability {100 * spec.risk_threshold:g} %: "
        f"at about {format_duration(allowed)} left."
    )


def _wear(spec: WearSpec) -> Promise:
    saved, (lower, upper) = spec.saved, spec.limits.bounds
    first, last = saved.steps[0], saved.steps[-1]
    figures = {
        "threshold": spec.min_probability,
        "false_alarm_every_hours": None,
        "horizon_hours": spec.horizon and spec.horizon / HOUR,
        "model_digest": spec.model_digest,
        "model": saved.model_dump(exclude={"format", "steps"}) | {"last_age": last.age},
    }
    sentences = [
        f"It raises wear when the probability of staying {limits_text(lower, upper)} for "
        f"{horizon_text(spec)} more falls below {percent(spec.min_probability)}. That is a "
        "forecast, with no false-alarm interval.",
        f"The model has learned from {saved.units:,} units, up to age {last.age:,.7g} "
        f"{saved.time_unit}. On units left out, its 90 % band "
        f"covered {100 * saved.coverage:.0f} %.",
        f"The unit ages by the clock from {spec.since}, also between inspections."
        if spec.since
        else f"Each inspection gives the unit's age in {saved.time_unit}, as {spec.age}.",
    ]
    if spec.stale_after:
        quiet = format_duration(spec.stale_after)
        sentences.append(f"It raises stale after {quiet} without an inspection.")
    warnings = []
    if spec.horizon_age < (step := (last.age - first.age) / (len(saved.steps) - 1)):
        warnings.append(
            f"the horizon is shorter than the fleet's step ({step:.3g} {saved.time_unit}), within "
            "which the model sees no sudden change; lengthen it"
        )
    if first.highest < lower or first.lowest > upper:
        warnings.append("the fleet's new units are beyond the limits; check their sign and unit")
    elif all(lower <= step.lowest and step.highest <= upper for step in saved.steps):
        warnings.append("no unit of the fleet reached a limit, so the model has not seen one fail")
    return Promise(figures, sentences, warnings)
