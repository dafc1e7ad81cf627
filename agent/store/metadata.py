"""The agent's own metadata, in the table `facts`: counts, incidents and rejected messages."""

import logging
from typing import Any

from agent.core.events import Json
from agent.core.message import Message
from agent.core.stamps import format_stamp

log = logging.getLogger(__name__)

MESSAGE_COUNTS = ("received", "rejected", "duplicate", "late", "old_retained", "bad")
LOSS_COUNTS = ("sessions_lost", "dropped_by_broker", "refused_by_broker", "stores_set_aside")
_INCIDENTS_KEPT = 10
_REJECTED_KEPT = 10
_PAYLOAD_BYTES_KEPT = 100
_REJECTIONS_LOGGED = 5
_LOG_PERIOD_SECONDS = 60.0


class Metadata:
    """Named JSON values. Those that have been set go into the next commit."""

    def __init__(self, facts: Json) -> None:
        self._facts = facts
        self.unsaved: Json = {}
        self.messages: dict[str, int] = dict.fromkeys(MESSAGE_COUNTS, 0) | self.get("messages", {})
        """Counted in place, for speed, and saved with every commit."""
        self._log_period_start = 0.0
        self._rejections_in_period = 0

    def get(self, name: str, default: Any = None) -> Any:
        return self._facts.get(name, default)

    def set(self, name: str, value: object) -> None:
        if self._facts.get(name) != value:
            self._facts[name] = self.unsaved[name] = value

    def take_unsaved(self) -> Json:
        self.set("messages", dict(self.messages))
        unsaved, self.unsaved = self.unsaved, {}
        return unsaved

    def add(self, count: str, more: int = 1) -> None:
        self.set(count, self.get(count, 0) + more)

    @property
    def events_answered(self) -> int:
        """The broker has accepted every event up to this one, except those in `events_refused`."""
        return int(max(self.get("events_answered", 0), self.get("events_sent", 0)))

    def events_waiting(self, last_seq: int) -> int:
        return last_seq - self.events_answered + len(self.get("events_refused", []))

    def report(self, now: float, kind: str, text: str) -> None:
        """Log an incident, and keep it for health and `status` in place of the last of its kind."""
        log.warning("%s", text)
        others = [old for old in self.get("incidents", []) if old["kind"] != kind]
        incident = {"time": format_stamp(round(now)), "kind": kind, "text": text}
        self.set("incidents", [*others, incident][-_INCIDENTS_KEPT:])

    def keep_rejected(self, now: float, message: Message, detector: str | None, why: str) -> None:
        rejected = {
            "time": format_stamp(round(now)),
            "topic": message.topic[:200],
            "detector": detector,
            "why": why,
            "payload": message.payload[:_PAYLOAD_BYTES_KEPT].decode(errors="backslashreplace"),
        }
        self.set("last_rejected", [*self.get("last_rejected", []), rejected][-_REJECTED_KEPT:])
        if not 0 <= now - self._log_period_start < _LOG_PERIOD_SECONDS:
            self._log_period_start, self._rejections_in_period = now, 0
        self._rejections_in_period += 1
        if self._rejections_in_period <= _REJECTIONS_LOGGED:
            log.warning("rejected a message on %r: %s", rejected["topic"], why)
        elif self._rejections_in_period == _REJECTIONS_LOGGED + 1:
            log.warning("more rejected messages this minute are counted but not logged")

    def describe(self) -> Json:
        """The part of health and of `status` that lasts across restarts."""
        return {
            "messages": dict(self.messages),
            **{count: self.get(count, 0) for count in LOSS_COUNTS},
            "incidents": self.get("incidents", []),
            "last_rejected": self.get("last_rejected", []),
        }
