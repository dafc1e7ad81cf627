"""What a round of reading gives, and how a raw value becomes a number or a state."""

import math
import re
from dataclasses import dataclass, field
from typing import Protocol

from agent.core.errors import quoted
from agent.spec.poll import ValueSpec

Raw = int | float | str
# A unit may follow the number. A comma may not, since 1,234 has two meanings.
_NUMBER = re.compile(
    r"([-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)\s*(?:[^\W\d_]|[%°/])*"
)


class ReadError(Exception):
    """Why there is no value, with the likely cure. It holds no secret."""


class NoAnswerError(ReadError):
    """The device as a whole cannot be read, so the rest of the round is not tried."""


@dataclass
class Round:
    """One reading of a device. A counter's first reading is in neither `values` nor `errors`."""

    values: dict[str, Raw] = field(default_factory=dict)
    errors: dict[str, str] = field(default_factory=dict)

    def add(self, name: str, spec: ValueSpec, raw: Raw) -> None:
        try:
            self.values[name] = convert(raw, spec)
        except ReadError as error:
            self.errors[name] = str(error)


class Reader(Protocol):
    """One device. `read` fills in a round, and may raise `NoAnswerError` part of the way."""

    async def read(self, result: Round) -> None: ...

    def close(self) -> None: ...


def convert(raw: Raw, spec: ValueSpec) -> Raw:
    """The state or the scaled number to publish.

    >>> convert("-3.5 dBm", ValueSpec(oid="1.3.6", scale=0.1))
    -0.35
    """
    if spec.states:
        key = f"{raw:g}" if isinstance(raw, float) else str(raw)
        if key not in spec.states:
            raise ReadError(f"the value {quoted(key)} is not in states; add it there")
        return spec.states[key]
    if isinstance(raw, str):
        if not (match := _NUMBER.fullmatch(raw)):
            raise ReadError(f"the text {quoted(raw)} is not a number; give states for its values")
        raw = float(match[1])
    if (spec.scale, spec.offset) != (1, 0):
        # Fifteen digits leave out the binary rounding of a decimal scale.
        raw = float(f"{raw * spec.scale + spec.offset:.15g}")
    if not math.isfinite(raw):
        raise ReadError(f"the value is {raw}; check the sensor, and a register's word_order")
    return raw
