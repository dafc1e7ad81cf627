"""Numeric columns of a table, as independent rows or as a series in time order."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from agent.core.arrays import Floats
from agent.core.errors import InputError, quoted
from agent.core.text import listed
from agent.files.cells.names import key, matches, unit_seconds, words
from agent.files.cells.numbers import is_number
from agent.files.columns.time_search import find_time_column
from agent.files.failures.columns import UNIT_NAMES
from agent.files.options import ReadOptions
from agent.files.tables.categories import remark_on_unread
from agent.files.tables.table import DataTable, read_table

FEWEST_ROWS = 3
MOST_COLUMNS = 50
_SHARE_OF_EVEN_STEPS = 0.8
_IDENTIFIER_WORDS = frozenset(
    (
        *("id", "no", "nr", "num", "number", "sn", "code", "index", "row", "unit", "batch", "lot"),
        *("site", "station", "channel", "tx", "engine", "specimen", "nummer", "номер", "код"),
        *map(key, UNIT_NAMES),
    )
)


@dataclass(frozen=True)
class Record:
    """Recorded values of one or more variables."""

    source: str
    names: list[str]
    values: Floats
    """A row for each complete row of the file, and a column for each name."""
    lines: NDArray[np.int64]
    follows: NDArray[np.bool_]
    """Whether a row comes one step after the row before it, with no gap between."""
    step_seconds: float | None = None
    """The time between rows, where the file shows an even one."""
    identifiers: dict[str, dict[float, str]] = field(default_factory=dict)
    """The columns that name things, such as serial numbers, with each value as it was written."""


def read_record(
    source: str | Path, columns: Sequence[str], options: ReadOptions, *, in_time_order: bool
) -> Record:
    """The named columns of a file, or with none named, all that hold numbers."""
    table = read_table(source, options, expect=columns)
    names = list(dict.fromkeys(find_column(table, column) for column in columns))
    names = names or _numeric_columns(table, in_time_order=in_time_order)
    record = take_record(table, names, in_time_order=in_time_order)
    identifiers = {
        name: dict(
            zip(table.numbers(name, allow_empty=True).tolist(), table.texts(name), strict=True)
        )
        for name, values in zip(names, record.values.T, strict=True)
        if _is_identifier(table, name, values)
    }
    return replace(record, identifiers=identifiers)


def _is_identifier(table: DataTable, name: str, values: Floats) -> bool:
    """Whole numbers under a name such as `unit` or `Serial no.`, or rows that are counted off."""
    parts = words(name)
    is_named = {key(name), *parts[-1:]} & _IDENTIFIER_WORDS or parts[:1] == ("id",) or not parts
    is_count = name in table.sheet.unnamed and (np.diff(values) == 1).all()
    return bool((is_named or is_count) and (values == values.round()).all())


def find_column(table: DataTable, wanted: str) -> str:
    """The one column with this name or number."""
    found = table.sheet.matching(wanted)
    if len(found) != 1:
        problem = f"{'several columns match' if found else 'there is no column'} {quoted(wanted)}"
        raise InputError(
            f"{problem}; choose from {listed(found or table.names)}",
            file=table.source,
            line=table.sheet.header_line,
        )
    return found[0]


def _numeric_columns(table: DataTable, *, in_time_order: bool) -> list[str]:
    """The columns that hold numbers, without the time column of a series."""
    clock = _clock(table) if in_time_order else None
    names = []
    for name in table.names:
        cells = table.sheet.first_cells(name)
        is_clock = clock is not None and clock[0] == name and len(table.names) > 1
        if 2 * sum(map(is_number, cells)) > len(cells) and not (
            is_clock or table.holds_dates(name)
        ):
            names.append(name)
    if not names:
        problem = f"no column holds numbers; it needs a header and at least {FEWEST_ROWS} rows"
        raise InputError(problem, file=table.source)
    if left_out := [name for name in table.names if name not in names]:
        table.sheet.remark(f"left out {listed(left_out)}: times or text")
    return names


def take_record(table: DataTable, names: Sequence[str], *, in_time_order: bool) -> Record:
    """Rows with an empty cell are left out, with a remark. In a series they make a gap."""
    if len(names) > MOST_COLUMNS:
        problem = f"{len(names)} columns are more than the limit of {MOST_COLUMNS}; choose some"
        raise InputError(problem, file=table.source)
    _remark_on_life_data(table, names)
    remark_on_unread(table.sheet, names)
    values = np.column_stack([table.numbers(name, allow_empty=True) for name in names])
    lines, follows, step_seconds = np.array(table.lines), np.ones(len(table), dtype=bool), None
    if in_time_order and (clock := _clock(table)):
        _, times, seconds = clock
        order = np.argsort(times, kind="stable")
        if np.all(np.diff(times) <= 0) and times[0] > times[-1]:
            order = np.arange(len(times))[::-1]
        values, lines = values[order], lines[order]
        step, follows[1:] = _even_steps(table, np.diff(times[order]))
        step_seconds = step * seconds if step and seconds else None
    complete = np.isnan(values).sum(axis=1) == 0
    if not complete.all():
        table.sheet.remark(
            f"left out {np.sum(~complete):,} of {len(table):,} rows for an empty cell, "
            f"the first on line {lines[~complete].min()}"
        )
    if complete.sum() < FEWEST_ROWS:
        problem = f"needs at least {FEWEST_ROWS} complete rows of numbers, and has {complete.sum()}"
        raise InputError(problem, file=table.source)
    follows &= np.append(False, complete[:-1])
    return Record(
        table.source,
        list(names),
        values[complete],
        lines[complete],
        follows[complete],
        step_seconds,
    )


def _remark_on_life_data(table: DataTable, names: Sequence[str]) -> None:
    marks = [name for role in ("event", "count") for name in matches(table.names, role)]
    if marks and any(matches(names, "time")):
        table.sheet.remark(
            f"each row counts as one value, whatever {listed(marks)} may say; "
            "for censored or grouped lives, use `system`"
        )


def _clock(table: DataTable) -> tuple[str, Floats, float | None] | None:
    """The column that orders the rows, its values, and the seconds in one of their units."""
    name = find_time_column(table.sheet, "time")
    if name is None or len(table) < FEWEST_ROWS:
        return None
    if table.holds_dates(name) or not all(map(is_number, table.sheet.first_cells(name))):
        return name, table.stamps(name), 1.0
    times = table.numbers(name, allow_empty=True)
    steps = np.diff(times)
    # A column of plain numbers called time may as well hold lives.
    if np.all(steps >= 0) or np.all(steps <= 0) or table.sheet.chosen("time"):
        return name, table.numbers(name), unit_seconds(name)
    return None


def _even_steps(table: DataTable, steps: Floats) -> tuple[float | None, NDArray[np.bool_]]:
    """The usual step, if there is one, and which steps are no gap."""
    if repeated := np.sum(steps == 0):
        table.sheet.remark(f"{repeated:,} rows repeat a time; each is taken as a step of its own")
    usual = float(np.median(steps))
    if usual > 0 and np.mean(np.abs(steps - usual) <= usual / 4) >= _SHARE_OF_EVEN_STEPS:
        if gaps := np.sum(steps > 1.5 * usual):
            table.sheet.remark(f"gaps in time: {gaps:,}; nothing is learned across them")
        return usual, steps <= 1.5 * usual
    table.sheet.remark("the times are not evenly spaced, so only their order is used")
    return None, np.ones(len(steps), dtype=bool)
