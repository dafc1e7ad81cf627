"""The readings of a file together with the covariates that `compensate` names."""

import heapq
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

from agent.core.errors import InputError
from agent.core.inputs import Covariate
from agent.files.cells.numbers import is_number
from agent.files.columns.date_parts import with_joined_date
from agent.files.columns.time_search import find_time_column
from agent.files.options import ReadOptions
from agent.files.readings import read_readings
from agent.files.source_keys import column_for
from agent.files.tables.sheet import Sheet, open_sheet
from agent.spec.source import ReadingSource

MOST_COLUMNS_TRIED = 30
_SCALED = "scaled_"


def exported_name(name: str, source: ReadingSource, taken: Sequence[str]) -> str:
    """The entry's name, with a prefix where its values are already scaled or the name is in use."""
    return _SCALED + name if source.is_scaled or name in ("time", *taken) else name


def read_with_covariates(spec: ReadingSource, source: str, options: ReadOptions) -> Iterator[Any]:
    """Readings and covariates in the order of the rows, which in an export is that of arrival.

    Where covariates have rows of their own in a long table, they go by time.
    """
    quiet = replace(options, remark=lambda text: None)
    sheet = with_joined_date(open_sheet(source, quiet, ["time", spec.value, *spec.covariates]))
    own_column = column_for(sheet, spec.value)
    columns = {n: _column(sheet, n, entry, own_column) for n, entry in spec.covariates.items()}
    by_line = all(column or not spec.covariates[name].where for name, column in columns.items())
    streams = []
    for name, entry in spec.covariates.items():
        roles = {r: c for r, c in options.columns.items() if r in ("time", "date")}
        if column := columns[name]:
            roles["value"] = column
            entry = entry.model_copy(update={"where": spec.where})
            if column == _SCALED + name:
                entry = entry.model_copy(update={"scale": 1.0, "offset": 0.0, "ignore": ()})
        elif (
            not entry.where
            or entry.where == spec.where
            or not any(column_for(sheet, path) for path in entry.where)
        ):
            sheet = replace(sheet, options=options)
            sheet.remark(
                f"has no column for {name}, so that is not compensated for; name one with "
                f"--column {name}=NAME"
            )
            continue
        own = replace(quiet, columns=roles, detector=name)
        streams.append(_covariates(name, entry, source, own, by_line))
    others = [column for column in columns.values() if column]
    readings = read_readings(
        source, spec.value, options, spec.time, spec=spec, with_lines=True, other_columns=others
    )
    streams.append((line if by_line else time, (time, value)) for time, value, line in readings)
    return (item for _, item in heapq.merge(*streams, key=lambda pair: pair[0]))


def read_other_columns(
    spec: ReadingSource, source: str, options: ReadOptions
) -> dict[str, list[tuple[float, float]]]:
    """The numeric columns that are no covariate yet, each sorted by time."""
    quiet = replace(options, remark=lambda text: None)
    sheet = with_joined_date(open_sheet(source, quiet, ["time", spec.value]))
    taken = [_column(sheet, name, entry, None) for name, entry in spec.covariates.items()]
    own_column = sheet.chosen("value") or column_for(sheet, spec.value)
    taken += [find_time_column(sheet, spec.time), own_column or column_for(sheet, options.detector)]
    roles = {role: name for role, name in options.columns.items() if role in ("time", "date")}
    found = {}
    for name in sheet.names[:MOST_COLUMNS_TRIED]:
        if name not in taken and any(map(is_number, sheet.first_cells(name))):
            own = replace(quiet, columns=roles | {"value": name})
            with suppress(InputError):
                found[name] = sorted(read_readings(source, name, own, spec.time))
    return found


def _column(sheet: Sheet, name: str, entry: ReadingSource, own: str | None) -> str | None:
    if found := sheet.chosen(name.lower()):
        return found
    paths = (_SCALED + name, name, entry.value)
    return next((c for path in paths if (c := column_for(sheet, path)) and c != own), None)


def _covariates(
    name: str, entry: ReadingSource, source: str, options: ReadOptions, by_line: bool
) -> Iterator[tuple[float, Any]]:
    rows = read_readings(source, entry.value, options, entry.time, spec=entry, with_lines=True)
    try:
        for time, value, line in rows:
            yield line if by_line else time, Covariate(time, value, name)
    except InputError as error:
        # The detector says that a covariate has had no value, and goes on without it.
        if not error.problem.startswith("is empty in every row"):
            raise
