"""What every detector spec says about where its inputs come from."""

import re
from datetime import tzinfo
from typing import Annotated, Self

from pydantic import AfterValidator, Field, model_validator

from agent.core.errors import InputError, quoted
from agent.core.stamps import parse_stamp, parse_zone
from agent.spec.document import Spec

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
    """The keys that all kinds of detector share."""

    topic: Annotated[str, AfterValidator(_check_filter)]
    """The MQTT topic to listen to, such as ils/loc/monitor; + and # are wildcards."""
    time: PayloadPath = "time"
    """Path of the time stamp in the JSON payload."""
    timezone: Annotated[str, AfterValidator(_check_zone)] = "UTC"
    """Zone of stamps that carry no offset, such as Europe/Kyiv."""

    @property
    def zone(self) -> tzinfo:
        return parse_zone(self.timezone)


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
