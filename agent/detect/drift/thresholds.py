"""Thresholds of the trend test on white noise, from a spec and the tables."""

import math

from agent.core.durations import format_duration
from agent.core.errors import InputError
from agent.detect.drift.spec import DriftSpec
from agent.detect.stats.tables import REGRESSORS, trend_range, trend_run_length, trend_threshold

HOLD_SHARE = 0.5
"""A statistic above this share of its threshold keeps the alarm up."""
SLOW_BUDGET_SHARE = 0.005
"""Each slow window's share of the false alarms, were its gate always open."""
FEWEST_SLOW_WINDOWS = 200
"""However slow, a window runs for this many of its own lengths to a false alarm."""
_RARE_SIGMAS = 2.6


def white_threshold(spec: DriftSpec) -> float:
    """The spec's threshold, or the one that gives its false-alarm interval on white noise."""
    if spec.false_alarm_every is None:
        return spec.threshold or 0.0
    try:
        return trend_threshold(spec.model, spec.window, spec.false_alarm_every / spec.sample_every)
    except InputError:
        least, most = (samples * spec.sample_every for samples in trend_range(spec.window))
        raise InputError(
            f"{format_duration(spec.false_alarm_every)} is outside the tables for a window of "
            f"{spec.window} samples of {format_duration(spec.sample_every)}; ask for "
            f"{format_duration(least * 1.005)} to {format_duration(most / 1.005)}",
            key="false_alarm_every",
        ) from None


def samples_to_false_alarm(spec: DriftSpec) -> float | None:
    """As asked, or as a given threshold has it on white noise. None beyond the tables."""
    if spec.false_alarm_every is not None:
        return spec.false_alarm_every / spec.sample_every
    try:
        return trend_run_length(spec.model, spec.window, white_threshold(spec))
    except InputError:
        return None


def slow_threshold(spec: DriftSpec, window: int, block_samples: int) -> float:
    """For a linear test on `window` means of `block_samples` each."""
    samples = samples_to_false_alarm(spec)
    least, most = FEWEST_SLOW_WINDOWS * window, trend_range(window)[1]
    if samples is None:
        return max(white_threshold(spec), trend_threshold("linear", window, least))
    blocks = samples / block_samples / SLOW_BUDGET_SHARE
    return trend_threshold("linear", window, min(max(blocks, least), most))


def white_floor_variance(spec: DriftSpec, sigma: float, threshold: float) -> float:
    """The highest floor under the residual variance that leaves the false-alarm rate alone.

    A window's total variation is σ²·χ² whatever its F. The floor stops only those alarms whose
    variation is in the lowest 0.5 %, which is where a quantised or frozen signal has them.
    """
    regressors, freedom = REGRESSORS[spec.model], spec.window - 1
    spread = 2 / (9 * freedom)
    low_chi_square = freedom * (1 - spread - _RARE_SIGMAS * math.sqrt(spread)) ** 3
    return sigma**2 * float(low_chi_square) / (freedom - regressors + regressors * threshold)
