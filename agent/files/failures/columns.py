"""Which columns a failure log has, and what its events and durations say."""

import re
from dataclasses import dataclass

import numpy as np

from agent.core.arrays import Floats
from agent.core.durations import HOUR, LONGEST_SECONDS
from agent.core.errors import InputError, quoted
from agent.core.text import listed, shown
from agent.files.cells.names import key, unit_seconds
from agent.files.columns.time_search import find_time_column
from agent.files.columns.times import TimeColumn
from agent.files.source_keys import column_names
from agent.files.tables.sheet import Sheet
from agent.files.tables.table import DataTable
from agent.spec.source import StatusSpec

UNIT_NAMES = (
    *("equipment", "aircraft", "serial", "serial_number", "serial_no", "device", "asset"),
    *("facility", "navaid"),
    *("anlage", "обладнання", "оборудование"),
)
_INTERVAL = (
    *("intervals", "tbf", "time_between_failures", "hours_between_failures"),
    *("intervall", "інтервал", "интервал"),
    *("напрацювання_між_відмовами", "наработка_между_отказами", "hours_since_last_failure"),
)
_OPERATING = (
    *("operating_time", "cumulative", "cumulative_operating", "running_time"),
    *("betriebsstunden", "betriebszeit", "напрацювання", "наработка"),
)
_IN_HOURS = ("betriebsstunden", "hoursbetweenfailures", "hourssincelastfailure")
EXPECTED = ("time", "date", "interval", "operating", "unit", "event", *_INTERVAL, *_OPERATING)

_EVENT_WORDS = {
    "failure": "failure failed fail fault 1 ausfall störung fehler відмова отказ",
    "start": "start begin beginn початок начало",
    "end": "end censored running suspended 0 ende кінець конец",
    "down": "down",
    "up": "up restored repaired",
    "already_down": "alreadydown",
}
_EVENTS = {word: event for event, words in _EVENT_WORDS.items() for word in words.split()}
_HOURS_AND_MINUTES = re.compile(r"([0-9]{1,9}):([0-5][0-9])(?::([0-5][0-9]))?")


@dataclass(frozen=True)
class TimeColumns:
    """The columns that place a log's rows in time. Never both `interval` and `operating`."""

    dates: str | None
    interval: str | None
    operating: str | None


def find_time_columns(table: DataTable, time_name: str) -> TimeColumns:
    sheet = table.sheet
    interval, operating = _chosen(table, "interval"), _chosen(table, "operating")
    dates = None
    if not (interval or operating) or sheet.header_line is not None or sheet.chosen("time"):
        dates = find_time_column(sheet, time_name)
    if not (interval or operating or sheet.chosen("time")):
        interval = table.find("interval", *_INTERVAL)
        operating = table.find("operating", *_OPERATING)
    if dates in (interval, operating):
        dates = None
    times = TimeColumn(sheet, dates) if dates else None
    if times and times.holds_ages:
        dates, operating = None, operating or dates
    elif times:
        # Beside dates, a column with no unit is of no use, and no loss.
        interval, operating = (
            n if n and _unit_of(table, n) else None for n in (interval, operating)
        )
        others = set(table.names) - set(times.names)
        if others and sheet.header_line is None and not sheet.options.columns:
            raise sheet.header_error("it is not clear what the other columns hold", "time")
    if not (dates or interval or operating):
        header = "the file has no header" if sheet.header_line is None else None
        raise InputError(
            "a failure log needs a column time, date, interval_hours or operating_hours, but "
            f"{header or 'the columns are ' + listed(table.names)}; name one so, or give "
            "--column time=NAME, --column interval_hours=NAME or --column operating_hours=NAME",
            file=table.source,
            line=sheet.header_line,
        )
    return TimeColumns(dates, interval, None if interval else operating)


def _chosen(table: DataTable, role: str) -> str | None:
    """The role may carry the unit that the header lacks, as in `--column interval_hours=TBF`."""
    given = (one for one in table.sheet.options.columns if one.partition("_")[0] == role)
    role = next(given, role)
    name = table.sheet.chosen(role)
    if name and _unit_of(table, name) is None:
        raise _no_unit(table, name)
    return name


def has_log_columns(sheet: Sheet) -> bool:
    """Whether a table has a column that only a failure log has."""
    return any(
        sheet.named("log", name)
        for name in ("interval", "operating", "event", *_INTERVAL, *_OPERATING)
    )


def columns_read(table: DataTable, status: StatusSpec | None) -> list[str | None]:
    """The columns of text that a log is read from, or that `--column ROLE=` has set aside."""
    aside = [
        table.sheet.named(role, role)
        for role in ("unit", "event")
        if table.sheet.options.columns.get(role) == ""
    ]
    return [
        table.find("unit", *UNIT_NAMES),
        table.find("event"),
        _state_column(table, status),
        *aside,
    ]


def _state_column(table: DataTable, status: StatusSpec | None) -> str | None:
    return table.find("state", *column_names(status.field), "status") if status else None


def read_units(table: DataTable) -> list[str]:
    name = table.find("unit", *UNIT_NAMES)
    units = table.texts(name) if name else [""] * len(table)
    spellings: dict[str, str] = {}
    for unit in dict.fromkeys(units):
        if (first := spellings.setdefault(key(unit), unit)) != unit:
            table.sheet.remark(f"{quoted(first)} and {quoted(unit)} count as two units")
            break
    return units


def read_events(table: DataTable, status: StatusSpec | None) -> list[str]:
    """For each row: start, end, or the kind of a `Failure`."""
    states = _state_column(table, status)
    name = table.find("event")
    if status and states and (name in (None, states) or table.sheet.chosen("state")):
        texts = table.texts(states)
        if states != name or not all(key(text) in _EVENTS for text in texts):
            return [_state(table, row, states, text, status) for row, text in enumerate(texts)]
    if name is None:
        return ["failure"] * len(table)
    return [_event(table, row, name, text) for row, text in enumerate(table.texts(name))]


def event_named(text: str) -> str | None:
    return _EVENTS.get(key(text))


def _state(table: DataTable, row: int, name: str, text: str, status: StatusSpec) -> str:
    if not text:
        raise table.error(row, name, "is empty; give the state, or remove the row")
    return "down" if status.is_down(text) else "up"


def _event(table: DataTable, row: int, name: str, text: str) -> str:
    if event := _EVENTS.get(key(text) if text else "failure"):
        return event
    raise table.error(
        row,
        name,
        f"{quoted(text)} is not an event; write failure, start, end, down or up, or give "
        "--column event= to count every row as a failure",
    )


def read_seconds(table: DataTable, name: str, unit: float | None = None) -> Floats:
    """A column of durations, with NaN for an empty cell. Its name says the `unit`, if none is."""
    cells = [cell.strip() for _, cell in table.sheet.cells(name)]
    clocks = [_HOURS_AND_MINUTES.fullmatch(cell) for cell in cells]
    unit = unit or _unit_of(table, name)
    if unit is None:
        raise _no_unit(table, name)
    if unit == HOUR and any(clocks) and all(c or not t for c, t in zip(clocks, cells, strict=True)):
        return np.array(
            [3600 * int(c[1]) + 60 * int(c[2]) + int(c[3] or 0) if c else np.nan for c in clocks],
            dtype=float,
        )
    seconds = table.numbers(name, allow_empty=True) * unit
    for row in np.flatnonzero((seconds < 0) | (seconds > LONGEST_SECONDS))[:1]:
        what = "negative" if seconds[row] < 0 else "more than 1e9 years"
        raise table.error(int(row), name, f"{quoted(cells[row])} is {what}; correct it")
    return seconds


def _unit_of(table: DataTable, name: str) -> float | None:
    roles = [r for r in table.sheet.options.columns if r.startswith(("interval_", "operating_"))]
    implied = HOUR if key(name) in _IN_HOURS else None
    return next(filter(None, map(unit_seconds, (*roles, name))), implied)


def _no_unit(table: DataTable, name: str) -> InputError:
    return InputError(
        "has no unit of time; name the column interval_hours for times between failures or "
        "operating_hours for a running total (or _seconds, _minutes, _days), or give "
        f"--column interval_hours={quoted(name)} or --column operating_hours={quoted(name)}",
        file=table.source,
        line=table.sheet.header_line,
        key=shown(name),
    )
