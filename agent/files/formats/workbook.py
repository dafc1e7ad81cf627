"""The cells of an .xlsx, .xls or .ods workbook, as text."""

import warnings
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import date, time, timedelta
from functools import partial
from itertools import islice
from pathlib import Path
from typing import BinaryIO

from agent.core.errors import InputError, quoted
from agent.files.cells.numbers import WorkbookNumber
from agent.files.formats.rows import (
    BLOCK_ROWS,
    MOST_COLUMNS,
    SAMPLE_ROWS,
    Grid,
    Row,
    RowBlock,
    too_many_columns,
    trimmed,
)
from agent.files.formats.workbook_readers import (
    MOST_ROWS,
    Worksheet,
    ods_sheets,
    xls_sheets,
    xlsx_sheets,
)
from agent.files.options import ReadOptions
from agent.files.tables.header import is_data

LARGEST_UNPACKED_BYTES = 256 * 1024**2
MOST_EXPANSION = 100
"""Tables unpack to some 5 to 30 times their size. The limit holds from 10 MiB unpacked."""
LONGEST_CELL_CHARACTERS = 32_767
_ZIP, _COMPOUND_FILE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


def is_workbook(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(4) in (_ZIP, _COMPOUND_FILE)


def read_workbook(path: Path, source: str, options: ReadOptions) -> Grid:
    with _opened(path, source) as book:
        if options.sheet is not None:
            title = _named(list(book), options.sheet, source)
            samples = {title: _sample(book[title], source)}
        else:
            shown = [sheet for sheet in book.values() if sheet.is_visible]
            samples = {sheet.title: _sample(sheet, source) for sheet in shown}
    tables = [title for title, rows in samples.items() if _rows_of_data(rows) > 1]
    if len(tables) > 1:
        raise InputError(
            f"has data on the sheets {', '.join(map(quoted, tables))}; choose one with --sheet",
            file=source,
        )
    title = max(samples, key=lambda t: (_rows_of_data(samples[t]), len(samples[t])), default="")
    if sum(map(bool, samples.values())) > 1:
        options.remark(f"{source}: read the sheet {quoted(title)}; --sheet chooses another")
    return Grid(samples.get(title, []), partial(_blocks, path, source, title), delimiter=None)


def _rows_of_data(rows: list[Row]) -> int:
    return sum(any(map(is_data, row.cells)) for row in rows)


def _named(titles: list[str], wanted: str, source: str) -> str:
    for title in titles:
        if title.strip().casefold() == wanted.strip().casefold():
            return title
    if wanted in map(str, range(1, len(titles) + 1)):
        return titles[int(wanted) - 1]
    raise InputError(
        f"has no sheet {quoted(wanted)}; give --sheet one of {', '.join(map(quoted, titles))}",
        file=source,
    )


@contextmanager
def _opened(path: Path, source: str) -> Iterator[dict[str, Worksheet]]:
    try:
        with path.open("rb") as file:
            read_sheets = _reader_for(file, path.stat().st_size, source)
            file.seek(0)
            yield {sheet.title: sheet for sheet in read_sheets(file)}
    except (InputError, ModuleNotFoundError, MemoryError):
        raise
    except Exception:
        # On a damaged file the libraries pass on whatever zipfile, zlib or the XML parser raised.
        problem = "is damaged, has a password, or is no workbook; save it as .xlsx or CSV"
        raise InputError(problem, file=source) from None


def _reader_for(file: BinaryIO, size: int, source: str) -> Callable[[BinaryIO], list[Worksheet]]:
    if file.read(4) == _COMPOUND_FILE:
        if size > LARGEST_UNPACKED_BYTES:
            raise InputError("is larger than 256 MiB; save it as CSV", file=source)
        return xls_sheets
    archive = zipfile.ZipFile(file)
    if "content.xml" in archive.namelist():
        # Its XML is held in memory whole, at some 20 times its size.
        _check_size(archive, size, LARGEST_UNPACKED_BYTES // 4, source)
        return ods_sheets
    if not any(name.startswith("xl/") and name.endswith(".xml") for name in archive.namelist()):
        problem = "is a ZIP archive, but not .xlsx or .ods; save it as .xlsx or CSV"
        raise InputError(problem, file=source)
    _check_size(archive, size, LARGEST_UNPACKED_BYTES, source)
    return xlsx_sheets


def _check_size(archive: zipfile.ZipFile, packed_bytes: int, most_bytes: int, source: str) -> None:
    allowed = min(most_bytes, max(MOST_EXPANSION * packed_bytes, 10 * 1024**2))
    if sum(member.file_size for member in archive.infolist()) > allowed:
        raise InputError(
            f"unpacks to more than {most_bytes // 1024**2} MiB or {MOST_EXPANSION} times its size; "
            "save it as CSV",
            file=source,
        )


def _rows(sheet: Worksheet, source: str) -> Iterator[Row]:
    for line, values in enumerate(sheet.rows(), 1):
        if line > MOST_ROWS:
            raise InputError(f"has more than {MOST_ROWS:,} rows; save it as CSV", file=source)
        filled = len(values) - values.count(None)
        if not filled:
            continue
        cells = [_text(value) for value in values[:MOST_COLUMNS]]
        if filled > len(cells) - values[:MOST_COLUMNS].count(None):
            raise too_many_columns(source, line)
        if max(map(len, cells)) > LONGEST_CELL_CHARACTERS:
            problem = f"a cell is over the limit of {LONGEST_CELL_CHARACTERS:,} characters; cut it"
            raise InputError(problem, file=source, line=line)
        yield Row(line, cells)


def _text(value: object) -> str:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return WorkbookNumber(value)
    if isinstance(value, date | time):
        return value.isoformat()
    if isinstance(value, timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    return "" if value is None else str(value)


def _take(rows: Iterator[Row], count: int) -> list[Row]:
    with warnings.catch_warnings(action="ignore"):
        return list(islice(rows, count))


def _sample(sheet: Worksheet, source: str) -> list[Row]:
    rows = _take(_rows(sheet, source), SAMPLE_ROWS)
    tidy = (Row(line, [trimmed(cell) for cell in cells]) for line, cells in rows)
    return [row for row in tidy if any(row.cells)]


def _blocks(path: Path, source: str, title: str, first_line: int) -> Iterator[RowBlock]:
    with _opened(path, source) as book:
        rows = (row for row in _rows(book[title], source) if row.line >= first_line)
        while block := _take(rows, BLOCK_ROWS):
            yield RowBlock([row.line for row in block], [row.cells for row in block])
