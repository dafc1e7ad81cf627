"""A whole table in memory, with its columns as text, numbers or times."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import accumulate
from pathlib import Path

import numpy as np

from agent.core.arrays import Floats
from agent.core.errors import InputError, quoted
from agent.files.columns.numbers import NumberColumn
from agent.files.columns.time_search import holds_dates
from agent.files.columns.times import TimeColumn
from agent.files.options import ReadOptions
from agent.files.tables.sheet import Sheet, open_sheet
from agent.files.writing import unguarded

MOST_CELLS = 20_000_000


class DataTable:
    """A table in memory. Rows count from 0, and `lines` has each row's line in the file."""

    def __init__(self, sheet: Sheet) -> None:
        blocks, cells, is_counted = [], 0, False
        for block in sheet.blocks():
            blocks.append(block)
            cells += sum(map(len, block.rows))
            if cells > MOST_CELLS // 20 and not is_counted:
                # A table over the limit could fill the memory before it reached the limit.
                _count_cells(sheet)
                is_counted = True
        if sheet.encoding.doubtful and any(map(sheet.encoding.matters_to, sheet.names)):
            sheet.remark(f"read as {sheet.encoding.name}; give --encoding if names look wrong")
        self.sheet = replace(sheet, blocks=lambda: iter(blocks))
        self.source = sheet.source
        self.names = sheet.names
        self.lines = [line for block in blocks for line in block.lines]

    def __len__(self) -> int:
        return len(self.lines)

    def find(self, role: str, *aliases: str) -> str | None:
        """The column that `--column` gives for the role, else the one named like it or an alias."""
        found = self.sheet.find(role, *aliases)
        if found is None and role == "time" and self.sheet.options.columns.get("date"):
            return self.sheet.chosen("date")
        return found

    def require(self, role: str, *aliases: str) -> str:
        if name := self.find(role, *aliases):
            return name
        raise self.sheet.header_error(f"there is no column {quoted(role)}", role)

    def texts(self, name: str) -> list[str]:
        texts = [unguarded(cell) for _, cell in self.sheet.cells(name)]
        encoding = self.sheet.encoding
        for broken in (row for row, text in enumerate(texts) if "\ufffd" in text):
            problem = (
                f"{quoted(texts[broken])} has a letter that is not valid {encoding.name}; "
                "type it again, or name the file's encoding with --encoding"
            )
            raise self.error(broken, name, problem)
        row = next((row for row, text in enumerate(texts) if encoding.matters_to(text)), None)
        if row is not None and encoding.doubtful:
            problem = (
                f"{quoted(texts[row])} is in a code page that the file does not reveal; give "
                "--encoding cp1251 (Cyrillic), cp1252 (Western), gbk (Chinese) or cp949 (Korean), "
                "or save it as UTF-8"
            )
            raise self.error(row, name, problem)
        if row is not None:
            self.sheet.remark(
                f"read as {encoding.name}; give --encoding if {quoted(texts[row])} looks wrong"
            )
        return texts

    def numbers(self, name: str, *, allow_empty: bool = False) -> Floats:
        """With `allow_empty`, an empty cell or a mark such as N/A gives NaN."""
        column, at = NumberColumn(self.sheet, name), self.sheet.positions[name]
        values: list[float] = []
        for lines, rows in self.sheet.blocks():
            values += column.convert(lines, [row[at] for row in rows])
        numbers = np.array(values, dtype=float)
        if not allow_empty and np.isnan(numbers).any():
            row = int(np.isnan(numbers).argmax())
            raise self.error(row, name, "has no number; give one, or remove the row")
        return numbers

    def stamps(self, name: str) -> Floats:
        """Unix seconds. A date and a time of day in two columns are joined."""
        column = TimeColumn(self.sheet, name)
        times = [time for block in self.sheet.blocks() for time in column.convert(block)]
        return np.array(times + column.finish(), dtype=float)

    def holds_dates(self, name: str) -> bool:
        """Whether a column holds calendar dates, as against plain numbers or text."""
        return holds_dates(self.sheet, name)

    def error(self, row: int, name: str | None, problem: str) -> InputError:
        return self.sheet.error(self.lines[row], name, problem)


def _count_cells(sheet: Sheet) -> None:
    totals = accumulate(sum(map(len, block.rows)) for block in sheet.blocks())
    if any(total > MOST_CELLS for total in totals):
        problem = f"is over the limit of {MOST_CELLS:,} cells; keep only what you need"
        raise InputError(problem, file=sheet.source)


def read_table(
    source: str | Path, options: ReadOptions | None = None, *, expect: Sequence[str] = ()
) -> DataTable:
    """Read a file, or standard input for `-`. `expect` are names that help to find the header."""
    return DataTable(open_sheet(source, options or ReadOptions(), expect))
