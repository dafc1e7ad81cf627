"""The `failure_rate` detector: are failures coming faster?

It keeps the last reports, and the count as it stood before them. A report that arrives late is put
in its place among them and they are counted again, so the order of arrival does not matter.
"""

import bisect
import math
from collections import deque

from agent.core.alarms import Alarms
from agent.core.durations import HOUR, format_duration
from agent.core.errors import InputError
from agent.core.events import Json
from agent.core.inputs import Failure
from agent.core.stamps import format_minute, format_stamp
from agent.detect.failure_rate.counter import Change, FailureCounter, pause_report
from agent.detect.failure_rate.spec import FailureRateSpec
from agent.detect.false_alarms import FalseAlarmCount
from agent.detect.kind import Detector
from agent.detect.stats.tables import cusum_for_run_length, cusum_range

REPORTS_KEPT = 1000
"""A report can be put in its place if no more than this many have overtaken it."""


def cusum_threshold(spec: FailureRateSpec) -> float:
    """The spec's threshold, or the one that gives its false-alarm interval."""
    if spec.false_alarm_every is None:
        return spec.threshold or 0.0
    rate = spec.group_rate_per_second
    try:
        return cusum_for_run_length(spec.d, spec.false_alarm_every * rate).threshold
    except InputError:
        least, most = (failures / rate for failures in cusum_range(spec.d))
        raise InputError(
            f"no threshold gives {format_duration(spec.false_alarm_every)} with d = {spec.d:g} "
            f"when the group fails every {format_duration(1 / rate)}; ask for "
            f"{format_duration(least * 1.005)} to {format_duration(most / 1.005)}",
            key="false_alarm_every",
        ) from None


class FailureRateDetector(Detector[Failure]):
    """Page's CUSUM on the times between failures, for a rise in their rate."""

    def __init__(self, spec: FailureRateSpec, alarms: Alarms) -> None:
        self._spec = spec
        self._alarms = alarms
        self._since = spec.since_seconds
        self._threshold = cusum_threshold(spec)
        self._counter = FailureCounter(spec, self._threshold)
        self._settled = FailureCounter(spec, self._threshold)
        self._recent: deque[Failure] = deque()
        self._settled_until: float | None = None
        self._now: float | None = None
        self._announced_until: float | None = None
        self._ended = 0

    def start(self, now: float) -> None:
        """Observation starts at `since` or with the first failure, not with listening."""

    def observe(self, report: Failure, /) -> bool:
        if self._settled_until is not None and report.time < self._settled_until:
            return False
        if report.kind == "failure" and self._since is not None and report.time < self._since:
            return False
        if self._now is None or report.time >= self._now:
            self._now = report.time
            self._recent.append(report)
            self._announce(self._counter.add(report))
        else:
            bisect.insort(self._recent, report, key=lambda kept: kept.time)
            self._recount(self._now)
        if len(self._recent) > REPORTS_KEPT:
            oldest = self._recent.popleft()
            self._settled.add(oldest)
            self._settled_until = oldest.time
        return True

    def advance(self, now: float) -> None:
        if changes := self._counter.advance(now):
            self._now = math.nextafter(changes[-1].time, math.inf)
            self._announce(changes)

    @property
    def deadline(self) -> float:
        return self._counter.clears_at

    def reset(self, now: float, *, learn_again: bool) -> None:
        clock = self._counter.state.clock
        self._counter.restart(now if clock is None else max(now, clock))
        self._settled.restore(self._counter.save())
        self._recent.clear()
        self._now = self._settled_until = self._announced_until = now

    def pause(self, now: float, *, is_paused: bool) -> None:
        self.observe(pause_report(max(now, self._settled_until or now), is_paused=is_paused))

    def describe(self) -> Json:
        state = self._counter.state
        count, warnings = FalseAlarmCount(self._ended, 0, state.armed_seconds), []
        if (named := len(state.up) + len(state.down)) > self._spec.units:
            warnings.append(
                f"{named} units report but units is {self._spec.units}, so failures seem too "
                "frequent; correct units, or narrow the topic"
            )
        return {
            "phase": "armed",
            "statistic": self._counter.cusum.statistic,
            "threshold": self._threshold,
            "intervals": state.intervals,
            "units_down": len(state.down),
            "false_alarms": count.describe(self._spec.false_alarm_every),
            "warnings": warnings,
        }

    def save(self) -> Json:
        return {
            "tally": self._counter.save(),
            "settled": self._settled.save(),
            "recent": [list(report) for report in self._recent],
            "settled_until": self._settled_until,
            "now": self._now,
            "announced_until": self._announced_until,
            "ended": self._ended,
        }

    def restore(self, state: Json) -> None:
        self._counter.restore(state["tally"])
        self._settled.restore(state["settled"])
        self._recent = deque(Failure(*report) for report in state["recent"])
        self._settled_until = state["settled_until"]
        self._now = state["now"]
        self._announced_until = state["announced_until"]
        self._ended = state.get("ended", 0)

    def _recount(self, now: float) -> None:
        self._counter.restore(self._settled.save())
        changes = [change for report in self._recent for change in self._counter.add(report)]
        changes += self._counter.advance(now)
        # What was announced stays announced. Only what follows it is told, then the present.
        told_until = -math.inf if self._announced_until is None else self._announced_until
        self._announce([change for change in changes if change.time > told_until])
        if self._counter.state.alarmed or self._alarms.is_active("failure_rate"):
            self._announce([self._counter.condition(now)])

    def _announce(self, changes: list[Change]) -> None:
        name = self._alarms.detector
        for change in changes:
            self._announced_until = change.time
            details = {
                "statistic": change.statistic,
                "threshold": self._threshold,
                "onset": format_stamp(change.onset),
                "intervals": change.intervals,
                "failures_since_onset": change.failures_since_onset,
                "mtbf_hours": change.mtbf_hours,
            }
            if not change.alarmed:
                text = f"{name}: the failure rate is back to normal"
                self._ended += self._alarms.is_active("failure_rate")
                self._alarms.clear("failure_rate", change.time, text, details)
                continue
            text = (
                f"{name}: failures are coming faster, {change.failures_since_onset} since "
                f"{format_minute(change.onset)}; MTBF {format_duration(change.mtbf_hours * HOUR)} "
                f"against {format_duration(self._spec.unit_mtbf_seconds)} when healthy"
            )
            self._alarms.raise_("failure_rate", change.time, text, details)
