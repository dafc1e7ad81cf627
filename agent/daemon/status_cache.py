"""What the agent shows of itself, at a bounded rate: each detector's state, and its health."""

import logging
import math

from agent import __version__
from agent.core.clock import Clock
from agent.core.events import Json
from agent.core.stamps import format_stamp
from agent.daemon.publisher import Publisher
from agent.daemon.store_supervisor import StoreSupervisor
from agent.engine.engine import Engine
from agent.engine.instance import DetectorInstance
from agent.mqtt.health import HEARTBEAT_SECONDS, health_payload
from agent.store.metadata import Metadata

log = logging.getLogger(__name__)

STATE_EVERY_SECONDS = 2.0
_STATES_AT_ONCE = 25
_WARNING_OPENING = 12
"""A warning is logged once. It is known by its opening, since its figures may change."""


class StatusCache:
    """The newest state of each detector, and health.

    Another thread may read `health` and `states`: values are replaced, never changed.
    """

    def __init__(self, site: str, clock: Clock) -> None:
        self.site = site
        self.health: Json = {}
        self.states: dict[str, Json] = {}
        self._clock = clock
        self._started = format_stamp(round(clock.now))
        self._lasting: Json = {"events_waiting": 0, "store_bytes": 0} | Metadata({}).describe()
        self._outdated: dict[DetectorInstance, None] = {}
        self._shown_at: dict[DetectorInstance, float] = {}
        self._health_shown: tuple[float, Json] = (-math.inf, {})
        self._health_bytes = 0

    def show_all(self, engine: Engine, publisher: Publisher | None) -> None:
        self._outdated, self._shown_at = {}, {}
        self.states = {name: instance.describe() for name, instance in engine.instances.items()}
        for name, instance in engine.instances.items():
            if publisher:
                publisher.show(instance, self.states[name], urgent=False)

    def committed(self, engine: Engine, publisher: Publisher | None) -> None:
        """A detector with an event is shown at once. The others wait for `show_outdated`."""
        for instance, had_event in engine.touched.items():
            if engine.instances.get(instance.name) is not instance:
                continue
            if had_event:
                self._show(instance, publisher, urgent=True)
            else:
                self._outdated[instance] = None
        engine.touched.clear()
        if len(self.states) != len(engine.instances) or engine.metadata.get("retired"):
            self.states = {n: s for n, s in self.states.items() if n in engine.instances}
            self._outdated = {i: None for i in self._outdated if engine.instances.get(i.name) is i}
            self._shown_at = {i: t for i, t in self._shown_at.items() if i.name in self.states}

    def show_outdated(self, publisher: Publisher | None, ticks: int) -> None:
        """Call this with nothing uncommitted. `ticks` have passed since the last call."""
        before = self._clock.monotonic - STATE_EVERY_SECONDS
        due = [
            instance
            for instance in self._outdated
            if self._shown_at.get(instance, before) <= before
        ]
        for instance in due[: _STATES_AT_ONCE * ticks]:
            self._show(instance, publisher, urgent=False)

    def _show(
        self, instance: DetectorInstance, publisher: Publisher | None, *, urgent: bool
    ) -> None:
        self._outdated.pop(instance, None)
        self._shown_at[instance] = self._clock.monotonic
        state, before = instance.describe(), self.states.get(instance.name, {}).get("warnings", [])
        known = {text[:_WARNING_OPENING] for text in before}
        for text in state["warnings"]:
            if text[:_WARNING_OPENING] not in known:
                log.warning("%s: %s", instance.name, text)
        self.states[instance.name] = state
        if publisher:
            publisher.show(instance, self.states[instance.name], urgent=urgent)

    def update_counts(self, supervisor: StoreSupervisor) -> None:
        """Call this with nothing uncommitted. Without an engine, they stay as they were."""
        if (engine := supervisor.engine) and supervisor.pruner:
            waiting = engine.metadata.events_waiting(engine.store.last_event_seq())
            figures = {"events_waiting": waiting, "store_bytes": supervisor.pruner.used_bytes}
            self._lasting = figures | engine.metadata.describe()

    def update_health(self, problems: list[str], mqtt: str | None) -> None:
        self.health = {
            "status": "degraded" if problems else "up",
            "problems": problems,
            "site": self.site,
            "version": __version__,
            "started": self._started,
            "mqtt": mqtt,
            **self._lasting,
        }

    def take_health(self, most_bytes: int, *, at_once: bool) -> bytes | None:
        """Health, if it is time to publish it."""
        shown_at, shown = self._health_shown
        pause = HEARTBEAT_SECONDS if self.health == shown else STATE_EVERY_SECONDS
        at_once = at_once or self.health["problems"] != shown.get("problems")
        at_once = at_once or self._health_bytes > most_bytes
        if not at_once and self._clock.monotonic - shown_at < pause:
            return None
        self._health_shown = self._clock.monotonic, self.health
        payload = health_payload(self.health, self._clock.now, most_bytes)
        self._health_bytes = min(len(payload), most_bytes)
        return payload
