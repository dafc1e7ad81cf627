"""Time stamps. Inside the program they are Unix seconds, rounded to the microsecond.

The rounding makes `parse_stamp(format_stamp(t)) == t`, so an export replays to the same events.
"""

import re
from datetime import UTC, datetime, timedelta, tzinfo
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from agent.errors import InputError, quoted

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
EARLIEST = datetime(1, 1, 2, tzinfo=UTC).timestamp()
LATEST = datetime(9999, 12, 31, tzinfo=UTC).timestamp()
_UNIX = re.compile(r"-?[0-9]{1,20}(\.[0-9]{0,20})?([eE]\+?[0-9]{1,2})?")


def parse_stamp(stamp: object, zone: tzinfo = UTC) -> float:
    """Read ISO 8601, in `zone` unless it has an offset, or Unix s, ms, µs or ns."""
    if isinstance(stamp, str):
        text = stamp.strip()
        if _UNIX.fullmatch(text):
            return _from_unix(int(text) if text.isdigit() else float(text))
        try:
            moment = datetime.fromisoformat(text.upper())
            seconds = (moment if moment.tzinfo else moment.replace(tzinfo=zone)).timestamp()
        except (ValueError, OverflowError):
            raise _not_a_stamp(stamp) from None
        if EARLIEST <= seconds <= LATEST:
            return seconds
    elif isinstance(stamp, int | float) and not isinstance(stamp, bool):
        return _from_unix(stamp)
    raise _not_a_stamp(stamp)


def _from_unix(number: float) -> float:
    # 1e11 seconds is the year 5138 and 1e11 milliseconds is 1973, so size tells the unit.
    for ticks_per_second in (1, 10**3, 10**6, 10**9):
        if EARLIEST * ticks_per_second <= number < 10**11 * ticks_per_second and number > -1e11:
            return round(number / ticks_per_second, 6)
    raise _not_a_stamp(number if abs(number) < 1e300 else "inf")


def _not_a_stamp(stamp: object) -> InputError:
    return InputError(
        f"{quoted(stamp)} is not a time; write ISO 8601, such as 2026-03-01T10:42:00Z, or Unix time"
    )


def format_stamp(seconds: float) -> str:
    """ISO 8601 in UTC, with a fraction only where there is one. Years stop at 1 and 9999."""
    moment = _EPOCH + timedelta(seconds=min(max(seconds, EARLIEST), LATEST))
    return moment.isoformat().removesuffix("+00:00") + "Z"


def format_minute(seconds: float) -> str:
    """A time for a sentence: `2026-03-01 10:42 UTC`."""
    return format_stamp(seconds)[:16].replace("T", " ") + " UTC"


def parse_zone(name: str) -> tzinfo:
    """The time zone with this IANA name."""
    if name.upper() == "UTC":
        return UTC
    try:
        return ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise InputError(
            f"{quoted(name)} is not a time zone; write an IANA name, such as Europe/Kyiv, or UTC"
        ) from None
