"""The plots of a replay that suit any kind of detector: its inputs and its statistic."""

import math
from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import ArrayLike

from agent.analysis.replay.run import FileReplay, Trace
from agent.core.arrays import Floats
from agent.core.durations import HOUR
from agent.core.events import Event
from agent.core.stamps import parse_stamp
from agent.report.model import Band, Level, Line, Plot, Span, Tone
from agent.spec.source import Limits

Layer = Line | Band | Level | Span

_TONES: dict[str, Tone] = {"drift": "warning", "stale": "muted", "risk": "auto"}


class ReplayPlots:
    """The time axis and the alarms' spans, which all the plots of one replay share."""

    def __init__(self, run: FileReplay, trace: Trace) -> None:
        self.run, self.trace = run, trace
        self.x = self.axis(trace.times)
        self.spans = list(self._alarm_spans(run.result.events))

    def statistic(self, name: str) -> Iterator[Plot]:
        if not np.isnan(self.trace.statistics).all():
            layers: list[Layer] = [
                Line(self.x, self.trace.statistics, name, "steps"),
                *self.spans,
                Line(self.x, self.trace.thresholds, "threshold", "dashed", "alert"),
            ]
            yield self.plot("Statistic against its threshold", name, layers)

    def last_raised(self, alarm: str) -> Event | None:
        events = reversed(self.run.result.events)
        return next((e for e in events if (e.alarm, e.state) == (alarm, "raised")), None)

    def plot(self, title: str, y_label: str, layers: Sequence[Layer], *, log: bool = False) -> Plot:
        is_dated = self.run.origin is None
        return Plot(
            title,
            "time (UTC)" if is_dated else "operating hours",
            y_label,
            layers,
            x_scale="time" if is_dated else "linear",
            y_scale="log" if log else "linear",
        )

    def axis(self, times: ArrayLike) -> Floats:
        seconds = np.array(times, dtype=float)
        return seconds if self.run.origin is None else (seconds - self.run.origin) / HOUR

    def _alarm_spans(self, events: Sequence[Event]) -> Iterator[Span]:
        ends: dict[str, float] = {}
        for event in reversed(events):
            time = parse_stamp(event.time)
            if event.state == "cleared":
                ends[event.alarm] = time
                continue
            start, end = self.axis([time, ends.pop(event.alarm, self.trace.times[-1])])
            tone = _TONES.get(event.alarm, "alert")
            if event.alarm == "risk":
                # It lies within a drift alarm, whose shade it would hide.
                yield Span(start, start, "risk raised", tone)
            else:
                yield Span(start, max(start, end), f"{event.alarm} alarm", tone)


def limit_lines(limits: Limits | None) -> list[Level]:
    bounds = limits.bounds if limits else ()
    return [Level(bound, "limit") for bound in bounds if math.isfinite(bound)]


def plain_plots(plots: ReplayPlots) -> Iterator[Plot]:
    label = plots.run.value_label or "value"
    yield plots.plot("Inputs", label, [Line(plots.x, plots.trace.values, "value"), *plots.spans])
    yield from plots.statistic("statistic")
