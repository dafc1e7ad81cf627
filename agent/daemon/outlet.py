"""Everything that the agent publishes, on one connection. Only what is committed comes here.

Events are sent from the store's outbox, in order, and leave it when the broker has accepted them.
Retained topics need no outbox: each connection sets them all to the present state.
"""

import functools
import json
import time
from collections import deque

from agent.daemon.connection import Connection
from agent.daemon.engine import Engine
from agent.daemon.track import Track
from agent.detect.contract import Json

_REFUSAL_PAUSE_SECONDS = 5.0
_ROOM_FOR_EVENTS = 8
_REPLIES_KEPT = 100


def to_payload(document: Json) -> bytes:
    return json.dumps(document, allow_nan=False).encode()


def note_retained_topics(engine: Engine, *, state_lost: bool) -> None:
    """Work out which retained topics have been left behind, for an outlet to empty."""
    ledger, topics = engine.ledger, engine.topics
    alarms = {topics.alarm(n, a) for n, track in engine.tracks.items() for a in track.alarms.names}
    ours = {topics.health, *map(topics.state, engine.tracks), *alarms}
    gone = set(ledger.get("retained_topics", [])) - ours
    leftovers = {*ledger.get("leftovers", []), *gone, *(alarms if state_lost else [])}
    ledger.set("leftovers", sorted(leftovers))
    ledger.set("retained_topics", sorted(ours))


class Outlet:
    def __init__(self, connection: Connection, engine: Engine) -> None:
        self._connection = connection
        self._engine = engine
        self._ledger = engine.ledger
        self.refusals: dict[str, str] = {}
        """The topics on which the broker refused the last publish, with its reason."""
        self._sent_seq: int = self._ledger.get("events_sent", 0)
        self._outbox_is_empty = False
        self._retry_at = 0.0
        self._replies: deque[Json] = deque(maxlen=_REPLIES_KEPT)
        self._urgent: dict[str, bytes] = dict.fromkeys(self._ledger.get("leftovers", []), b"")
        self._leftovers = set(self._urgent)
        self._routine: dict[str, bytes] = {}
        self._refused: dict[str, bytes] = {}
        self._resend_at = 0.0
        self._alarm_payloads: dict[str, bytes] = {}
        for track in engine.tracks.values():
            for name in track.alarms.names:
                topic = engine.topics.alarm(track.name, name)
                if name in track.alarms.ever_raised:
                    # A broker restored from a snapshot may hold an alarm that has since cleared.
                    self._alarm_payloads[topic] = b"unknown"
                elif connection.session_present:
                    # A store that is new, or a backup, does not know all that the broker retains.
                    self.retain(topic, b"", urgent=False)

    @property
    def is_idle(self) -> bool:
        waiting = self._urgent or self._routine or self._replies or self._connection.publishing
        return not waiting and (self._outbox_is_empty or time.monotonic() < self._retry_at)

    def show(self, track: Track, state: Json, *, urgent: bool) -> None:
        """Bring a detector's retained topics up to date."""
        topics, announced = self._engine.topics, track.alarms.announced()
        for name in track.alarms.names:
            topic = topics.alarm(track.name, name)
            payload = announced[name].model_dump_json().encode() if name in announced else b""
            if payload != self._alarm_payloads.get(topic, b""):
                self._alarm_payloads[topic] = payload
                self.retain(topic, payload, urgent=True)
        self.retain(topics.state(track.name), to_payload(state), urgent=urgent)

    def retain(self, topic: str, payload: bytes, *, urgent: bool) -> None:
        """A payload that still waits for its turn is replaced, so nothing piles up."""
        self._refused.pop(topic, None)
        if urgent or topic in self._urgent:
            self._routine.pop(topic, None)
            self._urgent[topic] = payload
        else:
            self._routine[topic] = payload

    def committed(self, replies: list[Json], *, with_events: bool) -> None:
        self._replies += replies
        self._outbox_is_empty &= not with_events

    def pump(self) -> None:
        """Publish what there is room for. Who sees an event finds the retained alarm in place."""
        connection = self._connection
        if self._refused and time.monotonic() >= self._resend_at:
            self._routine, self._refused = self._refused | self._routine, {}
        self._send_retained(self._urgent, leave_room=0)
        if not self._outbox_is_empty and connection.room and time.monotonic() >= self._retry_at:
            rows = self._engine.store.events_after(self._sent_seq, connection.room)
            self._outbox_is_empty = len(rows) < connection.room
            for self._sent_seq, event in rows:
                answered = functools.partial(self._event_answered, self._sent_seq)
                connection.publish(self._engine.topics.events, event.encode(), then=answered)
        while self._replies and connection.room:
            topic = self._engine.topics.replies
            answered = functools.partial(self._answered, topic)
            connection.publish(topic, to_payload(self._replies.popleft()), then=answered)
        self._send_retained(self._routine, leave_room=_ROOM_FOR_EVENTS)

    def _send_retained(self, waiting: dict[str, bytes], leave_room: int) -> None:
        connection = self._connection
        while waiting and (connection.room > leave_room or not connection.publishing):
            topic = next(iter(waiting))
            payload = waiting.pop(topic)
            answered = functools.partial(self._retained_answered, topic, payload)
            connection.publish(topic, payload, retain=True, then=answered)

    def _retained_answered(self, topic: str, payload: bytes, refusal: str | None) -> None:
        self._refused.pop(topic, None)
        if topic in self._leftovers:
            # Tried once: the agent may well have no right to a topic that it has left.
            self._leftovers.remove(topic)
            if not self._leftovers:
                self._ledger.set("leftovers", [])
            return
        self._answered(topic, refusal)
        if refusal and topic not in self._urgent:
            self._refused[topic] = payload
            self._resend_at = time.monotonic() + _REFUSAL_PAUSE_SECONDS

    def _event_answered(self, seq: int, refusal: str | None) -> None:
        self._answered(self._engine.topics.events, refusal)
        accepted: int = self._ledger.get("events_sent", 0)
        if refusal:
            self._sent_seq, self._outbox_is_empty = accepted, False
            self._retry_at = time.monotonic() + _REFUSAL_PAUSE_SECONDS
        elif seq == accepted + 1:
            self._ledger.set("events_sent", seq)

    def _answered(self, topic: str, refusal: str | None) -> None:
        if refusal is None:
            self.refusals.pop(topic, None)
        elif topic not in self.refusals:
            self.refusals[topic] = refusal
            self._ledger.add("refused_by_broker")
