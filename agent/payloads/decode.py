"""From one record to a detector's input. A bad record raises only `InputError`."""

import hashlib
import re
from typing import Any

from agent.core.errors import InputError, quoted
from agent.core.inputs import BadQuality, Decoded, Failure, FailureKind, Inspection, Reading
from agent.core.stamps import EARLIEST, LATEST
from agent.payloads.local_stamps import LocalStamps
from agent.payloads.parse import label
from agent.payloads.paths import ABSENT, finder, matcher
from agent.payloads.senml import RelativeTime
from agent.spec.source import (
    LARGEST_VALUE,
    EachField,
    FailureSource,
    InspectionSource,
    SourceSpec,
    ValueSource,
)

NUMBER = re.compile(r"[-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?")
LONGEST_NUMBER = 400
_LONGEST_KEY = 64
_NOT_IN_A_KEY = re.compile(r"[^\w.\- ]")


class AbsentError(InputError):
    """The record lacks the value or the state. In a batch, it may be another signal's record."""


class Decoder:
    """Reads the records of one source. The subclasses make its type of input."""

    def __init__(self, spec: SourceSpec) -> None:
        self._each = spec.each
        self._find_key = finder(spec.each.field if isinstance(spec.each, EachField) else "")
        self._find_time = finder(spec.time)
        self._is_good = matcher(spec.good)
        self._stamps = LocalStamps(spec.zone)

    def __call__(
        self, record: Any, levels: str, arrival: float, retained: bool, message: Any = None
    ) -> Decoded | BadQuality:
        """`levels` are what the topic's wildcards matched, and `message` is around the record."""
        raise NotImplementedError

    def cleared(self, levels: str, arrival: float) -> Decoded | None:
        """The input, if there is one, for an empty message that deletes its topic's state."""
        return None

    def _key(self, record: Any, message: Any, levels: str) -> str:
        if not isinstance(self._each, EachField):
            return instance_key(levels)
        found = self._find_key(record, message)
        if found is ABSENT or isinstance(found, dict | list) or not label(found):
            raise AbsentError(f"{self._each.field} is missing, and each needs it to name the unit")
        return instance_key(label(found))

    def _time(self, record: Any, message: Any, sensor: str, arrival: float) -> tuple[float, bool]:
        """The record's time, and whether that is a stamp of its own."""
        stamp = self._find_time(record, message)
        if stamp is ABSENT or stamp is None:
            return arrival, False
        if type(stamp) is RelativeTime and EARLIEST < arrival + stamp < LATEST:
            return round(arrival + stamp, 6), False
        return self._stamps.parse(stamp, sensor, arrival), True


class _ValueDecoder(Decoder):
    def __init__(self, spec: ValueSource) -> None:
        super().__init__(spec)
        self._path, self._find_value, self._unit = spec.value, finder(spec.value), spec.unit_label
        self._ignored = frozenset(spec.ignore)
        self._scaling = (spec.scale, spec.offset) if spec.is_scaled else None
        self._is_inspection = isinstance(spec, InspectionSource)
        self._age_path = spec.age if isinstance(spec, InspectionSource) else None
        self._find_age = finder(self._age_path or "")

    def __call__(
        self, record: Any, levels: str, arrival: float, retained: bool, message: Any = None
    ) -> Decoded | BadQuality:
        key = self._key(record, message, levels) if self._each else ""
        if self._is_good and not self._is_good(record, message):
            return BadQuality(key)
        if type(record) is dict or type(record) is list:
            value = _number(self._find_value(record, message), self._path, self._unit)
        else:
            value = _number(record, "the payload", self._unit)
        if value in self._ignored:
            return BadQuality(key)
        if self._scaling:
            value = _number(value * self._scaling[0] + self._scaling[1], "the scaled value")
        time, stamped = self._time(record, message, key, arrival)
        if not self._is_inspection:
            return Decoded(Reading(time, value), stamped, None, key)
        age = _number(self._find_age(record, message), self._age_path) if self._age_path else None
        return Decoded(Inspection(time, value, age), stamped, None, key)


class _FailureDecoder(Decoder):
    def __init__(self, spec: FailureSource) -> None:
        super().__init__(spec)
        self._status = spec.status
        self._find_state = finder(spec.status.field if spec.status else "")
        self._find_unit = finder("unit")
        # An `id` that selects records names a tag, and would make every failure a duplicate.
        self._has_ids = "id" not in spec.where and spec.each != EachField(field="id")

    def __call__(
        self, record: Any, levels: str, arrival: float, retained: bool, message: Any = None
    ) -> Decoded | BadQuality:
        key = self._key(record, message, levels) if self._each else ""
        if self._is_good and not self._is_good(record, message):
            return BadQuality(key)
        named = self._find_unit(record, message)
        unit = label(None if named is ABSENT else named) or label(levels)
        time, stamped = self._time(record, message, f"{key}/{unit}", arrival)
        if self._status is None:
            id_ = label(record.get("id")) if self._has_ids and type(record) is dict else ""
            return Decoded(Failure(time, unit), stamped, id_ or None, key)
        is_bare = not isinstance(record, dict | list)
        state = _state(record if is_bare else self._find_state(record, message), self._status.field)
        kind: FailureKind = "up"
        if self._status.is_down(state):
            kind = "already_down" if retained else "down"
        return Decoded(Failure(time, unit, kind), stamped, None, key)

    def cleared(self, levels: str, arrival: float) -> Decoded | None:
        if self._status is None or isinstance(self._each, EachField):
            return None
        key = instance_key(levels) if self._each else ""
        return Decoded(Failure(arrival, label(levels), "up"), False, None, key)


def decoder(spec: SourceSpec) -> Decoder:
    """How a detector with this spec reads its records."""
    if isinstance(spec, FailureSource):
        return _FailureDecoder(spec)
    assert isinstance(spec, ValueSource)
    return _ValueDecoder(spec)


def instance_key(text: str) -> str:
    """A unit's name as it can stand in a detector's name. A digest keeps altered names apart.

    >>> instance_key("tx1"), instance_key("east/tx1"), instance_key("tx#1")
    ('tx1', 'east.tx1', 'tx_1-21d5e334')
    """
    dotted = text.replace("/", ".")
    is_ambiguous = "/" in text and "." in text
    fits = 0 < len(text) <= _LONGEST_KEY and text == text.strip()
    if fits and not (is_ambiguous or _NOT_IN_A_KEY.search(dotted)):
        return dotted
    digest = hashlib.sha256(text.encode(errors="surrogatepass")).hexdigest()[:8]
    return f"{_NOT_IN_A_KEY.sub('_', dotted[: _LONGEST_KEY - 9])}-{digest}"


def _number(given: Any, name: str, unit: str = "") -> float:
    number = given
    if type(given) is str and len(given) <= LONGEST_NUMBER:
        text = given.strip().removesuffix(unit).rstrip()
        number = float(text) if NUMBER.fullmatch(text) else given
    if type(number) is float or type(number) is int:
        if -LARGEST_VALUE <= number <= LARGEST_VALUE:
            return float(number)
        raise InputError(f"{name} is not a finite number within ±{LARGEST_VALUE:g}")
    if given is ABSENT or given is None:
        raise (InputError if given is None else AbsentError)(f"{name} is missing or null")
    ending = split_unit(given)[1]
    cure = f"; if {ending} is its unit, set unit_label: {ending}" if ending else ""
    raise InputError(f"{name} is not a number: {quoted(given)}{cure}")


def split_unit(given: Any) -> tuple[float | None, str]:
    """The number and the unit in text such as `50.1 W`, or None and nothing."""
    if type(given) is str and len(given) <= LONGEST_NUMBER:
        found = re.fullmatch(rf"({NUMBER.pattern}) ?((?:[^\W\d_]|[%°/²³]){{1,10}})", given.strip())
        if found:
            return float(found[1]), found[2]
    return None, ""


def _state(given: Any, name: str) -> str:
    """A state as text. What is garbled must not pass for a state that means up."""
    state = "" if given is ABSENT or isinstance(given, dict | list) else label(given)
    if not state or state[0] in '{["' or "\ufffd" in state:
        error = AbsentError if given is ABSENT else InputError
        raise error(f"{name} is missing or is not a state, such as OK or FAULT")
    return state
