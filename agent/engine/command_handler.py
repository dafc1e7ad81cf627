"""Carrying out commands. Each acts only once, and one with an id gets a reply."""

import hashlib
import json
from collections.abc import Callable
from typing import Any

from agent.core.errors import InputError
from agent.core.events import Json
from agent.core.inputs import Mark
from agent.core.stamps import format_minute
from agent.engine.commands import Command, end_of_shelving, mark_of, parse_command
from agent.engine.instance import DetectorInstance
from agent.engine.instances import Instances
from agent.store.metadata import Metadata

_IDS_KEPT = 500
_REPEAT_SECONDS = 60.0
_LINES_IN_A_REPLY = 20


class CommandHandler:
    """Deduplicates commands and applies them.

    `on_change` gets each detector that one changes, with the mark that it is to be given, if any.
    """

    def __init__(
        self,
        instances: Instances,
        metadata: Metadata,
        on_change: Callable[[DetectorInstance, Mark | None], list[str]],
    ) -> None:
        self._instances, self._metadata, self._on_change = instances, metadata, on_change
        self.replies: list[Json] = []
        """The caller empties it."""

    def handle(self, document: Any, id_: str, now: float) -> None:
        """`document` is the command's JSON. A refusal is replied to, and raised as `InputError`."""
        if earlier := [reply for reply in self._metadata.get("replies", []) if reply["id"] == id_]:
            self.replies += earlier
            return
        try:
            texts = self._apply_once(parse_command(document), now, may_be_repeat=not id_)
        except InputError as error:
            self._reply(id_, "refused", str(error))
            raise
        lines = list(dict.fromkeys(texts))
        if (more := len(lines) - _LINES_IN_A_REPLY) > 0:
            lines[_LINES_IN_A_REPLY:] = [f"and {more:,} more"]
        self._reply(id_, "done" if lines else "unchanged", "\n".join(lines))

    def _reply(self, id_: str, result: str, text: str) -> None:
        if id_:
            self.replies.append(reply := {"id": id_, "result": result, "text": text})
            self._metadata.set("replies", [*self._metadata.get("replies", []), reply][-_IDS_KEPT:])

    def _apply_once(self, command: Command, now: float, *, may_be_repeat: bool) -> list[str]:
        instances, whose = self._instances.named(command.detector), command.detector or ""
        recent = {
            name: last
            for name, last in self._metadata.get("last_commands", {}).items()
            if 0 <= now - last["time"] < _REPEAT_SECONDS
        }
        if may_be_repeat and recent.get(whose, {}).get("digest") == _digest(command, instances):
            return []
        texts = self._apply(command, instances, now)
        recent[whose] = {"time": now, "digest": _digest(command, instances)}
        self._metadata.set("last_commands", recent)
        return texts

    def _apply(self, command: Command, instances: list[DetectorInstance], now: float) -> list[str]:
        """Gives a sentence for each change. Nothing changes if any part is refused."""
        who, why, action, texts = command.who, command.why, command.command, []
        names = instances[0].alarms.names
        if command.alarm and command.alarm not in names:
            raise InputError(f"{instances[0].name} has only {', '.join(names)}", key="alarm")
        if action == "forget":
            if command.detector in self._instances.groups:
                problem = "only an instance, such as power.tx1, can be forgotten; name one"
                raise InputError(problem, key="detector")
            text = f"forgotten by {who}" + (f": {why}" if why else "")
            self._instances.forget(instances[0], text)
            return [f"{instances[0].name} {text}"]
        if action in ("acknowledge", "shelve", "unshelve"):
            until = end_of_shelving(command, now) if action == "shelve" else None
            for instance in instances:
                for name in [command.alarm] if command.alarm else names:
                    instance.alarms.command(
                        name, action, round(now, 3), who=who, why=why, until=until
                    )
                texts += self._on_change(instance, None) if instance.alarms.events else []
            return texts
        for instance, mark in [(each, mark_of(command, each, now)) for each in instances]:
            if mark:
                texts += self._on_change(instance, mark) + _pause_text(mark, command.detector)
        return texts


def _pause_text(mark: Mark, name: str | None) -> list[str]:
    if mark.start is not None and mark.until is not None:
        start = f" from {format_minute(mark.start)}" if mark.start > mark.time else ""
        return [
            f"{name or 'the site'} paused by {mark.who}{start} until {format_minute(mark.until)}"
        ]
    return [f"{name or 'the site'} resumed by {mark.who}"] if mark.action == "resume" else []


def _digest(command: Command, instances: list[DetectorInstance]) -> str:
    """It changes with any alarm or pause, so that the same words can act on the next episode."""
    states = [
        (
            [(alarm["state"], alarm["episodes"]) for alarm in instance.alarms.save().values()],
            len(instance.monitor.pauses.open),
        )
        for instance in instances
    ]
    return hashlib.sha256(json.dumps([command.model_dump(), states]).encode()).hexdigest()[:16]
