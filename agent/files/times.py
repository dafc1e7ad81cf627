"""Which column holds a table's times, and which its times of day where those stand apart."""

from datetime import time

from agent.errors import quoted
from agent.files.date_text import is_clock, is_date, parse_moment
from agent.files.names import unit_seconds, words
from agent.files.number_text import is_number, parse_number
from agent.files.sheet import Sheet

SMALLEST_UNIX_TIME = 1e8
"""March 1973. A smaller number is more likely an age, or a spreadsheet's count of days."""

_DURATION_WORDS = frozenset(("down", "repair", "outage", "operating", "up", "run", "running"))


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
    cells = sheet.first_cells(name)
    moments = [parse_moment(cell, "dmy") or parse_moment(cell, "mdy") for cell in cells]
    if any(moment and (moment.time() != time() or moment.tzinfo) for moment in moments):
        return name, None
    if not cells or _holds_unix_time(sheet, name):
        return name, None
    named = sheet.named("time", "time")
    for other in filter(None, (named, _beside(sheet, name))):
        if _has_clocks(sheet, other) and other != name:
            return name, other
    unread = named and named != name and not unit_seconds(named) and sheet.first_cells(named)
    if unread and not sheet.chosen("time"):
        raise sheet.header_error(
            f"{quoted(unread[0])} in {quoted(named)} is not a time of day such as 14:05", "time"
        )
    return name, None


def _dates_for(sheet: Sheet, name: str) -> str | None:
    if not _has_clocks(sheet, name):
        return None
    dated = [other for other in sheet.names if _has_dates(sheet, other)]
    found = sheet.find("date") or (dated[0] if len(dated) == 1 else None)
    return None if found == name else found


def _beside(sheet: Sheet, name: str) -> str | None:
    """The next column, if it may be this one's time of day, which a downtime of 1:30 is not."""
    for other in sheet.names[sheet.names.index(name) + 1 :][:1]:
        said = words(other)
        if other in sheet.unnamed or ("time" in said and _DURATION_WORDS.isdisjoint(said)):
            return other
    return None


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
