"""Local times as Unix seconds, across the changes to and from summer time."""

from collections.abc import Callable
from datetime import datetime, timedelta, tzinfo
from itertools import pairwise
from typing import NamedTuple

from agent.core.durations import DAY
from agent.core.errors import InputError

EPOCH = datetime(1970, 1, 1)
_ONE_DAY = timedelta(days=1)


class _AmbiguousTime(NamedTuple):
    """A time in the hour that the clock shows twice."""

    line: int
    first: float
    second: float


class LocalTimeResolver:
    """Converts local times in order, and buffers those of a repeated hour until it ends."""

    def __init__(self, zone: tzinfo, remark: Callable[[str], None]) -> None:
        self.zone = zone
        self.remark = remark
        self._held: list[_AmbiguousTime] = []
        self._last: float | None = None

    def steady_epoch(self, earliest: datetime, latest: datetime) -> datetime | None:
        """What to subtract from naive times in this span, if the zone's offset stays the same."""
        offset = self.zone.utcoffset(None)
        if offset is None:
            days = int((latest - earliest).total_seconds() / DAY) + 1
            if days > 1000 or earliest.year < 2 or latest.year > 9998:
                return None
            offsets = {self.zone.utcoffset(earliest + n * _ONE_DAY) for n in range(-1, days + 2)}
            offset = offsets.pop() if len(offsets) == 1 else None
        return None if offset is None else EPOCH + offset

    def add_certain(self, times: list[float]) -> list[float]:
        """These Unix times, after any that they release."""
        released = self.release(times[0])
        self._last = times[-1]
        return released + times if released else times

    def add(self, line: int, moment: datetime) -> list[float]:
        """The times that are known now that this one has come."""
        if moment.tzinfo:
            return self.add_certain([moment.timestamp()])
        first, second = (moment.replace(tzinfo=self.zone, fold=fold).timestamp() for fold in (0, 1))
        if first == second:
            return self.add_certain([first])
        if first > second:
            raise InputError(
                f"{moment} never was in {self.zone}, as the clocks went forward; correct it, or if "
                "this clock ignores summer time, give a fixed zone such as --timezone UTC+2"
            )
        another_year = self._held and abs(first - self._held[0].first) > DAY
        released = self.release(first) if another_year else []
        self._held.append(_AmbiguousTime(line, first, second))
        return released

    def release(self, following: float | None = None) -> list[float]:
        """The buffered times. The clock went back at the row where their order breaks."""
        if not self._held:
            return []
        held, self._held = self._held, []
        newest_first = self._is_newest_first(held, following)
        if newest_first:
            held.reverse()
        steps = [later.first - earlier.first for earlier, later in pairwise(held)]
        breaks = [i for i, step in enumerate(steps, 1) if step < 0]
        breaks = breaks or [i for i, step in enumerate(steps, 1) if step == 0]
        if len(breaks) != 1:
            self.remark(
                f"line {held[0].line} is in the hour that {self.zone} has twice, and the order of "
                "the rows does not tell which; took the first. Add an offset, such as +02:00"
            )
            breaks = [len(held)]
        times = [t.first for t in held[: breaks[0]]] + [t.second for t in held[breaks[0] :]]
        if newest_first:
            times.reverse()
        self._last = times[-1]
        return times

    def _is_newest_first(self, held: list[_AmbiguousTime], following: float | None) -> bool:
        # The nearer neighbour counts: the other may belong to the rows of another unit.
        start = held[0].first
        gaps = [] if self._last is None else [start - self._last]
        gaps += [] if following is None else [following - start]
        if gaps:
            return min(gaps, key=abs) < 0
        steps = [later.first - earlier.first for earlier, later in pairwise(held)]
        return sum(step < 0 for step in steps) > sum(step > 0 for step in steps)
