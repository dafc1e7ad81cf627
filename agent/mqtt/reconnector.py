"""Staying connected: the present connection, and reconnection with backoff."""

import logging
import select
import socket
import time
from collections import deque

from agent.mqtt.connect import BrokerAwayError, BrokerRefusedError, connect
from agent.mqtt.connection import Connection, Login
from agent.mqtt.size_limit import SizeLimit

log = logging.getLogger(__name__)

_FIRST_BACKOFF_SECONDS = 0.1
LONGEST_BACKOFF_SECONDS = 10.0
_STEADY_SECONDS = 2.0
"""A shorter connection does not end the back-off: two agents with one id evict each other."""
_HANG_UP_SECONDS = 1.0
_SUSPECT_LOSSES = 3
_EVICTIONS, _EVICTION_SECONDS = 3, 60.0


class Reconnector:
    """Holds a connection, and replaces a lost one. `problem` says why there is none."""

    def __init__(self, login: Login) -> None:
        self.login = login
        self.connection: Connection | None = None
        self._connected_at = 0.0
        self.problem: str | None = "not yet connected to the broker"
        self.speaks_mqtt5 = False
        """Whether the broker is known to, so that a slow answer is not taken for an old broker."""
        self._was_accepted = self._was_just_lost = False
        self._size_limit = SizeLimit()
        self._suspect_losses = 0
        self._evicted_at: deque[float] = deque(maxlen=_EVICTIONS)
        self._backoff_seconds = _FIRST_BACKOFF_SECONDS
        self._next_attempt = 0.0

    @property
    def eviction_problem(self) -> str | None:
        """A broker that stays up but keeps closing the connection gives it to another client."""
        times = self._evicted_at
        if len(times) < _EVICTIONS or time.monotonic() - times[0] > _EVICTION_SECONDS:
            return None
        return (
            "the broker keeps closing the connection, most likely because another process uses "
            f"the client id {self.login.client_id} and takes some of the messages; "
            "stop it, or give it another site or mqtt.client_id"
        )

    def wait(self, seconds: float, wake: socket.socket) -> None:
        if self.connection:
            self.connection.wait(seconds, wake)
        else:
            until_attempt = max(0.0, self._next_attempt - time.monotonic())
            select.select([wake], [], [], min(seconds, until_attempt))

    def reconnect(self) -> Connection | None:
        """Notice a lost connection, and connect when it is time. Gives a connection that is new.

        A login that has never been accepted is a mistake in the configuration, and is raised.
        """
        if self.connection and not self.connection.is_open:
            self._infer_refusal(self.connection.suspect_size)
            was_too_large = time.monotonic() - self._size_limit.refused_at < _HANG_UP_SECONDS
            if was_too_large or time.monotonic() - self._connected_at > _STEADY_SECONDS:
                self._backoff_seconds = _FIRST_BACKOFF_SECONDS
            self._back_off(self.connection.end_reason)
            if was_too_large:
                self._size_limit.costs_the_connection = True
                self._evicted_at.clear()
            else:
                self._size_limit, self._was_just_lost = SizeLimit(), True
            self.connection = None
        if self.connection or time.monotonic() < self._next_attempt:
            return None
        try:
            self.connection = connect(self.login, speaks_mqtt5=self.speaks_mqtt5)
        except (BrokerAwayError, BrokerRefusedError) as error:
            if isinstance(error, BrokerRefusedError) and not self._was_accepted:
                raise
            # One silence may be a broker that is starting. More may be another broker.
            self.speaks_mqtt5 &= self._backoff_seconds < LONGEST_BACKOFF_SECONDS
            self._back_off(str(error))
            self._size_limit, self._was_just_lost = SizeLimit(), False
            self._suspect_losses = 0
            return None
        if self._was_just_lost:
            self._evicted_at.append(time.monotonic())
        self.speaks_mqtt5, self.connection.size_limit = self.connection.mqtt5, self._size_limit
        self._was_accepted, self._was_just_lost = True, False
        self._connected_at, self.problem = time.monotonic(), None
        host, port, _ = self.login.address
        log.info("connected to %s:%d with MQTT %s", host, port, self.connection.version)
        return self.connection

    def disconnect(self, *, cleanly: bool = True) -> None:
        """Close the connection. `reconnect` connects again at once."""
        if self.connection:
            self.connection.close(cleanly=cleanly)
        self.connection, self._next_attempt = None, 0.0

    def say_goodbye(self) -> None:
        """Publish the will and disconnect. If it is not answered, leave it to the broker."""
        self.disconnect(cleanly=bool(self.connection and self.connection.publish_will()))

    def _infer_refusal(self, size: int | None) -> None:
        """A broker may hang up on a large message without a word, or so that its word is lost."""
        self._suspect_losses = self._suspect_losses + 1 if size else 0
        is_known = self._size_limit.costs_the_connection
        if size and (is_known or self._suspect_losses >= _SUSPECT_LOSSES):
            self._size_limit.note_refusal(size)

    def _back_off(self, problem: str) -> None:
        if problem != self.problem:
            log.warning("%s; trying again", problem)
        self.problem = problem
        self._next_attempt = time.monotonic() + self._backoff_seconds
        self._backoff_seconds = min(2 * self._backoff_seconds, LONGEST_BACKOFF_SECONDS)
