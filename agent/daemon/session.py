"""One connection and one engine at work together: read, evaluate, commit, acknowledge, publish.

Invariants:
- A message is acknowledged only after the commit that holds all that it caused.
- Timers run only up to a moment at which the broker had nothing queued for us.
"""

import time
from collections.abc import Iterator

from agent.daemon import subscriptions
from agent.daemon.board import Board
from agent.daemon.clock import Clock
from agent.daemon.connection import Connection
from agent.daemon.engine import Engine
from agent.daemon.message import Message
from agent.daemon.outlet import Outlet
from agent.daemon.topics import BROKER_DROPPED

TIMER_GRACE_SECONDS = 1.0
"""Timers lag by this much, and wait as long after connecting, for messages still on their way."""
LINGER_SECONDS = 0.05
_LINGERING_MESSAGES = 10
"""Well within any broker's window, so that lingering does not slow a backlog down."""
_LONG_BACKLOG = 500
LONGEST_BATCH_SECONDS = 0.5
"""Some inputs are slow, such as the last of a learning. Signals and the broker must not wait."""


class Session:
    def __init__(self, connection: Connection, engine: Engine, board: Board, clock: Clock) -> None:
        self.connection, self.engine = connection, engine
        self.outlet = Outlet(connection, engine)
        self._board, self._clock = board, clock
        self._began_at = self._committed_at = clock.monotonic
        self._timers_ran_to = connection.caught_up_at
        self._wants_probe = False
        self.has_uncommitted = False
        self.is_caught_up = False
        subscriptions.subscribe(connection, engine.site, engine.ledger)
        board.show_all(engine, self.outlet)

    def work(self, *, commit_now: bool) -> None:
        """Take what the socket has, and commit it unless more is likely to follow at once."""
        connection, engine = self.connection, self.engine
        if messages := connection.read():
            engine.receive(self._while_there_is_time(messages))
            self.has_uncommitted = True
        if connection.caught_up_at != self._timers_ran_to and not connection.has_unread:
            self._on_caught_up()
        with_events = engine.journal.is_urgent
        if with_events or engine.desk.replies or self._should_commit(commit_now):
            engine.commit()
            self.has_uncommitted, self._committed_at = False, self._clock.monotonic
            self._board.committed(engine, self.outlet)
            self.outlet.committed(engine.desk.replies, with_events=with_events)
            engine.desk.replies.clear()
        self.outlet.pump()
        if not self.has_uncommitted:
            connection.acknowledge()
            if self._wants_probe:
                self._wants_probe = False
                connection.probe()
        connection.flush()

    def _while_there_is_time(self, messages: list[Message]) -> Iterator[Message]:
        deadline = time.monotonic() + LONGEST_BATCH_SECONDS
        for taken, message in enumerate(messages, 1):
            if message.topic == BROKER_DROPPED:
                subscriptions.note_dropped(message, self.engine.ledger, self._clock.now)
            yield message
            if time.monotonic() > deadline:
                self.connection.put_back(messages[taken:])
                return

    def _should_commit(self, commit_now: bool) -> bool:
        if not self.has_uncommitted:
            return commit_now and bool(self.engine.ledger.unsaved or self.engine.touched)
        # In a steady trickle, a commit for each message would wear out the flash card.
        return (
            commit_now
            or not self.connection.mqtt5
            or self.connection.unacknowledged >= _LINGERING_MESSAGES
            or self._clock.monotonic - self._committed_at >= LINGER_SECONDS
        )

    def look_at_timers(self) -> None:
        """If one is due, ask the broker whether it may run."""
        clock = self._clock
        if clock.monotonic - self._began_at >= TIMER_GRACE_SECONDS:
            is_due = self.engine.has_due_timers(clock.now - TIMER_GRACE_SECONDS)
            self._wants_probe = is_due or not self.is_caught_up

    def _on_caught_up(self) -> None:
        connection, clock = self.connection, self._clock
        self._timers_ran_to = caught_up_at = connection.caught_up_at or 0.0
        if not self.is_caught_up and connection.deliveries >= _LONG_BACKLOG:
            # A full queue had no room for the retained messages that our subscribing brought.
            subscriptions.subscribe(connection, self.engine.site, None)
        self.is_caught_up = True
        self.engine.run_timers(clock.now - (clock.monotonic - caught_up_at) - TIMER_GRACE_SECONDS)
