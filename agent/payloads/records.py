"""Splitting a parsed payload into the records that a source's `format` and `records` describe."""

from collections.abc import Callable
from typing import Any

from agent.core.errors import InputError
from agent.payloads.line_protocol import parse_lines
from agent.payloads.parse import check_count
from agent.payloads.paths import finder
from agent.payloads.senml import resolve

Splitter = Callable[[Any], tuple[list[Any], InputError | None]]
"""Gives the records, and the error of a part that cannot be read. Raises if nothing can."""


def splitter(format_: str, path: str | None) -> Splitter:
    if format_ == "influx":
        return parse_lines
    if format_ == "senml":
        return lambda pack: (resolve(pack), None)
    if path is None:
        return lambda document: ([document], None)
    find = finder(path)

    def split(document: Any) -> tuple[list[Any], None]:
        records = document if path == "." else find(document, None)
        if type(records) is dict:
            # Some gateways leave out the array when it would hold one record.
            return [records], None
        if type(records) is not list:
            where = "the payload is no array" if path == "." else f"there is no array at {path}"
            raise InputError(f"{where}; correct records")
        check_count(len(records))
        return records, None

    return split
