"""Staying connected: the present connection, and reconnection with backoff."""

import logging
import select
import socket
import time

from agent.mqtt.connect import BrokerAwayError, BrokerRefusedError, connect, connect_mqtt311
from agent.mqtt.connection import Connection, Login

log = logging.getLogger(__name__)

_FIRST_BACKOFF_SECONDS = 0.1
LONGEST_BACKOFF_SECONDS = 10.0
_STEADY_SECONDS = 2.0
"""A shorter connection does not end the back-off: two agents with one id evict each other."""


class Reconnector:
    """Holds a connection, and replaces a lost one. `problem` says why there is none."""

    def __init__(self, login: Login) -> None:
        self.login = login
        self.connection: Connection | None = None
        self._connected_at = 0.0
        self.problem: str | None = "not yet connected to the broker"
        self.speaks_mqtt5 = False
        """Whether the broker is known to, so that a slow answer is not taken for an old broker."""
        self._was_accepted = self._was_garbled = False
        self._backoff_seconds = _FIRST_BACKOFF_SECONDS
        self._next_attempt = 0.0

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
            if time.monotonic() - self._connected_at > _STEADY_SECONDS:
                self._backoff_seconds = _FIRST_BACKOFF_SECONDS
            self._back_off(self.connection.end_reason)
            self._was_garbled, self.connection = self.connection.was_garbled, None
        if self.connection or time.monotonic() < self._next_attempt:
            return None
        try:
            if self._was_garbled:
                # Paho disconnects on some MQTT 5 properties that Mosquitto passes on, such as one
                # with a byte-order mark. That message would block the queue for ever.
                self.connection = connect_mqtt311(self.login)
            else:
                self.connection = connect(self.login, speaks_mqtt5=self.speaks_mqtt5)
        except (BrokerAwayError, BrokerRefusedError) as error:
            if isinstance(error, BrokerRefusedError) and not self._was_accepted:
                raise
            # One silence may be a broker that is starting. More may be another broker.
            self.speaks_mqtt5 &= self._backoff_seconds < LONGEST_BACKOFF_SECONDS
            self._back_off(str(error))
            return None
        self.speaks_mqtt5 = self.connection.mqtt5 or self._was_garbled
        self._was_accepted, self._was_garbled = True, False
        self._connected_at, self.problem = time.monotonic(), None
        host, port, _ = self.login.address
        log.info("connected to %s:%d with MQTT %s", host, port, self.connection.version)
        return self.connection

    def disconnect(self, *, cleanly: bool = True) -> None:
        """Close the connection. `reconnect` connects again at once."""
        if self.connection:
            self.connection.close(cleanly=cleanly)
        self.connection, self._next_attempt = None, 0.0

    def _back_off(self, problem: str) -> None:
        if problem != self.problem:
            log.warning("%s; trying again", problem)
        self.problem = problem
        self._next_attempt = time.monotonic() + self._backoff_seconds
        self._backoff_seconds = min(2 * self._backoff_seconds, LONGEST_BACKOFF_SECONDS)
