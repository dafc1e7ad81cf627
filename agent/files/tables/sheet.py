"""A table's named columns, and its rows a block at a time, from any kind of file."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache, lru_cache
from itertools import compress, islice
from pathlib import Path

from agent.core.errors import InputError, quoted
from agent.core.text import listed, shown
from agent.files.cells.names import matches, with_synonyms
from agent.files.cells.numbers import is_missing
from agent.files.formats.delimited import read_delimited
from agent.files.formats.encoding import Encoding
from agent.files.formats.rows import (
    MOST_COLUMNS,
    SAMPLE_ROWS,
    TOTAL_LABELS,
    RowBlock,
    too_many_columns,
    trimmed,
)
from agent.files.formats.source import rereadable, source_name
from agent.files.formats.workbook import is_workbook, read_workbook
from agent.files.options import ReadOptions
from agent.files.tables.body import Body, is_comment
from agent.files.tables.header import Header, find_header, is_data
from agent.files.writing import unguarded
from agent.spec.matching import match_key


@dataclass(frozen=True)
class Sheet:
    """A table that is streamed from its file, with its columns found by name or role."""

    source: str
    options: ReadOptions
    positions: dict[str, int]
    """Each column's place in a row. One with no name is called `column 3`."""
    unnamed: frozenset[str]
    header_line: int | None
    delimiter: str | None
    """Empty for a text file of one column, None for a workbook."""
    encoding: Encoding
    sample: list[list[str]]
    """The first rows of data."""
    blocks: Callable[[], Iterator[RowBlock]]
    """The rows of data, none empty or narrower than the header. Each call starts anew."""

    @property
    def names(self) -> list[str]:
        return list(self.positions)

    @property
    def chosen_by_where(self) -> list[str]:
        """The columns that `--where` has chosen rows by."""
        return [name for wanted in self.options.where for name in self.matching(wanted)]

    def cells(self, name: str) -> Iterator[tuple[int, str]]:
        """Line and text of each cell of a column."""
        position = self.positions[name]
        for lines, rows in self.blocks():
            yield from zip(lines, [row[position] for row in rows], strict=True)

    def first_cells(self, name: str) -> list[str]:
        """Some of the first cells of a column that hold something."""
        cells = (row[self.positions[name]] for row in self.sample)
        return [cell for cell in cells if not is_missing(cell)][:20]

    def find(self, role: str, *aliases: str) -> str | None:
        """The column that `--column` gives for the role, else the one named like it or an alias."""
        if self.options.columns.get(role) is not None:
            return self.chosen(role)
        return self.named(role, role, *aliases)

    def chosen(self, role: str) -> str | None:
        """The column that `--column` gives for the role."""
        wanted = self.options.columns.get(role)
        if not wanted:
            return None
        if found := self.matching(wanted):
            return self._only(found, role)
        raise self.header_error(f"there is no column {quoted(wanted)}", role)

    def matching(self, wanted: str) -> list[str]:
        """The columns with this name, however it is spelt, or else with this number from 1."""
        by_number = [name for name, at in self.positions.items() if str(at + 1) == wanted]
        return matches(self.names, wanted) or by_number

    def named(self, role: str, *wanted: str) -> str | None:
        """The column with the first of these names that occurs, unless it has another role."""
        taken = {name.casefold() for r, name in self.options.columns.items() if r != role}
        free = [name for name in self.names if name.casefold() not in taken]
        for one in with_synonyms(wanted):
            if found := matches(free, one, of_time=role != "value"):
                return self._only(found, role)
        return None

    def _only(self, found: list[str], role: str) -> str:
        if len(found) > 1:
            raise self.header_error(f"{listed(found)} could each be the {role} column", role)
        return found[0]

    def where(self, name: str, values: Sequence[str]) -> "Sheet":
        """The rows that have one of these values in a column. It is an error if none has."""
        chosen = self.keeping(name, one_of(values))
        if self.sample and not chosen.sample:
            found = dict.fromkeys(cell.strip() for _, cell in islice(self.cells(name), 100_000))
            problem = f"is {listed(values)} in no row; choose from {listed(list(found))}"
            raise self.error(None, name, problem)
        return chosen

    def keeping(self, name: str, test: Callable[[str], bool], others_are: str = "") -> "Sheet":
        """The rows whose cell in a column passes a test. A remark calls the rest `others_are`."""
        at, passes = self.positions[name], lru_cache(maxsize=4096)(test)

        def blocks() -> Iterator[RowBlock]:
            left_out = 0
            for lines, rows in self.blocks():
                kept = [passes(row[at]) for row in rows]
                left_out += kept.count(False)
                if any(kept):
                    yield RowBlock(list(compress(lines, kept)), list(compress(rows, kept)))
            if left_out and others_are:
                self.remark(f"left out rows {others_are}, by {quoted(name)}: {left_out:,}")

        rows = (row for block in blocks() for row in block.rows)
        sample = [[trimmed(cell) for cell in row] for row in islice(rows, SAMPLE_ROWS)]
        return replace(self, blocks=blocks, sample=sample)

    def mapped(self, change: Callable[[list[str]], list[str]]) -> "Sheet":
        """The sheet with each row changed."""

        def blocks() -> Iterator[RowBlock]:
            return (RowBlock(lines, list(map(change, rows))) for lines, rows in self.blocks())

        return replace(self, blocks=blocks, sample=list(map(change, self.sample)))

    def header_error(self, problem: str, role: str) -> InputError:
        if self.header_line is None:
            cure = f"the file has no header, so add one, or give --column {role}=NUMBER"
        else:
            cure = f"the columns are {listed(self.names)}; choose with --column {role}=NAME"
        return InputError(f"{problem}; {cure}", file=self.source, line=self.header_line)

    def error(self, line: int | None, name: str | None, problem: str) -> InputError:
        return InputError(problem, file=self.source, line=line, key=name and shown(name))

    def remark(self, text: str) -> None:
        self.options.remark(f"{self.source}: {text}")


def one_of(values: Sequence[str]) -> Callable[[str], bool]:
    """A test of whether a cell is one of these values, as `where` compares them."""
    keys = set(map(match_key, values))
    return lambda cell: match_key(unguarded(cell)) in keys


def open_sheet(source: str | Path, options: ReadOptions, expect: Sequence[str] = ()) -> Sheet:
    """Find a file's format and header. `expect` are names that the header is likely to hold."""
    path, name = rereadable(source), source_name(source)
    grid = (read_workbook if is_workbook(path) else read_delimited)(path, name, options)
    if not grid.sample:
        next(grid.blocks_from(1), None)
        raise InputError("is empty; it needs a header and rows of data", file=name)
    for line, cells in grid.sample:
        if len(cells) > MOST_COLUMNS:
            raise too_many_columns(name, line)
    header = find_header(grid.sample, [*expect, *options.columns.values(), *options.where])
    line = grid.sample[header.at].line
    titles = [row.cells for row in grid.sample[: header.at]]
    if titles and (not header.cells or any(is_data(cell) for row in titles for cell in row)):
        options.remark(f"{name}: the table starts on line {line}; what stands above is not read")
    body = [row.cells for row in grid.sample[header.body :]]
    body = [cells for cells in body if not is_comment(cells) and cells[0] not in TOTAL_LABELS]
    width = len(header.cells)
    if not width or grid.delimiter is None:
        width = max(1, width, *map(len, body))
    sample = [(cells + [""] * width)[:width] for cells in body]
    positions, unnamed = _name_columns(header, sample, width)
    sheet = Sheet(
        source=name,
        options=options,
        positions=positions,
        unnamed=unnamed,
        header_line=line if header.cells else None,
        delimiter=grid.delimiter,
        encoding=grid.encoding,
        sample=sample,
        blocks=Body(name, grid, header, width, cache(options.remark)).blocks,
    )
    for wanted, values in options.where.items():
        if len(found := sheet.matching(wanted)) == 1:
            sheet = sheet.where(found[0], values)
        elif options.several_files:
            sheet.remark(f"has no column {quoted(wanted)}, so --where leaves out none of its rows")
        else:
            problem = (
                f"--where needs one column {quoted(wanted)}; choose from {listed(sheet.names)}"
            )
            raise InputError(problem, file=name, line=sheet.header_line)
    return sheet


def _name_columns(
    header: Header, sample: list[list[str]], width: int
) -> tuple[dict[str, int], frozenset[str]]:
    cells = [unguarded(cell) for cell in header.cells] + [""] * (width - len(header.cells))
    if cells[0].startswith("# "):
        cells[0] = cells[0][2:]
    counts = Counter(cells)
    positions, unnamed = {}, set()
    for at, cell in enumerate(cells):
        if cell:
            positions[cell if counts[cell] == 1 else f"{cell} (column {at + 1})"] = at
        elif any(row[at] for row in sample) and f"column {at + 1}" not in counts:
            positions[f"column {at + 1}"] = at
            unnamed.add(f"column {at + 1}")
    return positions, frozenset(unnamed)
