"""Carrying out commands. Each acts only once, and one with an id gets a reply."""

import hashlib
import json
from collections.abc import Callable
from typing import Any

from agent.core.errors import InputError, quoted
from agent.core.events import Json
from agent.engine.commands import Command, apply_command, parse_command
from agent.engine.instance import DetectorInstance
from agent.store.metadata import Metadata

_IDS_KEPT = 500
_REPEAT_SECONDS = 60.0


class CommandHandler:
    """Deduplicates commands and applies them. `on_change` gets each detector that one changes."""

    def __init__(
        self,
        instances: dict[str, DetectorInstance],
        metadata: Metadata,
        on_change: Callable[[DetectorInstance], None],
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
            changed, text = self._apply(parse_command(document), now, may_be_repeat=not id_)
        except InputError as error:
            self._reply(id_, "refused", str(error))
            raise
        self._reply(id_, "done" if changed else "unchanged", text)
        if changed:
            self._on_change(changed)

    def _reply(self, id_: str, result: str, text: str) -> None:
        if id_:
            self.replies.append(reply := {"id": id_, "result": result, "text": text})
            self._metadata.set("replies", [*self._metadata.get("replies", []), reply][-_IDS_KEPT:])

    def _apply(
        self, command: Command, now: float, *, may_be_repeat: bool
    ) -> tuple[DetectorInstance | None, str]:
        instance = self._instances.get(command.detector)
        if instance is None:
            raise InputError(f"the agent has none named {quoted(command.detector)}", key="detector")
        recent = {
            name: last
            for name, last in self._metadata.get("last_commands", {}).items()
            if 0 <= now - last["time"] < _REPEAT_SECONDS
        }
        if may_be_repeat and recent.get(instance.name, {}).get("digest") == _digest(
            command, instance
        ):
            return None, ""
        apply_command(command, instance, now)
        recent[instance.name] = {"time": now, "digest": _digest(command, instance)}
        self._metadata.set("last_commands", recent)
        texts = dict.fromkeys(event.text for event in instance.alarms.events)
        return instance if texts else None, "\n".join(texts)


def _digest(command: Command, instance: DetectorInstance) -> str:
    """It changes with any alarm, so that the same words can act on the next episode."""
    alarms = [(alarm["state"], alarm["episodes"]) for alarm in instance.alarms.save().values()]
    return hashlib.sha256(json.dumps([command.model_dump(), alarms]).encode()).hexdigest()[:16]
