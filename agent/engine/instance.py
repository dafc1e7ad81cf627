"""One detector at work in the engine: its monitor, its own clock, and its place in the journal."""

import math
from dataclasses import asdict, dataclass, field

from agent.core.durations import DAY
from agent.core.events import Json
from agent.core.inputs import Covariate, Failure, Input, Inspection, Mark
from agent.core.stamps import format_stamp
from agent.detect.monitor import Monitor
from agent.engine.spec_record import spec_record
from agent.store.store import Checkpoint

_UNITS_REMEMBERED = 1000


@dataclass(slots=True)
class InputStats:
    """What the engine knows of a detector's inputs. It outlives a change of spec."""

    inputs: int = 0
    newest: float | None = None
    """The stamp that the detector's clock was last set by."""
    skew_seconds: float = 0.0
    """The detector's clock minus the wall clock."""
    highest: float | None = None
    """No input, even a late one, had a later stamp. Any later one is therefore no duplicate."""
    down: dict[str, bool] = field(default_factory=dict)
    """The last status of the units that changed most recently."""
    covariates: dict[str, float] = field(default_factory=dict)
    """The highest stamp of each covariate."""
    history_from: int = 0
    """The stored inputs after this one are fit to learn from under the present spec."""
    is_relearning: bool = False
    listening_since: float | None = None

    def add(self, item: Input, arrived: float, late: bool, is_backfill: bool = False) -> None:
        time = item.time
        if type(item) is Covariate:
            self.covariates[item.name] = max(time, self.covariates.get(item.name, time))
        if type(item) is Covariate or type(item) is Mark:
            return
        if self.highest is None or time > self.highest:
            self.highest = time
        if late:
            return
        self.inputs += 1
        # An older failure was merely reported late. An older reading that was accepted all the
        # same means that the sensor's clock has been set back.
        if type(item) is Failure:
            if self.newest is not None and time < self.newest:
                return
            if item.kind != "failure" and not self.repeats_status(item):
                self.down.pop(item.unit, None)
                self.down[item.unit] = item.kind != "up"
                if len(self.down) > _UNITS_REMEMBERED:
                    del self.down[next(iter(self.down))]
        elif is_backfill and self.newest is not None:
            # The gateway is alive, so the time since its newest stamp starts again.
            time = max(time, self.newest)
        self.newest, self.skew_seconds = time, time - arrived

    def may_have_had(self, item: Input) -> bool:
        highest = self.covariates.get(item.name) if type(item) is Covariate else self.highest
        return highest is not None and item.time <= highest

    def repeats_status(self, report: Failure) -> bool:
        return report.kind != "failure" and self.down.get(report.unit) == (report.kind != "up")

    def is_lasting(self, item: Input) -> bool:
        """Whether an input that has yet to be added is never to be pruned."""
        if type(item) is Inspection:
            # A unit outlives `keep`. One a day holds its history, and keeps the store bounded.
            return self.highest is None or item.time // DAY > self.highest // DAY
        if type(item) is Mark:
            return item.action != "standby"
        return type(item) is Failure and not self.repeats_status(item)

    def now(self, wall: float) -> float:
        """The newest stamp plus the time since it arrived; before any input, the wall clock."""
        return round(wall + self.skew_seconds, 6)


class DetectorInstance:
    """A monitor with its key in the store, and the clock that its timers run on."""

    def __init__(self, key: int, monitor: Monitor, stats: InputStats) -> None:
        self.key = key
        self.name = monitor.name
        self.replace_monitor(monitor)
        self.stats = stats
        self.setup_warnings: dict[str, str] = {}
        self.advanced_to: float | None = None
        """How far timers have run since the last input, which the next one takes to the journal."""

    def replace_monitor(self, monitor: Monitor) -> None:
        self.monitor, self.alarms, self.detector = monitor, monitor.alarms, monitor.detector

    def is_due(self, wall: float) -> bool:
        now, newest = self.stats.now(wall), self.stats.newest
        return now > self.monitor.deadline and now > (-math.inf if newest is None else newest)

    def mark_time(self, time: float) -> float:
        """A mark comes after every input before it, so that an export can be read back by time."""
        return time if self.stats.newest is None else max(time, round(self.stats.newest + 1e-6, 6))

    def checkpoint(self, through: int) -> Checkpoint:
        spec, state = self.monitor.spec, self.monitor.save()
        self.advanced_to = None
        stats = asdict(self.stats)
        return Checkpoint(
            self.key, self.name, spec.kind, False, through, spec_record(spec), stats, state
        )

    def describe(self) -> Json:
        """For `state/<detector>`, `status` and the metrics."""
        newest, state = self.stats.newest, self.monitor.describe()
        relearning = ["it is learning again from the store"] if self.stats.is_relearning else []
        return {
            **state,
            "warnings": [*self.setup_warnings.values(), *relearning, *state["warnings"]],
            "inputs": self.stats.inputs,
            "last_input": None if newest is None else format_stamp(newest),
            "shelved": {name: format_stamp(until) for name, until in self.alarms.shelved.items()},
        }
