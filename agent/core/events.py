"""The event: one change of one alarm, as it goes out on MQTT and in `replay --json`."""

import math
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, field_validator

Json = dict[str, Any]
"""A JSON object: finite numbers, text, null, lists and objects."""
AlarmName = str
"""Each kind of detector names its own alarms."""
EventState = Literal["raised", "cleared", "acknowledged", "shelved", "unshelved"]
Severity = Literal["critical", "major", "minor", "warning"]


def finite_or_null(value: Any) -> Any:
    """`value` with plain floats, and None for each number that JSON cannot hold."""
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else None
    if isinstance(value, dict):
        return {key: finite_or_null(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [finite_or_null(item) for item in value]
    return value


class Event(BaseModel):
    """One change of one alarm."""

    model_config = ConfigDict(frozen=True, use_attribute_docstrings=True)

    id: str
    """Identifies the event. A resent event keeps it."""
    site: str
    """The site's name."""
    detector: str
    """The detector's name."""
    alarm: AlarmName
    """Which of the detector's alarms changed."""
    state: EventState
    """What happened to it."""
    severity: Severity
    """Fixed for each alarm."""
    time: str
    """The data's time, or the time of an operator's command: ISO 8601 in UTC."""
    text: str
    """A sentence for a person."""
    details: dict[str, Any]
    """The figures behind the text. Numbers are finite or null."""

    _finite = field_validator("details")(finite_or_null)
