"""The notices that wait for one route, and which of them go next: one alone, or a digest."""

import uuid
from typing import Literal, NamedTuple

from agent.core.events import Json
from agent.notify.state import State

FLOOD_COUNT = 10
FLOOD_SECONDS = 600.0
"""After this many notices in this time, the rest are gathered into digests."""
FIRST_DIGEST_SECONDS = 10.0
DIGEST_EVERY_SECONDS = 300.0
LARGEST_DIGEST = 100
OUTBOX = "outbox/"

Kind = Literal["raised", "reminder", "cleared"]


class Notice(NamedTuple):
    """Something to tell. `alarm` and `cleared` have the fields of an event."""

    kind: Kind
    alarm: Json
    cleared: Json | None = None


class Batch(NamedTuple):
    """What one message tells, by the notices' keys in the outbox."""

    notices: dict[str, Notice]
    is_digest: bool = False


class Outbox:
    """A notice stays here until its route's service has taken it."""

    def __init__(self, state: State, route: str) -> None:
        self._state, self._route, self._name = state, route, OUTBOX + route
        self._waiting = state.table(self._name)

    def __len__(self) -> int:
        return len(self._waiting)

    def add(self, notice: Notice, now: float) -> None:
        self._state.put(self._name, uuid.uuid4().hex, {"queued": now, **notice._asdict()})

    def has(self, alarm_id: str) -> bool:
        return any(entry["alarm"]["id"] == alarm_id for entry in self._waiting.values())

    def withdraw_reminder(self, alarm_id: str) -> None:
        self._state.remove(self._name, f"reminder {alarm_id}")

    def remind(self, alarm: Json, now: float) -> None:
        """Reminders do not pile up while the route is down."""
        if not self.has(alarm["id"]):
            entry = {"queued": now, **Notice("reminder", alarm)._asdict()}
            self._state.put(self._name, f"reminder {alarm['id']}", entry)

    def next_batch(self, now: float) -> Batch | None:
        """Critical notices go first and alone. Their clears do too, which keeps them in order."""
        if not self._waiting:
            return None
        critical = (k for k, e in self._waiting.items() if e["alarm"]["severity"] == "critical")
        if key := next(critical, None):
            return self._batch([key])
        keys, history = list(self._waiting), self._history()
        # The distance in either direction, since the clock may have stepped back.
        if sum(abs(now - sent) < FLOOD_SECONDS for sent in history["sent"]) < FLOOD_COUNT:
            return self._batch(keys[:1])
        has_gathered = abs(now - self._waiting[keys[0]]["queued"]) >= FIRST_DIGEST_SECONDS
        is_time = abs(now - history["digest"]) >= DIGEST_EVERY_SECONDS
        if has_gathered and (is_time or len(keys) >= LARGEST_DIGEST):
            return self._batch(keys[:LARGEST_DIGEST], is_digest=True)
        return None

    def record_sent(self, batch: Batch, now: float) -> None:
        history = self._history()
        sent = [*history["sent"], *(now for _ in batch.notices)][-FLOOD_COUNT:]
        digest = now if batch.is_digest else history["digest"]
        self._state.put("history", self._route, {"sent": sent, "digest": digest})
        for key in batch.notices:
            self._state.remove(self._name, key)

    def _history(self) -> Json:
        history: Json = self._state.table("history").get(self._route, {"sent": [], "digest": 0.0})
        return history

    def _batch(self, keys: list[str], *, is_digest: bool = False) -> Batch:
        entries = {key: self._waiting[key] for key in keys}
        notices = {key: Notice(e["kind"], e["alarm"], e["cleared"]) for key, e in entries.items()}
        return Batch(notices, is_digest)
