"""Faults of the site's set-up that show only in how messages arrive: QoS 0, and a slow clock."""

import math

from agent.core.clock import Clock
from agent.core.durations import format_duration
from agent.core.errors import quoted
from agent.core.inputs import SetupWarning
from agent.core.message import Message
from agent.core.topic_filters import wildcard_levels
from agent.engine.engine import Engine
from agent.mqtt.topics import Topics

_MOST_TOPICS = 1000
_MENDED_SECONDS = 3600.0
_STAMPS_IN_A_ROW = 2


class QosWatch:
    """Warns on each detector that has a topic at QoS 0, until that topic comes at QoS 1 alone."""

    def __init__(self, engine: Engine, clock: Clock) -> None:
        self._engine, self._clock, self._is_own = engine, clock, Topics.of(engine.site).is_own
        known = engine.metadata.get("topics_at_qos_0", [])
        self.topics: dict[str, float] = dict.fromkeys(known, -math.inf)
        """When each was last seen at QoS 0."""

    def note(self, message: Message) -> None:
        """Take a message that is at QoS 0, or on one of `topics`."""
        topic, now = message.topic, self._clock.monotonic
        if message.packet_id:
            if now - self.topics[topic] > _MENDED_SECONDS:
                del self.topics[topic]
                self._warn(topic)
        elif topic in self.topics:
            self.topics[topic] = now
        elif len(self.topics) < _MOST_TOPICS and len(topic) <= 200 and not self._is_own(topic):
            self.topics[topic] = now
            self._warn(topic)

    def _warn(self, changed: str) -> None:
        self._engine.metadata.set("topics_at_qos_0", list(self.topics))
        for name, instance in self._engine.instances.items():
            pattern = instance.monitor.spec.topic
            if wildcard_levels(pattern, changed) is None:
                continue
            found = (t for t in self.topics if wildcard_levels(pattern, t) is not None)
            text = (topic := next(found, None)) and (
                f"{quoted(topic, 200)} is published at QoS 0, so what is sent while the agent is "
                "away is lost; publish at QoS 1"
            )
            self._engine.warn(name, SetupWarning("qos", text))


def slow_clock_problem(engine: Engine, clock: Clock) -> str | None:
    """Names the detectors that reject every input for being ahead of the clock."""
    leads = {
        name: ahead.seconds
        for name, ahead in clock.stamps_ahead.items()
        if name in engine.instances
        and engine.instances[name].stats.inputs == ahead.inputs
        and ahead.in_a_row >= _STAMPS_IN_A_ROW
    }
    if not leads:
        return None
    first, *others = leads
    # Rounded, so that the text does not change with each message.
    lead = format_duration(round(leads[first] / 900) * 900)
    names = first + (f" and {len(others):,} more" if others else "")
    return (
        f"this computer's clock is {lead} behind the stamps of {names}, so those inputs are "
        "rejected; set this clock, or the sensor's clock or timezone"
    )
