"""What a `drift` spec promises: its false-alarm interval, and the drifts that it finds."""

import math

from agent.core.durations import HOUR, format_duration
from agent.detect.drift.projection.risk import maintenance_seconds
from agent.detect.drift.spec import DEFAULT_LEARNING_WINDOWS, DriftSpec
from agent.detect.drift.thresholds import samples_to_false_alarm, white_threshold
from agent.detect.drift.windows import Windows
from agent.detect.kind import Promise
from agent.detect.stats.tables import BEYOND_TABLES, REGRESSORS, degrees_of_freedom

_NINE_IN_TEN = 1.2816
"""The 90 % point of the standard normal law."""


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


def promise(spec: DriftSpec) -> Promise:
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
    if spec.keep_learning or (learns and spec.false_alarm_every and spec.keep_learning is None):
        sentences.append("It goes on learning from time that turns out healthy.")
    if spec.compensate:
        sentences.append(f"It takes out what {' and '.join(spec.compensate)} can explain.")
    if every is None:
        warnings.append(f"threshold {white:g} {BEYOND_TABLES}")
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
