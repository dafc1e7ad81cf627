"""The console's own connection to the broker, on a thread that keeps the cache up to date."""

import logging
import socket
import threading
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager

from agent.mqtt.connect import BrokerRefusedError
from agent.mqtt.connection import Connection, Login
from agent.mqtt.credentials import load_credentials
from agent.mqtt.reconnector import Reconnector
from agent.spec.services import MqttSpec
from agent.web.console.retained import RetainedCache

log = logging.getLogger(__name__)

_TICK_SECONDS = 0.1
_SETTLE_SECONDS = 0.3
"""MQTT does not say when the last retained message has come. This long without one does."""
_PROBE_SECONDS = 2.0
_SILENCE_SECONDS = 6.0
"""A broker that does not answer is noticed after this, long before the keep-alive would."""


class Subscriber:
    """Hears one site, or every site if `site` is None. It publishes nothing."""

    def __init__(self, mqtt: MqttSpec, site: str | None, cache: RetainedCache) -> None:
        self._root, self._cache = f"{mqtt.prefix}/{site or '+'}", cache
        cure = "check --username and the password"
        client_id = f"navaidweb{uuid.uuid4().hex[:14]}"
        login = Login(mqtt.address, load_credentials(mqtt), client_id, cure=cure)
        self._reconnector = Reconnector(login)
        self._settles_at: float | None = None
        self._heard_at = self._probed_at = 0.0
        self._stop = threading.Event()

    @contextmanager
    def running(self) -> Iterator[None]:
        """Raises if the broker refuses the login. One that is away is waited for."""
        self._connect()
        thread = threading.Thread(target=self._run, name="subscriber", daemon=True)
        thread.start()
        try:
            yield
        finally:
            self._stop.set()
            thread.join(1)

    def _run(self) -> None:
        idle, unused = socket.socketpair()
        with idle, unused:
            while not self._stop.is_set():
                try:
                    self._reconnector.wait(_TICK_SECONDS, idle)
                    self._step()
                except Exception as error:
                    # If this thread ended, the pages would go on showing what it last heard.
                    log.error("%s", error, exc_info=not isinstance(error, BrokerRefusedError))
                    self._cache.set_problem(str(error))
                    self._reconnector.disconnect()
                    self._stop.wait(5)
        self._reconnector.disconnect()

    def _connect(self) -> None:
        if connection := self._reconnector.reconnect():
            self._cache.begin_refresh()
            connection.subscribe([f"{self._root}/{part}" for part in ("alarms/#", "health/#")])
            connection.subscribe([f"{self._root}/{part}" for part in ("bridge", "events")])
            # There are many, and at QoS 1 a broker drops those that do not fit its queue.
            connection.subscribe([f"{self._root}/state/#"], qos=0)
            self._heard_at = time.monotonic()
            self._settles_at = self._heard_at + _SETTLE_SECONDS

    def _step(self) -> None:
        if connection := self._reconnector.connection:
            self._read(connection)
        self._connect()
        if self._reconnector.problem:
            self._cache.set_problem(self._reconnector.problem)

    def _read(self, connection: Connection) -> None:
        messages, now = connection.read(), time.monotonic()
        for message in messages:
            self._cache.take(message.topic, message.payload, time.time())
        connection.acknowledge()
        self._heard_at = now if messages else max(self._heard_at, connection.caught_up_at or 0.0)
        if self._settles_at is not None:
            if not connection.is_subscribed or any(message.retained for message in messages):
                self._settles_at = now + _SETTLE_SECONDS
            elif now >= self._settles_at:
                self._settles_at = None
                self._cache.end_refresh()
        if now - self._probed_at > _PROBE_SECONDS:
            self._probed_at = now
            connection.probe()
        if now - self._heard_at > _SILENCE_SECONDS:
            self._cache.set_problem("the broker does not answer")
        elif connection.refused_filters:
            refused = connection.refused_filters[0]
            self._cache.set_problem(f"the broker refuses {refused}; let this login read it")
        elif self._settles_at is None and connection.is_open:
            self._cache.mark_overdue(time.time())
            self._cache.set_problem(None)
