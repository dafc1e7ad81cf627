"""Rows of text cells with their line numbers: what a text file and a workbook have in common."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from agent.core.errors import InputError
from agent.files.formats.encoding import Encoding

BLOCK_ROWS = 500
"""Rows are handled a block at a time, so that a clean column converts in one call of `map`."""
SAMPLE_ROWS = 200
MOST_COLUMNS = 2000

TOTAL_LABELS = frozenset(
    spelt + colon
    for word in ("total", "totals", "grand total", "summe", "gesamt", "разом", "всього", "итого")
    for spelt in (word, word.upper(), word.capitalize(), word.title())
    for colon in ("", ":")
)
"""A row that starts with one of these is a total, not data."""

_PADDING = " \t\r\n\xa0\ufeff\u200b\0\x1a\x0c"


class Row(NamedTuple):
    """The cells of one row, and its line in the file."""

    line: int
    cells: list[str]


class RowBlock(NamedTuple):
    """Consecutive rows, and the line of each."""

    lines: Sequence[int]
    rows: Sequence[list[str]]


@dataclass(frozen=True)
class Grid:
    """A file's cells, before anything is known of its header."""

    sample: list[Row]
    """The first rows that are not empty, with their cells trimmed."""
    blocks_from: Callable[[int], Iterator[RowBlock]]
    """Every row from a line on. Each call reads the file anew."""
    delimiter: str | None
    """Empty for a text file of one column, None for a workbook."""
    encoding: Encoding = field(default_factory=Encoding)


def too_many_columns(source: str, line: int) -> InputError:
    problem = f"is over the limit of {MOST_COLUMNS:,} columns; keep only those you need"
    return InputError(problem, file=source, line=line)


def trimmed(cell: str) -> str:
    return cell.strip(_PADDING)
