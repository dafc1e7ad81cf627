"""Column names as people write them: in any case, with spaces and units, in a few languages."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from datetime import tzinfo
from functools import lru_cache

from agent.core.durations import DAY, HOUR, MINUTE, YEAR
from agent.core.stamps import parse_zone

_SYNONYMS = {
    "time": "timestamp datetime date_and_time zeit uhrzeit zeitstempel zeitpunkt час время "
    "дата_час дата_і_час дата_и_время",
    "date": "datum дата",
    "value": "wert messwert значення значение",
    "unit": "unit_id einheit gerät блок пристрій",
    "event": "ereignis подія событие",
}
_TIME_UNITS = {
    1e-9: "ns nanoseconds",
    1e-6: "us μs microseconds",
    1e-3: "ms msec millis milliseconds мс",
    1.0: "s sec secs second seconds sek sekunden с сек секунд секунди",
    MINUTE: "min mins minute minutes minuten хв хвилин хвилини мин минут",
    HOUR: "h hr hrs hour hours std stunden год годин години ч часов часы",
    DAY: "d day days tag tage tagen дн дні днів діб доби дни дней сут",
    7 * DAY: "w wk week weeks wochen тижнів тижні недель",
    YEAR / 12: "month months monate міс місяців мес",
    YEAR: "y yr yrs year years jahre років роки лет",
}
_SECONDS = {word: size for size, names in _TIME_UNITS.items() for word in names.split()}
_ZONE_WORDS = frozenset(("utc", "gmt", "z", "local", "iso", "unix", "epoch"))
_OTHER_UNITS = frozenset(
    [
        "-",
        "%",
        "°",
        "°c",
        "°f",
        "deg",
        "db",
        "dbm",
        "ddm",
        "v",
        "mv",
        "kv",
        "ma",
        "μa",
        "ua",
        "kw",
        "mw",
        "hz",
        "khz",
        "mhz",
        "km",
        "mm",
        "bar",
        "kpa",
        "mpa",
    ]
)
_DATE_PATTERN = re.compile(r"(?:(?:dd?|mm?|yy|yyyy|tt|jjjj|hh?|ss)(?:[-./: t]|$)){2,7}")
_ZONE = re.compile(
    r"(?<![A-Z])(?:UTC|GMT)(?: ?[-+](?:1[0-4]|0?[0-9])(?::?[0-5][0-9])?)?(?=[)\]]?$)"
)
_NOTE = re.compile(r"\s*[(\[{,].*|\s+/.*|\s+in\s.*", re.DOTALL)


@lru_cache(maxsize=4096)
def words(name: str) -> tuple[str, ...]:
    """`Interval (h)`, `interval_h` and `intervalH` all give `("interval", "h")`."""
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", unicodedata.normalize("NFKC", name[:200]))
    return tuple(re.findall(r"[^\W_]+", spaced.casefold()))


def key(name: str) -> str:
    """What is left of a name without case, spaces and punctuation."""
    return "".join(words(name))


@lru_cache(maxsize=4096)
def name_keys(name: str) -> tuple[str, str, str]:
    """The key of a name: whole, without a note such as `(h)`, and without a unit such as `_h`."""
    parts = list(words(_NOTE.sub("", name[:200])))
    without_note = "".join(parts)
    while len(parts) > 1 and (parts[-1] in _SECONDS or parts[-1] in _ZONE_WORDS):
        parts.pop()
    return key(name), without_note, "".join(parts)


def with_synonyms(wanted: Iterable[str]) -> list[str]:
    names = list(wanted)
    return names + [other for name in names for other in _SYNONYMS.get(name, "").split()]


def matches(names: Sequence[str], wanted: str, *, of_time: bool = True) -> list[str]:
    """The names that fit `wanted` best: as it is, in another spelling, or with a unit added.

    Only a column `of_time` may end in a bare unit: `value_min` is not `value` in minutes.
    """
    if wanted in names or not key(wanted):
        return [name for name in names if name == wanted]
    for tier in range(3 if of_time else 2):
        if found := [name for name in names if name_keys(name)[tier] == key(wanted)]:
            return found
    return []


def unit_seconds(name: str) -> float | None:
    """The unit of time that ends a name, as in `interval_days` or `Operating time [h]`."""
    parts = words(name)
    if not parts or any(part.isdigit() or part in ("k", "thousands", "тис") for part in parts):
        return None
    # In `Time to F or S`, the S is for suspension.
    return None if parts[-2:-1] == ("or",) else _SECONDS.get(parts[-1])


def stated_zone(name: str) -> tzinfo | None:
    """The zone that ends a name, as in `time_utc` or `Time (UTC+2)`."""
    found = _ZONE.search(name[-20:].upper())
    return parse_zone(found[0].replace(" ", "")) if found else None


def is_unit(cell: str) -> bool:
    """Whether a cell could be from a row of units under the header."""
    text = unicodedata.normalize("NFKC", cell[:40]).casefold()
    if re.fullmatch(r"\[.*\]|\(\D*\)", text) or _DATE_PATTERN.fullmatch(text):
        return True
    return text in _SECONDS or text in _ZONE_WORDS or text in _OTHER_UNITS


def tag_named(tags: Sequence[str], names: Sequence[str]) -> str | None:
    """The tag with the first of these names, or else the only one that has the name in it."""
    for name in filter(key, names):
        if same := [tag for tag in tags if key(tag) == key(name)]:
            return same[0] if len(set(map(words, same))) == 1 else name if name in same else None
    for name in filter(key, names):
        part = f" {' '.join(words(name))} "
        if len(having := [tag for tag in tags if part in f" {' '.join(words(tag))} "]) == 1:
            return having[0]
    return None
