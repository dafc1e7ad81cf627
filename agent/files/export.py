"""A detector's inputs as CSV that `replay` reads back exactly."""

from collections.abc import Iterable
from itertools import chain, islice
from typing import TextIO

from agent.core.inputs import Input
from agent.core.stamps import format_stamp
from agent.files.source_keys import SCALED_VALUE
from agent.files.writing import write_csv
from agent.spec.source import InspectionSource, ReadingSource, SourceSpec


def write_inputs(stream: TextIO, name: str, spec: SourceSpec, inputs: Iterable[Input]) -> None:
    inputs = iter(inputs)
    # A store that cannot be read fails here, before the header is out.
    first = list(islice(inputs, 1))
    rows = ((format_stamp(item.time), *item[1:]) for item in chain(first, inputs))
    if isinstance(spec, ReadingSource):
        value = "value" if spec.value == "time" else spec.value
        write_csv(stream, ("time", SCALED_VALUE if spec.is_scaled else value), rows)
    elif isinstance(spec, InspectionSource):
        value = SCALED_VALUE if spec.is_scaled else "value"
        header = ("unit", "time", value, "age") if spec.age else ("unit", "time", value)
        write_csv(stream, header, ((name, *row)[: len(header)] for row in rows))
    else:
        write_csv(stream, ("time", "unit", "event"), rows)
