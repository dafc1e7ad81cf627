"""A column of times. The order of day and month is decided once, from all of it if need be."""

import re
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta
from functools import cached_property

from agent.errors import InputError, quoted
from agent.files.date_text import is_clock, is_date, parse_moment
from agent.files.local_time import EPOCH, WallClock
from agent.files.names import says_utc, unit_seconds, words
from agent.files.number_text import Exact, bare, is_missing, is_number, parse_number
from agent.files.numbers import NumberColumn
from agent.files.options import DateOrder
from agent.files.rows import Block
from agent.files.sheet import Sheet, shown
from agent.spec.stamps import EARLIEST, LATEST, parse_stamp

SMALLEST_UNIX_TIME = 1e8
"""March 1973. A smaller number is more likely an age, or a spreadsheet's count of days."""

_SPREADSHEET_EPOCH = datetime(1899, 12, 30)
_SPREADSHEET_DAYS = (25569, 73051)  # 1970 to 2100
_YEAR_LAST = re.compile(r"(?<![0-9./:-])[0-9]{1,2}([-./]) ?[0-9]{1,2}\1 ?[0-9]")
_ROUNDED = re.compile(r"[0-9][.,][0-9]{1,5}E\+[0-9]+")


def holds_dates(sheet: Sheet, name: str) -> bool:
    """Whether a column holds calendar dates, as against plain numbers or text."""
    cells = sheet.first_cells(_date_and_clock(sheet, name)[0])
    if all(map(is_number, cells)) and "date" not in words(name):
        return False
    return 2 * sum(map(is_date, cells)) >= len(cells) > 0


def find_time_column(sheet: Sheet, time_name: str) -> str | None:
    """By `--column`, by name, or else the only column that holds dates."""
    if sheet.options.columns.get("time") is not None:
        return sheet.chosen("time")
    last_step = time_name.rpartition(".")[2]
    found = sheet.chosen("date") or sheet.named("time", time_name, last_step, "time")
    if found and (holds_dates(sheet, found) or _is_unix(sheet, found)):
        return found
    if dates := sheet.named("date", "date"):
        return dates
    dated = [name for name in sheet.names if holds_dates(sheet, name)]
    if not dated and sheet.header_line is None:
        dated = [name for name in sheet.names if _is_unix(sheet, name)]
    if len(dated) > 1 and not found:
        raise sheet.header_error("several columns hold dates", "time")
    return found or (dated[0] if dated else None)


def _is_unix(sheet: Sheet, name: str) -> bool:
    numbers = [parse_number(cell, "point") or 0 for cell in sheet.first_cells(name)]
    return min(numbers, default=0) >= SMALLEST_UNIX_TIME


def _holds_clocks(sheet: Sheet, name: str) -> bool:
    cells = sheet.first_cells(name)
    return 2 * sum(map(is_clock, cells)) >= len(cells) > 0


def _date_and_clock(sheet: Sheet, name: str) -> tuple[str, str | None]:
    """The column of dates that `name` is or belongs to, and its column of times of day."""
    if _holds_clocks(sheet, name):
        dated = (other for other in sheet.names if any(map(is_date, sheet.first_cells(other))))
        dates = sheet.find("date") or next(dated, None)
        return (dates, name) if dates and dates != name else (name, None)
    cells = sheet.first_cells(name)
    if not cells or any(":" in cell.replace("00:00:00", "") for cell in cells):
        return name, None
    # Other times of day, such as a downtime of 1:30, have nothing to do with the date.
    beside = sheet.names[sheet.names.index(name) + 1 :][:1]
    clocks = [
        other
        for other in sheet.names
        if (other in beside and (other in sheet.unnamed or words(other)[-1:] == ("time",)))
        and not {"down", "repair", "outage", "operating", "up", "run"} & set(words(other))
    ]
    clocks = [*filter(None, [sheet.named("time", "time")]), *clocks]
    return name, next((other for other in clocks if _holds_clocks(sheet, other)), None)


class TimeColumn:
    """Gives Unix seconds for the blocks of a sheet in order; `finish` gives any it held back."""

    def __init__(self, sheet: Sheet, name: str) -> None:
        self.sheet = sheet
        self.name, self.clock_name = _date_and_clock(sheet, name)
        zone = UTC if says_utc(self.clock_name or self.name) else sheet.options.zone
        self._clock = WallClock(zone, sheet.remark)
        self._numbers = NumberColumn(sheet, self.name)
        self.unit_seconds = unit_seconds(self.name)
        self._first_cell = next(iter(sheet.first_cells(self.name)), "")

    @property
    def holds_ages(self) -> bool:
        """Whether the column holds plain numbers too small to be dates."""
        if not is_number(self._first_cell) or is_date(self._first_cell):
            return False
        first = self._first_number * (self.unit_seconds or 1)
        in_long_units = (self.unit_seconds or 1) > 1
        return (in_long_units or first < SMALLEST_UNIX_TIME) and not self._holds_day_numbers

    def convert(self, block: Block) -> list[float]:
        at = self.sheet.positions[self.name]
        cells = [row[at] for row in block.rows]
        if self.clock_name:
            at = self.sheet.positions[self.clock_name]
            cells = list(map(self._joined, block.lines, cells, [row[at] for row in block.rows]))
        if self._holds_unix_time:
            return list(map(self._unix_time, block.lines, cells))
        moments = _iso_at_once(cells) or list(map(self._moment, block.lines, cells))
        if times := self._at_once(moments):
            return self._clock.add_certain(times)
        return [t for pair in zip(block.lines, moments, strict=True) for t in self._singly(*pair)]

    def finish(self) -> list[float]:
        return self._clock.release()

    def _at_once(self, moments: list[datetime]) -> list[float] | None:
        try:
            if moments[0].tzinfo:
                epoch: datetime | None = EPOCH.replace(tzinfo=UTC)
            else:
                epoch = self._clock.steady_epoch(min(moments), max(moments))
            if epoch is None:
                return None
            times = [(moment - epoch).total_seconds() for moment in moments]
        except TypeError:  # some have an offset and some have none
            return None
        return times if min(times) >= EARLIEST and max(times) <= LATEST else None

    def _singly(self, line: int, moment: datetime) -> list[float]:
        if not 1 < moment.year < 9999:
            raise self._error(line, f"the year {moment.year} is out of range; correct it")
        try:
            return self._clock.add(line, moment)
        except InputError as error:
            raise self._error(line, error.problem) from None

    def _joined(self, line: int, date: str, clock: str) -> str:
        if is_missing(date):
            return ""
        if is_missing(clock):
            raise self.sheet.error(line, self.clock_name, "is empty; give the time of day")
        return f"{bare(date).removesuffix('00:00:00').rstrip('T ')} {bare(clock)}"

    def _moment(self, line: int, cell: str) -> datetime:
        if self._holds_day_numbers and is_number(cell):
            days = self._numbers.number(line, cell)
            if _SPREADSHEET_DAYS[0] <= days <= _SPREADSHEET_DAYS[1]:
                return _SPREADSHEET_EPOCH + timedelta(seconds=round(days * 86400))
        order = self._order if _YEAR_LAST.search(cell) else "dmy"
        if moment := parse_moment(cell, order):
            return moment
        if (parse_number(cell, "point") or 0) >= SMALLEST_UNIX_TIME:
            return datetime.fromtimestamp(self._unix_time(line, cell), UTC)
        raise self._error(line, self._explain(cell))

    def _unix_time(self, line: int, cell: str) -> float:
        try:
            if cell.isdecimal() and len(cell) < 20:
                number: float = int(cell)
            elif is_number(cell):
                if _ROUNDED.fullmatch(cell.strip()) and not isinstance(cell, Exact):
                    raise InputError(
                        f"{quoted(cell)} has lost its last digits in a spreadsheet; format the "
                        "column there as a whole number, and save it again"
                    )
                number = self._numbers.number(line, cell)
            elif (moment := self._moment(line, cell)).tzinfo:
                return parse_stamp(moment.isoformat())
            else:
                return parse_stamp(moment.isoformat(), self._clock.zone)
            is_age = self.unit_seconds and self._first_number < SMALLEST_UNIX_TIME
            return parse_stamp(number * self.unit_seconds if is_age else number)  # type: ignore[operator]
        except InputError as error:
            raise (error if error.file else self._error(line, error.problem)) from None

    def _explain(self, cell: str) -> str:
        if is_missing(cell):
            return "is empty; give the row its time, or remove the row"
        if is_clock(cell):
            return f"{quoted(cell)} has no date; add it, or name its column with --column date=NAME"
        if is_date(cell):
            why = "--date-order says" if self.sheet.options.date_order else "the column has"
            return (
                f"{quoted(cell)} does not fit the order {self._order} that {why}; "
                "write all its dates the same way"
            )
        return (
            f"{quoted(cell)} is not a time; write one such as 2026-12-21 14:05, "
            "21.12.2026 14:05 or 12/21/2026 2:05 PM"
        )

    def _error(self, line: int, problem: str) -> InputError:
        return self.sheet.error(line, self.name, problem)

    @cached_property
    def _first_number(self) -> float:
        cell = self._first_cell
        return parse_number(cell, "point") or parse_number(cell, "comma") or 0.0

    @cached_property
    def _holds_unix_time(self) -> bool:
        cells = self.sheet.first_cells(self.name)
        compact_dates = all(map(is_date, cells))
        return is_number(self._first_cell) and not compact_dates and not self._holds_day_numbers

    @cached_property
    def _holds_day_numbers(self) -> bool:
        """A spreadsheet shows a date as 46377.5 once the cell has lost its format."""
        low, high = _SPREADSHEET_DAYS
        if self.unit_seconds or not low <= self._first_number <= high:
            return False
        for line, cell in self.sheet.cells(self.name):
            if is_number(cell) and not low <= self._numbers.number(line, cell) <= high:
                return False
        day = _SPREADSHEET_EPOCH + timedelta(days=self._first_number)
        self.sheet.remark(
            f"{shown(self.name)}: read {quoted(self._first_cell)} as the spreadsheet's date "
            f"{day:%Y-%m-%d}; if it is not a date, add its unit to the header, as in time_s"
        )
        return True

    @cached_property
    def _order(self) -> DateOrder:
        if self.sheet.options.date_order:
            return self.sheet.options.date_order
        doubtful = None
        for line, cell in self.sheet.cells(self.name):
            day_first, month_first = parse_moment(cell, "dmy"), parse_moment(cell, "mdy")
            if (day_first is None) != (month_first is None):
                return "mdy" if day_first is None else "dmy"
            # No country that writes dates with dots puts the month first.
            written = _YEAR_LAST.search(cell)
            if day_first != month_first and written and written[1] != ".":
                doubtful = doubtful or (line, cell, day_first, month_first)
        if doubtful is None:
            return "dmy"
        line, cell, day_first, month_first = doubtful
        raise self._error(
            line,
            f"{quoted(cell)} is ambiguous, and no other date settles it; give --date-order dmy "
            f"for {day_first:%d %B}, or --date-order mdy for {month_first:%d %B}",
        )


def _iso_at_once(cells: Sequence[str]) -> list[datetime] | None:
    # Without the dashes, `fromisoformat` would take some Unix times for dates.
    if "".join([cell[4:8:3] for cell in cells]) != "--" * len(cells):
        return None
    try:
        return list(map(datetime.fromisoformat, cells))
    except ValueError:
        return None
