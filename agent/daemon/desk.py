"""Where commands arrive. Each acts only once, and one with an id is answered."""

import hashlib
import json

from agent.core.errors import InputError, quoted
from agent.daemon.commands import Command, apply_command, parse_command
from agent.daemon.ledger import Ledger
from agent.daemon.message import Message
from agent.daemon.payloads import label, parse_payload
from agent.daemon.track import Track
from agent.detect.contract import Json

_IDS_KEPT = 500
_ECHO_SECONDS = 60.0


class Desk:
    def __init__(self, tracks: dict[str, Track], ledger: Ledger) -> None:
        self._tracks, self._ledger = tracks, ledger
        self.replies: list[Json] = []
        """The caller empties it."""

    def obey(self, message: Message, now: float) -> Track | None:
        """Gives the detector that the command has changed."""
        id_, changed = "", None
        answered: list[Json] = self._ledger.get("replies", [])
        try:
            document = parse_payload(message.payload)
            id_ = label(document.get("id")) if isinstance(document, dict) else ""
            if earlier := [reply for reply in answered if reply["id"] == id_]:
                self.replies += earlier
                return None
            changed, text = self._apply(parse_command(document), now, may_be_echo=not id_)
            reply = {"id": id_, "result": "done" if changed else "unchanged", "text": text}
        except InputError as error:
            self._ledger.keep_rejected(now, message, None, str(error))
            reply = {"id": id_, "result": "refused", "text": str(error)}
        if id_:
            self.replies.append(reply)
            self._ledger.set("replies", [*answered, reply][-_IDS_KEPT:])
        return changed

    def _apply(
        self, command: Command, now: float, *, may_be_echo: bool
    ) -> tuple[Track | None, str]:
        track = self._tracks.get(command.detector)
        if track is None:
            raise InputError(f"the agent has none named {quoted(command.detector)}", key="detector")
        recent = {
            name: last
            for name, last in self._ledger.get("last_commands", {}).items()
            if 0 <= now - last["time"] < _ECHO_SECONDS
        }
        if may_be_echo and recent.get(track.name, {}).get("digest") == _digest(command, track):
            return None, ""
        apply_command(command, track, now)
        recent[track.name] = {"time": now, "digest": _digest(command, track)}
        self._ledger.set("last_commands", recent)
        texts = dict.fromkeys(event.text for event in track.alarms.events)
        return track if texts else None, "\n".join(texts)


def _digest(command: Command, track: Track) -> str:
    """It changes with any alarm, so that the same words can act on the next episode."""
    alarms = [(alarm["state"], alarm["episodes"]) for alarm in track.alarms.save().values()]
    return hashlib.sha256(json.dumps([command.model_dump(), alarms]).encode()).hexdigest()[:16]
