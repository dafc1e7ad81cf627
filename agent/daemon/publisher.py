"""Everything that the agent publishes, on one connection. Only what is committed comes here.

Events are sent from the store's outbox, in order, and leave it when the broker has accepted them.
Retained topics need no outbox: each connection sets them all to the present state.
"""

import functools
import time
from collections import deque

from agent.core.events import Json
from agent.engine.engine import Engine
from agent.engine.instance import DetectorInstance
from agent.mqtt.connection import Connection, to_payload
from agent.mqtt.topics import Topics

_REFUSAL_PAUSE_SECONDS = 5.0
_ROOM_FOR_EVENTS = 8
_REPLIES_KEPT = 100


def note_retained_topics(engine: Engine, *, state_lost: bool) -> None:
    """Work out which retained topics have been left behind, for a publisher to empty."""
    metadata, topics = engine.metadata, Topics.of(engine.site)
    alarms = {
        topics.alarm(n, a)
        for n, instance in engine.instances.items()
        for a in instance.alarms.names
    }
    ours = {topics.health, *map(topics.state, engine.instances), *alarms}
    gone = set(metadata.get("retained_topics", [])) - ours
    leftovers = {*metadata.get("leftovers", []), *gone, *(alarms if state_lost else [])}
    metadata.set("leftovers", sorted(leftovers))
    metadata.set("retained_topics", sorted(ours))


class Publisher:
    """Sends events, replies and retained topics, within the broker's window."""

    def __init__(self, connection: Connection, engine: Engine) -> None:
        self._connection = connection
        self._engine = engine
        self._metadata = engine.metadata
        self._topics = Topics.of(engine.site)
        self.refusals: dict[str, str] = {}
        """The topics on which the broker refused the last publish, with its reason."""
        self._sent_seq: int = self._metadata.get("events_sent", 0)
        self._outbox_is_empty = False
        self._retry_at = 0.0
        self._replies: deque[Json] = deque(maxlen=_REPLIES_KEPT)
        self._urgent: dict[str, bytes] = dict.fromkeys(self._metadata.get("leftovers", []), b"")
        self._leftovers = set(self._urgent)
        self._routine: dict[str, bytes] = {}
        self._refused: dict[str, bytes] = {}
        self._resend_at = 0.0
        self._alarm_payloads: dict[str, bytes] = {}
        for instance in engine.instances.values():
            for name in instance.alarms.names:
                topic = self._topics.alarm(instance.name, name)
                if name in instance.alarms.ever_raised:
                    # A broker restored from a snapshot may hold an alarm that has since cleared.
                    self._alarm_payloads[topic] = b"unknown"
                elif connection.session_present:
                    # A store that is new, or a backup, does not know all that the broker retains.
                    self.retain(topic, b"", urgent=False)

    @property
    def is_idle(self) -> bool:
        waiting = self._urgent or self._routine or self._replies or self._connection.publishing
        return not waiting and (self._outbox_is_empty or time.monotonic() < self._retry_at)

    def show(self, instance: DetectorInstance, state: Json, *, urgent: bool) -> None:
        """Bring a detector's retained topics up to date."""
        topics, announced = self._topics, instance.alarms.announced()
        for name in instance.alarms.names:
            topic = topics.alarm(instance.name, name)
            payload = announced[name].model_dump_json().encode() if name in announced else b""
            if payload != self._alarm_payloads.get(topic, b""):
                self._alarm_payloads[topic] = payload
                self.retain(topic, payload, urgent=True)
        self.retain(topics.state(instance.name), to_payload(state), urgent=urgent)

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

    def send_waiting(self) -> None:
        """Publish what there is room for. A retained alarm goes out before its event."""
        connection = self._connection
        if self._refused and time.monotonic() >= self._resend_at:
            self._routine, self._refused = self._refused | self._routine, {}
        self._send_retained(self._urgent, leave_room=0)
        if not self._outbox_is_empty and connection.room and time.monotonic() >= self._retry_at:
            rows = self._engine.store.events_after(self._sent_seq, connection.room)
            self._outbox_is_empty = len(rows) < connection.room
            for self._sent_seq, event in rows:
                answered = functools.partial(self._event_answered, self._sent_seq)
                connection.publish(self._topics.events, event.encode(), then=answered)
        while self._replies and connection.room:
            topic = self._topics.replies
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
                self._metadata.set("leftovers", [])
            return
        self._answered(topic, refusal)
        if refusal and topic not in self._urgent:
            self._refused[topic] = payload
            self._resend_at = time.monotonic() + _REFUSAL_PAUSE_SECONDS

    def _event_answered(self, seq: int, refusal: str | None) -> None:
        self._answered(self._topics.events, refusal)
        accepted: int = self._metadata.get("events_sent", 0)
        if refusal:
            self._sent_seq, self._outbox_is_empty = accepted, False
            self._retry_at = time.monotonic() + _REFUSAL_PAUSE_SECONDS
        elif seq == accepted + 1:
            self._metadata.set("events_sent", seq)

    def _answered(self, topic: str, refusal: str | None) -> None:
        if refusal is None:
            self.refusals.pop(topic, None)
        elif topic not in self.refusals:
            self.refusals[topic] = refusal
            self._metadata.add("refused_by_broker")
