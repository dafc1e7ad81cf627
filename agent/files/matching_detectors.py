"""Which of a site's detectors a file has data for, and which instances of each."""

from collections.abc import Mapping
from dataclasses import replace

from agent.core.errors import InputError
from agent.core.text import listed
from agent.core.topic_filters import wildcard_levels
from agent.files.cells.names import key, tag_named
from agent.files.cells.numbers import is_number
from agent.files.columns.date_parts import with_joined_date
from agent.files.columns.time_search import find_time_column
from agent.files.failures.columns import has_log_columns
from agent.files.options import ReadOptions
from agent.files.source_keys import column_for, signal_names
from agent.files.tables.categories import signal_tags
from agent.files.tables.sheet import Sheet, open_sheet
from agent.payloads.decode import instance_key
from agent.spec.matching import match_key
from agent.spec.source import EachField, FailureSource, SourceSpec, ValueSource


def detectors_in_file(
    detectors: Mapping[str, SourceSpec], source: str, options: ReadOptions
) -> list[str]:
    """Those that a column, a tag or `--column` is for; else the only one for this type of file."""
    sheet = _open(source, options, list(detectors))
    tags = signal_tags(sheet)
    named = [name for name, spec in detectors.items() if _is_named(sheet, tags, name, spec)]
    if named:
        return named
    time = find_time_column(sheet, "time")
    cells = (cell for name in sheet.names if name != time for cell in sheet.first_cells(name))
    is_log = has_log_columns(sheet) or not any(is_number(cell.rstrip("%")) for cell in cells)
    fitting = [
        name for name, spec in detectors.items() if isinstance(spec, FailureSource) == is_log
    ]
    if len(fitting := fitting or list(detectors)) > 1:
        raise InputError(
            f"has no column or tag that is named like one of the detectors {listed(fitting)}; say "
            f"which it is for, as in {fitting[0]}=FILE, or give --column {fitting[0]}.value=NAME",
            file=sheet.source,
        )
    return fitting


def instances_in_file(
    spec: SourceSpec, source: str, options: ReadOptions
) -> dict[str, ReadOptions]:
    """Under `each`, the key of every instance in the file, with the options that read its rows."""
    if spec.each is None:
        return {}
    sheet = _open(source, options, [])
    paths = [spec.each.field] if isinstance(spec.each, EachField) else ["topic", "unit", "tag"]
    name = next(filter(None, (column_for(sheet, path) for path in paths)), None)
    if name is None:
        return {}
    values: dict[str, str] = {}
    for _, cell in sheet.cells(name):
        values.setdefault(match_key(cell), cell.strip())
        if len(values) > spec.max_instances:
            problem = (
                f"has more than {spec.max_instances:,} values; raise max_instances, or give --where"
            )
            raise sheet.error(None, name, problem)
    if values.pop("", None) is not None:
        sheet.remark(f"rows with no {name} belong to no instance, and are left out")
    return {
        instance_key(_unit_in(value, spec)): replace(
            options, where={**options.where, name: (value,)}
        )
        for value in values.values()
    }


def _unit_in(value: str, spec: SourceSpec) -> str:
    """A whole topic names its unit by the levels that the wildcards match."""
    levels = wildcard_levels(spec.topic, value) if spec.each == "topic" and spec.topic else None
    return "/".join(levels) if levels else value


def _open(source: str, options: ReadOptions, names: list[str]) -> Sheet:
    return with_joined_date(open_sheet(source, options, ["time", "date", "value", *names]))


def _is_named(sheet: Sheet, tags: list[str], name: str, spec: SourceSpec) -> bool:
    if any(role.rpartition(".")[0] == name.lower() for role in sheet.options.columns):
        return True
    conditions = {column_for(sheet, path): values for path, values in spec.where.items()}
    holds = [
        not set(map(match_key, values)).isdisjoint(match_key(c) for _, c in sheet.cells(column))
        for column, values in conditions.items()
        if column
    ]
    if not all(holds):
        return False
    if not isinstance(spec, ValueSource):
        status = spec.status if isinstance(spec, FailureSource) else None
        states = column_for(sheet, status.field) if status else None
        has_states = states is not None and not any(map(is_number, sheet.first_cells(states)))
        return bool(holds) or has_states
    names = signal_names(spec, spec.value, name)
    if holds and column_for(sheet, spec.value):
        return True
    columns = [column for column in sheet.names if key(column)]
    return bool(tag_named(columns, names) or any(tag_named([tag], names) for tag in tags))
