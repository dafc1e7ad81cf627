"""An operator's commands: what one says, and the mark that it leaves on a detector."""

from typing import Annotated, Any, Literal, Self, cast

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError, model_validator

from agent.core.durations import YEAR, Duration
from agent.core.errors import InputError
from agent.core.events import AlarmName
from agent.core.inputs import Mark, MarkAction
from agent.core.stamps import parse_stamp
from agent.detect.pauses import AUTOMATIC, MOST_PLANNED
from agent.engine.instance import DetectorInstance
from agent.spec.document import in_plain_words
from agent.spec.source import LONGEST_PAUSE_SECONDS

LONGEST_SHELVING_SECONDS = YEAR


def _one_line(text: Any) -> Any:
    if not isinstance(text, str):
        return text
    return "".join(c if c.isprintable() else " " for c in text).strip()


Words = Annotated[str, BeforeValidator(_one_line), Field(max_length=500)]
Stamp = Annotated[float, BeforeValidator(lambda stamp: parse_stamp(stamp))]


class Command(BaseModel):
    """An operator's command, as JSON. Other keys are ignored."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False)

    command: Literal[
        "acknowledge", "shelve", "unshelve", "reset", "dismiss", "pause", "resume", "forget"
    ]
    detector: str | None = None
    """Only a pause and its end can be for the whole site."""
    alarm: AlarmName | None = None
    who: Words = "unknown"
    why: Words = ""
    start: Stamp | None = Field(default=None, alias="from")
    until: Stamp | None = None
    for_seconds: Duration | None = Field(default=None, alias="for")
    learn_again: bool = False

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if self.detector is None and self.command not in ("pause", "resume"):
            raise ValueError("the detector is missing; add its name")
        has_end = self.command in ("shelve", "pause")
        if has_end and (self.until is None) == (self.for_seconds is None):
            raise ValueError("give either until, a time, or for, a duration such as 8h")
        return self


def parse_command(document: Any) -> Command:
    if not isinstance(document, dict):
        raise InputError('a command is a JSON object, such as {"command": "reset", "detector": …}')
    try:
        return Command.model_validate({k: v for k, v in document.items() if v is not None})
    except ValidationError as failure:
        first = failure.errors()[0]
        key = str(first["loc"][0]) if first["loc"] else None
        raise InputError(in_plain_words(first), key=key) from None


def end_of_shelving(command: Command, now: float) -> float:
    until = round(now + command.for_seconds, 3) if command.for_seconds else command.until or 0.0
    if not now < until <= now + LONGEST_SHELVING_SECONDS + 1:
        raise InputError("shelving must end in the future, and within a year")
    return until


def mark_of(command: Command, instance: DetectorInstance, wall: float) -> Mark | None:
    """The mark of a reset, dismissal, pause or resumption. None if it would change nothing."""
    now, monitor = instance.mark_time(instance.stats.now(wall)), instance.monitor
    if command.alarm and command.command != "dismiss":
        raise InputError(
            f"a {command.command} is of the whole detector; leave this out", key="alarm"
        )
    if command.who in AUTOMATIC:
        raise InputError("is the name of the agent's own pauses; give yours", key="who")
    action = cast(
        MarkAction,
        "learn_again" if command.learn_again and command.command == "reset" else command.command,
    )
    mark = Mark(now, action, command.who, command.why)
    if action == "dismiss":
        if not monitor.kind.dismissible or command.alarm not in (None, *monitor.kind.dismissible):
            raise InputError(
                "only drift and risk can be dismissed; acknowledge or reset the others"
            )
        return mark if any(map(monitor.alarms.is_active, monitor.kind.dismissible)) else None
    if action == "resume":
        return mark if monitor.pauses.ended_by(mark) else None
    if action != "pause":
        return mark
    start = now if command.start is None else command.start
    until = round(start + command.for_seconds, 6) if command.for_seconds else command.until or 0.0
    if until <= max(start, now):
        raise InputError("a pause must end in the future, and after its start")
    if until - start > LONGEST_PAUSE_SECONDS:
        raise InputError("a pause lasts a year at most")
    if len(monitor.pauses.open) >= MOST_PLANNED:
        raise InputError(f"{instance.name} has {MOST_PLANNED} pauses planned; resume cancels them")
    return mark._replace(start=start, until=until)
