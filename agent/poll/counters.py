"""Turning SNMP counters into rates."""

from typing import NamedTuple


class Count(NamedTuple):
    """One reading of a counter of so many `bits`, with the device's uptime if it tells that."""

    value: int
    bits: int
    monotonic: float
    uptime_seconds: float | None


def rate_per_second(before: Count, now: Count) -> float | None:
    """The rise across a wrap, or None where the counter has started again.

    >>> rate_per_second(Count(2**32 - 10, 32, 0.0, 500.0), Count(10, 32, 2.0, 502.0))
    10.0
    """
    elapsed = now.monotonic - before.monotonic
    rise = (now.value - before.value) % 2**now.bits
    # A fall of less than half the range is a counter that was cleared, and no wrap.
    was_cleared = now.value < before.value and (now.bits == 64 or rise >= 2 ** (now.bits - 1))
    was_restarted = (
        now.uptime_seconds is not None
        and before.uptime_seconds is not None
        and now.uptime_seconds < max(before.uptime_seconds, 0.9 * elapsed - 1)
    )
    return None if was_cleared or was_restarted or elapsed <= 0 else rise / elapsed
