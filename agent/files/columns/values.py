"""A column of readings as historians export it: with units in the cells, and words for no value."""

import math
import re
from collections import Counter

from agent.core.errors import quoted
from agent.core.text import listed, shown
from agent.files.cells.numbers import bare, is_missing, is_number
from agent.files.columns.numbers import NumberColumn
from agent.files.tables.sheet import Sheet

_WITH_UNIT = re.compile(r"(.*[0-9])\s?((?:[^\W\d_]|[%°‰/²³]){1,10})")
# `>100` and `inf` are readings beyond a range, and `(0.5)` or `ca. 4` are readings too, so none of
# them may be skipped. The digits in `#DIV/0!` and in PI's `[-11059] No Good Data` are no reading.
_LIKE_A_NUMBER = re.compile(r"(?!#|\[-\d+\] ).*(?:\d|∞)|[-+−]?inf(?:inity)?$", re.I | re.DOTALL)
_KINDS_COUNTED = 100


class ValueColumn(NumberColumn):
    """Takes a status such as `I/O Timeout` for a missing reading, and counts those in `words`."""

    def __init__(self, sheet: Sheet, name: str) -> None:
        super().__init__(sheet, name)
        self.words: Counter[str] = Counter()

    def number(self, line: int, cell: str) -> float:
        text = bare(cell)
        if is_missing(cell) or is_number(cell) or _LIKE_A_NUMBER.match(text):
            return super().number(line, cell)
        if text in self.words or len(self.words) < _KINDS_COUNTED:
            self.words[text] += 1
        return math.nan

    @property
    def skipped_words(self) -> str:
        """What stood in place of numbers, as the end of a sentence."""
        commonest = [word for word, _ in self.words.most_common()]
        return f" (they hold {listed(commonest, 3)})" if commonest else ""


def without_unit(sheet: Sheet, name: str, label: str = "") -> Sheet:
    """The sheet with the unit taken off a column's cells: `label`, or one that its first all have.

    A cell with any other unit stays an error, since 900 mV beside 1.1 V is not 900.
    """
    cells = [bare(cell) for cell in sheet.first_cells(name) if _LIKE_A_NUMBER.match(bare(cell))]
    found = [_WITH_UNIT.fullmatch(cell) for cell in cells]
    units = {match[2] if match and is_number(match[1]) else "" for match in found}
    unit = label if label and any(cell.endswith(label) for cell in cells) else ""
    if not unit and len(units) == 1 and (unit := units.pop()):
        sheet.remark(f"{shown(name)}: read {quoted(cells[0])} and the like without the {unit}")
    if not unit:
        return sheet
    at = sheet.positions[name]

    def stripped(row: list[str]) -> list[str]:
        cell = bare(row[at])
        if not (cell.endswith(unit) and _LIKE_A_NUMBER.match(cell)):
            return row
        return [*row[:at], cell.removesuffix(unit).rstrip(), *row[at + 1 :]]

    return sheet.mapped(stripped)
