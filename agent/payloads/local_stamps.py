"""Stamps in local time, which are ambiguous in the hour that autumn repeats."""

from datetime import UTC, datetime, tzinfo

from agent.core.durations import DAY, MINUTE
from agent.core.stamps import EARLIEST, LATEST, parse_stamp, parse_zone

_TOLERANCE_SECONDS = 5 * MINUTE
"""How far a sensor's clock may be off, and how far its messages may be out of order."""
_SENSORS_REMEMBERED = 10_000
_NO_REAL_ZONE = parse_zone("UTC+13:37")


class LocalStamps:
    """Reads the stamps of one source. In a repeated hour it tells the first pass from the second.

    A live stamp is in the pass that is near its arrival. A backlog is in the first pass until a
    sensor's stamps step back.
    """

    def __init__(self, zone: tzinfo) -> None:
        self._zone = zone
        self._previous: dict[str, float] = {}

    def parse(self, stamp: object, sensor: str, arrival: float) -> float:
        time = parse_stamp(stamp, self._zone)
        if self._zone is UTC or not EARLIEST + DAY < time < LATEST - DAY:
            return time
        second = datetime.fromtimestamp(time, self._zone).replace(fold=1).timestamp()
        if second - time < 1 or parse_stamp(stamp, _NO_REAL_ZONE) == time:
            return time
        if len(self._previous) >= _SENSORS_REMEMBERED:
            self._previous.clear()
        previous = self._previous.get(sensor)
        if previous is not None and abs(previous - time) > DAY:
            previous = None
        if _is_second_pass(time, second, previous, arrival):
            time = second
        self._previous[sensor] = time
        return time


def _is_second_pass(first: float, second: float, previous: float | None, arrival: float) -> bool:
    if second > arrival + _TOLERANCE_SECONDS:
        return False
    is_live = second > arrival - _TOLERANCE_SECONDS
    if previous is None:
        return is_live
    if previous < first <= previous + _TOLERANCE_SECONDS:
        # A backlog that is an hour old looks live for a moment.
        return False
    return is_live or first < previous - _TOLERANCE_SECONDS
