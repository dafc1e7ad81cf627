"""Rows of text cells with their line numbers: what a text file and a workbook have in common."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from agent.files.encoding import Encoding

BLOCK_ROWS = 500
"""Rows are handled a block at a time, so that a clean column converts in one call of `map`."""
SAMPLE_ROWS = 200
MOST_COLUMNS = 2000

_PADDING = " \t\r\n\xa0\ufeff\u200b\0\x1a\x0c"


class Row(NamedTuple):
    line: int
    cells: list[str]


class Block(NamedTuple):
    lines: Sequence[int]
    rows: Sequence[list[str]]


@dataclass(frozen=True)
class Grid:
    """A file's cells, before anything is known of its header."""

    sample: list[Row]
    """The first rows that are not empty, with their cells trimmed."""
    blocks_from: Callable[[int], Iterator[Block]]
    """Every row from a line on. Each call reads the file anew."""
    delimiter: str | None
    """Empty for a text file of one column, None for a workbook."""
    encoding: Encoding = field(default_factory=Encoding)


def trimmed(cell: str) -> str:
    return cell.strip(_PADDING)
