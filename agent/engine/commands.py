"""An operator's commands: what one says, and what it does to a detector."""

from typing import Annotated, Any, Literal

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError

from agent.core.durations import YEAR, Duration
from agent.core.errors import InputError
from agent.core.events import AlarmName
from agent.core.stamps import parse_stamp
from agent.engine.instance import DetectorInstance

LONGEST_SHELVING_SECONDS = YEAR


def _one_line(text: Any) -> Any:
    if not isinstance(text, str):
        return text
    return "".join(c if c.isprintable() else " " for c in text).strip()


Words = Annotated[str, BeforeValidator(_one_line), Field(max_length=500)]


class Command(BaseModel):
    """An operator's command, as JSON. Other keys are ignored."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False)

    command: Literal["acknowledge", "shelve", "unshelve", "reset"]
    detector: str
    alarm: AlarmName | None = None
    who: Words = "unknown"
    why: Words = ""
    until: Annotated[float, BeforeValidator(lambda stamp: parse_stamp(stamp))] | None = None
    for_seconds: Duration | None = Field(default=None, alias="for")
    learn_again: bool = False


def parse_command(document: Any) -> Command:
    if not isinstance(document, dict):
        raise InputError('a command is a JSON object, such as {"command": "reset", "detector": …}')
    try:
        return Command.model_validate({k: v for k, v in document.items() if v is not None})
    except ValidationError as failure:
        first = failure.errors()[0]
        key = str(first["loc"][0]) if first["loc"] else None
        raise InputError(first["msg"].removeprefix("Value error, "), key=key) from None


def apply_command(command: Command, instance: DetectorInstance, now: float) -> None:
    """The events that it causes gather in the detector's alarms."""
    alarms, who, why = instance.alarms, command.who, command.why
    if command.alarm and command.alarm not in alarms.names:
        raise InputError(f"{instance.name} has only {', '.join(alarms.names)}", key="alarm")
    if command.command == "reset":
        if command.alarm:
            raise InputError("a reset is of the whole detector; leave this out", key="alarm")
        data_now = instance.stats.now(now)
        instance.detector.reset(data_now, learn_again=command.learn_again)
        alarms.reset(data_now, who=who, why=why)
        return
    until = _end_of_shelving(command, now) if command.command == "shelve" else None
    for name in [command.alarm] if command.alarm else alarms.names:
        alarms.command(name, command.command, round(now, 3), who=who, why=why, until=until)


def _end_of_shelving(command: Command, now: float) -> float:
    if (command.until is None) == (command.for_seconds is None):
        raise InputError("give either until, a time, or for, a duration such as 8h")
    until = round(now + command.for_seconds, 3) if command.for_seconds else command.until or 0.0
    if not now < until <= now + LONGEST_SHELVING_SECONDS + 1:
        raise InputError("shelving must end in the future, and within a year")
    return until
