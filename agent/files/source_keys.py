"""A detector's keys for reading a message, applied to a table: a row is a record."""

import math
from collections.abc import Sequence

from agent.files.cells.names import key, matches
from agent.files.columns.values import ValueColumn
from agent.files.tables.sheet import Sheet, one_of
from agent.spec.matching import path_steps
from agent.spec.source import LARGEST_VALUE, SourceSpec, ValueSource

SCALED_VALUE = "scaled_value"
"""The column in which `export` writes readings that `scale` and `offset` have been applied to."""
_SAYS_NOTHING = ("value", "v", "values", "fields", "payload")


def column_names(path: str) -> list[str]:
    """What the column for a path may be called: the path, or its last step."""
    return [name for name in dict.fromkeys((path, *path_steps(path)[-1:])) if not name.isdigit()]


def column_for(sheet: Sheet, path: str) -> str | None:
    found = (matches(sheet.names, name, of_time=False) for name in column_names(path))
    return next((names[0] for names in found if len(names) == 1), None)


def signal_names(spec: SourceSpec, value_path: str, detector: str) -> list[str]:
    """What a column or a tag may be called that holds this detector's signal and no other."""
    steps = [step for step in path_steps(value_path) if key(step) not in _SAYS_NOTHING]
    picked = [value for values in spec.where.values() for value in values]
    names = [".".join(steps), *picked, detector, *steps[-1:]]
    return [name for name in dict.fromkeys(names) if name and not name.isdigit()]


def with_conditions(sheet: Sheet, spec: SourceSpec | None) -> tuple[Sheet, Sequence[str]]:
    """The rows that pass `where` and `good`, and the columns that have chosen rows so far.

    A condition for which the file has no column is passed over, as in a file of one tag's history.
    `--where` overrides the detector's condition on the same column.
    """
    used = sheet.chosen_by_where
    for path, values in spec.where.items() if spec else ():
        if (name := column_for(sheet, path)) and name not in used:
            sheet = sheet.where(name, values)
            used.append(name)
    for path, values in spec.good.items() if spec else ():
        if (name := column_for(sheet, path)) and name not in used:
            sheet = sheet.keeping(name, one_of(values), "of bad quality")
            used.append(name)
    return sheet, used


def converted(numbers: list[float], column: ValueColumn, spec: ValueSource | None) -> list[float]:
    """Numbers of a column with `ignore`, `scale` and `offset` applied. An ignored one is NaN."""
    if spec is None or column.name == SCALED_VALUE:
        return numbers
    if spec.ignore:
        column.words.update(f"{number:g}" for number in numbers if number in spec.ignore)
        numbers = [math.nan if number in spec.ignore else number for number in numbers]
    if spec.is_scaled:
        numbers = [number * spec.scale + spec.offset for number in numbers]
        if any(abs(number) > LARGEST_VALUE for number in numbers):
            raise column.sheet.error(
                None, column.name, "is beyond ±1e100 once scaled; correct scale"
            )
    return numbers
