"""What a group's failure reports add up to, when they are taken in order of time."""

import math
from dataclasses import asdict, dataclass, field
from typing import NamedTuple, cast

from agent.core.durations import HOUR
from agent.core.events import Json
from agent.core.inputs import Failure, FailureKind
from agent.detect.failure_rate.spec import FailureRateSpec
from agent.detect.stats.cusum import Cusum

PAUSE, RESUME = "pause", "resume"
"""The kinds of the reports that stand for the start and the end of planned work."""
SPARE_UNIT_NAMES = 1000
"""Names remembered beyond the group's size. Past that, the one longest silent is forgotten."""


def pause_report(time: float, *, is_paused: bool) -> Failure:
    """As a report, planned work takes its place among the reports that come late."""
    return Failure(time, "", cast(FailureKind, PAUSE if is_paused else RESUME))


class Change(NamedTuple):
    """The group's condition just after a failure while alarmed, or at the end of the alarm."""

    time: float
    alarmed: bool
    statistic: float
    onset: float
    intervals: int
    failures_since_onset: int
    mtbf_hours: float


@dataclass
class _State:
    clock: float | None = None
    """Operating time is counted up to here. None until observation starts."""
    operating_seconds: float = 0.0
    """Since the last failure, in seconds of the whole group running."""
    intervals: int = 0
    onset: float = 0.0
    failures_since_onset: int = 0
    seconds_since_onset: float = 0.0
    alarmed: bool = False
    paused: bool = False
    armed_seconds: float = 0.0
    up: dict[str, float] = field(default_factory=dict)
    down: dict[str, float] = field(default_factory=dict)
    last_failure: dict[str, float] = field(default_factory=dict)


class FailureCounter:
    """Turns reports into operating intervals, and feeds those to the CUSUM."""

    def __init__(self, spec: FailureRateSpec, threshold: float) -> None:
        self._spec = spec
        self.cusum = Cusum(spec.d, spec.group_rate_per_second, threshold)
        since = spec.since_seconds
        self.state = _State(clock=since, onset=since or 0.0)
        self.last_interval_seconds = 0.0

    def add(self, report: Failure) -> list[Change]:
        """Take a report that is no older than those before it."""
        state = self.state
        changes = self.advance(report.time)
        observed = state.clock is None or report.time >= state.clock
        if state.clock is not None and observed:
            operating = self.operating_seconds_at(report.time)
            state.armed_seconds += 0.0 if state.alarmed else operating - state.operating_seconds
            state.operating_seconds = operating
            state.clock = report.time
        if report.kind in (PAUSE, RESUME):
            state.paused = report.kind == PAUSE
        elif (
            self._is_failure(report)
            and not state.paused
            and not self._is_repeat(report)
            and observed
        ):
            self._count_failure(report.time)
            if state.alarmed:
                changes.append(self.condition(report.time))
        return changes

    def operating_seconds_at(self, time: float) -> float:
        """Since the last failure, if no report comes before `time`."""
        state = self.state
        waited = 0.0 if state.clock is None else max(time - state.clock, 0.0)
        return state.operating_seconds + waited * self._share_running

    def advance(self, now: float) -> list[Change]:
        clears_at = self.clears_at
        if now <= clears_at:
            return []
        self.state.alarmed = False
        self.state.seconds_since_onset += self.cusum.seconds_to_zero
        self.cusum.statistic = 0.0
        change = self.condition(clears_at)
        # Timing the next interval from here, not from the last failure, makes the mean time to
        # the next false alarm that of a fresh start. Otherwise it would be one failure longer.
        self.restart(clears_at)
        return [change]

    def restart(self, now: float) -> None:
        state = self.state
        self.cusum.statistic = state.operating_seconds = state.seconds_since_onset = 0.0
        state.failures_since_onset = 0
        state.clock = state.onset = now
        state.alarmed = False

    @property
    def clears_at(self) -> float:
        state = self.state
        if not state.alarmed or state.clock is None or not self._share_running:
            return math.inf
        seconds_left = self.cusum.seconds_to_zero - state.operating_seconds
        return round(state.clock + seconds_left / self._share_running, 6)

    def condition(self, time: float) -> Change:
        state = self.state
        failures = state.failures_since_onset
        unit_hours = state.seconds_since_onset * self._spec.units / HOUR
        mtbf_hours = unit_hours / failures if failures else math.inf
        return Change(
            time,
            state.alarmed,
            self.cusum.statistic,
            state.onset,
            state.intervals,
            failures,
            mtbf_hours,
        )

    def save(self) -> Json:
        return asdict(self.state) | {"statistic": self.cusum.statistic}

    def restore(self, saved: Json) -> None:
        fields: Json = {key: dict(v) if isinstance(v, dict) else v for key, v in saved.items()}
        self.cusum.statistic = fields.pop("statistic")
        self.state = _State(**fields)

    @property
    def _share_running(self) -> float:
        return 0.0 if self.state.paused else max(0.0, 1 - len(self.state.down) / self._spec.units)

    def _is_failure(self, report: Failure) -> bool:
        if report.kind == "failure":
            return True
        was_up = self.state.up.pop(report.unit, None) is not None
        was_down = self.state.down.pop(report.unit, None) is not None
        self._remember(self.state.up if report.kind == "up" else self.state.down, report)
        return (report.kind == "down" and not was_down) or (
            report.kind == "already_down" and was_up
        )

    def _is_repeat(self, report: Failure) -> bool:
        if self._spec.merge_within is None:
            return False
        before = self.state.last_failure.pop(report.unit, -math.inf)
        self._remember(self.state.last_failure, report)
        return report.time - before <= self._spec.merge_within

    def _remember(self, units: dict[str, float], report: Failure) -> None:
        units[report.unit] = report.time
        if len(units) > self._spec.units + SPARE_UNIT_NAMES:
            del units[next(iter(units))]

    def _count_failure(self, time: float) -> None:
        state = self.state
        if state.clock is None:
            self.restart(time)
            return
        state.intervals += 1
        state.failures_since_onset += 1
        state.seconds_since_onset += state.operating_seconds
        state.alarmed |= self.cusum.update(state.operating_seconds)
        self.last_interval_seconds, state.operating_seconds = state.operating_seconds, 0.0
        if self.cusum.statistic == 0 and not state.alarmed:
            self.restart(time)
