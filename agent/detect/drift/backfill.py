"""Readings that a gateway held back during an outage, and sends after newer ones.

When a gap opens, the analysis is saved as it stood, and the samples from then on are kept. Old
readings are put in their places among those, and the analysis is run again from the saved state.
"""

import base64
import bisect
import json
import zlib
from array import array
from collections.abc import Iterable
from heapq import merge
from itertools import pairwise
from typing import Any

import numpy as np

from agent.core.alarms import Alarms
from agent.core.events import Json
from agent.core.inputs import Covariate
from agent.core.stamps import parse_stamp
from agent.detect.drift.analysis import SampleAnalysis
from agent.detect.drift.spec import DriftSpec

LIVE_SAMPLES = 1440
"""A gap can be filled until this many live samples have followed the last backfilled one."""
MOST_SAMPLES = 20_000
JUDGED_ALARMS = ("limit", "risk", "drift")


class Backfill:
    """The samples since a gap began, in order of time, and the state from before them.

    Without a saved state, the gap is the time before the detector's first reading.
    """

    def __init__(
        self, spec: DriftSpec, since: float | None = None, state: Json | None = None
    ) -> None:
        self._spec, self._since = spec, since
        self._state = (
            state and base64.b64encode(zlib.compress(json.dumps(state).encode(), 1)).decode()
        )
        self._times, self._values = array("d"), array("d")
        self._counts = array("d")
        """How many backfilled readings each sample is the mean of. 0 for a live sample."""
        self._covariates: dict[str, tuple[array[float], array[float]]] = {}
        self._live = 0
        self.waiting: list[float] = []
        """The times of the backfilled samples that have not been judged yet."""

    @property
    def is_spent(self) -> bool:
        return self._live > LIVE_SAMPLES or len(self._times) > MOST_SAMPLES

    @property
    def is_worth_running(self) -> bool:
        """Running again for every few readings would take time in proportion to their square."""
        return bool(self.waiting) and (8 * len(self.waiting) > len(self._times) or self._live > 8)

    def extend(self) -> bool:
        """Wait anew, for the readings of another outage. False if there is no room for them."""
        self._live = 0
        return len(self._times) < MOST_SAMPLES / 4

    def add_live(self, time: float, value: float) -> bool:
        """False if its place is taken, as it is when the sensor's clock has been set back."""
        times = self._times
        self._live += 1
        if not times or time > times[-1]:
            times.append(time)
            self._values.append(value)
            self._counts.append(0)
            return True
        if (at := self._near(time)) is not None:
            return bool(self._counts[at])
        self._insert(time, value, 0)
        return True

    def add_old(self, time: float, value: float) -> bool:
        """False unless it falls in a gap."""
        if (self._since is not None and time < self._since) or len(self._times) > MOST_SAMPLES:
            return False
        if (at := self._near(time)) is None:
            self._insert(time, value, 1)
            self.waiting.append(time)
        elif self._counts[at]:
            self._counts[at] += 1
            self._values[at] += (value - self._values[at]) / self._counts[at]
            self.waiting += [] if self.waiting else [self._times[at]]
        else:
            return False
        self._live = 0
        return True

    def add_covariate(self, item: Covariate) -> bool:
        """One to a quarter of a sample is kept."""
        times, values = self._covariates.setdefault(item.name, (array("d"), array("d")))
        at, least = bisect.bisect(times, item.time), self._spec.sample_every / 4
        is_apart = all(abs(time - item.time) >= least for time in times[max(at - 1, 0) : at + 1])
        if is_apart and len(times) < 2 * MOST_SAMPLES:
            times.insert(at, item.time)
            values.insert(at, item.value)
        return self._since is None or item.time >= self._since

    def run_again(self, alarms: Alarms, now: float) -> SampleAnalysis:
        """The analysis as if all had come in order. `alarms` are raised and cleared to agree."""
        scratch = Alarms(alarms.site, alarms.detector, alarms.severities)
        analysis = SampleAnalysis(self._spec, scratch)
        covariates = [
            Covariate(time, value, name)
            for name, kept in self._covariates.items()
            for time, value in zip(*kept, strict=True)
        ]
        if self._state:
            state = json.loads(zlib.decompress(base64.b64decode(self._state)))
            scratch.restore(state["alarms"])
            analysis.restore(state["analysis"])
        compensator = analysis.compensator
        covariates = sorted(covariates + (compensator.take_waiting() if compensator else []))
        samples = zip(self._times, self._values, strict=True)
        inputs: Iterable[Any] = merge(covariates, samples, key=lambda item: item[0])
        for item in inputs:
            if isinstance(item, Covariate):
                assert compensator
                compensator.add(item.name, item.time, item.value)
            else:
                analysis.add(*item)
        self._report_past_breaches(scratch, alarms)
        alarms.adopt(
            scratch, reversed(JUDGED_ALARMS), now, "backfilled readings do not bear it out"
        )
        self.waiting = []
        rebuilt = SampleAnalysis(self._spec, alarms)
        rebuilt.restore(analysis.save())
        return rebuilt

    def save(self) -> Json:
        covariates = {name: list(map(_packed, kept)) for name, kept in self._covariates.items()}
        return {
            "since": self._since,
            "state": self._state,
            "samples": [_packed(kept) for kept in (self._times, self._values, self._counts)],
            "covariates": covariates,
            "live": self._live,
            "waiting": list(self.waiting),
        }

    @classmethod
    def restored(cls, spec: DriftSpec, state: Json) -> "Backfill":
        made = cls(spec, state["since"])
        made._state, made._live, made.waiting = state["state"], state["live"], state["waiting"]
        made._times, made._values, made._counts = map(_unpacked, state["samples"])
        for name, (times, values) in state["covariates"].items():
            made._covariates[name] = _unpacked(times), _unpacked(values)
        return made

    def _near(self, time: float) -> int | None:
        """The sample that a reading at this time belongs to."""
        reach, at = 0.6 * self._spec.sample_every, bisect.bisect(self._times, time)
        around = range(max(at - 1, 0), min(at + 1, len(self._times)))
        nearest = min(around, key=lambda index: abs(self._times[index] - time), default=None)
        return nearest if nearest is not None and abs(self._times[nearest] - time) < reach else None

    def _insert(self, time: float, value: float, count: int) -> None:
        at = bisect.bisect(self._times, time)
        for kept, item in ((self._times, time), (self._values, value), (self._counts, count)):
            kept.insert(at, item)

    def _report_past_breaches(self, scratch: Alarms, alarms: Alarms) -> None:
        """A breach that began among the new samples, and is over, gets events at its own times."""
        events = [event for event in scratch.events if event.alarm == "limit"]
        waiting = {round(time, 3) for time in self.waiting}
        for raised, cleared in pairwise(events):
            is_new = raised.state == "raised" and round(parse_stamp(raised.time), 3) in waiting
            if is_new and not alarms.is_active("limit"):
                for change, event in ((alarms.raise_, raised), (alarms.clear, cleared)):
                    details = event.details | {"backfilled": True}
                    change("limit", parse_stamp(event.time), event.text, details)


def _packed(numbers: "array[float]") -> str:
    return base64.b64encode(zlib.compress(np.array(numbers, "<f8").tobytes(), 1)).decode()


def _unpacked(text: str) -> "array[float]":
    return array("d", np.frombuffer(zlib.decompress(base64.b64decode(text)), "<f8").tolist())
