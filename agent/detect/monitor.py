"""One named detector with its alarms: what the daemon, `replay` and calibration all drive."""

from collections.abc import Callable
from typing import Any

from agent.core.alarms import Alarms
from agent.core.errors import AgentError
from agent.core.events import AlarmName, Event, finite_or_null
from agent.detect.contract import Detector, Json
from agent.detect.drift.detector import DriftDetector
from agent.detect.failure_rate import FailureRateDetector
from agent.detect.wear.detector import WearDetector
from agent.spec.site import DetectorSpec

STATE_FORMAT = 1

KINDS: dict[str, tuple[Callable[[Any, Alarms], Detector[Any]], tuple[AlarmName, ...]]] = {
    "failure_rate": (FailureRateDetector, ("failure_rate",)),
    "drift": (DriftDetector, ("drift", "risk", "limit", "stale")),
    "wear": (WearDetector, ("wear", "stale")),
}


class Monitor:
    """Feed `detector` (see `Detector`), command `alarms`, then `take_events`."""

    def __init__(self, site: str, name: str, spec: DetectorSpec) -> None:
        build, alarm_names = KINDS[spec.kind]
        self.name = name
        self.spec = spec
        self.alarms = Alarms(site, name, alarm_names)
        self.detector = build(spec, self.alarms)

    def take_events(self) -> list[Event]:
        events, self.alarms.events = self.alarms.events, []
        return events

    def describe(self) -> Json:
        """The detector's present state, for `state/<detector>` and `status`."""
        state = {"kind": self.spec.kind, **self.detector.describe()}
        return {**finite_or_null(state), "alarms": list(self.alarms.announced())}

    def save(self) -> Json:
        return {
            "format": STATE_FORMAT,
            "alarms": self.alarms.save(),
            "detector": self.detector.save(),
        }

    def restore(self, state: Json) -> None:
        """Carry on from what `save` gave under the same spec."""
        if state["format"] > STATE_FORMAT:
            raise AgentError(f"the state of {self.name} is from a newer release; upgrade the agent")
        self.alarms.restore(state["alarms"])
        self.detector.restore(state["detector"])
