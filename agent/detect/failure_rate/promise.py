"""What a `failure_rate` spec promises: its false-alarm interval and its delay."""

from agent.core.durations import HOUR, format_duration
from agent.core.errors import InputError
from agent.core.events import Json
from agent.detect.failure_rate.detector import cusum_threshold
from agent.detect.failure_rate.spec import FailureRateSpec
from agent.detect.kind import Promise
from agent.detect.stats.tables import BEYOND_TABLES, cusum_for_threshold


def promise(spec: FailureRateSpec) -> Promise:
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
        return Promise(figures | unknown, sentences, [f"threshold {threshold:g} {BEYOND_TABLES}"])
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
