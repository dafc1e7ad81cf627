"""The numeric signals in a survey, each with the keys that read it and its rate."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import pairwise, takewhile
from statistics import median_high
from typing import Any

from agent.core.durations import HOUR, MINUTE
from agent.core.errors import InputError
from agent.core.inputs import Decoded, Reading
from agent.core.stamps import parse_stamp, parse_zone
from agent.payloads.decode import decoder
from agent.payloads.diagnosis import stamp_paths
from agent.payloads.discovery.roles import (
    as_number,
    fields,
    may_be_signal,
    naming_paths,
    quality_condition,
)
from agent.payloads.discovery.survey import Heard, Shape, Survey, is_writable
from agent.payloads.paths import ABSENT, finder
from agent.spec.matching import match_key
from agent.spec.source import ReadingSource

_SENTINELS = (-99999, -32768, -9999, -999, 9999, 32767, 65535, 99999, 4294967295)
_ZONE_STEP_SECONDS = 15 * MINUTE


@dataclass(frozen=True)
class Signal:
    """One series of numbers, as it was heard."""

    keys: dict[str, Any]
    """The keys of a detector that reads it. Those at their default are left out."""
    values: list[float]
    gaps_seconds: list[float]
    """The times between its readings."""
    stamp: str
    """`none`, `local` for stamps with no offset, or `absolute`."""


def find_signals(survey: Survey) -> Iterator[Signal]:
    for shape, heard in survey.records.items():
        for where, own in _by_sensor(shape, heard):
            carrying = defaultdict(list)
            for each in own:
                for path, value in fields(each.record):
                    if as_number(value)[0] is not None and _is_signal(shape, path, value):
                        carrying[path].append(each)
            for path, records in carrying.items():
                if path not in where and (signal := _signal(shape, where, path, records, own)):
                    yield signal


def _is_signal(shape: Shape, path: str, value: Any) -> bool:
    if shape.format == "json":
        return may_be_signal(path, value)
    return path == "v" if shape.format == "senml" else path.startswith("fields.")


def _by_sensor(shape: Shape, heard: list[Heard]) -> Iterator[tuple[dict[str, Any], list[Heard]]]:
    """Each sensor's `where`, and its records."""
    finders = {path: finder(path) for path in naming_paths(shape, heard)}
    sensors: dict[tuple[str, ...], tuple[dict[str, Any], list[Heard]]] = {}
    for each in heard:
        found = {path: find(each.record, each.document) for path, find in finders.items()}
        where = {path: None if value in (ABSENT, "") else value for path, value in found.items()}
        if all(is_writable(str(v)) and not isinstance(v, dict | list) for v in where.values()):
            sensors.setdefault(tuple(map(match_key, where.values())), (where, []))[1].append(each)
    return iter(sensors.values())


def _signal(
    shape: Shape, where: dict[str, Any], path: str, heard: list[Heard], sensor: list[Heard]
) -> Signal | None:
    """Whatever is inferred is tried on the records, so that only keys that work are given."""
    find = finder(path)
    numbers = [as_number(find(each.record, None) if path else each.record) for each in heard]
    stamp, time_keys = _time_keys(shape, path, heard[-1])
    keys = {
        **shape._asdict(),
        "where": where,
        "good": quality_condition(path, sensor),
        "value": path,
        "ignore": _sentinels([number for number, _ in numbers if number is not None]),
        "unit_label": numbers[0][1],
        **time_keys,
    }
    keys = {
        key: given for key, given in keys.items() if given and (key, given) != ("format", "json")
    }
    try:
        decode = decoder(ReadingSource(kind="", **keys | {"good": {}}))
    except ValueError:
        return None
    values, times = [], set()
    for each in heard:
        with suppress(InputError):
            decoded = decode(each.record, "", each.arrived or 0.0, False, each.document)
            if isinstance(decoded, Decoded) and isinstance(decoded.item, Reading):
                values.append(decoded.item.value)
                if decoded.stamped or each.arrived:
                    times.add(decoded.item.time)
    gaps = [later - earlier for earlier, later in pairwise(sorted(times))]
    return Signal(keys, values, gaps, stamp) if values else None


def _sentinels(values: list[float]) -> list[int]:
    """The customary marks of no reading, where they stand far from the other values."""
    others = [abs(value) for value in values if value not in _SENTINELS]
    usual = median_high(others) if others else float("inf")
    return [mark for mark in _SENTINELS if mark in values and abs(mark) > 5 * usual]


def _time_keys(shape: Shape, path: str, heard: Heard) -> tuple[str, dict[str, str]]:
    """The kind of stamp, and the keys for it. The stamp nearest to the value counts."""
    if shape.format != "json":
        given = heard.record["t" if shape.format == "senml" else "time"]
        return "absolute" if given and type(given) in (int, float) else "none", {}
    inner = sorted(stamp_paths(heard.record), key=lambda other: -_shared_steps(path, other))
    found = [each for each in inner + stamp_paths(heard.document) if is_writable(each)]
    if not found:
        return "none", {}
    stamp = finder(found[0])(heard.record, heard.document)
    as_utc = parse_stamp(stamp)
    if as_utc == parse_stamp(stamp, parse_zone("UTC+1")):
        return "absolute", {"time": found[0]}
    ahead = as_utc - (heard.arrived or 0.0)
    offset = round(ahead / _ZONE_STEP_SECONDS) * _ZONE_STEP_SECONDS
    zone = "UTC"
    if 0 < abs(offset) <= 14 * HOUR and abs(ahead - offset) < 2 * MINUTE:
        hours, minutes = divmod(round(abs(offset) / MINUTE), 60)
        zone += f"{'+' if offset > 0 else '-'}{hours}:{minutes:02}"
    return "local", {"time": found[0], "timezone": zone}


def _shared_steps(one: str, other: str) -> int:
    pairs = zip(one.split("."), other.split("."), strict=False)
    return len(list(takewhile(lambda pair: pair[0] == pair[1], pairs)))
