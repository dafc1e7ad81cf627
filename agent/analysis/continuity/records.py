"""A facility's interruptions of service, from an outage log or from a detector's store."""

import math
from collections import defaultdict
from dataclasses import dataclass, replace
from pathlib import PurePath
from typing import NamedTuple

from agent.core.errors import InputError
from agent.core.inputs import Failure, Mark
from agent.detect.pauses import Pauses
from agent.engine.export import stored_inputs, watched_span
from agent.files.failures.log import UnitHistory
from agent.files.failures.outage_kinds import Kind
from agent.files.failures.outages import OutageLog, RowDetails
from agent.spec.site import SiteSpec
from agent.spec.source import FailureSource


class Interruption(NamedTuple):
    """One entry of a facility's record."""

    start: float
    seconds: float | None
    """None if it is not known, and infinite if it has yet to end."""
    kind: Kind
    cause: str = ""
    line: int | None = None
    began_unseen: bool = False
    """The facility was out already when it first reported."""

    @property
    def end(self) -> float:
        return self.start + (self.seconds or 0.0)


@dataclass(frozen=True)
class ServiceRecord:
    """One facility. Times are Unix seconds if it is `dated`, else seconds of its own log."""

    name: str
    dated: bool
    interruptions: list[Interruption]
    start: float | None
    end: float | None
    """`start` and `end` are those of the observation, where the source states them."""
    first: float | None
    last: float | None
    """`first` and `last` are the earliest and the latest time in the record."""
    count: int = 1
    """How many facilities have this very record."""
    merge_seconds: float | None = None
    """Failures this close together are one."""


def records_of_logs(logs: list[OutageLog]) -> list[ServiceRecord]:
    """A facility is named by its file too, where there are several."""
    names = [PurePath(log.source).stem for log in logs]
    if len(set(names)) < len(names):
        names = [log.source for log in logs]
    pairs = zip(logs, names, strict=True)
    return [record for pair in pairs for record in _records_of(*pair, len(logs) > 1)]


def _records_of(log: OutageLog, file: str, name_the_file: bool) -> list[ServiceRecord]:
    histories = log.histories or {"": UnitHistory([], [], None, None)}
    records = []
    for unit, history in histories.items():
        name = f"{file}: {unit}" if unit and name_the_file else unit or file
        details = [log.details[row] for row in history.rows]
        found, end = _paired(history.reports, details), history.end
        if not log.dated:
            found, added = _with_down_time_inserted(found, details)
            end = None if end is None else end + added
        elif log.has_days_alone:
            found = _end_to_end(found)
        planned = _planned_work(log.marks) if log.dated else []
        records.append(_record(name, log.dated, history._replace(end=end), found, planned))
    return records


def records_of_detector(site: SiteSpec, name: str) -> list[ServiceRecord]:
    """Each unit is a facility, and the detector's pauses are planned work."""
    spec = site.detector(name)
    if not isinstance(spec, FailureSource):
        raise InputError(f"{name} is a {spec.kind} detector; name one that counts failures")
    inputs, span = list(stored_inputs(site, name, by_time=True)), watched_span(site, name)
    if span is None:
        raise InputError(f"has no record of {name} yet; run the agent first", file=site.store.path)
    reports = defaultdict(list)
    for item in inputs:
        if isinstance(item, Failure):
            reports[item.unit].append(item)
    times = [report.time for own in reports.values() for report in own]
    start, end = spec.since_seconds, max([span[1], *times])
    if start is None and min(times, default=math.inf) >= span[0]:
        start = span[0]
    planned = _planned_work([item for item in inputs if isinstance(item, Mark)])
    merge = getattr(spec, "merge_within", None)
    records = []
    for unit, own in reports.items():
        found = _paired(own, [RowDetails()] * len(own))
        label = f"{name}: {unit}" if unit else name
        record = _record(label, True, UnitHistory(own, [], start, end), found, planned)
        records.append(replace(record, merge_seconds=merge))
    if (silent := spec.units - len(records)) > 0:
        label = f"{name}: {silent} more with no report" if records else name
        quiet = _record(label, True, UnitHistory([], [], start, end), [], planned)
        records.append(replace(quiet, count=silent, first=min(times, default=None)))
    return records


def _record(
    name: str,
    dated: bool,
    history: UnitHistory,
    found: list[Interruption],
    planned: list[Interruption],
) -> ServiceRecord:
    times = [report.time for report in history.reports]
    times += [one.end if one.end < math.inf else one.start for one in found]
    first, last = min(times, default=None), max(times, default=None)
    # Planned work comes first, so that it covers an outage of the very same time.
    ordered = sorted([*planned, *found], key=lambda one: (one.start, one.kind != "planned"))
    return ServiceRecord(name, dated, ordered, history.start, history.end, first, last)


def _paired(reports: list[Failure], details: list[RowDetails]) -> list[Interruption]:
    """A `down` lasts until the next `up`, however often it is repeated."""
    found: list[Interruption] = []
    down_at, has_been_up = None, False
    for (time, _, event), (kind, seconds, cause, line) in zip(reports, details, strict=True):
        if down_at is not None and event in ("up", "failure"):
            found[down_at] = found[down_at]._replace(seconds=time - found[down_at].start)
            down_at = None
        if event == "failure":
            found.append(Interruption(time, seconds, kind, cause, line))
        elif event != "up" and down_at is None:
            down_at, unseen = len(found), event == "already_down" and not has_been_up
            found.append(Interruption(time, math.inf, kind, cause, line, unseen))
        has_been_up |= event == "up"
    return found


def _planned_work(marks: list[Mark]) -> list[Interruption]:
    pauses = Pauses()
    for mark in marks:
        pauses.apply(mark)
    return [
        Interruption(start, until - start, "planned", ": ".join(filter(None, (who, why))))
        for start, until, who, why in pauses.all
    ]


def _with_down_time_inserted(
    found: list[Interruption], details: list[RowDetails]
) -> tuple[list[Interruption], float]:
    """A log's operating hours leave out the durations beside them. Also gives their sum."""
    stated = {row.line for row in details if row.seconds is not None}
    shifted, added = [], 0.0
    for one in found:
        shifted.append(one._replace(start=one.start + added))
        if one.line in stated and one.kind != "changeover" and one.end < math.inf:
            added += one.seconds or 0.0
    return shifted, added


def _end_to_end(found: list[Interruption]) -> list[Interruption]:
    """With no times of day, the rows of one date would all seem to be one outage."""
    placed, free_from = [], -math.inf
    for one in found:
        placed.append(one._replace(start=max(one.start, free_from)))
        free_from = placed[-1].start if one.kind == "changeover" else placed[-1].end
    return placed
