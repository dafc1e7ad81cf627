"""SenML in JSON (RFC 8428), resolved into records that stand alone."""

from typing import Any

from agent.core.errors import InputError, quoted
from agent.payloads.parse import check_count
from agent.spec.source import LARGEST_VALUE

_FIRST_ABSOLUTE_TIME = 2**28
_VERSION = 10
_BASE_FIELDS = {"bn": "", "bt": 0, "bu": "", "bv": 0, "bs": 0, "bver": _VERSION}


class RelativeTime(float):
    """Seconds from the message's arrival, which SenML writes as a time below 2²⁸."""


def resolve(pack: Any) -> list[dict[str, Any]]:
    """Each record with the base name, time, unit and value applied, as section 4.6 describes.

    A base field holds for its own record and all later ones, so one bad record spoils the pack.

    >>> resolve([{"bn": "loc:", "bt": 1.8e9, "n": "rf", "v": 5}, {"n": "ddm", "t": 60, "v": 0}])[1]
    {'n': 'loc:ddm', 't': 1800000060.0, 'v': 0}
    """
    if type(pack) is not list:
        raise InputError('the payload is not SenML, which is an array such as [{"n": …, "v": …}]')
    check_count(len(pack))
    base: dict[str, Any] = dict(_BASE_FIELDS)
    records = []
    for given in pack:
        _check(given)
        base.update((key, given[key]) for key in _BASE_FIELDS if key in given)
        if base["bver"] > _VERSION:
            raise InputError(f"SenML version {base['bver']:g} is newer than {_VERSION}")
        record = {key: value for key, value in given.items() if key not in _BASE_FIELDS}
        record["n"] = base["bn"] + given.get("n", "")
        time = base["bt"] + given.get("t", 0)
        record["t"] = time if time >= _FIRST_ABSOLUTE_TIME else RelativeTime(time)
        if base["bu"]:
            record.setdefault("u", base["bu"])
        for key in ("v", "s"):
            if _is_number(given.get(key)):
                record[key] += base[f"b{key}"]
        records.append(record)
    return records


def _check(record: Any) -> None:
    if type(record) is not dict:
        raise InputError(f"a SenML record is a JSON object, not {quoted(record)}")
    for key, value in record.items():
        if key.endswith("_"):
            raise InputError(f"the SenML field {quoted(key)} must be understood, and is unknown")
        if key in ("bn", "n", "bu") and type(value) is not str:
            raise InputError(f"the SenML field {key} is not text: {quoted(value)}")
        if key in ("bt", "t", "bv", "bs", "bver") and not _is_number(value):
            raise InputError(f"the SenML field {key} is not a number: {quoted(value)}")
    if len(record.get("bn", "")) > 1000:
        raise InputError("the SenML base name is longer than 1,000 characters")


def _is_number(value: Any) -> bool:
    return type(value) in (int, float) and abs(value) <= LARGEST_VALUE
