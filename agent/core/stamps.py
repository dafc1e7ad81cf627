"""Time stamps. Inside the program they are Unix seconds, rounded to the microsecond.

The rounding makes `parse_stamp(format_stamp(t)) == t`, so an export replays to the same events.
"""

import re
from contextlib import suppress
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from agent.core.errors import InputError, quoted

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
EARLIEST = datetime(1, 1, 2, tzinfo=UTC).timestamp()
LATEST = datetime(9999, 12, 31, tzinfo=UTC).timestamp()
_UNIX = re.compile(r"-?[0-9]{1,20}(\.[0-9]{0,20})?([eE]\+?[0-9]{1,2})?")
# `fromisoformat` alone takes any character for the T, and reads 14.05 as 14:00:00.05.
_ISO = re.compile(
    r"(?P<date>[0-9]{4}-?(?:[0-9]{2}-?[0-9]{2}|W[0-9]{2}-?[0-9]))"
    r"(?:[T _](?P<clock>[0-9]{2}(?::?[0-9]{2}(?::?[0-9]{2}(?:[.,][0-9]{1,30})?)?)?)"
    r" ?(?P<zone>Z|UTC|GMT|[-+][0-9]{2}(?::?[0-5][0-9](?::[0-5][0-9])?)?)?)?"
)
_OFFSET = re.compile(r"(?:UTC|GMT)?([-+])(1[0-4]|0?[0-9])(?::?([0-5][0-9]))?")
_ZONE_NAME = re.compile(r"[A-Za-z][\w+-]{0,30}(?:/[\w+-]{1,30}){0,2}", re.ASCII)


def parse_stamp(stamp: object, zone: tzinfo = UTC) -> float:
    """Read ISO 8601, in `zone` unless it has an offset, or Unix s, ms, µs or ns."""
    if isinstance(stamp, str):
        text = stamp.strip()
        if _UNIX.fullmatch(text):
            return _from_unix(int(text) if text.isdigit() else float(text))
        try:
            moment = parse_iso(text)
            seconds = (moment if moment.tzinfo else moment.replace(tzinfo=zone)).timestamp()
        except (ValueError, OverflowError):
            raise _not_a_stamp(stamp) from None
        if EARLIEST <= seconds <= LATEST:
            return seconds
    elif isinstance(stamp, int | float) and not isinstance(stamp, bool):
        return _from_unix(stamp)
    raise _not_a_stamp(stamp)


def parse_iso(text: str) -> datetime:
    """An ISO 8601 date or time, naive unless it has an offset. Raises ValueError."""
    match = _ISO.fullmatch(text.upper())
    if match is None:
        raise _not_a_stamp(text)
    date, clock, zone = match.groups("")
    return datetime.fromisoformat(f"{date}T{clock or '00'}{'Z' if zone.isalpha() else zone}")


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
    """The time zone with this IANA name, or a fixed one such as UTC+2."""
    if name.upper() in ("UTC", "GMT"):
        return UTC
    if fixed := _OFFSET.fullmatch(name.upper()):
        offset = timedelta(hours=int(fixed[2]), minutes=int(fixed[3] or 0))
        return timezone(offset if fixed[1] == "+" else -offset)
    if _ZONE_NAME.fullmatch(name):
        with suppress(ZoneInfoNotFoundError, ValueError, OSError):
            return ZoneInfo(name)
    raise InputError(
        f"{quoted(name)} is not a time zone; write an IANA name such as Europe/Kyiv, UTC, "
        "or a fixed offset such as UTC+2"
    )
