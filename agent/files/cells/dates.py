"""One date and time as it is written, in ISO 8601 or the way of a country."""

import re
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from functools import lru_cache

from agent.core.stamps import parse_iso
from agent.files.cells.numbers import bare
from agent.files.options import DateOrder

_MONTH_NAMES = (
    "january januar jänner січня січень января январь",
    "february februar лютого лютий февраля февраль",
    "march märz mrz березня березень марта",
    "april квітня квітень апреля апрель",
    "may mai травня травень мая май",
    "june juni червня червень июня июнь",
    "july juli липня липень июля июль",
    "august серпня серпень августа",
    "september вересня вересень сентября сентябрь",
    "october oktober жовтня жовтень октября октябрь",
    "november листопада ноября ноябрь",
    "december dezember грудня грудень декабря декабрь",
)
_MONTHS = {
    name[:length]: month
    for month, names in enumerate(_MONTH_NAMES, 1)
    for name in names.split()
    for length in range(3, len(name) + 1)
}
_ZONE_HOURS = {
    **dict.fromkeys(("z", "utc", "gmt"), 0),
    **{"cet": 1, "mez": 1, "cest": 2, "mesz": 2, "eet": 2, "eest": 3},
    **{"est": -5, "edt": -4, "cst": -6, "cdt": -5, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7},
}
_CLOCK = (
    r"(?P<hour>[0-9]{1,2}):(?P<minute>[0-9]{2})(?::(?P<second>[0-9]{2})(?:[.,](?P<part>[0-9]+))?)?"
    rf" ?(?:(?P<half>[ap])\.? ?m\.?|uhr)? ?(?P<zone>{'|'.join(_ZONE_HOURS)})?"
    r" ?(?:(?P<sign>[-+])(?P<hours>[0-9]{1,2}):?(?P<minutes>[0-5][0-9])?)?"
)
# Access and Excel put their day zero before a time that has no date.
_DAY_ZERO = r"(?:1899-12-3[01]|12/30/1899|30[./]12[./]1899)[t ]"
_CLOCK_ALONE = re.compile(rf"(?:{_DAY_ZERO})?{_CLOCK}")
_WITH_SECONDS = re.compile(
    r"((?:[01]?[0-9]|2[0-3]):[0-9]{2}):([0-5][0-9](?:\.[0-9]{1,6})?)( [AP]M|)"
)
_DATE_AND_CLOCK = re.compile(rf"(?P<date>.*?)(?:(?:,? |t|_| at | um | - ){_CLOCK})?")
_NUMERIC = re.compile(r"([0-9]{1,4})([-./]) ?([0-9]{1,2})\2 ?([0-9]{1,4})\.?")
_WEEKDAY = re.compile(
    r"(?:(?:mon|tue|wed|thu|fri|sat|sun|die|mit|don|fre|sam|son)[a-z]*"
    r"|mo|di|mi|do|fr|sa|so|пн|вт|ср|чт|пт|сб|нд|вс)\.?,? "
)
_YEAR_WORD = re.compile(r" ?(?:[рг]\.?|року|года)$")
_SUFFIX = re.compile(
    rf"[ap]\.? ?m\.?|{'|'.join(_ZONE_HOURS)}|(?:utc|gmt) ?[-+][0-9:]+|[-+][01][0-9]:[0-5][0-9]"
)
_COMPACT = re.compile(r"((?:1[89]|2[01])[0-9]{6})(?:[t _]?([0-9]{4}(?:[0-9]{2})?z?))?")
_LONGEST = 80
_ANY_DAY = datetime(2000, 1, 1)


def _tidy(cell: str) -> str:
    return " ".join(bare(cell).lower().split()) if len(cell) < 10 * _LONGEST else ""


def is_clock(cell: str) -> bool:
    """Whether this is a time of day with no date."""
    return _CLOCK_ALONE.fullmatch(_tidy(cell)) is not None


def is_clock_suffix(cell: str) -> bool:
    """Whether this is AM, PM, or a zone such as EET or +02:00."""
    return _SUFFIX.fullmatch(_tidy(cell)) is not None


def is_local_zone(word: str) -> bool:
    """Whether this lower-case word says that times are not in UTC."""
    return word in ("local", "ortszeit", "місцевий", "местное") or bool(_ZONE_HOURS.get(word))


@lru_cache(maxsize=4096)
def parse_clock(cell: str) -> timedelta | None:
    """The time since midnight, for a time of day that states no zone."""
    # A day has too many seconds to remember, but not too many minutes.
    if parts := _WITH_SECONDS.fullmatch(cell):
        minute = _parse_clock(parts[1] + parts[3])
        return None if minute is None else minute + timedelta(0, float(parts[2]))
    return _parse_clock(cell)


@lru_cache(maxsize=4096)
def _parse_clock(cell: str) -> timedelta | None:
    moment = at_clock(_ANY_DAY, cell)
    return moment - _ANY_DAY if moment and not moment.tzinfo else None


def at_clock(day: datetime, cell: str) -> datetime | None:
    """That day at the time of day in the cell."""
    clock = _CLOCK_ALONE.fullmatch(_tidy(cell))
    try:
        return _at_clock(day, clock) if clock else None
    except (ValueError, OverflowError):
        return None


def is_date(cell: str) -> bool:
    return any(parse_moment(cell, order) for order in ("dmy", "mdy"))


def parse_moment(cell: str, order: DateOrder) -> datetime | None:
    """The moment, naive unless it states its zone. `order` is for dates such as 03/04/2026."""
    text = _tidy(cell)
    try:
        if compact := _COMPACT.fullmatch(text):
            return datetime.fromisoformat(f"{compact[1]}T{compact[2] or '00'}".upper())
        match = _DATE_AND_CLOCK.fullmatch(text) if len(text) <= _LONGEST else None
        day = _day(match["date"], order) if match else None
        if match and day:
            return _at_clock(day, match) if match["hour"] else day
        return parse_iso(text) if text[4:5] == "-" or "t" in text else None
    except (ValueError, OverflowError):
        return None


@lru_cache(maxsize=256)
def _day(text: str, order: DateOrder) -> datetime | None:
    if weekday := _WEEKDAY.match(text):
        text = text[weekday.end() :]
    text = _YEAR_WORD.sub("", text)
    if numeric := _NUMERIC.fullmatch(text):
        first, _, second, third = numeric.groups()
        parts = dict(zip("ymd" if len(first) == 4 else order, (first, second, third), strict=True))
        return _date(parts["y"], int(parts["m"]), parts["d"])
    tokens = re.split(r"[-./, ]+", re.sub(r"(?<=[0-9])(st|nd|rd|th)\b", "", text))
    months = [_MONTHS[token] for token in tokens if token in _MONTHS]
    numbers = [token for token in tokens if token.isascii() and token.isdigit()]
    if (len(tokens), len(months), len(numbers)) != (3, 1, 2):
        return None
    day, year = reversed(numbers) if len(numbers[0]) == 4 else numbers
    return _date(year, months[0], day)


def _date(year: str, month: int, day: str) -> datetime | None:
    if len(year) not in (2, 4) or len(day) > 2:
        return None
    century = 0 if len(year) == 4 else 2000 if int(year) < 69 else 1900
    return datetime(century + int(year), month, int(day))


def _at_clock(day: datetime, clock: re.Match[str]) -> datetime | None:
    hour, minute, second = int(clock["hour"]), int(clock["minute"]), int(clock["second"] or 0)
    if clock["half"]:
        if hour > 12:
            return None
        hour = hour % 12 + (12 if clock["half"] == "p" else 0)
    if (hour, minute, second) > (24, 0, 0) or minute > 59 or second > 60:
        return None
    # Digits past the microsecond are cut off, as `fromisoformat` does.
    microsecond = int((clock["part"] or "0")[:6].ljust(6, "0"))
    moment = day + timedelta(0, 3600 * hour + 60 * minute + second, microsecond)
    return moment.replace(tzinfo=_zone(clock)) if clock["zone"] or clock["sign"] else moment


def _zone(clock: re.Match[str]) -> tzinfo:
    if clock["sign"]:
        offset = timedelta(hours=int(clock["hours"]), minutes=int(clock["minutes"] or 0))
        return timezone(offset if clock["sign"] == "+" else -offset)
    hours = _ZONE_HOURS[clock["zone"]]
    return timezone(timedelta(hours=hours)) if hours else UTC
