"""What every detector spec says about where its inputs come from."""

from datetime import tzinfo
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Discriminator,
    Field,
    Tag,
    WithJsonSchema,
    model_validator,
)

from agent.core.durations import DAY, Duration
from agent.core.errors import InputError, quoted
from agent.core.inputs import Failure, Input, Inspection, Reading
from agent.core.stamps import parse_stamp, parse_zone
from agent.spec.document import Spec
from agent.spec.matching import Conditions, PayloadPath, as_list, check_path
from agent.spec.wear_model import AGE_SECONDS

LARGEST_VALUE = 1e100
"""Readings beyond this size are refused: their squares must stay finite."""
LONGEST_PAUSE_SECONDS = 366 * DAY

Value = Annotated[float, Field(ge=-LARGEST_VALUE, le=LARGEST_VALUE)]

SPARKPLUG_REFUSAL = (
    "Sparkplug B is not read; have the gateway publish JSON too, or convert it with a flow in "
    "Node-RED or a rule in the broker"
)
_FORMAT_DEFAULTS = {"senml": {"value": "v", "time": "t"}, "influx": {"value": "fields.value"}}


def _check_filter(topic: str) -> str:
    levels = topic.split("/")
    if not topic or len(topic) > 1000 or not topic.isprintable():
        raise InputError("a topic is 1 to 1,000 printable characters, such as ils/loc/monitor")
    if levels[0] in ("$share", "$queue"):
        raise InputError(
            f"{quoted(topic)} is a shared subscription, which would give the detector only some "
            "of its inputs; write the topic that the sensor publishes on"
        )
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


def _check_label(label: str) -> str:
    if len(label) > 20 or not label.isprintable():
        raise InputError("must be at most 20 printable characters, such as W or dBm")
    return label


def _check_format(name: Any) -> Any:
    if isinstance(name, str) and name.lower().startswith("sparkplug"):
        raise InputError(SPARKPLUG_REFUSAL)
    return name


TopicFilter = Annotated[str, AfterValidator(_check_filter)]
StampText = Annotated[str, AfterValidator(_check_stamp)]


class EachField(Spec):
    """An instance for each value of a field."""

    field: PayloadPath
    """Path of what names the unit, such as tags.tx."""


class PauseWhen(Spec):
    """A state that means planned work."""

    topic: Annotated[str, AfterValidator(_check_filter)]
    """The MQTT topic of the state, such as ils/loc/mode."""
    field: PayloadPath = "state"
    """Path of the state in the JSON payload. A payload that is no object is the state itself."""
    states: Annotated[
        tuple[str, ...],
        BeforeValidator(as_list),
        Field(min_length=1),
        WithJsonSchema({"type": ["array", "string"], "items": {"type": "string"}, "minItems": 1}),
    ]
    """The states that mean planned work, such as [MAINT, TEST]. Case does not matter."""
    at_most: Duration = Field(default=DAY, le=LONGEST_PAUSE_SECONDS)
    """The pause ends after this long, even if the state does not."""
    time: PayloadPath = "time"
    """Path of the time stamp in the JSON payload."""
    timezone: Annotated[str, AfterValidator(_check_zone)] = "UTC"
    """Zone of stamps that carry no offset, such as Europe/Kyiv."""

    @property
    def source(self) -> "FailureSource":
        """It is read as a status, in which being down stands for the work."""
        status = StatusSpec(field=self.field, down=self.states)
        return FailureSource(
            kind="", topic=self.topic, time=self.time, timezone=self.timezone, status=status
        )


class SourceSpec(Spec):
    """Where inputs come from. A kind's spec builds on the subclass for its type of input."""

    input_type: ClassVar[type[Input]]

    kind: str
    """What the detector looks for."""
    topic: TopicFilter = ""
    """The MQTT topic to listen to, such as ils/loc/monitor; + and # are wildcards."""
    format: Annotated[Literal["json", "senml", "influx"], BeforeValidator(_check_format)] = "json"
    """The payload's format: JSON or a bare value, SenML (RFC 8428), or InfluxDB line protocol."""
    records: Annotated[str, AfterValidator(lambda p: p if p == "." else check_path(p))] | None = (
        None
    )
    """Path of an array of records in the JSON payload; "." if the payload is the array."""
    where: Conditions = Field(default_factory=dict)
    """Read only the records that match, such as {id: Loc.Tx1.Power}."""
    good: Conditions = Field(default_factory=dict)
    """A record that does not match, such as {q: true}, is of bad quality and is left out."""
    time: PayloadPath = "time"
    """Path of the time stamp in the record or the message."""
    timezone: Annotated[str, AfterValidator(_check_zone)] = "UTC"
    """Zone of stamps that carry no offset, such as Europe/Kyiv."""
    empty: Literal["clear"] | None = None
    """With clear, every empty message deletes the topic's state, as a retained one does."""
    each: Annotated[
        Annotated[Literal["topic"] | None, Tag("by topic")] | Annotated[EachField, Tag("by field")],
        Discriminator(lambda given: "by field" if isinstance(given, dict | Spec) else "by topic"),
    ] = None
    """Make an instance for each match of the topic's wildcards, or for each value of a field."""
    max_instances: int = Field(default=100, ge=1, le=10_000)
    """The most instances that each may make."""
    pause_when: PauseWhen | None = None
    """Pause while a state on another topic, or in the same message, means planned work."""

    @model_validator(mode="before")
    @classmethod
    def _defaults_of_the_format(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return given
        defaults = _FORMAT_DEFAULTS.get(str(given.get("format")), {})
        return {key: path for key, path in defaults.items() if key in cls.model_fields} | given

    @model_validator(mode="after")
    def _keys_agree(self) -> Self:
        if self.records and self.format != "json":
            raise InputError(f"is for JSON; {self.format} has its own, so remove it", key="records")
        if self.each == "topic" and self.topic and not set(self.topic) & {"+", "#"}:
            problem = "needs a wildcard in topic, as in ils/+/power; or write {field: NAME}"
            raise InputError(problem, key="each")
        return self

    @property
    def covariates(self) -> "dict[str, ReadingSource]":
        """Other signals that the detector takes, by name, as `Covariate` inputs."""
        return {}

    @property
    def zone(self) -> tzinfo:
        return parse_zone(self.timezone)


class ValueSource(SourceSpec):
    """A source whose inputs carry a number."""

    value: PayloadPath = "value"
    """Path of the reading in the record or the message."""
    ignore: Annotated[
        tuple[Value, ...],
        BeforeValidator(as_list),
        WithJsonSchema({"type": ["array", "number"], "items": {"type": "number"}}),
    ] = ()
    """Values that stand for no reading, such as [-9999, 65535], before scaling."""
    scale: Value = 1.0
    """The reading is the value times scale, plus offset. Limits are in the result's unit."""
    offset: Value = 0.0
    """Added to the value after scale."""
    unit_label: Annotated[str, AfterValidator(_check_label)] = ""
    """The unit of the reading, such as W, for texts and plots. A value may end in it."""

    @model_validator(mode="after")
    def _scale_keeps_the_signal(self) -> Self:
        if self.scale == 0:
            raise InputError("would make every reading the same; give another number", key="scale")
        return self

    @property
    def unit_suffix(self) -> str:
        """What follows a number in a sentence."""
        return f" {self.unit_label}" if self.unit_label else ""

    @property
    def is_scaled(self) -> bool:
        return (self.scale, self.offset) != (1, 0)


class ReadingSource(ValueSource):
    """A source of readings of one parameter."""

    input_type = Reading


class StatusSpec(Spec):
    """The topic carries states: going down is the failure, and downtime is not operating time."""

    field: PayloadPath = "state"
    """Path of the state in the JSON payload. A payload that is no object is the state itself."""
    down: Annotated[
        tuple[str, ...],
        BeforeValidator(as_list),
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


class InspectionSource(_ObservedSince, ValueSource):
    """A source of inspections of one unit: a reading each, and perhaps the unit's age."""

    input_type = Inspection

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
