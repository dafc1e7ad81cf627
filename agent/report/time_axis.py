"""Ticks on an axis of Unix seconds. Matplotlib's own dates stop at the years 1 and 9999."""

import math
from typing import Literal

import numpy as np

from agent.core.durations import DAY, HOUR, MINUTE, YEAR

Unit = Literal["ms", "s", "m", "h", "D", "M", "Y"]
MOST_TICKS = 7
_FARTHEST_SECONDS = 9e15  # numpy counts milliseconds in 64 bits
_STEPS: tuple[tuple[Unit, float, tuple[int, ...]], ...] = (
    ("ms", 1e-3, (1, 2, 5, 10, 20, 50, 100, 200, 500)),
    ("s", 1, (1, 2, 5, 10, 15, 30)),
    ("m", MINUTE, (1, 2, 5, 10, 15, 30)),
    ("h", HOUR, (1, 2, 3, 6, 12)),
    ("D", DAY, (1, 2, 4, 7, 14)),
    ("M", YEAR / 12, (1, 2, 3, 6)),
    ("Y", YEAR, tuple(step * 10**power for power in range(9) for step in (1, 2, 5))),
)


def time_ticks(start: float, end: float) -> tuple[list[float], list[str]]:
    """Round moments from `start` to `end`, and their labels in UTC."""
    start, end = np.clip(sorted((start, end)), -_FARTHEST_SECONDS, _FARTHEST_SECONDS)
    unit, step = next(
        (unit, step)
        for unit, seconds, steps in _STEPS
        for step in steps
        if end - start <= MOST_TICKS * step * seconds
    )
    ends = np.array([math.floor(1e3 * start), math.ceil(1e3 * end)], dtype="datetime64[ms]")
    first, last = ends.astype(f"datetime64[{unit}]").astype(np.int64)
    first -= (first + (1970 if unit == "Y" else 0)) % step
    moments = np.arange(first, last + 1, step).astype(f"datetime64[{unit}]")
    seconds = moments.astype("datetime64[ms]").astype(np.int64) / 1e3
    inside = (start <= seconds) & (seconds <= end)
    labels, last_date = [], ""
    for stamp in np.datetime_as_string(moments[inside], unit="m" if unit == "h" else unit):
        date, _, clock = str(stamp).partition("T")
        labels.append(clock if date == last_date else f"{clock}\n{date}".strip())
        last_date = date
    return seconds[inside].tolist(), labels
