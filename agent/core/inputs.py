"""What detectors take in, from MQTT or from a file. Times are Unix seconds."""

from typing import Literal, NamedTuple

FailureKind = Literal["failure", "down", "up", "already_down"]


class Reading(NamedTuple):
    """One value of a parameter, as a `drift` detector takes it."""

    time: float
    value: float


class Failure(NamedTuple):
    """One report for a `failure_rate` detector.

    `failure` is a plain report. `down` and `up` come from a status topic, where going down is the
    failure. `already_down` is a retained status: a failure only if the unit was known to be up.
    """

    time: float
    unit: str = ""
    kind: FailureKind = "failure"


class Inspection(NamedTuple):
    """One inspection, for a `wear` detector. `age` is on the fleet's time axis, when reported."""

    time: float
    value: float
    age: float | None = None


Input = Reading | Failure | Inspection


class Decoded(NamedTuple):
    """An input as it was read from a message, with what identifies a repeat of it."""

    item: Input
    stamped: bool
    """Whether the time is the message's own. Otherwise it is the time of arrival."""
    id: str | None = None
    key: str = ""
    """Under `each`, the instance that it is for."""


class BadQuality(NamedTuple):
    """A record that `good` or `ignore` leaves out. It is no sample and no sign of life."""

    key: str = ""


class SetupWarning(NamedTuple):
    """Something that suggests a mistake in a detector's spec. It stands until it is withdrawn."""

    name: str
    """Tells the detector's warnings apart."""
    text: str | None
    """It names the key that mends it. None withdraws the warning."""
