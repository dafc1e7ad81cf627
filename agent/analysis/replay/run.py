"""One detector's replay of one file, with the trace that a report draws."""

import math
from array import array
from collections import defaultdict
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from agent.core.errors import InputError
from agent.core.events import Json
from agent.detect.monitor import Monitor
from agent.detect.replay import Replay, run_history
from agent.files.history import History, use_history
from agent.files.options import ReadOptions
from agent.spec.site import SiteSpec
from agent.spec.source import FailureSource, SourceSpec, ValueSource


class Trace:
    """The detector after each input. The statistic and threshold are NaN while it learns."""

    def __init__(self, monitor: Monitor) -> None:
        self._monitor = monitor
        self._revision = 0
        self._is_log = isinstance(monitor.spec, FailureSource)
        self.times, self.values = array("d"), array("d")
        self.statistics, self.thresholds = array("d"), array("d")
        self.projections: list[tuple[float, Json]] = []
        """The drift alarm's details each time they changed; empty where it cleared."""

        self.compensated = array("d")
        self.tests: dict[tuple[str, float], list[tuple[float, float, float]]] = defaultdict(list)
        """For a detector with several tests: each one's time, statistic and threshold, by its name
        and its span in hours. The first test is in `statistics`."""

    def add(self, item: Any) -> None:
        state = self._monitor.detector.trace()
        is_armed = state["phase"] == "armed" and state["statistic"] is not None
        self.times.append(item[0])
        self.values.append(state.get("intervals", len(self.values)) if self._is_log else item[1])
        self.statistics.append(state["statistic"] if is_armed else math.nan)
        self.thresholds.append(state["threshold"] if is_armed else math.nan)
        if "compensated" in state:
            self.compensated.append(
                math.nan if state["compensated"] is None else state["compensated"]
            )
        for test, figures in state.get("tests", {}).items():
            if not self.tests[test] or self.tests[test][-1][1] != figures[0]:
                self.tests[test].append((item[0], *figures))
        alarms = self._monitor.alarms
        if alarms.revision != self._revision:
            self._revision = alarms.revision
            drift = alarms.announced().get("drift")
            details = drift.details if drift else {}
            if details != (self.projections[-1][1] if self.projections else {}):
                self.projections.append((item[0], details))


@dataclass(frozen=True)
class FileReplay:
    """A detector's replay of one file."""

    name: str
    source: str
    spec: SourceSpec
    result: Replay
    origin: float | None
    """For a log with no dates, the time that stands for 0 operating hours."""
    trace: Trace | None
    value_label: str = ""
    """What a plot calls the values."""

    @property
    def summary(self) -> str:
        raised = sum(event.state == "raised" for event in self.result.events)
        alarms = {0: "no alarms", 1: "1 alarm"}.get(raised, f"{raised:,} alarms")
        active = ", ".join(self.result.state["alarms"])
        still = f" ({active} still active at the end)" if active else ""
        inputs = "1 input" if self.result.inputs == 1 else f"{self.result.inputs:,} inputs"
        return f"{self.name}: {inputs}, {alarms}{still}"

    @property
    def remarks(self) -> list[str]:
        state, remarks = self.result.state, []
        if self.result.late:
            remarks.append(f"{self.result.late:,} rows from before observation began were not used")
        if learning := state.get("learning"):
            remarks.append(
                f"the file ended while the detector was learning ({learning['hours']:.3g} of "
                f"{learning['hours_wanted']:.3g} h), so no drift was looked for; shorten "
                "learn_for, or give sigma or a baseline"
            )
        if compensation := state.get("compensation"):
            remarks.append(f"compensated for {compensation['text']}")
        return remarks + list(state["warnings"])


def replay_file(
    site: SiteSpec, name: str, source: str, options: ReadOptions, *, traced: bool
) -> FileReplay:
    def run(history: History) -> FileReplay:
        monitor = Monitor(site.site, name, history.spec)
        trace = Trace(monitor) if traced else None
        after_each = trace.add if trace else None
        result = run_history(monitor, history.inputs, until=history.end, after_each=after_each)
        label = _value_label(history) if traced else ""
        return FileReplay(name, source, history.spec, result, history.origin, trace, label)

    return use_history(site.detector(name), source, options, run)


def _value_label(history: History) -> str:
    """The file's name for the values, unless scaling has made them something else."""
    if not isinstance(spec := history.spec, ValueSource):
        return ""
    name = spec.value
    # With covariates set aside, the reader may have had an easier choice of column.
    with suppress(InputError):
        column = history.value_column()
        name = name if spec.is_scaled or column.lower() == "value" else column
    says_unit = any(f"{mark}{spec.unit_label}" in name for mark in ("(", "[", ", "))
    return f"{name} ({spec.unit_label})" if spec.unit_label and not says_unit else name
