"""The rows of data under a header, without the other rows that people leave among them."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

from agent.core.errors import InputError, quoted
from agent.files.formats.rows import TOTAL_LABELS, Grid, RowBlock, trimmed
from agent.files.tables.header import Header, is_data

_COMMENT = re.compile(r"#$|# |```|[-=_*]{4,}$")


@dataclass(frozen=True)
class Body:
    """Streams the data rows of a table, without comments, totals and repeated headers."""

    source: str
    grid: Grid
    header: Header
    width: int
    remark: Callable[[str], None]

    def blocks(self) -> Iterator[RowBlock]:
        """Rows that are at least as wide as the header. Each call reads the file anew."""
        if self.header.body == len(self.grid.sample):
            # No data, or a quote left open has cut the sample short. Reading will tell which.
            first_line = self.grid.sample[self.header.at].line
            to_skip = self.header.body - self.header.at
        else:
            first_line, to_skip = self.grid.sample[self.header.body].line, 0
        for lines, rows in self.grid.blocks_from(first_line):
            block = RowBlock(lines[to_skip:], rows[to_skip:])
            to_skip = 0
            if not self._is_clean(block.rows):
                block = self._cleaned(block)
            if block.rows:
                yield block

    @property
    def _headings(self) -> list[list[str]]:
        """The header's rows, which come again where files were joined end to end."""
        return [row.cells for row in self.grid.sample[self.header.at : self.header.body]]

    def _is_clean(self, rows: Sequence[list[str]]) -> bool:
        """A quick test that `_cleaned` would change nothing that matters."""
        widths = set(map(len, rows))
        if widths != {self.width} and (widths != {self.width + 1} or any(r[-1] for r in rows)):
            return False
        firsts = [row[0] for row in rows]
        labels = TOTAL_LABELS.union(cells[0] for cells in self._headings)
        all_start_with_a_digit = min(firsts) >= "0" and max(firsts) < ":"
        if all_start_with_a_digit and not any(label[:1].isdigit() for label in labels):
            return True
        texts = map(trimmed, set(firsts))
        return all(text and text not in labels and not _COMMENT.match(text) for text in texts)

    def _cleaned(self, block: RowBlock) -> RowBlock:
        headings = self._headings
        lines, rows = [], []
        for line, row in zip(*block, strict=True):
            cells = list(map(trimmed, row))
            first = next(filter(None, cells), None)
            if first is None or cells in headings or is_comment(cells):
                continue
            if first in TOTAL_LABELS:
                self.remark(f"{self.source}: skipped the row {quoted(first)} on line {line}")
                continue
            if any(cells[self.width :]) and self.grid.delimiter is not None:
                raise self._too_wide(line, len(cells))
            lines.append(line)
            rows.append(row + [""] * (self.width - len(row)))
        return RowBlock(lines, rows)

    def _too_wide(self, line: int, count: int) -> InputError:
        cure = f"put quotes round a cell that holds {quoted(self.grid.delimiter)}"
        if self.grid.delimiter == ",":
            cure += ", such as a number with a decimal comma"
        return InputError(
            f"this row has {count} cells and the header {self.width}; name every column, or {cure}",
            file=self.source,
            line=line,
        )


def is_comment(cells: list[str]) -> bool:
    """Whether a row is a remark after `#`, or a line drawn across the table."""
    return bool(_COMMENT.match(cells[0])) and not any(map(is_data, cells[1:]))
