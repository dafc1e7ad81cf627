"""One named detector with its alarms: what the daemon, `replay` and calibration all drive."""

import math
from typing import Any

from agent.core.alarms import Alarms
from agent.core.errors import AgentError
from agent.core.events import Event, Json, finite_or_null
from agent.core.inputs import Covariate, Failure, Mark
from agent.detect.kind import Promise
from agent.detect.pauses import Pauses
from agent.detect.registry import kind_named
from agent.spec.source import FailureSource, SourceSpec

STATE_FORMAT = 2


class Monitor:
    """A detector with its alarms and pauses. Call `observe` or `advance`, then `take_events`."""

    def __init__(self, site: str, name: str, spec: SourceSpec) -> None:
        self.kind = kind_named(spec.kind)
        self.name = name
        self.spec = spec
        self.alarms = Alarms(site, name, self.kind.alarms)
        self.detector = self.kind.build(spec, self.alarms)
        self.pauses = Pauses()
        self._next_change = math.inf

    def observe(self, item: Any) -> bool:
        """Take one input or mark. False means that it came too late to be used."""
        if type(item) is Mark:
            self._act(item)
            return True
        if self.pauses.all and type(item) is not Covariate:
            if item[0] >= self._next_change:
                self._change_pauses(item[0])
            is_state = type(item) is Failure and item.kind != "failure"
            may_be_paused = self.pauses.is_paused or item[0] < self.pauses.now
            if may_be_paused and not is_state and self.pauses.covers(item[0]):
                self.detector.is_backfill = not self.pauses.is_paused
                return True
        return self.detector.observe(item)

    def advance(self, now: float) -> None:
        self._change_pauses(now)
        if not self.pauses.is_paused:
            self.detector.advance(now)

    @property
    def deadline(self) -> float:
        """`advance` has nothing to do until after this time, which may be infinite."""
        if self.pauses.is_paused:
            return self._next_change
        return min(self._next_change, self.detector.deadline)

    def take_events(self) -> list[Event]:
        events, self.alarms.events = self.alarms.events, []
        return events

    def describe(self) -> Json:
        """The detector's present state, for `state/<detector>` and `status`."""
        state = finite_or_null({"kind": self.spec.kind, **self.detector.describe()})
        state["warnings"] += self.pauses.warnings
        return {**state, "alarms": list(self.alarms.announced()), **self.pauses.describe()}

    def save(self) -> Json:
        return {
            "format": STATE_FORMAT,
            "alarms": self.alarms.save(),
            "pauses": self.pauses.save(),
            "detector": self.detector.save(),
        }

    def restore(self, state: Json) -> None:
        """Carry on from what `save` gave under the same spec."""
        if state["format"] > STATE_FORMAT:
            raise AgentError(f"the state of {self.name} is from a newer release; upgrade the agent")
        self.alarms.restore(state["alarms"])
        self.detector.restore(state["detector"])
        if "pauses" in state:
            self.pauses.restore(state["pauses"])
            self._next_change = self.pauses.next_change

    def take_over_pauses(self, state: Json) -> None:
        """A detector that starts afresh keeps the pauses of the one before it."""
        self.pauses.restore(state | {"is_paused": False})
        self._next_change = self.pauses.next_change
        self._change_pauses(self.pauses.now)

    def _act(self, mark: Mark) -> None:
        time, action, who, why = mark[:4]
        if action == "standby":
            if self.detector.stale:
                self.detector.stale.suspend()
        elif action == "dismiss":
            if any(map(self.alarms.is_active, self.kind.dismissible)):
                self.detector.dismiss()
                self.alarms.dismiss(self.kind.dismissible, time, who=who, why=why)
        elif action in ("reset", "learn_again"):
            self.detector.reset(time, learn_again=action == "learn_again")
            self.alarms.reset(time, who=who, why=why)
        else:
            self._change_pauses(time)
            self.pauses.now = max(self.pauses.now, time)
            self.pauses.apply(mark)
            self._next_change = self.pauses.next_change
            self._change_pauses(self.pauses.now)

    def _change_pauses(self, now: float) -> None:
        pauses, detector = self.pauses, self.detector
        while (time := self._next_change) <= now:
            if not pauses.is_paused:
                detector.advance(time)
            elif detector.stale:
                detector.stale.postpone(time)
            pauses.now, pauses.is_paused = time, not pauses.is_paused
            detector.pause(time, is_paused=pauses.is_paused)
            self._next_change = pauses.next_change
            self.alarms.revision += 1


def promise(spec: SourceSpec) -> Promise:
    """What the spec's kind promises, with the warnings that hold for any kind."""
    made = kind_named(spec.kind).promise(spec)
    if not (isinstance(spec, FailureSource) or spec.each or spec.where) and (
        "+" in spec.topic or "#" in spec.topic
    ):
        made.warnings.append(
            f"the wildcard in {spec.topic} mixes the readings of every sensor that it matches; "
            "add each: topic, or give each sensor a detector of its own"
        )
    return made
