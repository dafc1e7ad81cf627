"""The columns of a table of inspections, which `forecast` and the replay of `wear` both read."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from agent.core.arrays import Floats
from agent.core.errors import InputError, quoted
from agent.files.cells.names import unit_seconds, words
from agent.files.options import ReadOptions
from agent.files.tables.table import DataTable, read_table
from agent.spec.matching import path_steps
from agent.spec.source import LARGEST_VALUE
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


def read_inspections(
    source: str,
    options: ReadOptions,
    time_unit: str | None,
    *,
    value_path: str = "value",
    time_path: str = "time",
    age_path: str = "age",
) -> Inspections:
    """The paths are those of a detector's payload, after which a column may be named."""
    value_names, time_names, age_names = map(_names, (value_path, time_path, age_path))
    table = read_table(source, options, expect=("unit", "time", "value", "age", *value_names))
    unit, age = table.find("unit"), table.find("age", *age_names)
    time = table.find("time", *time_names, *_TIME_NAMES) or age or table.require("time")
    others = [name for name in table.names if name not in (unit, time, age)]
    value = table.sheet.chosen("value") or table.sheet.named("value", *value_names, "value")
    value = value or (others[0] if len(others) == 1 else table.require("value"))
    values = _bounded(table, value)
    kept = ~np.isnan(values)
    if not kept.any():
        raise InputError("has no readings; give rows of unit, time and value", file=table.source)
    if not kept.all():
        table.sheet.remark(
            f"{(~kept).sum():,} rows have no value and count as missed readings, the first on "
            f"line {table.lines[int(kept.argmin())]}"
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
    return Inspections(table.source, units, values[kept], stamps, ages, time_unit)


def _names(path: str) -> list[str]:
    return [name for name in (path, *path_steps(path)[-1:]) if not name.isdigit()]


def _holds_times(table: DataTable, name: str) -> bool:
    if table.holds_dates(name):
        return True
    numbers = table.numbers(name, allow_empty=True)
    return not _counts_cycles(name) and not (numbers < _EARLIEST_UNIX_TIME).any()


def _counts_cycles(name: str) -> bool:
    return not {"cycle", CYCLES}.isdisjoint(words(name))


def _ages(
    table: DataTable, name: str, kept: NDArray[np.bool_], wanted: str | None
) -> tuple[Floats, str | None]:
    ages = _bounded(table, name)
    if (empty := np.isnan(ages) & kept).any():
        raise table.error(int(empty.argmax()), name, "has no number; give one, or remove the row")
    seconds = unit_seconds(name)
    stated = next((unit for unit, size in AGE_SECONDS.items() if size == seconds), None)
    stated = CYCLES if _counts_cycles(name) else stated
    if not wanted or not stated or wanted == stated:
        return ages[kept], wanted or stated
    if CYCLES in (wanted, stated):
        problem = f"counts in {stated}, but the fleet's ages are in {wanted}; give both in one unit"
        raise InputError(problem, file=table.source, key=quoted(name))
    return ages[kept] * AGE_SECONDS[stated] / AGE_SECONDS[wanted], wanted


def _bounded(table: DataTable, name: str) -> Floats:
    numbers = table.numbers(name, allow_empty=True)
    if (large := np.abs(numbers) > LARGEST_VALUE).any():
        raise table.error(int(large.argmax()), name, f"is beyond ±{LARGEST_VALUE:g}; correct it")
    return numbers


def _units(table: DataTable, name: str, kept: NDArray[np.bool_]) -> list[str]:
    texts, rows = table.texts(name), np.flatnonzero(kept).tolist()
    for row in (row for row in rows if not texts[row]):
        raise table.error(row, name, "is empty; name the unit in every row")
    units = [texts[row] for row in rows]
    if lost := sorted(set(texts) - set(units) - {""}):
        table.sheet.remark(f"no value at all for {', '.join(map(quoted, lost[:10]))}")
    return units
