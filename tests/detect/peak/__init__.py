"""A kind of detector that only the tests have: `peak` is raised on a record high."""

import math
from typing import Literal

from agent.detect.kind import Detector, Kind, Promise
from agent.spec.source import ReadingSource


class PeakSpec(ReadingSource):
    kind: Literal["peak"]
    margin: float


class PeakDetector(Detector):
    deadline = math.inf

    def __init__(self, spec, alarms):
        self.spec, self.alarms, self.highest = spec, alarms, None

    def observe(self, reading):
        time, value = reading
        if self.highest is not None and value > self.highest + self.spec.margin:
            self.alarms.raise_("peak", time, f"a new peak, {value:g}", {"before": self.highest})
        else:
            self.alarms.clear("peak", time, "no new peak", {})
        self.highest = value if self.highest is None else max(value, self.highest)
        return True

    def start(self, now):
        pass

    advance = start

    def reset(self, now, *, learn_again):
        self.highest = None

    def describe(self):
        threshold = self.spec.margin
        return {"phase": "armed", "statistic": self.highest, "threshold": threshold, "warnings": []}

    def save(self):
        return {"highest": self.highest}

    def restore(self, state):
        self.highest = state["highest"]


def promise(spec):
    figures = {"threshold": spec.margin, "false_alarm_every_hours": None}
    return Promise(figures, [f"It raises peak at {spec.margin:g} above the highest reading."])


PEAK = Kind(spec=PeakSpec, build=PeakDetector, alarms={"peak": "minor"}, promise=promise)
