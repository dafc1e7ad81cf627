"""The `notify` process: its loop between the broker, its state and the routes."""

import logging
import time
from contextlib import closing
from pathlib import Path

from agent.core.events import Json
from agent.daemon.signals import Signals
from agent.daemon.systemd import SystemdNotifier
from agent.mqtt.connection import Connection
from agent.mqtt.service import ServiceClient
from agent.notify.alarms import SETTLE_SECONDS
from agent.notify.destination import Destination
from agent.notify.intake import Intake
from agent.notify.outbox import OUTBOX
from agent.notify.sender import Sender
from agent.notify.state import State
from agent.spec.site import SiteSpec
from agent.store.lock import exclusive_use

log = logging.getLogger(__name__)

_TICK_SECONDS = 0.5
_SENDING_TICK_SECONDS = 0.02
"""A kill between a send and its record repeats the message, so that time is kept short."""
_CLOCK_STEP_SECONDS = 30.0


def state_path(site: SiteSpec) -> Path:
    return site.store.path.with_name(f"{site.store.path.stem}-notify.db")


class _Service:
    def __init__(self, site: SiteSpec, state: State, destinations: dict[str, Destination]) -> None:
        self.client = ServiceClient(site, "notify")
        self._state, self._intake = state, Intake(site, state)
        outboxes = self._intake.episodes.outboxes
        self._senders = [Sender(name, each, outboxes[name]) for name, each in destinations.items()]
        self._connected_at = self._timers_ran_at = 0.0
        self._clock_offset = time.time() - time.monotonic()
        for name in state.names():
            if name.startswith(OUTBOX) and name.removeprefix(OUTBOX) not in outboxes:
                route, count = name.removeprefix(OUTBOX), len(state.table(name))
                log.warning("%d notices wait for the route %s, which is gone", count, route)

    @property
    def is_sending(self) -> bool:
        return any(sender.is_sending for sender in self._senders)

    @property
    def problems(self) -> list[str]:
        found = [self._state.problem, *(sender.problem for sender in self._senders)]
        if (connection := self.client.connection) and connection.refused_filters:
            found.append("the broker refuses the subscription to events; check its ACL")
        return [problem for problem in found if problem]

    def step(self) -> None:
        # Before reconnecting, which may block.
        self.record_sends()
        if connection := self.client.reconnect():
            self._subscribe(connection)
        now = time.time()
        if connection := self.client.connection:
            for message in connection.read():
                self._intake.take(message, now)
            self._run_timers(connection, now)
        self._intake.liveness.on_broker(None if connection else self.client.problem, now)
        if self._state.commit() and connection:
            connection.acknowledge()
            if time.monotonic() > (connection.caught_up_at or 0) + _TICK_SECONDS:
                connection.probe()
        for sender in self._senders:
            sender.start_next(now)
        self.client.publish_health(self.problems, self._figures)

    def record_sends(self) -> None:
        for sender in self._senders:
            sender.collect(time.time())
        self._state.commit()

    def _subscribe(self, connection: Connection) -> None:
        self._connected_at = time.monotonic()
        self._intake.on_connect(time.time())
        connection.subscribe([self._intake.event_filter])
        # At QoS 0 these are not queued while we are away, where they would crowd out the events.
        connection.subscribe(self._intake.retained_filters, qos=0)

    def _run_timers(self, connection: Connection, now: float) -> None:
        monotonic = time.monotonic()
        if abs(now - monotonic - self._clock_offset) > _CLOCK_STEP_SECONDS:
            self._clock_offset = now - monotonic
            self._intake.liveness.restart_timers(now)
        # While nothing can be acknowledged, there is no way to learn whether a backlog waits.
        caught_up_at = monotonic if self._state.problem else connection.caught_up_at or 0.0
        is_settled = monotonic > self._connected_at + SETTLE_SECONDS
        if is_settled and caught_up_at >= self._timers_ran_at + _TICK_SECONDS:
            self._timers_ran_at = caught_up_at
            self._intake.advance(now)

    def _figures(self) -> Json:
        return {
            "routes": {sender.name: sender.figures() for sender in self._senders},
            "active_alarms": len(self._intake.episodes),
            "rejected": self._intake.rejected,
            "last_rejected": self._intake.last_rejected,
        }


def run_notify(site: SiteSpec, signals: Signals) -> None:
    """Pass alarms on until a signal says to stop."""
    systemd = SystemdNotifier()
    destinations = {name: Destination(name, route) for name, route in site.notify.items()}
    with exclusive_use(state_path(site)), closing(State(state_path(site))) as state:
        service = _Service(site, state, destinations)
        systemd.ready()
        while not signals.stop:
            if signals.take_reload():
                log.warning("notify does not reload its file; restart it")
            service.step()
            systemd.status(service.client.problem or next(iter(service.problems), "listening"))
            systemd.feed_watchdog()
            tick = _SENDING_TICK_SECONDS if service.is_sending else _TICK_SECONDS
            service.client.wait(tick, signals.wake)
        systemd.stopping()
        service.client.close()
        # A message that is on its way is recorded, so that a clean stop repeats nothing.
        while service.is_sending:
            time.sleep(_SENDING_TICK_SECONDS)
            service.record_sends()
