"""The readings of one parameter, streamed from a file in constant memory."""

import math
from collections.abc import Iterable, Iterator
from itertools import chain
from pathlib import Path

from agent.core.errors import InputError, quoted
from agent.core.text import shown
from agent.files.cells.numbers import is_missing, is_number
from agent.files.columns.numbers import NumberColumn
from agent.files.columns.time_search import days_repeat, find_time_column
from agent.files.columns.times import TimeColumn
from agent.files.formats.rows import RowBlock
from agent.files.options import ReadOptions
from agent.files.tables.sheet import Sheet, open_sheet
from agent.spec.matching import path_steps


def read_readings(
    source: str | Path, value_name: str, options: ReadOptions, time_name: str = "time"
) -> Iterator[tuple[float, float]]:
    """Unix time and value of each row, in the file's order. Rows with no value are skipped."""
    value_names = [value_name, *path_steps(value_name)[-1:]]
    value_names = [name for name in value_names if not name.isdigit()]
    sheet = open_sheet(source, options, [time_name, "time", "date", *value_names, "value"])
    name = find_time_column(sheet, time_name)
    if name is None:
        raise sheet.header_error(f"there is no column {quoted(time_name)}", "time")
    times = TimeColumn(sheet, name)
    values = NumberColumn(sheet, _find_value_column(sheet, value_names, times))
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
    return chain.from_iterable(_pairs(sheet, times, values))


def _find_value_column(sheet: Sheet, names: list[str], times: TimeColumn) -> str:
    if found := sheet.chosen("value") or sheet.named("value", *names):
        return found
    others = [name for name in sheet.names if name not in times.names]
    if len(others) == 1:
        return others[0]
    if found := sheet.named("value", "value"):
        return found
    numeric = [name for name in others if any(map(is_number, sheet.first_cells(name)))]
    if len(numeric) > 1 and sheet.header_line is not None:
        numeric = [name for name in numeric if name not in sheet.unnamed]
    if len(numeric) != 1:
        wanted = quoted(next(iter(names), "value"))
        raise sheet.header_error(f"there is no column {wanted}", "value")
    sheet.remark(f"took the values from {quoted(numeric[0])}; --column value=NAME chooses another")
    return numeric[0]


def _pairs(
    sheet: Sheet, times: TimeColumn, values: NumberColumn
) -> Iterator[Iterable[tuple[float, float]]]:
    at, time_at = sheet.positions[values.name], sheet.positions[times.name]
    waiting: list[float] = []
    rows_read = missing = first_missing_line = 0
    for lines, rows in sheet.blocks():
        numbers = values.convert(lines, [row[at] for row in rows])
        rows_read += len(rows)
        gaps = [i for i, n in enumerate(numbers) if n != n] if math.isnan(sum(numbers)) else []
        if gaps:
            missing += len(gaps)
            first_missing_line = first_missing_line or lines[gaps[0]]
            # Rows that have a time stay for now: they help to place the repeated hour of autumn.
            blank = {i for i in gaps if is_missing(rows[i][time_at])}
            kept = [i for i in range(len(rows)) if i not in blank]
            lines, rows = [lines[i] for i in kept], [rows[i] for i in kept]
            numbers = [numbers[i] for i in kept]
        stamps = times.convert(RowBlock(lines, rows)) if rows else []
        waiting += numbers
        yield _present(stamps, waiting[: len(stamps)])
        del waiting[: len(stamps)]
    yield _present(times.finish(), waiting)
    if not rows_read:
        sheet.remark("has no rows under its header")
    elif missing == rows_read:
        problem = "is empty in every row; choose another column with --column value=NAME"
        raise InputError(problem, file=sheet.source, key=shown(values.name))
    if missing:
        sheet.remark(
            f"skipped {missing:,} of {rows_read:,} rows that have no {shown(values.name)}, "
            f"the first on line {first_missing_line}"
        )


def _present(stamps: list[float], numbers: list[float]) -> Iterable[tuple[float, float]]:
    pairs = zip(stamps, numbers, strict=True)
    return (
        [pair for pair in pairs if not math.isnan(pair[1])] if math.isnan(sum(numbers)) else pairs
    )
