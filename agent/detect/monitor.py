"""One named detector with its alarms: what the daemon, `replay` and calibration all drive."""

from agent.core.alarms import Alarms
from agent.core.errors import AgentError
from agent.core.events import Event, Json, finite_or_null
from agent.detect.kind import Promise
from agent.detect.registry import kind_named
from agent.spec.source import FailureSource, SourceSpec

STATE_FORMAT = 1


class Monitor:
    """Feed `detector` (see `Detector`), command `alarms`, then `take_events`."""

    def __init__(self, site: str, name: str, spec: SourceSpec) -> None:
        self.kind = kind_named(spec.kind)
        self.name = name
        self.spec = spec
        self.alarms = Alarms(site, name, self.kind.alarms)
        self.detector = self.kind.build(spec, self.alarms)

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


def promise(spec: SourceSpec) -> Promise:
    """What the spec's kind promises, with the warnings that hold for any kind."""
    made = kind_named(spec.kind).promise(spec)
    if not isinstance(spec, FailureSource) and ("+" in spec.topic or "#" in spec.topic):
        made.warnings.append(
            f"the wildcard in {spec.topic} mixes the readings of every sensor that it matches; "
            "give each sensor a detector of its own"
        )
    return made
