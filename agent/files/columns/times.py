"""A column of times as Unix seconds.

Each form has a way to convert a clean block at once, which gives None if any cell is unusual. The
block then goes cell by cell, which knows every form and explains what is wrong.
"""

import re
from collections.abc import Sequence
from datetime import UTC, datetime, time, timedelta, tzinfo
from functools import cached_property, lru_cache
from itertools import repeat
from operator import add, sub

from agent.core.errors import InputError, quoted
from agent.core.stamps import EARLIEST, LATEST, parse_stamp
from agent.core.text import shown
from agent.files.cells.dates import (
    at_clock,
    is_clock,
    is_date,
    is_local_zone,
    parse_clock,
    parse_moment,
)
from agent.files.cells.names import stated_zone, unit_seconds, words
from agent.files.cells.numbers import WorkbookNumber, is_missing, is_number, parse_number
from agent.files.columns.date_order import DateOrders
from agent.files.columns.local_time import EPOCH, LocalTimeResolver
from agent.files.columns.numbers import NumberColumn
from agent.files.columns.time_search import (
    SMALLEST_UNIX_TIME,
    clock_suffixes,
    date_and_clock,
    holds_days_alone,
)
from agent.files.formats.rows import RowBlock
from agent.files.tables.sheet import Sheet

_SPREADSHEET_EPOCH = datetime(1899, 12, 30)
_SPREADSHEET_DAYS = (25569, 73051)  # 1970 to 2100
_ROUNDED = re.compile(r"[0-9]([.,][0-9]{1,5})?E\+[0-9]+")
_UNIX_SECONDS = re.compile(r"(?:[0-9]{10}(?:\.[0-9]{1,6})?;)*+")
_UNIX_TICKS = {10**n: re.compile(rf"(?:[1-9][0-9]{{{9 + n}}};)*+") for n in (3, 6, 9)}
# Every third character of 2026-12-21T14:05:00 from the first dash on, and of its shorter forms.
_ISO_SHAPES = {"--", *(f"--{t}:{end}" for t in "T " for end in ("", ":", "Z", "+", "-"))}


class TimeColumn:
    """Converts a sheet's blocks to times, in order. `finish` gives any that are still buffered."""

    def __init__(self, sheet: Sheet, name: str) -> None:
        self.sheet = sheet
        self.name, self.clock_name = date_and_clock(sheet, name)
        self.unit_seconds = unit_seconds(self.name)
        self._numbers = NumberColumn(sheet, self.name)
        self._orders = DateOrders(sheet, self.name)
        self._day = lru_cache(maxsize=1024)(self._parse_day)
        self._first_cell = next(iter(sheet.first_cells(self.name)), "")
        self.has_days_alone = not (self.clock_name or self.holds_ages) and holds_days_alone(
            sheet, self.name
        )
        has_clock = self.clock_name or not (self._holds_numbers or self.has_days_alone)
        self._suffixes = clock_suffixes(sheet, self.clock_name or self.name) if has_clock else []
        self.names = [*filter(None, (self.name, self.clock_name)), *self._suffixes]
        """Every column that the times are made of."""
        self._wall_clock = LocalTimeResolver(self._zone(), sheet.remark)

    @cached_property
    def holds_ages(self) -> bool:
        """Whether the column holds plain numbers, too small to be Unix time or in a long unit."""
        small = self._first_number < SMALLEST_UNIX_TIME
        return self._holds_numbers and (small or (self.unit_seconds or 1) > 1)

    def convert(self, block: RowBlock) -> list[float]:
        lines, rows = block
        at = self.sheet.positions[self.name]
        cells = [row[at] for row in rows]
        if self.clock_name:
            at = self.sheet.positions[self.clock_name]
            clocks = self._completed([row[at] for row in rows], rows)
            moments = self._parts_at_once(cells, clocks)
            moments = moments or list(map(self._joined, lines, cells, clocks))
        elif self._holds_numbers:
            return self._unix_at_once(cells) or list(map(self._unix_time, lines, cells))
        else:
            cells = self._completed(cells, rows)
            moments = _iso_at_once(cells) or self._parts_at_once(*_split_at_space(cells))
            moments = moments or list(map(self._moment, lines, cells))
        if times := self._seconds_at_once(moments):
            return self._wall_clock.add_certain(times)
        return [t for pair in zip(lines, moments, strict=True) for t in self._seconds(*pair)]

    def finish(self) -> list[float]:
        return self._wall_clock.release()

    def _zone(self) -> tzinfo:
        if stated := stated_zone(self.clock_name or "") or stated_zone(self.name):
            return stated
        zone, heading = self.sheet.options.zone, self.clock_name or self.name
        # People write EST or MEZ above times that follow summer time, so it is no fixed offset.
        if zone is UTC and not self._holds_numbers and any(map(is_local_zone, words(heading))):
            self.sheet.remark(
                f"{shown(heading)}: times with no offset are read as UTC; name their zone with "
                "--timezone, such as Europe/Berlin or UTC+1"
            )
        return zone

    def _completed(self, cells: list[str], rows: Sequence[list[str]]) -> list[str]:
        for at in (self.sheet.positions[name] for name in self._suffixes):
            cells = [f"{cell} {row[at]}".strip() for cell, row in zip(cells, rows, strict=True)]
        return cells

    def _parts_at_once(self, dates: Sequence[str], clocks: Sequence[str]) -> list[datetime] | None:
        try:
            return list(map(add, map(self._day, dates), map(parse_clock, clocks)))
        except TypeError:  # one of them is None
            return None

    def _parse_day(self, text: str) -> datetime | None:
        day = parse_moment(text, self._orders.of(text))
        return day if day and day.timetz() == time() and day.year < 9999 else None

    def _joined(self, line: int, date: str, clock: str) -> datetime:
        day = self._moment(line, date).date()
        if moment := at_clock(datetime(day.year, day.month, day.day), clock):
            return moment
        problem = "is empty" if is_missing(clock) else f"{quoted(clock)} is not a time of day"
        raise self.sheet.error(line, self.clock_name, f"{problem}; write one such as 14:05")

    def _moment(self, line: int, cell: str) -> datetime:
        if self._holds_day_numbers and is_number(cell):
            days = self._numbers.number(line, cell)
            return _SPREADSHEET_EPOCH + timedelta(seconds=round(days * 86400))
        if moment := parse_moment(cell, self._orders.of(cell)):
            return moment
        if (parse_number(cell, "point") or 0) >= SMALLEST_UNIX_TIME:
            return EPOCH.replace(tzinfo=UTC) + timedelta(seconds=self._unix_time(line, cell))
        raise self._error(line, self._explain(cell))

    def _seconds_at_once(self, moments: list[datetime]) -> list[float] | None:
        try:
            if moments[0].tzinfo:
                epoch: datetime | None = EPOCH.replace(tzinfo=UTC)
            else:
                epoch = self._wall_clock.steady_epoch(min(moments), max(moments))
            if epoch is None:
                return None
            times = list(map(timedelta.total_seconds, map(sub, moments, repeat(epoch))))
        except TypeError:  # some have an offset and some have none
            return None
        return times if min(times) >= EARLIEST and max(times) <= LATEST else None

    def _seconds(self, line: int, moment: datetime) -> list[float]:
        if not 1 < moment.year < 9999:
            raise self._error(line, f"the year {moment.year} is out of range; correct it")
        try:
            return self._wall_clock.add(line, moment)
        except InputError as error:
            raise self._error(line, error.problem) from None

    def _unix_at_once(self, cells: Sequence[str]) -> list[float] | None:
        if self.holds_ages:
            return None
        joined = ";".join(cells) + ";"
        if joined.count(";") != len(cells):
            return None
        if _UNIX_SECONDS.fullmatch(joined):
            return list(map(float, cells))
        for ticks_per_second, pattern in _UNIX_TICKS.items():
            if pattern.fullmatch(joined):
                return [round(int(cell) / ticks_per_second, 6) for cell in cells]
        return None

    def _unix_time(self, line: int, cell: str) -> float:
        stamp: float | str
        if not is_number(cell):
            stamp = self._moment(line, cell).isoformat()
        elif self.holds_ages:
            return self._age(line, cell)
        elif _ROUNDED.fullmatch(cell.strip()) and not isinstance(cell, WorkbookNumber):
            raise self._error(
                line,
                f"{quoted(cell)} has lost its last digits in a spreadsheet; format the column "
                "there as a whole number, and save it again",
            )
        else:
            stamp = int(cell) if cell.isdecimal() else self._numbers.number(line, cell)
        try:
            return parse_stamp(stamp, self._wall_clock.zone)
        except InputError:
            raise self._error(line, self._explain(cell)) from None

    def _age(self, line: int, cell: str) -> float:
        seconds = round(self._numbers.number(line, cell) * (self.unit_seconds or 1), 6)
        if not EARLIEST <= seconds <= LATEST:
            raise self._error(line, f"{quoted(cell)} is out of range for a time; correct it")
        return seconds

    def _explain(self, cell: str) -> str:
        if is_missing(cell):
            return "is empty; give the row its time, or remove the row"
        if is_clock(cell):
            return f"{quoted(cell)} has no date; add it, or name its column with --column date=NAME"
        if is_date(cell) and not parse_moment(cell, order := self._orders.of(cell)):
            why = "--date-order says" if self.sheet.options.date_order else "the column has"
            return (
                f"{quoted(cell)} does not fit the order {order} that {why}; "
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
    def _holds_numbers(self) -> bool:
        compact_dates = not self.unit_seconds and is_date(self._first_cell)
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


def _iso_at_once(cells: Sequence[str]) -> list[datetime] | None:
    # `fromisoformat` would take some Unix times for dates, and 14.05 for 14:00:00.05.
    if not {cell[4:17:3] for cell in cells} <= _ISO_SHAPES:
        return None
    try:
        return list(map(datetime.fromisoformat, cells))
    except ValueError:
        return None


def _split_at_space(cells: Sequence[str]) -> tuple[Sequence[str], Sequence[str]]:
    dates, _, clocks = zip(*[cell.partition(" ") for cell in cells], strict=True)
    return dates, clocks
