"""One connection and one engine at work together: read, evaluate, commit, acknowledge, publish.

Invariants:
- A message is acknowledged only after the commit that holds all that it caused.
- The engine's watermark is a moment at which the broker had nothing queued for us.
"""

import time
from collections.abc import Iterator

from agent.core.clock import Clock
from agent.core.message import Message
from agent.daemon import subscriptions
from agent.daemon.broker_memory import note_uptime
from agent.daemon.group_commit import GroupCommit
from agent.daemon.intake import Intake
from agent.daemon.outbox import forget_old_acceptances, send_recent_events_again
from agent.daemon.publisher import Publisher
from agent.daemon.sensor_checks import QosWatch
from agent.daemon.status_cache import StatusCache
from agent.engine.engine import Engine
from agent.mqtt.connection import Connection
from agent.mqtt.topics import BROKER_DROPPED, BROKER_UPTIME, Topics

WATERMARK_LAG_SECONDS = 1.0
"""The watermark allows this long for messages that are still on their way to the broker."""
_LONG_BACKLOG = 500
_SHORT_BATCH = 100
LONGEST_BATCH_SECONDS = 0.5
"""Some inputs are slow, such as the one that ends learning, and signals must not wait."""


class Session:
    """Moves messages between a connection and an engine, for as long as both work."""

    def __init__(
        self,
        connection: Connection,
        engine: Engine,
        intake: Intake,
        status_cache: StatusCache,
        clock: Clock,
    ) -> None:
        self.connection, self.engine, self._intake = connection, engine, intake
        self.publisher = Publisher(connection, engine)
        self._status_cache, self._clock = status_cache, clock
        self._began_at = clock.monotonic
        self.group_commit = GroupCommit(connection, engine.site.store.commit_every)
        self._committed_seq = engine.journal.last_seq
        self._qos_watch = QosWatch(engine, clock)
        self._bridge_topic = Topics.of(engine.site).bridge
        self._bridge_is_down = self._has_fresh_uptime = self._owes_alarms = False
        self._watermark_given = connection.caught_up_at
        self._wants_probe = False
        self.has_uncommitted = False
        self.is_caught_up = False
        subscriptions.subscribe(connection, engine.site, engine.metadata)
        status_cache.show_all(engine, self.publisher)

    def work(self, *, is_tick: bool = False, commit_now: bool = False) -> None:
        """Take what the socket has, and commit it if it raised an event or has waited enough."""
        connection, engine = self.connection, self.engine
        if messages := connection.read():
            self._intake.receive(self._until_deadline(messages))
            self.has_uncommitted |= any(m.topic != BROKER_UPTIME or m.packet_id for m in messages)
        if (overtook := connection.overtook_probe) is not None:
            connection.overtook_probe = None
            self.group_commit.probed(self._clock.monotonic, was_overtaken=overtook > 0)
        if connection.caught_up_at != self._watermark_given and not connection.has_unread:
            self._on_caught_up()
        with_events = engine.journal.is_urgent
        if with_events or engine.commands.replies or self._should_commit(is_tick, commit_now):
            engine.commit()
            if self.has_uncommitted:
                self._wants_probe |= self.group_commit.committed(self._clock.monotonic)
            self.has_uncommitted, self._committed_seq = False, engine.journal.last_seq
            self._status_cache.committed(engine, self.publisher)
            self.publisher.committed(engine.commands.replies, with_events=with_events)
            engine.commands.replies.clear()
        if self._owes_alarms:
            self._owes_alarms = False
            self.publisher.retain_alarms_again()
        self.publisher.send_waiting()
        if not self.has_uncommitted:
            connection.acknowledge()
            if self._wants_probe:
                self._wants_probe = False
                connection.probe()
        connection.flush()

    def _until_deadline(self, messages: list[Message]) -> Iterator[Message]:
        deadline = time.monotonic() + LONGEST_BATCH_SECONDS
        for taken, message in enumerate(messages, 1):
            if not message.packet_id or message.topic in self._qos_watch.topics:
                self._note(message, is_fresh=self.is_caught_up and len(messages) < _SHORT_BATCH)
            yield message
            if time.monotonic() > deadline:
                self.connection.put_back(messages[taken:])
                return

    def _note(self, message: Message, *, is_fresh: bool) -> None:
        """Take the broker's own news, which comes at QoS 0. It `is_fresh` unless in a backlog."""
        metadata, now = self.engine.metadata, self._clock.now
        if message.topic == BROKER_DROPPED:
            subscriptions.note_dropped(message, metadata, now)
        elif message.topic == BROKER_UPTIME:
            if is_fresh and not message.retained:
                if note_uptime(message, metadata, now, is_first=not self._has_fresh_uptime):
                    self.publisher.outbox.start_again()
                self._has_fresh_uptime = True
        elif message.topic == self._bridge_topic:
            self._bridge_is_down = message.payload == b"0"
            if message.payload == b"1":
                self._owes_alarms = True
                # The centre's broker may have come back from an older save.
                if not message.retained and send_recent_events_again(metadata):
                    self.publisher.outbox.start_again()
        else:
            self._qos_watch.note(message)

    def _should_commit(self, is_tick: bool, commit_now: bool) -> bool:
        engine = self.engine
        if not self.has_uncommitted:
            return (is_tick or commit_now) and bool(engine.metadata.unsaved or engine.touched)
        inputs = engine.journal.last_seq - self._committed_seq
        return commit_now or self.group_commit.is_due(self._clock.monotonic, inputs)

    def tick(self) -> None:
        if self.is_caught_up and not self._bridge_is_down:
            forget_old_acceptances(self.engine.metadata, self._clock.now)
        self._request_watermark()

    def _request_watermark(self) -> None:
        """If a timer is due, probe the broker for a backlog."""
        clock = self._clock
        if clock.monotonic - self._began_at >= WATERMARK_LAG_SECONDS:
            is_due = self.engine.has_due_timers(clock.now - WATERMARK_LAG_SECONDS)
            self._wants_probe |= is_due or not self.is_caught_up

    def _on_caught_up(self) -> None:
        connection, clock = self.connection, self._clock
        self._watermark_given = caught_up_at = connection.caught_up_at or 0.0
        if caught_up_at - self._began_at < WATERMARK_LAG_SECONDS:
            return
        if not self.is_caught_up and connection.deliveries >= _LONG_BACKLOG:
            # A full queue had no room for the retained messages that our subscribing brought.
            subscriptions.subscribe(connection, self.engine.site, None)
        self.is_caught_up = True
        self.engine.run_timers(clock.now - (clock.monotonic - caught_up_at) - WATERMARK_LAG_SECONDS)
