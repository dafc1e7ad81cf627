"""What the keys of some records are for: naming a sensor, marking quality, or bookkeeping."""

import re
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from agent.payloads.decode import LONGEST_NUMBER, NUMBER, split_unit
from agent.payloads.diagnosis import is_stamp
from agent.payloads.discovery.survey import Heard, Shape, is_writable
from agent.payloads.paths import leaves
from agent.spec.matching import is_path, match_key
from agent.spec.source import LARGEST_VALUE

_LONGEST_ARRAY = 16
_MOST_CONDITIONS = 8
_COUNTER_MESSAGES = 5


def _last_step_is(words: str) -> re.Pattern[str]:
    return re.compile(rf"(?:.*\.)?(?:{words})", re.IGNORECASE)


_NAMES_A_SENSOR = _last_step_is(
    r"n|ch|tx|(?:tag|sensor|device|channel|node|unit|metric|point|item|display)_?(?:name|no)?|name"
    r"|key|group|source|host|model|serial|address|addr|port|slot|index|location|measurement|type"
    r"|id|.*[_-]id|.*(?-i:[a-z]I[dD])|(?:device|sensor|node)id|tags\..*"
)
_QUALITY = _last_step_is("q|qual|quality|good|valid")
_BOOKKEEPING = _last_step_is(
    r"seq|sequence_?(?:number)?|(?:msg|message|packet|request)_?id|uuid|.*version|up_?time.*"
    r"|errors?|errors\..*|status|status_?code|status(?:code)?\.code|linkcount|mqttcount|crc"
    r"|u|units|uom|state|mode|text|message|severity"
)
_GOOD_MARKS = {"true": True, "good": "Good", "ok": "OK", "192": 192}


def fields(node: Any) -> Iterator[tuple[str, Any]]:
    """The path and value of each scalar in a record. A bare record has the empty path."""
    for path, value in leaves(node):
        if type(value) is not list:
            members = [(path, value)]
        elif len(value) <= _LONGEST_ARRAY:
            members = [(f"{path}[{index}]", member) for index, member in enumerate(value)]
        else:
            members = []
        for inner, member in members:
            is_usable = member is node or (is_path(inner) and is_writable(inner))
            if is_usable and not isinstance(member, dict | list):
                yield inner, member


def as_number(value: Any) -> tuple[float | None, str]:
    """The number in a field, if it holds one, and the unit that it ends in."""
    number, unit = split_unit(value)
    is_text = type(value) is str and len(value) <= LONGEST_NUMBER
    if is_text and NUMBER.fullmatch(value.strip()):
        number, unit = float(value), ""
    elif type(value) in (int, float):
        number = value
    return (number, unit) if number is not None and abs(number) <= LARGEST_VALUE else (None, "")


def may_be_signal(path: str, value: Any) -> bool:
    """Whether a number is a reading, and no name, stamp, quality mark or counter."""
    # In `fields.index` and `values.tx`, the gateway has said that these are readings.
    if path.startswith(("fields.", "values.")) and path.count(".") == 1:
        return True
    is_other = _NAMES_A_SENSOR.fullmatch(path) or _QUALITY.fullmatch(path)
    return not (is_other or _BOOKKEEPING.fullmatch(path) or is_stamp(path, value))


def naming_paths(shape: Shape, heard: list[Heard]) -> list[str]:
    """The paths whose values tell the sensors on one topic apart."""
    seen: dict[str, list[tuple[int, Any]]] = defaultdict(list)
    outer: dict[int, dict[str, Any]] = {}
    own_paths: set[str] = set()
    for record, document, number, _ in heard:
        if shape.records and number not in outer:
            outer[number] = dict(fields(document))
        own = dict(fields(record))
        own_paths |= own.keys()
        for path, value in (outer.get(number, {}) | own).items():
            seen[path].append((number, value))
    has_records = shape.format != "json" or shape.records is not None
    return [
        path
        for path, values in seen.items()
        if _names_sensors(path, values, even_if_constant=has_records and path in own_paths)
    ][:_MOST_CONDITIONS]


def _names_sensors(path: str, seen: list[tuple[int, Any]], *, even_if_constant: bool) -> bool:
    sample = seen[0][1]
    if not path or _QUALITY.fullmatch(path) or _BOOKKEEPING.fullmatch(path):
        return False
    if is_stamp(path, sample) or path.startswith(("fields.", "values.")):
        return False
    keys = {(number, match_key(value)) for number, value in seen}
    messages, distinct = {number for number, _ in keys}, {key for _, key in keys}
    varies_in_a_message = len(keys) > len(messages)
    if not _NAMES_A_SENSOR.fullmatch(path):
        # Under any name, text that differs between the records of each message tells them apart.
        is_text = all(type(value) is str and as_number(value)[0] is None for _, value in seen)
        return is_text and varies_in_a_message and len(keys) == len(seen)
    never_repeats = len(distinct) == len(seen) and len(messages) >= _COUNTER_MESSAGES
    if never_repeats and path.lower() in ("id", "index"):
        return False
    return even_if_constant or len(distinct) > 1


def quality_condition(path: str, heard: list[Heard]) -> dict[str, Any]:
    """The `good` for the signal at `path`, from a mark beside it or from its gateway's custom."""
    parent, dot, last = path.rpartition(".")
    marks: dict[str, set[str]] = defaultdict(set)
    for each in heard:
        for other, value in fields(each.record):
            if other.rpartition(".")[0] in (parent, ""):
                marks[other].add(match_key(value))
    for other, values in marks.items():
        if _QUALITY.fullmatch(other):
            values |= {"true"} if "false" in values else {"good"} if "bad" in values else set()
            if good := [mark for key, mark in _GOOD_MARKS.items() if key in values]:
                return {other: good[0]}
    document = heard[0].document if type(heard[0].document) is dict else {}
    if last == "Value" and str(document.get("MessageType")).startswith("ua-"):
        return {f"{parent}{dot}{name}": [None, 0] for name in ("Status", "StatusCode")}
    if path.startswith("values.") and type(document.get("errors")) is dict:
        return {f"errors.{path.removeprefix('values.')}": None}
    return {"error": None} if "error" in marks and path == "value" else {}
