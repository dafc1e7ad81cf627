"""The MTBF from a healthy failure log, and what its error does to the false-alarm interval."""

import math

import numpy as np
from scipy import stats

from agent.calibrate.cusum_runs import exact_run_lengths
from agent.calibrate.learned import Learned
from agent.core.arrays import Floats
from agent.core.durations import HOUR, format_duration
from agent.core.errors import InputError
from agent.core.events import Json
from agent.core.inputs import Failure, Mark
from agent.detect.failure_rate.counter import FailureCounter, pause_report
from agent.detect.failure_rate.detector import cusum_threshold
from agent.detect.failure_rate.spec import FailureRateSpec
from agent.detect.pauses import Pauses
from agent.files.history import History

CONFIDENCE = 0.9
SIGNIFICANCE = 0.05
FEWEST_INTERVALS = 3
FEWEST_TO_JUDGE = 8


def learn(history: History) -> Learned:
    spec = history.spec
    assert isinstance(spec, FailureRateSpec)
    intervals, tail = _operating_intervals(spec, list(history.inputs), history.end)
    count, total = len(intervals), float(intervals.sum()) + tail
    if count < FEWEST_INTERVALS or not intervals.any():
        raise InputError(
            f"the log is too short to learn from, with {count} intervals; give at least "
            f"{FEWEST_INTERVALS} that are not all zero, or use the maker's MTBF"
        )
    mtbf = total * spec.units / count
    # With a failure-free tail the log was cut by the clock, and one more failure was on its way.
    low = 2 * count * mtbf / stats.chi2.ppf((1 + CONFIDENCE) / 2, 2 * count + 2 * (tail > 0))
    high = 2 * count * mtbf / stats.chi2.ppf((1 - CONFIDENCE) / 2, 2 * count)
    figures: Json = {
        "intervals": count,
        "confidence": CONFIDENCE,
        "mtbf_hours": {"estimate": mtbf / HOUR, "low": low / HOUR, "high": high / HOUR},
    }
    sentences = [
        f"From {count} intervals, one unit's MTBF is {mtbf / HOUR:.4g} h "
        f"({CONFIDENCE:.0%} interval: {low / HOUR:.4g} to {high / HOUR:.4g} h)."
    ]
    warnings: list[str] = []
    for part in (_judge(intervals, tail), _false_alarm_range(spec, mtbf, low, high)):
        figures |= part.figures
        sentences += part.sentences
        warnings += part.warnings
    sentences.append("Put this in the detector, in place of its mtbf or theta0:")
    return Learned({"mtbf": f"{float(f'{mtbf / HOUR:.4g}'):.10g}h"}, figures, sentences, warnings)


def _operating_intervals(
    spec: FailureRateSpec, reports: list[Failure | Mark], end: float | None
) -> tuple[Floats, float]:
    """The intervals as the detector would count them, and the failure-free tail."""
    counter, intervals, pauses = FailureCounter(spec, threshold=math.inf), [], Pauses()
    for report in reports:
        if isinstance(report, Mark):
            pauses.apply(report)
            continue
        while (time := pauses.next_change) <= report.time:
            pauses.now, pauses.is_paused = time, not pauses.is_paused
            counter.add(pause_report(time, is_paused=pauses.is_paused))
        before = counter.state.intervals
        counter.add(report)
        if counter.state.intervals > before:
            intervals.append(counter.last_interval_seconds)
    return np.array(intervals), counter.operating_seconds_at(-math.inf if end is None else end)


def _judge(intervals: Floats, tail: float) -> Learned:
    """Gini's test for the shape and Laplace's for a trend. Neither minds a zero interval."""
    count = len(intervals)
    if count < FEWEST_TO_JUDGE:
        text = "There are too few intervals to judge whether they are exponential and steady."
        return Learned({}, {"exponential": None, "steady": None}, [text], [])
    ranks = 2 * np.arange(1, count + 1) - count - 1
    gini = float(ranks @ np.sort(intervals) / intervals.sum()) / (count - 1)
    scatter = (gini - 0.5) * math.sqrt(12 * (count - 1))
    shares = np.cumsum(intervals)[: count if tail else -1] / (intervals.sum() + tail)
    trend = float(shares.mean() - 0.5) * math.sqrt(12 * len(shares))
    shape_p, trend_p = (math.erfc(abs(z) / math.sqrt(2)) for z in (scatter, trend))
    exponential, steady = shape_p >= SIGNIFICANCE, trend_p >= SIGNIFICANCE
    sentences = [
        f"The intervals {'look' if exponential else 'do not look'} exponential "
        f"(p = {shape_p:.2g}), and the rate {'looks' if steady else 'does not look'} steady "
        f"(p = {trend_p:.2g})."
    ]
    warnings = []
    if not exponential:
        warnings.append(
            "failures come in clusters, so false alarms will come more often than asked; "
            "if one outage is reported several times, set merge_within"
            if scatter > 0
            else "failures come more regularly than by chance, so false alarms will be rarer "
            "than asked"
        )
    if not steady:
        warnings.append(
            f"failures came {'faster' if trend > 0 else 'slower'} as the log went on; find the "
            "change with audit, and learn from the healthy part"
        )
    figures = {
        "exponential": exponential,
        "exponential_p_value": shape_p,
        "steady": steady,
        "steady_p_value": trend_p,
    }
    return Learned({}, figures, sentences, warnings)


def _false_alarm_range(spec: FailureRateSpec, mtbf: float, low: float, high: float) -> Learned:
    learned = spec.model_copy(update={"mtbf": mtbf, "theta0": None})
    try:
        threshold = np.array([cusum_threshold(learned)])
    except InputError as error:
        return Learned(
            {}, {"false_alarm_every_hours": None}, [], [f"at this MTBF, {error.problem}"]
        )
    likely, shortest, longest = (
        float(exact_run_lengths(spec.d, mtbf / true, threshold)[0]) * true / spec.units
        for true in (mtbf, low, high)
    )
    text = (
        f"Over that range, the true false-alarm interval is not {format_duration(likely)} but "
        f"anything from {format_duration(shortest)} to {format_duration(longest)}."
    )
    hours = {"estimate": likely / HOUR, "low": shortest / HOUR, "high": longest / HOUR}
    return Learned({}, {"false_alarm_every_hours": hours}, [text], [])
