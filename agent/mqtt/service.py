"""The broker connection of a process beside the daemon, with its own retained health."""

import socket
import time
from collections.abc import Callable

from agent import __version__
from agent.core.events import Json
from agent.core.stamps import format_stamp
from agent.mqtt.connection import TOO_LARGE, Connection, Login
from agent.mqtt.credentials import load_credentials
from agent.mqtt.health import DOWN, HEARTBEAT_SECONDS, health_payload
from agent.mqtt.reconnector import Reconnector
from agent.mqtt.topics import Topics
from agent.spec.site import SiteSpec

_LEAST_PAUSE_SECONDS = 1.0


class ServiceClient:
    """A persistent session for `process`, such as `poll`, whose last will is its health `down`."""

    def __init__(self, site: SiteSpec, process: str) -> None:
        mqtt = site.mqtt
        self._topic = Topics.of(site).process_health(process)
        self._identity = {
            "site": site.site,
            "version": __version__,
            "started": format_stamp(round(time.time())),
        }
        # A client id of its own, since the daemon's would throw the daemon off the broker.
        client_id = (
            f"{mqtt.client_id}-{process}" if mqtt.client_id else f"navaid-{process}-{site.site}"
        )
        cure = "check --username and the password"
        login = Login(
            mqtt.address,
            load_credentials(mqtt),
            client_id,
            will=(self._topic, DOWN),
            persistent=True,
            cure=cure,
        )
        self._reconnector = Reconnector(login)
        self._shown: tuple[float, list[str]] | None = None
        self._refusal: str | None = None

    @property
    def connection(self) -> Connection | None:
        return self._reconnector.connection

    @property
    def problem(self) -> str | None:
        """Why there is no connection, or no steady one, or why health cannot be published."""
        return self._reconnector.problem or self._reconnector.eviction_problem or self._refusal

    def wait(self, seconds: float, *others: socket.socket) -> None:
        """Sleep until the broker or one of `others` has something to read."""
        if self.connection:
            self.connection.wait(seconds, *others)
        else:
            self._reconnector.wait(seconds, others[0])

    def reconnect(self) -> Connection | None:
        """Replace a lost connection when it is time. Gives a connection that is new."""
        if connection := self._reconnector.reconnect():
            self._shown = None
        return connection

    def publish_health(self, problems: list[str], figures: Callable[[], Json]) -> None:
        """Publish if the problems have changed, or a heartbeat is due."""
        if not self.connection or self.connection.room <= 0:
            return
        if self._shown:
            shown_at, shown = self._shown
            pause = HEARTBEAT_SECONDS if problems == shown else _LEAST_PAUSE_SECONDS
            if time.monotonic() < shown_at + pause:
                return
        self._shown = time.monotonic(), problems
        health = {
            "status": "degraded" if problems else "up",
            "problems": problems,
            **self._identity,
            **figures(),
        }
        payload = health_payload(health, time.time(), self.connection.largest_payload(self._topic))
        self.connection.publish(self._topic, payload, retain=True, then=self._answered)

    def close(self) -> None:
        """Publish `down`, and disconnect."""
        self._reconnector.say_goodbye()

    def _answered(self, refusal: str | None) -> None:
        if refusal == TOO_LARGE:
            # No problems are equal to these, so a shorter health follows after the least pause.
            self._shown, refusal = (time.monotonic(), [refusal]), None
        self._refusal = refusal and (
            f"the broker refuses {self._topic} ({refusal}); let this login write it in the ACL"
        )
