"""Operating times between the failures of one unit."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from agent.core.arrays import Floats
from agent.core.inputs import Failure


@dataclass(frozen=True)
class Intervals:
    """The times between the failures of one unit."""

    seconds: Floats
    """Operating time up to each failure, from the one before or the start."""
    ends: Floats | None
    """Unix time of each of those failures, if the log has dates."""
    tail_seconds: float
    """Operating time from the last failure to the end of observation."""


def intervals_between(
    reports: Iterable[Failure], start: float | None, end: float | None, *, dated: bool
) -> Intervals:
    """From one unit's reports, oldest first. Without a start, the first report is the start."""
    seconds, ends = [], []
    state = None
    last = start
    operated = 0.0
    for time, _, kind in reports:
        if last is not None and state != "down":
            operated += time - last
        fails = kind == "failure" or (kind == "down" and state != "down")
        if (fails or (kind == "already_down" and state == "up")) and last is not None:
            seconds.append(operated)
            ends.append(time)
            operated = 0.0
        last = time
        state = "up" if kind in ("up", "failure") else "down"
    if end is not None and last is not None and state != "down":
        operated += end - last
    return Intervals(np.array(seconds), np.array(ends) if dated else None, operated)
