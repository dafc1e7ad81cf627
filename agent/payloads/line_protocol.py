"""InfluxDB line protocol: `name,tag=a field=1.5,other=2i 1772361720000000000`, a point a line."""

import re
from typing import Any

from agent.core.errors import InputError, quoted
from agent.payloads.parse import check_count

_KEY = r"(?:[^\\,= \n]|\\.)++"
_VALUE = r'"(?:[^"\\]|\\[\s\S])*+"|[^\s,"]++'
_POINT = re.compile(
    rf"(?P<name>(?:[^\\, \n]|\\.)++)(?P<tags>(?:,{_KEY}={_KEY})*+) ++"
    rf"(?P<fields>{_KEY}=(?:{_VALUE})(?:,{_KEY}=(?:{_VALUE}))*+)"
    r"(?: ++(?P<time>-?[0-9]{1,19}))?[ \t\r]*+(?=\n|\Z)"
)
_TAG = re.compile(rf",({_KEY})=({_KEY})")
_FIELD = re.compile(rf"({_KEY})=({_VALUE})")
_LINE = re.compile(r"\S[^\n]*")
_INTEGER = re.compile(r"-?[0-9]{1,20}[iu]")
_FLOAT = re.compile(r"[-+]?(?:[0-9]++\.?[0-9]*+|\.[0-9]++)(?:[eE][-+]?[0-9]++)?")
_BOOLEANS = dict.fromkeys(("t", "T", "true", "True", "TRUE"), True)
_BOOLEANS |= dict.fromkeys(("f", "F", "false", "False", "FALSE"), False)


def is_line_protocol(text: Any) -> bool:
    return type(text) is str and _POINT.match(text) is not None


def parse_lines(text: Any) -> tuple[list[dict[str, Any]], InputError | None]:
    r"""The points as records, and the error of the first line that is no point, if one is not.

    >>> parse_lines(r"loc,tx=main\ 1 power=50.1,on=t 60")[0]
    [{'name': 'loc', 'tags': {'tx': 'main 1'}, 'fields': {'power': 50.1, 'on': True}, 'time': 60}]
    """
    if type(text) is not str or not text:
        return [], _no_point(text)
    check_count(text.strip().count("\n") + 1)
    records, error, at = [], None, 0
    while line := _LINE.search(text, at):
        at = line.end()
        if line[0].startswith("#"):
            continue
        # A string may hold line breaks, so a point can be longer than its first line.
        if point := _POINT.match(text, line.start()):
            at = point.end()
            records.append(_record(point))
        else:
            error = error or _no_point(line[0])
    return records, error


def _record(point: re.Match[str]) -> dict[str, Any]:
    tags, fields = _TAG.findall(point["tags"]), _FIELD.findall(point["fields"])
    return {
        "name": _unescaped(point["name"], ", "),
        "tags": {_unescaped(key): _unescaped(value) for key, value in tags},
        "fields": {_unescaped(key): _field_value(value) for key, value in fields},
        "time": int(point["time"]) if point["time"] else None,
    }


def _field_value(text: str) -> Any:
    """What is no value stays text, for the detector that reads it to reject."""
    if text[0] == '"':
        return _unescaped(text[1:-1], '"\\')
    if _FLOAT.fullmatch(text):
        return float(text)
    return int(text[:-1]) if _INTEGER.fullmatch(text) else _BOOLEANS.get(text, text)


def _unescaped(text: str, special: str = ",= ") -> str:
    if "\\" not in text:
        return text
    return re.sub(r"\\(.)", lambda escape: escape[1] if escape[1] in special else escape[0], text)


def _no_point(line: Any) -> InputError:
    return InputError(f"{quoted(line)} is not line protocol, such as loc,tx=1 power=50.1")
