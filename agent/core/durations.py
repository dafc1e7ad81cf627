"""Durations and rates as people write them. Inside the program they are seconds and per second."""

import math
import re
from typing import Annotated

from pydantic import BeforeValidator, WithJsonSchema

from agent.core.errors import InputError, quoted

MINUTE = 60.0
HOUR = 3600.0
DAY = 24 * HOUR
YEAR = 365.25 * DAY
UNIT_SECONDS = {"ms": 1e-3, "s": 1.0, "min": MINUTE, "h": HOUR, "d": DAY, "w": 7 * DAY, "y": YEAR}
SHORTEST_SECONDS = 1e-6
LONGEST_SECONDS = 1e9 * YEAR

_NUMBER = r"((?:[0-9]{1,30}(?:\.[0-9]{0,30})?|\.[0-9]{1,30})(?:[eE][-+]?[0-9]{1,3})?)"
_UNIT = f"({'|'.join(UNIT_SECONDS)})"
_UNIT_NAMES = " ".join(UNIT_SECONDS)
_DURATION = rf"^{_NUMBER}\s?{_UNIT}$"
_RATE = rf"^{_NUMBER}\s?/\s?{_UNIT}$"


def parse_duration(text: object) -> float:
    """Seconds in a positive duration such as `90min` or `1.5 h`."""
    match = re.match(_DURATION, text.strip()) if isinstance(text, str) else None
    if match is None:
        raise InputError(
            f"{quoted(text)} is not a duration; write a positive number and a unit "
            f"({_UNIT_NAMES}), such as 10min or 1.5h"
        )
    seconds = float(match[1]) * UNIT_SECONDS[match[2]]
    if not SHORTEST_SECONDS <= seconds <= LONGEST_SECONDS:
        raise InputError(f"{quoted(text)} is out of range; give from 0.001ms to 1e9y")
    return seconds


def parse_rate(text: object) -> float:
    """Events a second in a positive rate such as `2.5e-4/h`."""
    match = re.match(_RATE, text.strip()) if isinstance(text, str) else None
    if match is None:
        raise InputError(
            f"{quoted(text)} is not a rate; write a positive number, a slash and a unit "
            f"({_UNIT_NAMES}), such as 2.5e-4/h"
        )
    per_second = float(match[1]) / UNIT_SECONDS[match[2]]
    if not 1 / LONGEST_SECONDS <= per_second <= 1 / SHORTEST_SECONDS:
        raise InputError(f"{quoted(text)} is out of range; give from 1e-9/y to 1000/ms")
    return per_second


def format_duration(seconds: float) -> str:
    """Three digits in the unit a person would choose. `parse_duration` reads the result."""
    if not math.isfinite(seconds):
        return "for ever"
    for unit, fewest in (("y", 1), ("d", 3), ("h", 1), ("min", 1), ("s", 1)):
        if seconds >= fewest * UNIT_SECONDS[unit]:
            return f"{float(f'{seconds / UNIT_SECONDS[unit]:.3g}'):g} {unit}"
    return f"{seconds * 1e3:.3g} ms" if seconds else "0 s"


Duration = Annotated[
    float, BeforeValidator(parse_duration), WithJsonSchema({"type": "string", "pattern": _DURATION})
]
Rate = Annotated[
    float, BeforeValidator(parse_rate), WithJsonSchema({"type": "string", "pattern": _RATE})
]
