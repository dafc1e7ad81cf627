"""The plots of a replay for each built-in kind. The registry names these functions."""

import math
from collections.abc import Iterator

import numpy as np

from agent.analysis.replay.plots import Layer, ReplayPlots, limit_lines
from agent.core.durations import HOUR, format_duration
from agent.core.stamps import parse_stamp
from agent.detect.drift.spec import DriftSpec
from agent.detect.failure_rate.spec import FailureRateSpec
from agent.detect.wear.spec import WearSpec
from agent.report.model import Band, Line, Plot, Span

MOST_TESTS_DRAWN = 3


def failure_rate(plots: ReplayPlots) -> Iterator[Plot]:
    spec, trace = plots.run.spec, plots.trace
    assert isinstance(spec, FailureRateSpec)
    healthy = (np.array(trace.times) - trace.times[0]) * spec.group_rate_per_second
    expected = Line(plots.x, healthy + trace.values[0], "at the healthy rate", "dashed", "muted")
    layers: list[Layer] = [*plots.spans, Line(plots.x, trace.values, "failures", "steps"), expected]
    yield plots.plot("Failures so far", "failures", layers)
    yield from plots.statistic("CUSUM")


def wear(plots: ReplayPlots) -> Iterator[Plot]:
    spec = plots.run.spec
    assert isinstance(spec, WearSpec)
    inspections = Line(plots.x, plots.trace.values, "inspection", "points")
    layers: list[Layer] = [*plots.spans, inspections, *limit_lines(spec.limits)]
    raised = plots.last_raised("wear")
    for key, label in (("p05", "5 % bound"), ("p50", "median")):
        if raised and (hours := (raised.details["hours_to_limit"] or {}).get(key)):
            (at,) = plots.axis([parse_stamp(raised.time) + hours * HOUR])
            layers.append(Span(at, at, f"end of life as forecast when raised: {label}", "auto"))
    yield plots.plot("Inspections", plots.run.value_label, layers)
    yield from plots.statistic("probability of staying within limits")


def drift(plots: ReplayPlots) -> Iterator[Plot]:
    spec, trace = plots.run.spec, plots.trace
    assert isinstance(spec, DriftSpec)
    label = plots.run.value_label
    layers: list[Layer] = [Line(plots.x, trace.values, "reading")]
    if trace.compensated:
        layers = [
            Line(plots.x, trace.values, "reading", tone="muted"),
            Line(plots.x, trace.compensated, "compensated"),
        ]
    layers += [*plots.spans, *limit_lines(spec.limits), *_projection(plots)]
    yield plots.plot("Signal", label, layers)
    if not np.isnan(trace.statistics).all():
        yield from _tests(plots, spec)
    yield from _time_left(plots)


def _tests(plots: ReplayPlots, spec: DriftSpec) -> Iterator[Plot]:
    """The tests that raised the latest drift alarms, or the fast window if none was raised."""
    trace, fast = plots.trace, ("trend", spec.window * (spec.sample_every / HOUR))
    raised = [e for e in plots.run.result.events if (e.alarm, e.state) == ("drift", "raised")]
    fired = dict.fromkeys((e.details["test"], e.details["window_hours"]) for e in reversed(raised))
    for test in sorted(list(fired)[:MOST_TESTS_DRAWN] or [fast], key=lambda test: test[1]):
        times, statistics, thresholds = (
            np.transpose(trace.tests[test])
            if trace.tests.get(test)
            else (np.array(trace.times), np.array(trace.statistics), np.array(trace.thresholds))
        )
        is_trend, span = test[0] == "trend", format_duration(test[1] * HOUR)
        name = f"F over {span}" if is_trend else f"shift over {span}"
        layers: list[Layer] = [
            Line(times, np.maximum(statistics, 0.1) if is_trend else statistics, name),
            *plots.spans,
            Line(
                times,
                np.where(np.isinf(thresholds), np.nan, thresholds),
                "threshold",
                "dashed",
                "alert",
            ),
        ]
        title = "Statistic against its threshold" + (f": {name}, which fired" if fired else "")
        yield plots.plot(title, name, layers, log=is_trend)


def _projection(plots: ReplayPlots) -> list[Layer]:
    """The way to the limit as the last drift alarm saw it when it was raised."""
    raised, times = plots.last_raised("drift"), plots.trace.times
    hours = raised.details["hours_to_limit"] if raised else None
    if not raised or not hours or not hours["p95"]:
        return []
    start, details = parse_stamp(raised.time), raised.details
    soon, likely, late = (hours[key] * HOUR for key in ("p05", "p50", "p95"))
    level, rise = details["level"], details["limit"] - details["level"]
    reach = min(late, max(times[-1] - times[0], soon))
    ahead = np.unique(np.minimum([0, soon, likely, late], reach))
    slow, middle, fast = (level + rise * np.minimum(ahead / s, 1) for s in (late, likely, soon))
    label = "projected when drift was raised (5 to 95 %)"
    return [
        Line(start + ahead, middle, label, "dashed", "good"),
        Band(start + ahead, slow, fast, label, "good"),
    ]


def _time_left(plots: ReplayPlots) -> Iterator[Plot]:
    times = [time for time, _ in plots.trace.projections]
    hours = [details.get("hours_to_limit") or {} for _, details in plots.trace.projections]
    if any(left.get("p05") for left in hours):
        soon, likely, late = (
            np.array([left.get(key) or math.nan for left in hours]) for key in ("p05", "p50", "p95")
        )
        layers: list[Layer] = [Line(times, likely, "median"), Band(times, soon, late, "5 to 95 %")]
        yield plots.plot("Projected time to the limit", "hours left", layers, log=True)
