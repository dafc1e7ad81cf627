"""Handing each MQTT message to what follows its topic."""

import logging

from agent.core.errors import InputError
from agent.core.message import Message
from agent.notify.alarms import AlarmTracker
from agent.notify.episodes import Episodes
from agent.notify.liveness import AGENT, Liveness
from agent.notify.state import State
from agent.payloads.parse import parse_payload
from agent.spec.site import SiteSpec

log = logging.getLogger(__name__)


class Intake:
    """The part of `notify` that knows no network: messages and the time in, notices out."""

    def __init__(self, site: SiteSpec, state: State) -> None:
        self.episodes = Episodes(state, site.notify)
        self.alarms = AlarmTracker(state, self.episodes)
        self.liveness = Liveness(state, self.episodes, site.site, has_agent=bool(site.detectors))
        self.rejected = 0
        self.last_rejected: str | None = None
        self._prefix = f"{site.mqtt.prefix}/"
        self.event_filter = f"{self._prefix}+/events"
        self.retained_filters = [
            f"{self._prefix}+/{levels}"
            for levels in ("state/+", "alarms/+/+", "health/#", "bridge")
        ]

    def on_connect(self, now: float) -> None:
        self.alarms.on_connect()
        self.liveness.restart_timers(now)

    def take(self, message: Message, now: float) -> None:
        try:
            self._dispatch(message, now)
        except InputError as error:
            self._reject(f"{message.topic[:200]!r}: {error}")

    def advance(self, now: float) -> None:
        """Run the timers. Call this only when the broker has no backlog for us."""
        try:
            self.alarms.reconcile(now)
        except InputError as error:
            self._reject(str(error))
        self.liveness.advance(now)
        self.episodes.advance(now)

    def _dispatch(self, message: Message, now: float) -> None:
        # The session may still have a subscription under an earlier prefix.
        if not message.topic.startswith(self._prefix):
            return
        document = parse_payload(message.payload) if message.payload else None
        match message.topic.removeprefix(self._prefix).split("/"):
            case [site, "events"]:
                self.alarms.on_event(site, document, now)
            case [site, "alarms", detector, alarm] if detector:
                self.alarms.on_retained_alarm(site, detector, alarm, document, now)
            case [site, "state", detector] if detector:
                self.alarms.on_state(site, detector, document, now)
            case [site, "health"]:
                self.liveness.on_health(site, AGENT, document, now, retained=message.retained)
                if document and document["status"] != "down" and not message.retained:
                    self.alarms.on_agent_alive(site, now)
            case [site, "health", process]:
                self.liveness.on_health(site, process, document, now, retained=message.retained)
            case [site, "bridge"]:
                self.liveness.on_bridge(site, document, now)

    def _reject(self, reason: str) -> None:
        self.rejected += 1
        self.last_rejected = reason
        # Each power of two, so that a flood cannot fill the log.
        if self.rejected.bit_count() == 1:
            log.warning("rejected a message (%d so far): %s", self.rejected, reason)
