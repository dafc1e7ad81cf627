"""The readings of one parameter, streamed from a file in constant memory."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import chain
from pathlib import Path
from typing import Any

from agent.core.errors import InputError, quoted
from agent.core.text import shown
from agent.files.cells.names import tag_named
from agent.files.cells.numbers import is_missing, is_number
from agent.files.columns.date_parts import with_joined_date
from agent.files.columns.time_search import days_repeat, find_time_column
from agent.files.columns.times import TimeColumn
from agent.files.columns.values import ValueColumn, without_unit
from agent.files.formats.rows import RowBlock
from agent.files.options import ReadOptions
from agent.files.source_keys import (
    SCALED_VALUE,
    column_names,
    converted,
    signal_names,
    with_conditions,
)
from agent.files.tables.categories import one_series, without_bad_quality
from agent.files.tables.sheet import Sheet, open_sheet
from agent.spec.source import ValueSource


def read_readings(
    source: str | Path,
    value_name: str,
    options: ReadOptions,
    time_name: str = "time",
    *,
    spec: ValueSource | None = None,
    with_lines: bool = False,
    other_columns: Sequence[str] = (),
) -> Iterator[Any]:
    """Unix time and value of each row, in the file's order. Rows with no value are skipped.

    With `spec`, the detector's name and its keys for reading a message apply too. `with_lines`
    adds each row's line. `other_columns` hold other signals, in rows that may have no reading.
    """
    sheet, name, value, used = _open(source, value_name, options, time_name, spec, other_columns)
    time_names, own_names = TimeColumn(sheet, name).names, _own_names(value_name, options, spec)
    sheet = one_series(without_bad_quality(sheet, used), used, time_names, own_names)
    sheet = without_unit(sheet, value, spec.unit_label if spec else "")
    times = TimeColumn(sheet, name)
    if times.holds_ages and not times.unit_seconds:
        sheet.remark(
            f"{shown(name)}: read as seconds from 1970; for another unit, add it to the header, "
            "as in time_min"
        )
    if times.has_days_alone and days_repeat(sheet, name):
        sheet.remark(
            f"{shown(name)}: has no time of day, so each day's readings count as taken at "
            "midnight; add times such as 14:05, or name their column with --column time=NAME"
        )
    if other_columns:
        sheet = sheet.keeping(value, lambda cell: bool(cell.strip()))
    return chain.from_iterable(_pairs(sheet, times, ValueColumn(sheet, value), spec, with_lines))


def value_column_of(source: str | Path, options: ReadOptions, spec: ValueSource) -> str:
    """The name of the column that `read_readings` takes for a detector."""
    quiet = replace(options, remark=lambda text: None)
    return _open(source, spec.value, quiet, spec.time, spec, ())[2]


def _own_names(value_name: str, options: ReadOptions, spec: ValueSource | None) -> list[str]:
    return signal_names(spec, value_name, options.detector) if spec else column_names(value_name)


def _open(
    source: str | Path,
    value_name: str,
    options: ReadOptions,
    time_name: str,
    spec: ValueSource | None,
    other_columns: Sequence[str],
) -> tuple[Sheet, str, str, list[str]]:
    """The sheet, its columns of times and of values, and all the columns that are in use."""
    value_names = column_names(value_name)
    own_names = _own_names(value_name, options, spec)
    sheet = open_sheet(
        source, options, [time_name, "time", "date", *value_names, *own_names, "value"]
    )
    sheet, used = with_conditions(with_joined_date(sheet), spec)
    used = [*used, *other_columns]
    name = find_time_column(sheet, time_name)
    if name is None:
        raise sheet.header_error(f"there is no column {quoted(time_name)}", "time")
    time_names = TimeColumn(sheet, name).names
    value = _find_value_column(sheet, value_names, own_names, [*time_names, *used])
    return sheet, name, value, [*used, *time_names, value]


def _find_value_column(
    sheet: Sheet, names: list[str], own_names: Sequence[str], used: Sequence[str]
) -> str:
    """By `--column`, by the path `value`, by the detector's names, or as the only one it can be."""
    if found := sheet.chosen("value") or sheet.named("value", *names, *own_names, SCALED_VALUE):
        return found
    others = [name for name in sheet.names if name not in used]
    if len(others) == 1:
        sheet.options.remark_if_anothers(sheet.source, "column", others[0], own_names)
        return others[0]
    if found := sheet.named("value", "value"):
        return found
    numeric = [name for name in others if any(map(_starts_as_number, sheet.first_cells(name)))]
    if len(numeric) > 1 and sheet.header_line is not None:
        numeric = [name for name in numeric if name not in sheet.unnamed]
    found = numeric[0] if len(numeric) == 1 else tag_named(numeric, own_names)
    if found is None:
        wanted = quoted(next(iter(names), "value"))
        raise sheet.header_error(f"there is no column {wanted}", "value")
    whose = f"{sheet.options.detector}." if sheet.options.detector else ""
    sheet.remark(
        f"took the values from {quoted(found)}; --column {whose}value=NAME chooses another"
    )
    sheet.options.remark_if_anothers(sheet.source, "column", found, own_names)
    return found


def _starts_as_number(cell: str) -> bool:
    return is_number(cell) or is_number(cell.rstrip("%")) or is_number(cell.partition(" ")[0])


def _pairs(
    sheet: Sheet, times: TimeColumn, values: ValueColumn, spec: ValueSource | None, with_lines: bool
) -> Iterator[Iterable[Any]]:
    at, time_at = sheet.positions[values.name], sheet.positions[times.name]
    waiting: list[float] = []
    waiting_lines: list[int] = []
    rows_read = missing = first_missing_line = 0
    for lines, rows in sheet.blocks():
        numbers = converted(values.convert(lines, [row[at] for row in rows]), values, spec)
        rows_read += len(rows)
        gaps = [i for i, n in enumerate(numbers) if n != n] if math.isnan(sum(numbers)) else []
        if gaps:
            missing += len(gaps)
            first_missing_line = first_missing_line or lines[gaps[0]]
            # Rows that have a time stay for now: they help to place the repeated hour of autumn.
            untimed = {i for i in gaps if is_missing(rows[i][time_at])}
            kept = [i for i in range(len(rows)) if i not in untimed]
            lines, rows = [lines[i] for i in kept], [rows[i] for i in kept]
            numbers = [numbers[i] for i in kept]
        stamps = times.convert(RowBlock(lines, rows)) if rows else []
        waiting += numbers
        waiting_lines += lines if with_lines else ()
        yield _present(stamps, waiting[: len(stamps)], waiting_lines[: len(stamps)])
        del waiting[: len(stamps)], waiting_lines[: len(stamps)]
    yield _present(times.finish(), waiting, waiting_lines)
    if not rows_read:
        sheet.remark("has no rows under its header")
    elif missing == rows_read:
        what = (
            f"has no reading in any row{values.skipped_words}"
            if values.words
            else "is empty in every row"
        )
        problem = f"{what}; choose another column with --column value=NAME"
        raise InputError(problem, file=sheet.source, key=shown(values.name))
    if missing:
        sheet.remark(
            f"skipped {missing:,} of {rows_read:,} rows that have no {shown(values.name)}, "
            f"the first on line {first_missing_line}{values.skipped_words}"
        )


def _present(stamps: list[float], numbers: list[float], lines: list[int]) -> Iterable[Any]:
    pairs = zip(stamps, numbers, *([lines] if lines else []), strict=True)
    return (
        [pair for pair in pairs if not math.isnan(pair[1])] if math.isnan(sum(numbers)) else pairs
    )
