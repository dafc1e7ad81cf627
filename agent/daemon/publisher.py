"""Everything that the agent publishes, on one connection. Only what is committed comes here.

Retained topics need no outbox: each connection sets them all to the present state.
"""

import functools
import time
from collections import deque

from agent.core.events import Json
from agent.daemon.outbox import REFUSAL_PAUSE_SECONDS, Outbox
from agent.engine.engine import Engine
from agent.engine.instance import DetectorInstance
from agent.mqtt.connection import TOO_LARGE, Connection, to_payload
from agent.mqtt.topics import Topics

_ROOM_FOR_EVENTS = 8
_REPLIES_KEPT = 100
_FORMER_TOPICS_KEPT = 200


def note_retained_topics(engine: Engine, *, state_lost: bool) -> None:
    """Work out which retained topics have been left behind, for a publisher to empty."""
    metadata, topics = engine.metadata, Topics.of(engine.site)
    alarms = {
        topics.alarm(n, a)
        for n, instance in engine.instances.items()
        for a in instance.alarms.names
    }
    ours = {topics.health, *map(topics.state, engine.instances), *alarms}
    gone = set(metadata.get("retained_topics", []))
    for name, alarm_names in metadata.get("retired", []):
        gone |= {topics.state(name), *(topics.alarm(name, alarm) for alarm in alarm_names)}
    gone -= ours
    metadata.set("retired", [])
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
        self._refusals: dict[str, str] = {}
        self.outbox = Outbox(connection, self._topics.events, engine.store, self._metadata)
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
    def refusals(self) -> dict[str, str]:
        """The topics on which the broker refused the last publish, with its reason."""
        refusal = self.outbox.refusal
        return ({self._topics.events: refusal} if refusal else {}) | self._refusals

    def retain_alarms_again(self) -> None:
        """A bridge that returns sends the retained messages, but not that any were emptied."""
        for topic in self._metadata.get("former_topics", []):
            if topic not in self._metadata.get("retained_topics", []):
                self._leftovers.add(topic)
                self.retain(topic, b"", urgent=False)
        for instance in self._engine.instances.values():
            for name in set(instance.alarms.names) - instance.alarms.announced().keys():
                self.retain(self._topics.alarm(instance.name, name), b"", urgent=False)

    @property
    def is_idle(self) -> bool:
        waiting = self._urgent or self._routine or self._replies or self._connection.publishing
        return not waiting and self.outbox.is_idle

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
        if with_events:
            self.outbox.note_new_events()
        if self._metadata.get("retired"):
            note_retained_topics(self._engine, state_lost=False)
            for topic in set(self._metadata.get("leftovers")) - self._leftovers:
                self._leftovers.add(topic)
                self._alarm_payloads.pop(topic, None)
                self.retain(topic, b"", urgent=True)

    def send_waiting(self) -> None:
        """Publish what there is room for. A retained alarm goes out before its event."""
        connection = self._connection
        if self._refused and time.monotonic() >= self._resend_at:
            self._routine, self._refused = self._refused | self._routine, {}
        self._send_retained(self._urgent, leave_room=0)
        self.outbox.send()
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
            if topic not in (former := self._metadata.get("former_topics", [])):
                self._metadata.set("former_topics", [*former, topic][-_FORMER_TOPICS_KEPT:])
            if not self._leftovers:
                self._metadata.set("leftovers", [])
            return
        if topic == self._topics.health and refusal == TOO_LARGE:
            return  # A shorter one follows.
        self._answered(topic, refusal)
        if refusal and topic not in self._urgent:
            self._refused[topic] = payload
            self._resend_at = time.monotonic() + REFUSAL_PAUSE_SECONDS

    def _answered(self, topic: str, refusal: str | None) -> None:
        if refusal is None:
            self._refusals.pop(topic, None)
        elif topic not in self._refusals:
            self._refusals[topic] = refusal
            self._metadata.add("refused_by_broker")
