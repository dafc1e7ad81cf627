"""A log of failures: by date, by the intervals between them, or by a running total of hours."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple, cast

import numpy as np

from agent.core.durations import DAY
from agent.core.errors import quoted
from agent.core.inputs import Failure, FailureKind
from agent.files.cells.names import key
from agent.files.columns.date_parts import with_joined_date
from agent.files.failures.columns import (
    EXPECTED,
    TimeColumns,
    columns_read,
    find_time_columns,
    read_events,
    read_seconds,
    read_units,
)
from agent.files.failures.intervals import Intervals, intervals_between
from agent.files.options import ReadOptions
from agent.files.source_keys import with_conditions
from agent.files.tables.categories import remark_on_unread
from agent.files.tables.sheet import open_sheet
from agent.files.tables.table import DataTable
from agent.spec.source import SourceSpec, StatusSpec

_BOUNDS = ("start", "end")


class UnitHistory(NamedTuple):
    """One unit's reports, oldest first, each with its row of the table."""

    reports: list[Failure]
    rows: list[int]
    start: float | None
    end: float | None


@dataclass(frozen=True)
class FailureLog:
    """A parsed log. Times are Unix seconds if it is `dated`, else operating seconds from 0."""

    source: str
    dated: bool
    reports: list[Failure]
    """Oldest first."""
    start: float | None
    """When observation began, if the log says."""
    end: float | None
    """When observation ended, if the log says."""
    by_unit: dict[str, Intervals]
    """Each unit's operating times between failures. A log with no units has the unit ""."""
    histories: dict[str, UnitHistory] = field(default_factory=dict)
    """What `by_unit` was worked out from: in Unix seconds, unless the log `states_hours`."""
    states_hours: bool = False


class _Entry(NamedTuple):
    row: int
    time: float
    unit: str
    event: str


def read_failure_log(
    source: str | Path,
    options: ReadOptions,
    status: StatusSpec | None = None,
    time_name: str = "time",
    *,
    spec: SourceSpec | None = None,
) -> FailureLog:
    """With `status`, the log may have a column of states in place of events.

    With `spec`, the detector's `where` and `good` apply too.
    """
    expect = (time_name, *EXPECTED, *([status.field] if status else []))
    sheet, used = with_conditions(with_joined_date(open_sheet(source, options, expect)), spec)
    table = DataTable(sheet)
    columns = find_time_columns(table, time_name)
    units, events = read_units(table), read_events(table, status)
    return failure_log_of(table, columns, units, events, [*used, *columns_read(table, status)])


def failure_log_of(
    table: DataTable,
    columns: TimeColumns,
    units: list[str],
    events: list[str],
    used: Sequence[str | None],
) -> FailureLog:
    """From each row's unit and event. `used` are the columns of text that have been read."""
    dated = columns.dates is not None
    times = table.stamps(columns.dates).tolist() if columns.dates else [0.0] * len(table)
    entries = list(map(_Entry, range(len(table)), times, units, events))
    if dated:
        entries = _oldest_first(table, entries)
    _remark_on_the_unusual(table, entries)
    remark_on_unread(table.sheet, used)
    if columns.interval:
        entries_by_age = _add_up(table, columns.interval, entries, dated=dated)
    elif columns.operating:
        entries_by_age = _read_totals(table, columns.operating, entries, dated=dated)
    else:
        return _log(table, _histories(table, columns.dates, entries), dated=True)
    by_age = _histories(table, columns.interval or columns.operating, entries_by_age)
    if not dated:
        return _log(table, {unit: _from_zero(own) for unit, own in by_age.items()}, dated=False)
    return _with_dates(table, columns, _histories(table, columns.dates, entries), by_age)


def _oldest_first(table: DataTable, entries: list[_Entry]) -> list[_Entry]:
    """Rows of the same time keep their order, which is backwards if the file is newest first."""
    reports = [entry for entry in entries if entry.event not in _BOUNDS]
    pairs = [pair for own in _grouped(reports).values() for pair in pairwise(own)]
    back = [later for earlier, later in pairs if later.time < earlier.time]
    forward = [later for earlier, later in pairs if later.time > earlier.time]
    if back and forward:
        line = table.lines[min(back, forward, key=len)[0].row]
        table.sheet.remark(f"line {line} is out of order; the rows were sorted by time")
    # With one row a unit, or one time a unit, only the whole file shows its direction.
    falls = (
        len(back) > len(forward)
        if back or forward
        else entries[:1] and entries[0].time > entries[-1].time
    )
    return sorted(reversed(entries) if falls else entries, key=lambda entry: entry.time)


def _remark_on_the_unusual(table: DataTable, entries: list[_Entry]) -> None:
    reports = [entry for entry in entries if entry.event not in _BOUNDS]
    nameless = [entry for entry in reports if not entry.unit]
    if 0 < len(nameless) < len(reports):
        table.sheet.remark(
            f"rows with no unit, as on line {table.lines[nameless[0].row]}, count as one more unit"
        )
    if "count" in map(key, table.names):
        table.sheet.remark("each row counts once; the column count is not read")


def _add_up(table: DataTable, name: str, entries: list[_Entry], *, dated: bool) -> list[_Entry]:
    """The entries with each unit's sum of intervals as their time."""
    seconds = read_seconds(table, name).tolist()
    totals: dict[str, float] = {}
    previous: dict[str, float] = {}
    result = []
    for entry in entries:
        interval, is_first = seconds[entry.row], entry.unit not in totals
        if not math.isnan(interval):
            if is_first and entry.event != "start":
                result.append(entry._replace(time=0.0, event="start"))
        elif dated and entry.event == "end":
            if not entry.unit and set(totals) - {""}:
                result += [
                    _Entry(entry.row, totals[u] + entry.time - previous[u], u, "end")
                    for u in totals
                    if u
                ]
                continue
            interval = entry.time - previous.get(entry.unit, entry.time)
        elif is_first and entry.event != "end":
            if not dated and entry.event != "start":
                table.sheet.remark(
                    f"line {table.lines[entry.row]} has no interval, and is left out"
                )
            interval = 0.0
        else:
            problem = "has no number; only the first row of a unit may be without an interval"
            raise table.error(entry.row, name, problem)
        totals[entry.unit] = totals.get(entry.unit, 0.0) + interval
        previous[entry.unit] = entry.time
        result.append(entry._replace(time=totals[entry.unit]))
    return result


def _read_totals(
    table: DataTable, name: str, entries: list[_Entry], *, dated: bool
) -> list[_Entry]:
    """The entries with their running total as their time, each unit's oldest first."""
    seconds = read_seconds(table, name).tolist()
    started = {entry.unit for entry in entries if entry.event == "start"}
    result = []
    for own in _grouped([entry._replace(time=seconds[entry.row]) for entry in entries]).values():
        for entry in own:
            if math.isnan(entry.time):
                raise table.error(entry.row, name, "has no number; give one, or remove the row")
        if not dated and own[0].time > own[-1].time:
            own.reverse()
        for earlier, later in pairwise(own):
            if later.time < earlier.time:
                raise table.error(
                    later.row,
                    name,
                    f"is less than on line {table.lines[earlier.row]}, but a running total cannot "
                    "fall; correct it, or if these are times between failures, give "
                    f"--column interval={quoted(name)}",
                )
        # A meter in a dated log need not have stood at 0 when the log began.
        if not dated and started.isdisjoint(("", own[0].unit)) and own[0].event != "end":
            result.append(own[0]._replace(time=0.0, event="start"))
        result += own
    return result


def _grouped(entries: list[_Entry]) -> dict[str, list[_Entry]]:
    groups = defaultdict(list)
    for entry in entries:
        groups[entry.unit].append(entry)
    return groups


def _histories(table: DataTable, name: str | None, entries: list[_Entry]) -> dict[str, UnitHistory]:
    """A start or an end with no unit holds for every unit that has none of its own."""
    groups = _grouped(entries)
    shared = [entry for entry in groups.get("", []) if entry.event in _BOUNDS]
    if len(groups) > 1 and len(shared) == len(groups.get("", [])):
        groups.pop("", None)
    histories = {}
    for unit, own in groups.items():
        start, end = (_bound(table, own, e) or _bound(table, shared, e) for e in _BOUNDS)
        for entry in own:
            if start and entry.time < start.time:
                raise table.error(entry.row, name, _outside("before the start", table, start))
            if end and entry.time > end.time:
                raise table.error(entry.row, name, _outside("after the end", table, end))
        rows = [entry.row for entry in own if entry.event not in _BOUNDS]
        histories[unit] = UnitHistory(
            _reports(own), rows, start.time if start else None, end.time if end else None
        )
    return histories


def _outside(where: str, table: DataTable, bound: _Entry) -> str:
    return f"is {where} of observation on line {table.lines[bound.row]}; correct one of the two"


def _bound(table: DataTable, entries: list[_Entry], event: str) -> _Entry | None:
    found = [entry for entry in entries if entry.event == event]
    if len(found) > 1:
        whose = f" of {quoted(found[0].unit)}" if found[0].unit else ""
        raise table.error(
            found[1].row,
            table.find("event"),
            f"the {event} of observation{whose} is on line {table.lines[found[0].row]} already; "
            "keep one, name the units in a column unit, or mark outages with down and up",
        )
    return found[0] if found else None


def _reports(entries: list[_Entry]) -> list[Failure]:
    events = [entry for entry in entries if entry.event not in _BOUNDS]
    following = [entry.event for entry in events[1:]] + [""]
    # A failure that a repair follows began an outage.
    return [
        Failure(
            time, unit, "down" if (event, then) == ("failure", "up") else cast(FailureKind, event)
        )
        for (_, time, unit, event), then in zip(events, following, strict=False)
    ]


def _from_zero(history: UnitHistory) -> UnitHistory:
    reports, rows, start, end = history
    if start is None and reports:
        # The row with no interval only marks where the first interval begins.
        return UnitHistory(reports[1:], rows[1:], 0.0, end)
    zero = start or 0.0
    shifted = [report._replace(time=report.time - zero) for report in reports]
    return UnitHistory(shifted, rows, 0.0, None if end is None else end - zero)


def _log(table: DataTable, histories: dict[str, UnitHistory], *, dated: bool) -> FailureLog:
    reports = [report for history in histories.values() for report in history.reports]
    starts = [history.start for history in histories.values() if history.start is not None]
    ends = [history.end for history in histories.values() if history.end is not None]
    reports.sort(key=lambda report: report.time)
    return FailureLog(
        source=table.source,
        dated=dated,
        reports=reports,
        start=min([*starts, *(r.time for r in reports[:1])]) if starts else None if dated else 0.0,
        end=max([*ends, *(r.time for r in reports[-1:])]) if ends else None,
        by_unit={unit: _intervals(own, dated=dated) for unit, own in histories.items()},
        histories=histories,
        states_hours=not dated,
    )


def _intervals(history: UnitHistory, *, dated: bool) -> Intervals:
    return intervals_between(history.reports, history.start, history.end, dated=dated)


def _with_dates(
    table: DataTable,
    columns: TimeColumns,
    by_date: dict[str, UnitHistory],
    by_age: dict[str, UnitHistory],
) -> FailureLog:
    """Reports go by the dates, and intervals by the operating times that the log states."""
    intervals = {}
    agree = True
    for unit, history in by_date.items():
        ages = by_age.get(unit, history)
        if history.start is None and ages.start is not None and history.reports:
            start = history.reports[0].time - (ages.reports[0].time - ages.start)
            history = by_date[unit] = history._replace(start=start)
        calendar = _intervals(history, dated=True)
        stated = _intervals(ages, dated=False)
        if len(stated.seconds) != len(calendar.seconds):
            raise table.sheet.header_error("the dates and the operating times start apart", "time")
        intervals[unit] = replace(stated, ends=calendar.ends)
        agree = agree and bool(np.allclose(stated.seconds, calendar.seconds, rtol=0.01, atol=DAY))
    if not agree:
        table.sheet.remark(
            f"{quoted(columns.interval or columns.operating)} differs from the time between the "
            f"dates; an audit goes by it, and a replay by the dates. Give --column time= to "
            f"ignore the dates, or --column time={quoted(columns.dates)} to use them alone"
        )
    log = _log(table, by_date, dated=True)
    return replace(log, by_unit=intervals, histories=by_age, states_hours=True)
