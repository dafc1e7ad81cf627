"""The report of a replay: each detector's signal, statistic, alarms and time left."""

import math
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from agent.analysis.replay.run import FileReplay, Trace
from agent.core.arrays import Floats
from agent.core.durations import HOUR
from agent.core.events import Event
from agent.core.stamps import parse_stamp
from agent.report.model import (
    Band,
    Block,
    Heading,
    Level,
    Line,
    Paragraph,
    Plot,
    Report,
    Span,
    Table,
    Tone,
)
from agent.spec.drift import DriftSpec
from agent.spec.failure_rate import FailureRateSpec
from agent.spec.wear import WearSpec

MOST_EVENTS_LISTED = 200
Layer = Line | Band | Level | Span

_TONES: dict[str, Tone] = {"drift": "warning", "stale": "muted", "risk": "auto"}
_STATISTICS = {
    "failure_rate": "CUSUM",
    "drift": "F in the fast window",
    "wear": "probability of staying within limits",
}


def replay_report(site: str, runs: Sequence[FileReplay]) -> Report:
    return Report(f"Replay of {site}", [block for run in runs for block in _section(run)])


def _section(run: FileReplay) -> Iterator[Block]:
    yield Heading(f"{run.name} ({run.spec.kind})")
    yield Paragraph(f"{run.summary}, from {Path(run.source).name}.")
    yield from (Paragraph(f"Note: {remark}.") for remark in run.remarks)
    if run.trace and run.trace.times:
        yield from _Plots(run, run.trace).all()
    events = run.result.events
    if events:
        rows = [[e.time[:19].replace("T", " "), e.alarm, e.state, e.text] for e in events]
        yield Table(["Time (UTC)", "Alarm", "State", "What happened"], rows[:MOST_EVENTS_LISTED])
    if len(events) > MOST_EVENTS_LISTED:
        yield Paragraph(f"These are the first of {len(events):,} events; --json prints them all.")


class _Plots:
    def __init__(self, run: FileReplay, trace: Trace) -> None:
        self.run, self.trace = run, trace
        self.x = self._axis(trace.times)
        self.spans = list(self._alarm_spans(run.result.events))

    def all(self) -> Iterator[Plot]:
        yield self._signal()
        if not np.isnan(self.trace.statistics).all():
            yield self._statistic()
        if any((d.get("hours_to_limit") or {}).get("p05") for _, d in self.trace.outlooks):
            yield self._time_left()

    def _signal(self) -> Plot:
        spec, values = self.run.spec, self.trace.values
        layers: list[Layer]
        if isinstance(spec, FailureRateSpec):
            healthy = (
                np.array(self.trace.times) - self.trace.times[0]
            ) * spec.group_rate_per_second
            expected = Line(self.x, healthy + values[0], "at the healthy rate", "dashed", "muted")
            layers = [*self.spans, Line(self.x, values, "failures", "steps"), expected]
            return self._plot("Failures so far", "failures", layers)
        bounds = spec.limits.bounds if spec.limits else ()
        limits = [Level(bound, "limit") for bound in bounds if math.isfinite(bound)]
        if isinstance(spec, WearSpec):
            inspections = Line(self.x, values, spec.value, "points")
            layers = [*self.spans, inspections, *limits, *self._end_of_life()]
            return self._plot("Inspections", spec.value, layers)
        layers = [Line(self.x, values, spec.value), *self.spans, *limits, *self._projection()]
        return self._plot("Signal", spec.value, layers)

    def _end_of_life(self) -> Iterator[Span]:
        """When the limit would be reached, as the last wear alarm saw it when it was raised."""
        raised = [e for e in self.run.result.events if (e.alarm, e.state) == ("wear", "raised")]
        hours = (raised[-1].details["hours_to_limit"] if raised else None) or {}
        for key, label in (("p05", "5 % bound"), ("p50", "median")):
            if hours.get(key):
                (at,) = self._axis([parse_stamp(raised[-1].time) + hours[key] * HOUR])
                yield Span(at, at, f"end of life as forecast when raised: {label}", "auto")

    def _projection(self) -> list[Layer]:
        """The way to the limit as the last drift alarm saw it when it was raised."""
        raised = [e for e in self.run.result.events if (e.alarm, e.state) == ("drift", "raised")]
        hours = raised[-1].details["hours_to_limit"] if raised else None
        if not hours or not hours["p95"]:
            return []
        start, details = parse_stamp(raised[-1].time), raised[-1].details
        soon, likely, late = (hours[key] * HOUR for key in ("p05", "p50", "p95"))
        level, rise = details["level"], details["limit"] - details["level"]
        reach = min(late, max(self.trace.times[-1] - self.trace.times[0], soon))
        ahead = np.unique(np.minimum([0, soon, likely, late], reach))
        slow, middle, fast = (level + rise * np.minimum(ahead / s, 1) for s in (late, likely, soon))
        label = "projected when drift was raised (5 to 95 %)"
        return [
            Line(start + ahead, middle, label, "dashed", "good"),
            Band(start + ahead, slow, fast, label, "good"),
        ]

    def _statistic(self) -> Plot:
        spec, statistics = self.run.spec, np.array(self.trace.statistics)
        is_f = isinstance(spec, DriftSpec)
        name = _STATISTICS[spec.kind]
        if is_f:
            statistics = np.maximum(statistics, 0.1)
        layers: list[Layer] = [
            Line(self.x, statistics, name, "solid" if is_f else "steps"),
            *self.spans,
            Line(self.x, self.trace.thresholds, "threshold", "dashed", "alert"),
        ]
        return self._plot("Statistic against its threshold", name, layers, log=is_f)

    def _time_left(self) -> Plot:
        times = [time for time, _ in self.trace.outlooks]
        hours = [details.get("hours_to_limit") or {} for _, details in self.trace.outlooks]
        soon, likely, late = (
            np.array([left.get(key) or math.nan for left in hours]) for key in ("p05", "p50", "p95")
        )
        layers: list[Layer] = [Line(times, likely, "median"), Band(times, soon, late, "5 to 95 %")]
        return self._plot("Projected time to the limit", "hours left", layers, log=True)

    def _plot(
        self, title: str, y_label: str, layers: Sequence[Layer], *, log: bool = False
    ) -> Plot:
        is_dated = self.run.origin is None
        return Plot(
            title,
            "time (UTC)" if is_dated else "operating hours",
            y_label,
            layers,
            x_scale="time" if is_dated else "linear",
            y_scale="log" if log else "linear",
        )

    def _axis(self, times: ArrayLike) -> Floats:
        seconds = np.array(times, dtype=float)
        return seconds if self.run.origin is None else (seconds - self.run.origin) / HOUR

    def _alarm_spans(self, events: Sequence[Event]) -> Iterator[Span]:
        ends: dict[str, float] = {}
        for event in reversed(events):
            time = parse_stamp(event.time)
            if event.state == "cleared":
                ends[event.alarm] = time
                continue
            start, end = self._axis([time, ends.pop(event.alarm, self.trace.times[-1])])
            tone = _TONES.get(event.alarm, "alert")
            if event.alarm == "risk":
                # It lies within a drift alarm, whose shade it would hide.
                yield Span(start, start, "risk raised", tone)
            else:
                yield Span(start, max(start, end), f"{event.alarm} alarm", tone)
