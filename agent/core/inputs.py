"""What detectors take in, from MQTT or from a file. Times are Unix seconds."""

from typing import Literal, NamedTuple

FailureKind = Literal["failure", "down", "up", "already_down"]
MarkAction = Literal["pause", "resume", "dismiss", "reset", "learn_again", "standby"]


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


class Covariate(NamedTuple):
    """One value of another signal that explains part of a reading, by its name in `compensate`."""

    time: float
    value: float
    name: str


class Mark(NamedTuple):
    """Something done to a detector that changes how it judges. It is stored among its inputs.

    `standby` says that an instance is off the air while another reports, so it is not stale.
    """

    time: float
    action: MarkAction
    who: str = ""
    why: str = ""
    start: float | None = None
    until: float | None = None
    """`start` and `until` are those of a pause."""


Input = Reading | Failure | Inspection | Covariate | Mark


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
