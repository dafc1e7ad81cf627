"""From the bytes of a message to a detector's input. Bad bytes raise only `InputError`."""

import codecs
import hashlib
import json
import re
from collections.abc import Callable
from typing import Any, NamedTuple

from pydantic_core import from_json

from agent.core.errors import InputError, quoted
from agent.core.inputs import Failure, FailureKind, Input, Inspection, Reading
from agent.core.stamps import parse_stamp
from agent.spec.failure_rate import FailureRateSpec
from agent.spec.site import DetectorSpec
from agent.spec.source import LARGEST_VALUE, path_steps
from agent.spec.wear import WearSpec

LARGEST_PAYLOAD_BYTES = 256 * 1024
DEEPEST_NESTING = 32
LONGEST_LABEL = 100

_NUMBER = re.compile(r"[-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?")
_LONGEST_NUMBER = 400
_STRING_OR_BRACKET = re.compile(rb'"(?:[^"\\]++|\\.)*+"?|[\[\]{}]', re.DOTALL)
_DEPTH_CHANGE = {b"[": 1, b"{": 1, b"]": -1, b"}": -1}


class Decoded(NamedTuple):
    item: Input
    stamped: bool
    id: str | None = None


Decoder = Callable[[Any, str, float, bool], Decoded]
"""Takes a parsed payload, the unit that its topic names, its arrival, and its retain flag."""


def parse_payload(payload: bytes) -> Any:
    """The JSON value of a payload, or its text when it is not JSON."""
    if len(payload) > 2 * DEEPEST_NESTING:
        _check_size(payload)
    try:
        return from_json(payload, cache_strings="keys")
    except ValueError:
        utf16 = payload.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
        # Firmware in C often sends the NUL that ends its string.
        text = payload.decode("utf-16" if utf16 else "utf-8-sig", "replace").strip("\0 \t\r\n")
    if utf16:
        _check_size(text.encode())
    try:
        return json.loads(text, strict=False)
    except ValueError:
        return text


def _check_size(payload: bytes) -> None:
    if len(payload) > LARGEST_PAYLOAD_BYTES:
        raise InputError(f"the payload is larger than {LARGEST_PAYLOAD_BYTES // 1024} KiB")
    if payload.count(b"[") + payload.count(b"{") > DEEPEST_NESTING:
        depth = 0
        for token in _STRING_OR_BRACKET.finditer(payload):
            depth = max(0, depth + _DEPTH_CHANGE.get(token[0], 0))
            if depth > DEEPEST_NESTING:
                raise InputError(f"the payload is nested more than {DEEPEST_NESTING} deep")


def decoder(spec: DetectorSpec) -> Decoder:
    """How a detector with this spec reads its messages."""
    if isinstance(spec, FailureRateSpec):
        return _failure_decoder(spec)
    find_time, find_value, zone = _finder(spec.time), _finder(spec.value), spec.zone
    age_path = spec.age if isinstance(spec, WearSpec) else None
    find_age, is_wear, value_path = _finder(age_path or ""), isinstance(spec, WearSpec), spec.value

    def decode(document: Any, unit: str, arrival: float, retained: bool) -> Decoded:
        bare = not isinstance(document, dict | list)
        value = (
            _number(document, "the payload") if bare else _number(find_value(document), value_path)
        )
        stamp = find_time(document)
        time = arrival if stamp is None else parse_stamp(stamp, zone)
        if is_wear:
            age = _number(find_age(document), age_path) if age_path else None
            return Decoded(Inspection(time, value, age), stamp is not None)
        return Decoded(Reading(time, value), stamp is not None)

    return decode


def _failure_decoder(spec: FailureRateSpec) -> Decoder:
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


def label(given: Any) -> str:
    """A JSON value as short, storable text. Long values that differ stay different."""
    if given is None:
        return ""
    if isinstance(given, float) and given.is_integer():
        given = int(given)
    text = given.strip() if isinstance(given, str) else json.dumps(given)
    if len(text) > LONGEST_LABEL or not text.isprintable():
        digest = hashlib.sha256(text.encode(errors="surrogatepass")).hexdigest()[:16]
        start = "".join(c if c.isprintable() else "\ufffd" for c in text[: LONGEST_LABEL - 17])
        return f"{start}~{digest}"
    return text
