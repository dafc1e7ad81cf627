"""The columns of a table of inspections, which `forecast` and the replay of `wear` both read."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from agent.core.arrays import Floats
from agent.core.errors import InputError, quoted
from agent.core.text import listed
from agent.files.cells.names import unit_seconds, words
from agent.files.cells.numbers import is_number
from agent.files.columns.date_parts import with_joined_date
from agent.files.columns.values import ValueColumn, without_unit
from agent.files.failures.columns import UNIT_NAMES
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
from agent.files.tables.table import DataTable
from agent.spec.source import InspectionSource
from agent.spec.wear_model import AGE_SECONDS, CYCLES

_TIME_NAMES = ("date", "cycle", "cycles", "hours", "operating_hours", "days")
_EARLIEST_UNIX_TIME = 5e8  # 1985; no unit is that old at its first reading


@dataclass(frozen=True)
class Inspections:
    """The rows that have a value, in the file's order. There are ages, stamps, or both."""

    source: str
    units: list[str] | None
    values: Floats
    stamps: Floats | None
    ages: Floats | None
    time_unit: str | None
    """Of the ages: the one asked for, else the one that the header states."""
    value_column: str
    age_label: str | None
    """The name of the column of ages, unless they have been converted from its unit."""


def read_inspections(
    source: str, options: ReadOptions, time_unit: str | None, spec: InspectionSource | None = None
) -> Inspections:
    """With `spec`, the detector's name and its keys for reading a message apply too."""
    table, unit, time, age, value = _open(source, options, spec)
    column, at = ValueColumn(table.sheet, value), table.sheet.positions[value]
    blocks = (
        column.convert(lines, [row[at] for row in rows]) for lines, rows in table.sheet.blocks()
    )
    values = np.array([number for block in blocks for number in converted(block, column, spec)])
    kept = ~np.isnan(values)
    if not kept.any():
        raise InputError("has no readings; give rows of unit, time and value", file=table.source)
    if not kept.all():
        table.sheet.remark(
            f"{(~kept).sum():,} rows have no value and count as missed readings, the first on "
            f"line {table.lines[int(kept.argmin())]}{column.skipped_words}"
        )
    stamps = table.stamps(time)[kept] if time != age and _holds_times(table, time) else None
    if age and time != age and not any(table.texts(age)):
        age = None
    age = age or (time if stamps is None else None)
    ages, time_unit = _ages(table, age, kept, time_unit) if age else (None, time_unit)
    units = _units(table, unit, kept) if unit else None
    order = np.diff(stamps if stamps is not None else ages if ages is not None else [])
    if units is None and (order < 0).any() and (order > 0).any():
        table.sheet.remark(
            "the time steps back, and with no column unit all rows count as one unit's; "
            "--column unit=NAME tells units apart"
        )
    is_converted = time_unit and age and _stated_unit(age) not in (None, time_unit)
    label = None if is_converted else age
    if label and time_unit and not _stated_unit(label):
        label = f"{label}, {time_unit}"
    return Inspections(table.source, units, values[kept], stamps, ages, time_unit, value, label)


def _open(
    source: str, options: ReadOptions, spec: InspectionSource | None
) -> tuple[DataTable, str | None, str, str | None, str]:
    """The rows to read, and their columns of units, times, ages and values."""
    paths = (spec.value, spec.time, spec.age or "age") if spec else ("value", "time", "age")
    value_names, time_names, age_names = map(column_names, paths)
    own_names = signal_names(spec, spec.value, options.detector) if spec else []
    sheet = open_sheet(source, options, ("unit", "time", "value", "age", *value_names))
    sheet, used = with_conditions(with_joined_date(sheet), spec)
    unit, age = sheet.find("unit", *UNIT_NAMES), sheet.find("age", *age_names)
    time = sheet.find("time", *time_names, *_TIME_NAMES) or sheet.chosen("date") or age
    if time is None:
        raise sheet.header_error("there is no column 'time'", "time")
    others = [name for name in sheet.names if name not in (unit, time, age, *used)]
    value = sheet.chosen("value") or sheet.named(
        "value", *value_names, "value", *own_names, SCALED_VALUE
    )
    numeric = [name for name in others if _has_numbers(sheet, name)]
    if not (value or unit or spec) and len(numeric) > 1:
        sheet.remark(f"took each of the columns {listed(numeric, 4)} for the readings of one unit")
        sheet, unit, value = _stacked(sheet, numeric), "unit", "value"
    if value is None and len(others) != 1:
        raise sheet.header_error("there is no column 'value'", "value")
    value = value or others[0]
    taken = [*used, unit, time, age, value]
    sheet = without_bad_quality(sheet, taken)
    sheet = one_series(sheet, taken, [time], own_names, unit)
    table = DataTable(without_unit(sheet, value, spec.unit_label if spec else ""))
    return table, unit, time, age, value


def _has_numbers(sheet: Sheet, name: str) -> bool:
    cells = sheet.first_cells(name)
    return 2 * sum(map(is_number, cells)) > len(cells)


def _stacked(sheet: Sheet, names: list[str]) -> Sheet:
    """A column for each unit, as a row for each reading, with the columns `unit` and `value`."""
    others = [name for name in sheet.names if name not in names]
    kept, places = ([sheet.positions[name] for name in some] for some in (others, names))

    def rows_of(row: list[str]) -> list[list[str]]:
        cells = [(name, row[at]) for name, at in zip(names, places, strict=True) if row[at].strip()]
        return [[*(row[at] for at in kept), *cell] for cell in cells]

    def blocks() -> Iterator[RowBlock]:
        for block in sheet.blocks():
            if pairs := [(n, new) for n, row in zip(*block, strict=True) for new in rows_of(row)]:
                yield RowBlock(*zip(*pairs, strict=True))

    positions = {name: at for at, name in enumerate([*others, "unit", "value"])}
    sample = [new for row in sheet.sample for new in rows_of(row)]
    return replace(sheet, positions=positions, sample=sample, blocks=blocks)


def _holds_times(table: DataTable, name: str) -> bool:
    if table.holds_dates(name):
        return True
    numbers = table.numbers(name, allow_empty=True)
    return not _counts_cycles(name) and not (numbers < _EARLIEST_UNIX_TIME).any()


def _counts_cycles(name: str) -> bool:
    return not {"cycle", CYCLES}.isdisjoint(words(name))


def _stated_unit(name: str) -> str | None:
    units = (unit for unit, size in AGE_SECONDS.items() if size == unit_seconds(name))
    return CYCLES if _counts_cycles(name) else next(units, None)


def _ages(
    table: DataTable, name: str, kept: NDArray[np.bool_], wanted: str | None
) -> tuple[Floats, str | None]:
    ages = table.numbers(name, allow_empty=True)
    if (empty := np.isnan(ages) & kept).any():
        raise table.error(int(empty.argmax()), name, "has no number; give one, or remove the row")
    stated = _stated_unit(name)
    if not wanted or not stated or wanted == stated:
        return ages[kept], wanted or stated
    if CYCLES in (wanted, stated):
        problem = f"counts in {stated}, but the fleet's ages are in {wanted}; give both in one unit"
        raise InputError(problem, file=table.source, key=quoted(name))
    return ages[kept] * AGE_SECONDS[stated] / AGE_SECONDS[wanted], wanted


def _units(table: DataTable, name: str, kept: NDArray[np.bool_]) -> list[str]:
    texts, rows = table.texts(name), np.flatnonzero(kept).tolist()
    for row in (row for row in rows if not texts[row]):
        raise table.error(row, name, "is empty; name the unit in every row")
    units = [texts[row] for row in rows]
    if lost := sorted(set(texts) - set(units) - {""}):
        table.sheet.remark(f"no value at all for {', '.join(map(quoted, lost[:10]))}")
    return units
