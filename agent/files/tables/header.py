"""Which of a file's first rows is the header, if any is."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from agent.files.cells.dates import is_clock, is_date
from agent.files.cells.names import is_unit, key, name_keys, with_synonyms
from agent.files.cells.numbers import is_missing, is_number
from agent.files.formats.rows import Row

DEEPEST_HEADER_ROW = 100


class Header(NamedTuple):
    """The names of a table's columns, and where the table starts."""

    cells: list[str]
    """Empty if the file has no header."""
    at: int
    """How many rows of the sample stand above the table."""
    body: int
    """Where in the sample the data starts."""


def is_data(cell: str) -> bool:
    """Whether a cell holds a number, a date or a time of day."""
    return any(map(str.isdigit, cell)) and (is_number(cell) or is_clock(cell) or is_date(cell))


def find_header(sample: list[Row], expect: Sequence[str]) -> Header:
    """The row above the data with the most expected names, then the most names, then the last."""
    rows = [row.cells for row in sample]
    if rows[0][0] == "TOA5" and len(rows) >= 4:
        # Campbell's loggers write a line on themselves, the names, the units and the processing.
        return Header(rows[1], 1, 4)
    wanted = {key(name) for name in with_synonyms(expect)} - {""}
    shapes = [frozenset(i for i, cell in enumerate(cells) if is_data(cell)) for cells in rows]
    first_data = _first_data_row(shapes)

    def hits(index: int) -> int:
        # A title such as `Date: 21.12.2026` or `Unit: 5` names a role too, but holds data.
        found = {cell for cell in rows[index] if not wanted.isdisjoint(name_keys(cell))}
        return len(found) if len(found) > 1 or not shapes[index] else 0

    def names(index: int) -> int:
        return sum(not is_missing(cell) for cell in rows[index]) - len(shapes[index])

    top = range(min(len(rows), DEEPEST_HEADER_ROW))
    if first_data is None:
        return _at(rows, max(top, key=lambda i: (hits(i), names(i))), shapes)
    above = [i for i in top[:first_data] if not (i and _is_row_of_units(rows[i], shapes[i]))]
    width = max(len(shapes[first_data]), sum(map(bool, rows[first_data])) // 2)
    above = [i for i in above if hits(i) or (names(i) and names(i) + len(shapes[i]) >= width)]
    best = max(above, key=lambda i: (hits(i), names(i) - len(shapes[i]), i), default=None)
    if best is None or not hits(best):
        # A title can have the shape of data, as `Site;5` has above a table of `unit;interval_h`.
        best = next((i for i in top[:20] if not shapes[i] and hits(i)), best)
    if best is None:
        start = next(i for i, shape in enumerate(shapes) if shape)
        return Header([], start, start)
    return _at(rows, best, shapes)


def _first_data_row(shapes: list[frozenset[int]]) -> int | None:
    """The first row with numbers and dates where most of the lower rows have them."""
    counts = Counter(shape for shape in reversed(shapes[len(shapes) // 2 :]) if shape)
    if not counts:
        return None
    usual = counts.most_common(1)[0][0]
    return next(i for i, shape in enumerate(shapes) if min(usual) in shape)


def _is_row_of_units(cells: list[str], shape: frozenset[int]) -> bool:
    return not shape and all(map(is_unit, filter(None, cells)))


def _at(rows: list[list[str]], index: int, shapes: list[frozenset[int]]) -> Header:
    below = index + 1
    if below < len(rows) and any(shapes) and _is_row_of_units(rows[below], shapes[below]):
        units = [cell.strip("()[]-") for cell in rows[below]] + [""] * len(rows[index])
        named = [f"{n} ({u})" if u else n for n, u in zip(rows[index], units, strict=False)]
        return Header(named, index, below + 1)
    return Header(rows[index], index, below)
