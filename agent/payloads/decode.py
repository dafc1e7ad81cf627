"""From a parsed payload to a detector's input. A bad payload raises only `InputError`."""

import re
from collections.abc import Callable
from typing import Any

from agent.core.errors import InputError, quoted
from agent.core.inputs import Decoded, Failure, FailureKind, Inspection, Reading
from agent.core.stamps import parse_stamp
from agent.payloads.parse import label
from agent.spec.source import (
    LARGEST_VALUE,
    FailureSource,
    InspectionSource,
    ReadingSource,
    SourceSpec,
    path_steps,
)

_NUMBER = re.compile(r"[-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?")
_LONGEST_NUMBER = 400


Decoder = Callable[[Any, str, float, bool], Decoded]
"""Takes a parsed payload, the unit that its topic names, its arrival, and its retain flag."""


def decoder(spec: SourceSpec) -> Decoder:
    """How a detector with this spec reads its messages."""
    if isinstance(spec, FailureSource):
        return _failure_decoder(spec)
    assert isinstance(spec, ReadingSource | InspectionSource)
    find_time, find_value, zone = _finder(spec.time), _finder(spec.value), spec.zone
    age_path = spec.age if isinstance(spec, InspectionSource) else None
    find_age, is_inspection, value_path = (
        _finder(age_path or ""),
        isinstance(spec, InspectionSource),
        spec.value,
    )

    def decode(document: Any, unit: str, arrival: float, retained: bool) -> Decoded:
        bare = not isinstance(document, dict | list)
        value = (
            _number(document, "the payload") if bare else _number(find_value(document), value_path)
        )
        stamp = find_time(document)
        time = arrival if stamp is None else parse_stamp(stamp, zone)
        if is_inspection:
            age = _number(find_age(document), age_path) if age_path else None
            return Decoded(Inspection(time, value, age), stamp is not None)
        return Decoded(Reading(time, value), stamp is not None)

    return decode


def _failure_decoder(spec: FailureSource) -> Decoder:
    find_time, zone, status = _finder(spec.time), spec.zone, spec.status
    find_state = _finder(status.field if status else "")

    def decode(document: Any, unit: str, arrival: float, retained: bool) -> Decoded:
        fields = document if isinstance(document, dict) else {}
        stamp = find_time(document)
        time = arrival if stamp is None else parse_stamp(stamp, zone)
        unit = label(fields.get("unit")) or label(unit)
        if status is None:
            return Decoded(Failure(time, unit), stamp is not None, label(fields.get("id")) or None)
        bare = not isinstance(document, dict | list)
        kind: FailureKind = "up"
        if status.is_down(_state(document if bare else find_state(document), status.field)):
            kind = "already_down" if retained else "down"
        return Decoded(Failure(time, unit, kind), stamp is not None)

    return decode


def _finder(path: str) -> Callable[[Any], Any]:
    """A function that follows `path` into a document, and gives None where it leads nowhere."""
    steps = [(s, int(s) if s.isascii() and s.isdigit() else None) for s in path_steps(path)]

    def find(node: Any) -> Any:
        if type(node) is dict and path in node:
            return node[path]
        for key, index in steps:
            if type(node) is dict:
                node = node.get(key)
            elif type(node) is list and index is not None and index < len(node):
                node = node[index]
            else:
                return None
        return node

    return find


def _number(given: Any, name: str) -> float:
    number = given
    if type(given) is str and len(given) <= _LONGEST_NUMBER and _NUMBER.fullmatch(given.strip()):
        number = float(given.strip())
    if type(number) is float or type(number) is int:
        if -LARGEST_VALUE <= number <= LARGEST_VALUE:
            return float(number)
        raise InputError(f"{name} is not a finite number within ±{LARGEST_VALUE:g}")
    if given is None:
        raise InputError(f"{name} is missing or null")
    raise InputError(f"{name} is not a number: {quoted(given)}")


def _state(given: Any, name: str) -> str:
    """A state as text. What is garbled must not pass for a state that means up."""
    state = "" if isinstance(given, dict | list) else label(given)
    if not state or state[0] in '{["' or "\ufffd" in state:
        raise InputError(f"{name} is missing or is not a state, such as OK or FAULT")
    return state
