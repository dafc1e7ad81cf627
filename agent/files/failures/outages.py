"""An outage log: a failure log whose rows may have an end, a kind and a cause."""

import math
import re
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from agent.core.durations import DAY, HOUR
from agent.core.errors import InputError, quoted
from agent.core.inputs import Mark
from agent.core.text import listed
from agent.files.cells.dates import is_clock
from agent.files.cells.names import key, unit_seconds, words
from agent.files.cells.numbers import is_missing, is_number
from agent.files.columns.date_parts import with_joined_date
from agent.files.columns.time_search import holds_dates
from agent.files.columns.times import TimeColumn
from agent.files.failures.columns import (
    EXPECTED,
    UNIT_NAMES,
    event_named,
    find_time_columns,
    read_seconds,
)
from agent.files.failures.log import UnitHistory, failure_log_of
from agent.files.failures.outage_kinds import Kind, OwnKinds, find_kind_columns, read_kinds
from agent.files.marks import read_marks
from agent.files.options import ReadOptions
from agent.files.tables.sheet import Sheet, open_sheet
from agent.files.tables.table import DataTable

_START_WORDS = r"start(ed)?|begin|began|from|off|down|failed|beginn|von|початок|начало"
_END_WORDS = (
    r"end(ed)?|until|to|up|on air|back|restored|returned|finish(ed)?|ende|bis|кінець|конец"
    r"|закінчення|окончание"
)
_DURATION = (
    *("duration", "downtime", "outage_duration", "outage_time", "outage"),
    *("time_to_repair", "repair_time", "ttr", "dauer", "ausfalldauer", "ausfallzeit"),
    *("тривалість", "простій", "длительность", "простой"),
)
_STILL_GOING_ON = ("ongoing", "open")


class RowDetails(NamedTuple):
    """What a row says besides its time and unit."""

    kind: Kind = "outage"
    seconds: float | None = None
    """How long it lasted: None if the log does not say, and infinite if it has yet to end."""
    cause: str = ""
    line: int | None = None


@dataclass(frozen=True)
class OutageLog:
    """Each facility's reports. Their times are Unix seconds if `dated`, else operating seconds."""

    source: str
    dated: bool
    histories: dict[str, UnitHistory]
    details: list[RowDetails]
    """By row."""
    marks: list[Mark] = field(default_factory=list)
    has_days_alone: bool = False


def read_outage_log(source: str | Path, options: ReadOptions, own: OwnKinds) -> OutageLog:
    marks, options = read_marks(str(source), options)
    expect = (*EXPECTED, "start", "end", "duration", "facility", "kind", "cause")
    table = DataTable(with_joined_date(open_sheet(source, options, expect)))
    start = _dated_column(table.sheet, "start", _START_WORDS)
    columns = find_time_columns(table, start or "time")
    began = TimeColumn(table.sheet, columns.dates) if columns.dates else None
    end = _dated_column(table.sheet, "end", _END_WORDS, began.names) if began else None
    kind_columns = find_kind_columns(table)
    kinds = read_kinds(table, kind_columns, own)
    events = _read_events(table, kind_columns.kind)
    facility, facilities = _read_facilities(table, events)
    used = [*table.sheet.chosen_by_where, facility, table.find("event"), *kind_columns, end]
    log = failure_log_of(table, columns, facilities, events, used)
    duration = None if end else _duration_column(table)
    lengths: list[float | None] = [None] * len(table)
    if end or duration:
        start = columns.dates or ""
        seconds = _until(table, start, end) if end else _durations(table, duration or "")
        lengths = _checked(table, end or duration, seconds, kinds, log.histories)
    causes = table.texts(kind_columns.cause) if kind_columns.cause else [""] * len(table)
    details = list(map(RowDetails, kinds, lengths, causes, table.lines))
    has_days_alone = bool(began and began.has_days_alone and duration)
    return OutageLog(
        log.source, not log.states_hours, log.histories, details, marks, has_days_alone
    )


def _dated_column(
    sheet: Sheet, role: str, pattern: str, taken: list[str] | None = None
) -> str | None:
    """The first column of times whose name has one of these words, unless `--column` says."""
    if sheet.options.columns.get(role) is not None:
        return sheet.chosen(role)
    for name in sheet.names:
        says_so = re.search(rf"\b(?:{pattern})\b", " ".join(words(name)))
        is_length = unit_seconds(name) or key(name) in (*map(key, _DURATION), "uptime")
        if says_so and not is_length and name not in (taken or ()) and _holds_times(sheet, name):
            return name
    return None


def _holds_times(sheet: Sheet, name: str) -> bool:
    if not (cells := sheet.first_cells(name)):
        # A log may have no outage yet, or only one that has not ended.
        return len(sheet.sample) <= 1
    # Numbers may be Unix times, or a spreadsheet's dates.
    is_stamps = all(map(is_number, cells)) and not TimeColumn(sheet, name).holds_ages
    return is_stamps or holds_dates(sheet, name)


def _read_facilities(table: DataTable, events: list[str]) -> tuple[str | None, list[str]]:
    """Each name adds a whole period of up time, so a stray one would flatter the MTBO."""
    given = table.sheet.options.columns
    name = None if "unit" in given else table.find("facility", "navaid")
    is_stated = name or "unit" in given or "facility" in given
    name = name if name or "facility" in given else table.find("unit", *UNIT_NAMES)
    texts = table.texts(name) if name else [""] * len(table)
    spellings: dict[str, str] = {}
    is_named = any(texts)
    for row, (text, event) in enumerate(zip(texts, events, strict=True)):
        if is_named and not text and event not in ("start", "end"):
            raise table.error(row, name, "is empty; name the facility in every row")
        if text and (first := spellings.setdefault(key(text), text)) != text:
            problem = f"{quoted(text)} is nearly {quoted(first)}; write them alike, or more unlike"
            raise table.error(row, name, problem)
    if len(spellings) > 1 and not is_stated:
        table.sheet.remark(
            f"each of {listed(list(spellings.values()), 4)} counts as a facility, and adds its up "
            "time; if they are parts of one, give --column facility="
        )
    return name, texts


def _read_events(table: DataTable, kind_column: str | None) -> list[str]:
    """A column of kinds may also mark the start and the end of observation."""
    name = table.find("event") or kind_column
    events = [event_named(text) or "failure" for text in table.texts(name)] if name else []
    if name != table.find("event"):
        bounds = [key(text) for text in table.texts(name or "")]
        events = [word if word in ("start", "end", "down", "up") else "failure" for word in bounds]
    return events or ["failure"] * len(table)


def _duration_column(table: DataTable) -> str | None:
    roles = (role for role in table.sheet.options.columns if role.startswith("duration_"))
    return table.find(next(roles, "duration"), *_DURATION)


def _durations(table: DataTable, name: str) -> list[float]:
    roles = [role for role in table.sheet.options.columns if role.startswith("duration_")]
    unit = next(filter(None, map(unit_seconds, (*roles, name))), None)
    cells = table.sheet.first_cells(name)
    if unit is None and all(":" in cell for cell in cells):
        unit = HOUR
        if any(cell.count(":") == 1 for cell in cells):
            table.sheet.remark(f"read {quoted(cells[0])} in {quoted(name)} as hours and minutes")
    if unit is None:
        raise InputError(
            "has no unit of time; name the column duration_minutes (or _seconds, _hours), or give "
            f"--column duration_minutes={quoted(name)}",
            file=table.source,
            line=table.sheet.header_line,
            key=name,
        )
    return list(read_seconds(table, name, unit))


def _until(table: DataTable, start: str, name: str) -> list[float]:
    """Seconds from each row's start to its end, or NaN where it has no end."""
    ended = table.sheet.keeping(name, lambda c: not is_missing(c) and key(c) not in _STILL_GOING_ON)
    filled = DataTable(replace(ended, options=replace(ended.options, columns={})))
    ends = dict(zip(filled.lines, filled.stamps(name), strict=True)) if len(filled) else {}
    seconds = np.array([ends.get(line, np.nan) for line in table.lines]) - table.stamps(start)
    if all(map(is_clock, ended.first_cells(name))):
        # A time of day that is before the start is on the next day.
        seconds[seconds < 0] += DAY
    for row in np.flatnonzero(seconds < 0)[:1]:
        raise table.error(int(row), name, "is before the row's start; correct one of the two")
    return list(seconds)


def _checked(
    table: DataTable,
    name: str | None,
    seconds: list[float],
    kinds: list[Kind],
    histories: dict[str, UnitHistory],
) -> list[float | None]:
    """A missing length would count as up time, so only a facility's last row may lack one."""
    lengths: list[float | None] = [None if math.isnan(one) else float(one) for one in seconds]
    for history in histories.values():
        for report, row in zip(history.reports, history.rows, strict=True):
            if lengths[row] is not None or kinds[row] == "changeover" or report.kind != "failure":
                continue
            if row != history.rows[-1]:
                problem = "is empty, but later rows follow; say when the service came back"
                raise table.error(row, name, problem)
            table.sheet.remark(f"line {table.lines[row]} has no end, so it is still going on")
            lengths[row] = math.inf
    return lengths
