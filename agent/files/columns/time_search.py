"""Which column holds a table's times, and which its times of day where those stand apart."""

import re
from datetime import time
from itertools import takewhile

from agent.core.errors import quoted
from agent.files.cells.dates import is_clock, is_clock_suffix, is_date, parse_moment
from agent.files.cells.names import unit_seconds, words
from agent.files.cells.numbers import is_number, parse_number
from agent.files.tables.sheet import Sheet

SMALLEST_UNIX_TIME = 1e8
"""March 1973. A smaller number is more likely an age, or a spreadsheet's count of days."""

_CLOCK_WORDS = re.compile(r"\b(time|start|begin|beginn|uhrzeit|час|время|початок|начало)\b")
_DURATION_WORDS = re.compile(
    r"\b(down|up|run|running|repair|outage|operating) ?(time)?\b|duration|dauer"
    r"|\b(просто|ремонт|робот|работ|тривал|длит)"
)


def find_time_column(sheet: Sheet, time_name: str) -> str | None:
    """By `--column`, by name, or else the only column that holds dates."""
    if sheet.options.columns.get("time") is not None:
        return sheet.chosen("time")
    if dates := sheet.chosen("date"):
        return dates
    found = sheet.named("time", time_name, time_name.rpartition(".")[2], "time")
    if found and (holds_dates(sheet, found) or _holds_unix_time(sheet, found)):
        return found
    if dates := sheet.named("date", "date"):
        return dates
    dated = [name for name in sheet.names if _has_dates(sheet, name)]
    if not dated and sheet.header_line is None:
        dated = [name for name in sheet.names if _holds_unix_time(sheet, name)]
    if len(dated) > 1 and not found:
        raise sheet.header_error("several columns hold dates", "time")
    return found or (dated[0] if dated else None)


def holds_dates(sheet: Sheet, name: str) -> bool:
    """Whether a column holds calendar dates, or the times of day that go with some."""
    return _has_dates(sheet, _dates_for(sheet, name) or name)


def date_and_clock(sheet: Sheet, name: str) -> tuple[str, str | None]:
    """The column of dates that `name` is or belongs to, and its column of times of day."""
    if dates := _dates_for(sheet, name):
        return dates, name
    if not holds_days_alone(sheet, name):
        return name, None
    named = sheet.named("time", "time")
    if named and named != name and _has_clocks(sheet, named):
        return name, named
    clocks = [
        other
        for other in sheet.names
        if other != name and _has_clocks(sheet, other) and not _says(other, _DURATION_WORDS)
    ]
    for other in _after(sheet, name)[:1]:
        says_so = other in sheet.unnamed or _says(other, _CLOCK_WORDS)
        if other in clocks and (says_so or days_repeat(sheet, name)):
            return name, other
    if sheet.chosen("time"):
        return name, None
    unread = named and named != name and not unit_seconds(named) and sheet.first_cells(named)
    if unread:
        raise sheet.error(
            sheet.header_line,
            named,
            f"{quoted(unread[0])} is not a time of day; write one such as 14:05, or give "
            f"--column time={quoted(name)} to use the dates alone",
        )
    if clocks and _has_dates(sheet, name):
        sheet.remark(
            f"took the dates in {quoted(name)} at midnight; if {quoted(clocks[0])} is their time "
            f"of day, give --column time={quoted(clocks[0])}"
        )
    return name, None


def clock_suffixes(sheet: Sheet, name: str) -> list[str]:
    """The columns right after a time of day that complete it, with AM or PM or a zone."""

    def completes(other: str) -> bool:
        cells = sheet.first_cells(other)
        return bool(cells) and all(map(is_clock_suffix, cells))

    return list(takewhile(completes, _after(sheet, name)[:2]))


def holds_days_alone(sheet: Sheet, name: str) -> bool:
    """Whether the first cells of a column of times show no time of day."""
    cells = sheet.first_cells(name)
    moments = [parse_moment(cell, "dmy") or parse_moment(cell, "mdy") for cell in cells]
    if any(moment and (moment.time() != time() or moment.tzinfo) for moment in moments):
        return False
    return bool(cells) and not _holds_unix_time(sheet, name)


def days_repeat(sheet: Sheet, name: str) -> bool:
    """Whether a column starts with two or more rows a day."""
    cells = sheet.first_cells(name)
    return 2 * len(set(cells)) <= len(cells)


def _dates_for(sheet: Sheet, name: str) -> str | None:
    if not _has_clocks(sheet, name):
        return None
    dated = [other for other in sheet.names if _has_dates(sheet, other)]
    found = sheet.find("date") or (dated[0] if len(dated) == 1 else None)
    return None if found == name else found


def _says(name: str, pattern: re.Pattern[str]) -> bool:
    return pattern.search(" ".join(words(name))) is not None


def _after(sheet: Sheet, name: str) -> list[str]:
    return sheet.names[sheet.names.index(name) + 1 :]


def _has_dates(sheet: Sheet, name: str) -> bool:
    cells = sheet.first_cells(name)
    if all(map(is_number, cells)) and "date" not in words(name):
        return False
    return 2 * sum(map(is_date, cells)) >= len(cells) > 0 and not _has_clocks(sheet, name)


def _has_clocks(sheet: Sheet, name: str) -> bool:
    cells = sheet.first_cells(name)
    return 2 * sum(map(is_clock, cells)) >= len(cells) > 0


def _holds_unix_time(sheet: Sheet, name: str) -> bool:
    cells = sheet.first_cells(name)
    numbers = [parse_number(cell, "point") or parse_number(cell, "comma") or 0 for cell in cells]
    return min(numbers, default=0) >= SMALLEST_UNIX_TIME
