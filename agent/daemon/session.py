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
from agent.daemon.intake import Intake
from agent.daemon.publisher import Publisher
from agent.daemon.status_cache import StatusCache
from agent.engine.engine import Engine
from agent.mqtt.connection import Connection
from agent.mqtt.topics import BROKER_DROPPED

WATERMARK_LAG_SECONDS = 1.0
"""The watermark allows this long for messages that are still on their way to the broker."""
GROUP_COMMIT_SECONDS = 0.05
"""Group commit: inputs that raise no event are batched for up to this long."""
_GROUP_COMMIT_MESSAGES = 10
"""Well within any broker's window, so that batching does not slow a backlog down."""
_LONG_BACKLOG = 500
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
        self._began_at = self._committed_at = clock.monotonic
        self._watermark_given = connection.caught_up_at
        self._wants_probe = False
        self.has_uncommitted = False
        self.is_caught_up = False
        subscriptions.subscribe(connection, engine.site, engine.metadata)
        status_cache.show_all(engine, self.publisher)

    def work(self, *, commit_now: bool) -> None:
        """Take what the socket has, and commit it unless more is likely to follow at once."""
        connection, engine = self.connection, self.engine
        if messages := connection.read():
            self._intake.receive(self._until_deadline(messages))
            self.has_uncommitted = True
        if connection.caught_up_at != self._watermark_given and not connection.has_unread:
            self._on_caught_up()
        with_events = engine.journal.is_urgent
        if with_events or engine.commands.replies or self._should_commit(commit_now):
            engine.commit()
            self.has_uncommitted, self._committed_at = False, self._clock.monotonic
            self._status_cache.committed(engine, self.publisher)
            self.publisher.committed(engine.commands.replies, with_events=with_events)
            engine.commands.replies.clear()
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
            if message.topic == BROKER_DROPPED:
                subscriptions.note_dropped(message, self.engine.metadata, self._clock.now)
            yield message
            if time.monotonic() > deadline:
                self.connection.put_back(messages[taken:])
                return

    def _should_commit(self, commit_now: bool) -> bool:
        if not self.has_uncommitted:
            return commit_now and bool(self.engine.metadata.unsaved or self.engine.touched)
        # In a steady trickle, a commit for each message would wear out the flash card.
        return (
            commit_now
            or not self.connection.mqtt5
            or self.connection.unacknowledged >= _GROUP_COMMIT_MESSAGES
            or self._clock.monotonic - self._committed_at >= GROUP_COMMIT_SECONDS
        )

    def request_watermark(self) -> None:
        """If a timer is due, probe the broker for a backlog."""
        clock = self._clock
        if clock.monotonic - self._began_at >= WATERMARK_LAG_SECONDS:
            is_due = self.engine.has_due_timers(clock.now - WATERMARK_LAG_SECONDS)
            self._wants_probe = is_due or not self.is_caught_up

    def _on_caught_up(self) -> None:
        connection, clock = self.connection, self._clock
        self._watermark_given = caught_up_at = connection.caught_up_at or 0.0
        if not self.is_caught_up and connection.deliveries >= _LONG_BACKLOG:
            # A full queue had no room for the retained messages that our subscribing brought.
            subscriptions.subscribe(connection, self.engine.site, None)
        self.is_caught_up = True
        self.engine.run_timers(clock.now - (clock.monotonic - caught_up_at) - WATERMARK_LAG_SECONDS)
