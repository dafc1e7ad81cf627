"""A detector's inputs as CSV that `replay` reads back exactly."""

from collections.abc import Iterable, Iterator
from itertools import chain, islice
from typing import TextIO

from agent.core.inputs import Covariate, Input, Mark
from agent.core.stamps import format_stamp
from agent.files.covariates import exported_name
from agent.files.marks import MARK_COLUMNS
from agent.files.source_keys import SCALED_VALUE
from agent.files.writing import write_csv
from agent.spec.source import InspectionSource, ReadingSource, SourceSpec


def write_inputs(
    stream: TextIO,
    name: str,
    spec: SourceSpec,
    inputs: Iterable[Input],
    *,
    with_marks: bool = False,
) -> None:
    inputs = iter(inputs)
    # A store that cannot be read fails here, before the header is out.
    first = list(islice(inputs, 1))
    constant: dict[str, object] = {}
    if isinstance(spec, ReadingSource):
        value = "value" if spec.value == "time" else spec.value
        own = [SCALED_VALUE if spec.is_scaled else value]
    elif isinstance(spec, InspectionSource):
        own = [SCALED_VALUE if spec.is_scaled else "value", *(["age"] if spec.age else [])]
        constant = {"unit": name}
    else:
        own = ["unit", "event"]
    covariates = {n: exported_name(n, source, own) for n, source in spec.covariates.items()}
    header = [*constant, "time", *own, *covariates.values(), *(MARK_COLUMNS if with_marks else ())]
    rows = (constant | row for row in _rows(chain(first, inputs), own, covariates))
    write_csv(stream, header, (map(row.get, header) for row in rows))


def _rows(
    inputs: Iterable[Input], own: list[str], covariates: dict[str, str]
) -> Iterator[dict[str, object]]:
    """In order of arrival. Covariates share the row of a reading that follows with their stamp."""
    row: dict[str, object] = {}
    for item in inputs:
        stamp = format_stamp(item.time)
        column = covariates.get(item.name) if isinstance(item, Covariate) else None
        if row and (row["time"] != stamp or column in row or isinstance(item, Mark)):
            yield row
            row = {}
        if isinstance(item, Covariate):
            row |= {"time": stamp, column: item.value} if column else {}
            continue
        if isinstance(item, Mark):
            times = (
                None if time is None else format_stamp(time) for time in (item.start, item.until)
            )
            cells = zip(MARK_COLUMNS, (item.action, *times, item.who, item.why), strict=True)
            yield {"time": stamp, **dict(cells)}
        else:
            yield row | {"time": stamp, **dict(zip(own, item[1:], strict=False))}
        row = {}
    if row:
        yield row
