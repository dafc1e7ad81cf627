"""Which of a facility's interruptions are outages, and how much of the time it was up."""

import math
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from agent.analysis.continuity.records import Interruption, ServiceRecord
from agent.core.arrays import Floats

Ruling = Literal[
    "outage", "planned", "changeover", "in_planned_work", "in_outage", "starts_observation"
]


@dataclass(frozen=True)
class CountingRules:
    """What the user has said of the period, and of how short a changeover is."""

    start: float | None = None
    end: float | None = None
    changeover_seconds: float | None = None


class Entry(NamedTuple):
    """An interruption within the period, and how it counts."""

    facility: str
    interruption: Interruption
    ruling: Ruling


@dataclass(frozen=True)
class Facility:
    """One record, counted. Its times add up over the `record.count` facilities that share it."""

    record: ServiceRecord
    start: float
    end: float
    entries: list[Entry]
    off_air: Floats
    """Start and end of each stretch without a signal, as rows in order."""
    planned_seconds: float
    has_stated_start: bool
    has_stated_end: bool

    @property
    def outages(self) -> list[Interruption]:
        return [entry.interruption for entry in self.entries if entry.ruling == "outage"]

    @property
    def up_seconds(self) -> float:
        return float(self.up_by(self.end))

    @property
    def down_seconds(self) -> float:
        return max(self.record.count * _length(self.off_air) - self.planned_seconds, 0.0)

    def up_by(self, times: ArrayLike) -> Floats:
        """The up time from the start of observation to each of these times."""
        corners = np.concatenate([[self.start], self.off_air.ravel(), [self.end]])
        steps = np.diff(corners)
        steps[1::2] = 0
        return np.asarray(
            self.record.count
            * np.interp(np.asarray(times, float), corners, np.append(0, steps.cumsum()))
        )


def count_outages(record: ServiceRecord, rules: CountingRules) -> Facility:
    stated_start = max((t for t in (record.start, rules.start) if t is not None), default=None)
    stated_end = min((t for t in (record.end, rules.end) if t is not None), default=None)
    start = (record.first or 0.0) if stated_start is None else stated_start
    end = max(start, (record.last or start) if stated_end is None else stated_end)
    entries: list[Entry] = []
    planned, off_air = [], []
    for one, ruling in _rulings(record, rules):
        starts_it = ruling == "outage" and stated_start is None and not entries
        starts_it &= one.start == start
        if starts_it or (ruling == "outage" and one.began_unseen):
            ruling = "starts_observation"
        if start <= one.start <= end:
            entries.append(Entry(record.name, one, ruling))
        if starts_it:
            start = min(one.end, end)
        if ruling != "changeover":
            off_air.append((one.start, one.end))
        if ruling == "planned":
            planned.append((one.start, one.end))
    return Facility(
        record=record,
        start=start,
        end=end,
        entries=entries,
        off_air=_union(off_air, start, end),
        planned_seconds=record.count * _length(_union(planned, start, end)),
        has_stated_start=stated_start is not None,
        has_stated_end=stated_end is not None,
    )


def _rulings(record: ServiceRecord, rules: CountingRules) -> list[tuple[Interruption, Ruling]]:
    """A signal that is off already cannot be lost, so what begins then is no outage."""
    rulings: list[tuple[Interruption, Ruling]] = []
    planned_until = out_until = last_failure = -math.inf
    shortest, merge = rules.changeover_seconds, record.merge_seconds
    for one in record.interruptions:
        ruling: Ruling = one.kind
        if one.kind == "planned":
            planned_until = max(planned_until, one.end)
        elif shortest and one.seconds is not None and one.seconds <= shortest:
            ruling = "changeover"
        elif one.kind == "outage":
            if one.start < planned_until:
                ruling = "in_planned_work"
            else:
                if one.start < out_until or (merge and one.start - last_failure <= merge):
                    ruling = "in_outage"
                last_failure = one.start
            out_until = max(out_until, one.end)
        rulings.append((one, ruling))
    return rulings


def _union(stretches: list[tuple[float, float]], start: float, end: float) -> Floats:
    """Of stretches in order of their starts, within the period."""
    merged: list[list[float]] = []
    for begins, ends in stretches:
        if merged and begins <= merged[-1][1]:
            merged[-1][1] = max(merged[-1][1], ends)
        else:
            merged.append([begins, ends])
    return np.asarray(np.reshape(merged, (-1, 2)).clip(start, end))


def _length(stretches: Floats) -> float:
    return float(np.diff(stretches).sum())
