"""What every detector spec says about where its inputs come from."""

import re
from datetime import tzinfo
from typing import Annotated, ClassVar, Self

from pydantic import AfterValidator, BeforeValidator, Field, WithJsonSchema, model_validator

from agent.core.errors import InputError, quoted
from agent.core.inputs import Failure, Input, Inspection, Reading
from agent.core.stamps import parse_stamp, parse_zone
from agent.spec.document import Spec
from agent.spec.wear_model import AGE_SECONDS

LARGEST_VALUE = 1e100
"""Readings beyond this size are refused: their squares must stay finite."""

Value = Annotated[float, Field(ge=-LARGEST_VALUE, le=LARGEST_VALUE)]

_PATH = re.compile(r"(?:[^.\[\]]+|\[[0-9]{1,6}\])(?:\.[^.\[\]]+|\[[0-9]{1,6}\])*")


def path_steps(path: str) -> tuple[str, ...]:
    """The steps of a path into JSON: `a.b[0]` and `a.b.0` both give `("a", "b", "0")`."""
    return tuple(re.findall(r"[^.\[\]]+", path))


def _check_path(path: str) -> str:
    if len(path) > 200 or not _PATH.fullmatch(path):
        raise InputError(f"{quoted(path)} is not a path; write it like course.ddm or levels[0]")
    return path


def _check_filter(topic: str) -> str:
    levels = topic.split("/")
    if not topic or len(topic) > 1000 or not topic.isprintable():
        raise InputError("a topic is 1 to 1,000 printable characters, such as ils/loc/monitor")
    if "#" in levels[:-1] or any(len(part) > 1 and set(part) & {"+", "#"} for part in levels):
        raise InputError(
            f"{quoted(topic)} misplaces a wildcard; + fills a whole level and # is the whole "
            "last level, as in ils/+/failure or ils/#"
        )
    return topic


def _check_zone(name: str) -> str:
    parse_zone(name)
    return name


def _check_stamp(stamp: str) -> str:
    parse_stamp(stamp)
    return stamp


PayloadPath = Annotated[str, AfterValidator(_check_path)]
StampText = Annotated[str, AfterValidator(_check_stamp)]


class SourceSpec(Spec):
    """Where inputs come from. A kind's spec builds on the subclass for its type of input."""

    input_type: ClassVar[type[Input]]

    kind: str
    """What the detector looks for."""
    topic: Annotated[str, AfterValidator(_check_filter)]
    """The MQTT topic to listen to, such as ils/loc/monitor; + and # are wildcards."""
    time: PayloadPath = "time"
    """Path of the time stamp in the JSON payload."""
    timezone: Annotated[str, AfterValidator(_check_zone)] = "UTC"
    """Zone of stamps that carry no offset, such as Europe/Kyiv."""

    @property
    def zone(self) -> tzinfo:
        return parse_zone(self.timezone)


class ReadingSource(SourceSpec):
    """A source of readings of one parameter."""

    input_type = Reading

    value: PayloadPath = "value"
    """Path of the reading in the JSON payload."""


class StatusSpec(Spec):
    """The topic carries states: going down is the failure, and downtime is not operating time."""

    field: PayloadPath = "state"
    """Path of the state in the JSON payload. A payload that is no object is the state itself."""
    down: Annotated[
        tuple[str, ...],
        BeforeValidator(lambda states: [states] if isinstance(states, str) else states),
        Field(min_length=1),
        WithJsonSchema({"type": ["array", "string"], "items": {"type": "string"}, "minItems": 1}),
    ]
    """The states that mean out of service, such as [FAULT]. Case does not matter."""

    def is_down(self, state: str) -> bool:
        return state.strip().casefold() in (down.casefold() for down in self.down)


class _ObservedSince(SourceSpec):
    since: StampText | None = None
    """When observation began."""

    @property
    def since_seconds(self) -> float | None:
        return None if self.since is None else parse_stamp(self.since, self.zone)


class FailureSource(_ObservedSince):
    """A source of failure reports, or of states, from a group of like units."""

    input_type = Failure

    units: int = Field(default=1, ge=1, le=1_000_000)
    """How many like units report on the topic."""
    since: StampText | None = None
    """Start of observation. Without it, the first failure starts it."""
    status: StatusSpec | None = None
    """Set this when the topic carries states rather than failures."""


class InspectionSource(_ObservedSince):
    """A source of inspections of one unit: a reading each, and perhaps the unit's age."""

    input_type = Inspection

    value: PayloadPath = "value"
    """Path of the reading in the JSON payload."""
    age: PayloadPath | None = None
    """Path of the unit's age in the JSON payload, on the fleet's time axis."""
    since: StampText | None = None
    """When the unit was new, in place of age. It then ages by the clock."""

    @property
    def age_unit(self) -> str:
        """The unit in which ages are counted."""
        return "h"

    @property
    def age_seconds(self) -> float | None:
        """Seconds in one unit of age. None for cycles."""
        return AGE_SECONDS.get(self.age_unit)


class Limits(Spec):
    """The range that a parameter must stay in. Either side may be open."""

    lower: Value | None = None
    """The lowest allowed value."""
    upper: Value | None = None
    """The highest allowed value."""

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.lower is None and self.upper is None:
            raise InputError("is empty; give lower, upper or both")
        if self.lower is not None and self.upper is not None and self.lower >= self.upper:
            raise InputError(f"must be below upper ({self.upper:g}); swap them?", key="lower")
        return self

    @property
    def bounds(self) -> tuple[float, float]:
        """Lower and upper, infinite where open."""
        return (
            float("-inf") if self.lower is None else self.lower,
            float("inf") if self.upper is None else self.upper,
        )
