"""The cells of a text file, and which delimiter stands between them."""

import csv
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from functools import partial
from itertools import accumulate, islice
from pathlib import Path
from typing import TextIO

from agent.core.errors import InputError
from agent.files.cells.numbers import is_number
from agent.files.formats.encoding import Encoding, find_encoding
from agent.files.formats.rows import (
    BLOCK_ROWS,
    MOST_COLUMNS,
    SAMPLE_ROWS,
    Grid,
    Row,
    RowBlock,
    trimmed,
)
from agent.files.options import ReadOptions
from agent.files.tables.body import is_comment
from agent.files.tables.header import is_data

_DELIMITERS = ("\t", ";", "|", ",")
_NO_DELIMITER = "\x1f"
_SAMPLE_CHARACTERS = 200_000
_LINE_BREAK = re.compile(r"\r\n|\r|\n")


def read_delimited(path: Path, source: str, options: ReadOptions) -> Grid:
    encoding = find_encoding(path, source, options.encoding)
    with _open(path, encoding) as file:
        lines = _first_lines(file)
    if lines and _is_markup([text.strip() for _, text in lines]):
        raise InputError("is XML, HTML or JSON; save the table as CSV or .xlsx", file=source)
    declared = re.match(r'"?sep=([^"\r\n])', lines[0][1], re.IGNORECASE) if lines else None
    if declared:
        del lines[0]
    delimiter = declared[1] if declared else _find_delimiter(lines, options)
    blocks_from = partial(_blocks, path, source, encoding, delimiter)
    return Grid(_sample(lines, delimiter), blocks_from, delimiter, encoding)


def _is_markup(texts: list[str]) -> bool:
    """A column's name may start with a tag too, but the rows below it do not end in one."""
    if re.match(r'<[?!]|<html|\[?\s*\{\s*"', texts[0], re.IGNORECASE):
        return True
    return texts[0].startswith("<") and 2 * sum(text.endswith(">") for text in texts) > len(texts)


def _open(path: Path, encoding: Encoding) -> TextIO:
    file = path.open(encoding=encoding.name, errors="replace", newline="")
    if file.read(1) != "\ufeff":
        file.seek(0)
    return file


def _first_lines(file: TextIO) -> list[tuple[int, str]]:
    lines: list[tuple[int, str]] = []
    size = 0
    for number, line in enumerate(file, 1):
        if trimmed(line).strip(",;\t"):
            lines.append((number, line))
            size += len(line)
        if len(lines) == SAMPLE_ROWS or (size > _SAMPLE_CHARACTERS and len(lines) > 2):
            break
    return lines


def _sample(lines: list[tuple[int, str]], delimiter: str) -> list[Row]:
    """Lenient, as a title may hold anything. `_blocks` reports the faults of the table itself."""
    texts = (text for _, text in lines)
    reader = csv.reader(texts, delimiter=delimiter or _NO_DELIMITER, skipinitialspace=True)
    rows, used = [], 0
    try:
        for cells in reader:
            if any(map(trimmed, cells)):
                # Excel writes empty cells out to the last column that was ever formatted.
                width = MOST_COLUMNS + any(cells[MOST_COLUMNS:])
                rows.append(Row(lines[used][0], list(map(trimmed, cells[:width]))))
            used = reader.line_num
    except csv.Error:
        pass
    return rows


def _find_delimiter(lines: list[tuple[int, str]], options: ReadOptions) -> str:
    """The one that leaves most of the text in whole numbers and dates, then the most even rows."""
    scores = {}
    for delimiter in _DELIMITERS:
        if not any(delimiter in text for _, text in lines):
            continue
        rows = [row.cells for row in _sample(lines, delimiter)]
        split = [cells for cells in rows if len(cells) > 1]
        if len(split) >= 2 or len(split) == len(rows) == 1:
            data = sum(len(cell) + 1 for cells in rows[-40:] for cell in cells if is_data(cell))
            is_common = 2 * len(split) > len(rows)
            if is_common or any(is_data(cell) for cells in split for cell in cells):
                scores[delimiter] = (data, max(Counter(map(len, split)).values()))
    best = max(scores, key=scores.__getitem__, default="")
    return "" if best == "," and _is_one_column(lines, options) else best


def _is_one_column(lines: list[tuple[int, str]], options: ReadOptions) -> bool:
    """Whether the commas are inside numbers or dates: one column has no delimiter to show."""
    lines = [line for line in lines if not is_comment([trimmed(line[1])])]
    texts = [trimmed(text) for _, text in lines]
    first = next((i for i, text in enumerate(texts) if is_data(text)), None)
    if first is None or 2 * sum(map(is_data, texts[first:])) <= len(texts) - first:
        return False
    if options.decimal == "comma" and is_number(texts[first]):
        return True
    all_split = all("," in text and is_data(text.partition(",")[0]) for text in texts[first:])
    if first == 0:
        return not all_split
    # The row above may span several lines, where a quoted cell holds a line break.
    header = _sample(lines[:first], ",")[-1:]
    # `Interval, h` is one name where some numbers have no comma.
    with_unit = ", " in texts[first - 1] and not all_split
    return with_unit or all(len(row.cells) == 1 for row in header)


def _blocks(
    path: Path, source: str, encoding: Encoding, delimiter: str, first_line: int
) -> Iterator[RowBlock]:
    with _open(path, encoding) as file:
        # Strict, or a quote left open would swallow the rows below it in silence.
        reader = csv.reader(
            islice(file, first_line - 1, None),
            delimiter=delimiter or _NO_DELIMITER,
            skipinitialspace=True,
            strict=True,
        )
        while True:
            start = first_line + reader.line_num
            rows: list[list[str]] = []
            try:
                rows.extend(islice(reader, BLOCK_ROWS))
            except csv.Error as error:
                line = _lines(start, rows)[-1]
                raise InputError(_explain(error), file=source, line=line) from None
            if not rows:
                return
            end = first_line + reader.line_num
            one_line_each = end - start == len(rows)
            yield RowBlock(range(start, end) if one_line_each else _lines(start, rows)[:-1], rows)


def _lines(start: int, rows: Iterable[list[str]]) -> list[int]:
    """The line on which each row starts, and the next one would."""
    heights = (1 + len(_LINE_BREAK.findall(" ".join(row))) for row in rows)
    return list(accumulate(heights, initial=start))


def _explain(error: csv.Error) -> str:
    if "limit" in str(error):
        return (
            f"a cell is over the limit of {csv.field_size_limit():,} characters; "
            "is a quote left open?"
        )
    return 'a quote is left open, or text follows it; close it, and write a quote in a cell as ""'
