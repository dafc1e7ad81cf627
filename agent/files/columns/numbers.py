"""A column of numbers. Its decimal mark is decided once, from as much of it as that takes."""

import math
import re
from collections.abc import Iterable, Sequence
from functools import cached_property

from agent.core.errors import InputError, quoted
from agent.core.text import shown
from agent.files.cells.numbers import WorkbookNumber, is_missing, is_number, parse_number
from agent.files.options import DecimalMark
from agent.files.tables.sheet import Sheet
from agent.spec.source import LARGEST_VALUE

# A column such as 3.001, 2.998, … is searched to its end, so whole blocks are passed over at once.
_NO_MARK_SHOWN = re.compile(r"(?:-?[1-9][0-9]{0,2}[.,][0-9]{3};|[^.,;]*+;)*+")


class NumberColumn:
    """Converts the cells of one column to numbers."""

    def __init__(self, sheet: Sheet, name: str) -> None:
        self.sheet = sheet
        self.name = name

    def convert(self, lines: Sequence[int], cells: Sequence[str]) -> list[float]:
        """The numbers in some cells of the column, with NaN for those marked as missing."""
        values = self._plain_numbers(cells)
        if sum(map(abs, values)) <= LARGEST_VALUE:
            return values
        return [
            value if abs(value) <= LARGEST_VALUE else self.number(line, cell)
            for value, line, cell in zip(values, lines, cells, strict=True)
        ]

    def _plain_numbers(self, cells: Sequence[str]) -> list[float]:
        """What `float` can be trusted with, and NaN for every other cell."""
        joined = "".join(cells)
        if self.sheet.delimiter is None or "_" in joined:
            return [math.nan] * len(cells)
        if ("." in joined or "," in joined) and self._mark == "comma":
            cells = ["" if "." in cell else cell.replace(",", ".") for cell in cells]
        try:
            return list(map(float, cells))
        except ValueError:
            return list(map(_float_or_nan, cells))

    def number(self, line: int, cell: str) -> float:
        value = parse_number(cell, self._mark if _has_mark(cell) else "point")
        if value is None:
            if is_missing(cell):
                return math.nan
            raise self.sheet.error(line, self.name, self._explain(cell))
        if not abs(value) <= LARGEST_VALUE:
            problem = f"{quoted(cell)} is beyond the limit of ±1e100; correct it"
            raise self.sheet.error(line, self.name, problem)
        return value

    def _explain(self, cell: str) -> str:
        if is_number(cell):
            why = "--decimal says" if self.sheet.options.decimal else "the column has elsewhere"
            return (
                f"{quoted(cell)} does not fit the decimal {self._mark} that {why}; "
                "write all its numbers the same way"
            )
        return f"{quoted(cell)} is not a number; write one such as 12.5, with no unit or note"

    @cached_property
    def _mark(self) -> DecimalMark:
        sheet = self.sheet
        if sheet.options.decimal:
            return sheet.options.decimal
        doubtful = None
        has_hundreds = False
        at = sheet.positions[self.name]
        for lines, rows in sheet.blocks():
            cells = [row[at] for row in rows]
            has_hundreds = has_hundreds or any(len(c) == 3 and c.isdigit() for c in cells)
            if doubtful and _NO_MARK_SHOWN.fullmatch(";".join(cells) + ";"):
                continue
            for line, cell in zip(lines, cells, strict=True):
                if not _has_mark(cell):
                    continue
                if mark := _mark_shown([cell]):
                    return mark
                if doubtful is None and is_number(cell):
                    doubtful = line, cell
        return self._settle(*doubtful, has_hundreds) if doubtful else "point"

    def _settle(self, line: int, cell: str, has_hundreds: bool) -> DecimalMark:
        """For a column in which every mark could as well stand between thousands."""
        sheet = self.sheet
        if "." in cell and (sheet.delimiter == "," or (sheet.delimiter == "" and not has_hundreds)):
            return "point"
        if sheet.delimiter is not None and (mark := self._mark_of_other_columns()):
            return mark
        if "," in cell and sheet.delimiter == ";":
            return "comma"
        if "," in cell and sheet.delimiter == "," and has_hundreds:
            sheet.remark(
                f"{shown(self.name)}: read {quoted(cell)} as {parse_number(cell, 'point'):g}; "
                "give --decimal comma if that is wrong"
            )
            return "point"
        raise self._ambiguous(line, cell)

    def _mark_of_other_columns(self) -> DecimalMark | None:
        columns = map(self.sheet.first_cells, self.sheet.names)
        marks = {_mark_shown(cells) for cells in columns if all(map(is_number, cells))} - {None}
        return marks.pop() if len(marks) == 1 else None

    def _ambiguous(self, line: int, cell: str) -> InputError:
        point, comma = parse_number(cell, "point"), parse_number(cell, "comma")
        return self.sheet.error(
            line,
            self.name,
            f"{quoted(cell)} is ambiguous, and no other number settles it; give --decimal point "
            f"to read it as {point:g}, or --decimal comma to read it as {comma:g}",
        )


def _float_or_nan(cell: str) -> float:
    try:
        return float(cell)
    except ValueError:
        return math.nan


def _has_mark(cell: str) -> bool:
    return ("." in cell or "," in cell) and not isinstance(cell, WorkbookNumber)


def _mark_shown(cells: Iterable[str]) -> DecimalMark | None:
    """The mark of the first number that can be read in only one way."""
    for cell in cells:
        point, comma = parse_number(cell, "point"), parse_number(cell, "comma")
        if (point is None) != (comma is None):
            return "comma" if point is None else "point"
    return None
