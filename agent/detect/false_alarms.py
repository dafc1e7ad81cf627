"""Counting the alarms that may have been false, beside the number that the spec allows."""

from dataclasses import asdict, dataclass

from agent.core.durations import HOUR
from agent.core.events import Json


@dataclass(slots=True)
class FalseAlarmCount:
    """An alarm that ends with nobody's help may have been real, so this is an upper bound."""

    ended: int = 0
    dismissed: int = 0
    armed_seconds: float = 0.0

    def describe(self, false_alarm_every: float | None) -> Json:
        return {
            "ended": self.ended,
            "dismissed": self.dismissed,
            "armed_hours": self.armed_seconds / HOUR,
            "budget": self.armed_seconds / false_alarm_every if false_alarm_every else None,
        }

    def save(self) -> Json:
        return asdict(self)
