"""A detector's pauses for planned work: those to come, those under way and the latest past ones."""

import math
from typing import NamedTuple

from agent.core.events import Json
from agent.core.inputs import Mark
from agent.core.stamps import format_minute, format_stamp

AUTOMATIC = ("pause_when", "the site's pause_when")
"""The `who` of pauses that follow a state. Each one's `resume` ends only its own pause."""
MOST_PLANNED = 50
PAST_KEPT = 20
"""Inputs that are backfilled into these are still known to be of planned work."""


class Pause(NamedTuple):
    """Times are on the detector's clock. The start is inside the pause, and the end is not."""

    start: float
    until: float
    who: str
    why: str

    def describe(self) -> Json:
        times = {"from": format_stamp(self.start), "until": format_stamp(self.until)}
        return times | {"who": self.who, "why": self.why}


class Pauses:
    """Pauses may overlap. Their starts and ends have been acted on up to `now`."""

    def __init__(self) -> None:
        self.all: list[Pause] = []
        self.now = -math.inf
        self.is_paused = False
        self._unended: list[str] = []
        """The automatic pauses whose state has yet to end."""

    def covers(self, time: float) -> bool:
        return any(pause.start <= time < pause.until for pause in self.all)

    @property
    def open(self) -> list[Pause]:
        return [pause for pause in self.all if pause.until > self.now]

    @property
    def next_change(self) -> float:
        """When the detector is next paused, or next not paused."""
        if not self.is_paused:
            return min((max(pause.start, self.now) for pause in self.open), default=math.inf)
        end = self.now
        for pause in sorted(self.all):
            end = max(end, pause.until) if pause.start <= end else end
        return end

    def apply(self, mark: Mark) -> None:
        """Take a pause or a resumption. Other marks change nothing."""
        if mark.action == "pause":
            self._add(mark)
        elif mark.action == "resume":
            self._end(mark)

    def _add(self, mark: Mark) -> None:
        start = mark.time if mark.start is None else mark.start
        pause = Pause(start, start if mark.until is None else mark.until, mark.who, mark.why)
        past = [old for old in self.all if old.until <= self.now][-PAST_KEPT:]
        self.all = [*past, *self.open, pause]
        if mark.who in AUTOMATIC:
            self._unended = [*(who for who in self._unended if who != mark.who), mark.who]

    def ended_by(self, mark: Mark) -> list[Pause]:
        """Those under way. An operator's `resume` with none under way cancels the planned ones."""
        own = [
            p
            for p in self.all
            if p.until > mark.time and (mark.who not in AUTOMATIC or p.who == mark.who)
        ]
        return [pause for pause in own if pause.start <= mark.time] or own

    def _end(self, mark: Mark) -> None:
        ended = self.ended_by(mark)
        cut = [pause._replace(until=mark.time) for pause in ended if pause.start <= mark.time]
        self.all = [pause for pause in self.all if pause not in ended] + cut
        self._unended = [who for who in self._unended if who != mark.who]

    def describe(self) -> Json:
        under_way = [p for p in self.open if self.is_paused and p.start <= self.now]
        paused = max(under_way, key=lambda pause: pause.until, default=None)
        return {
            "paused": paused and paused.describe() | {"until": format_stamp(self.next_change)},
            "planned_pauses": [p.describe() for p in sorted(self.open) if p not in under_way],
        }

    @property
    def warnings(self) -> list[str]:
        last = {pause.who: pause for pause in sorted(self.all)}
        return [
            f"{who} still says that work goes on, but its pause ended at "
            f"{format_minute(last[who].until)}; set the equipment back, or raise pause_when.at_most"
            for who in self._unended
            if who in last and last[who].until <= self.now
        ]

    def save(self) -> Json:
        now = None if math.isinf(self.now) else self.now
        return {
            "all": list(self.all),
            "now": now,
            "is_paused": self.is_paused,
            "unended": self._unended,
        }

    def restore(self, state: Json) -> None:
        self.all, self._unended = [Pause(*pause) for pause in state["all"]], state["unended"]
        self.now = -math.inf if state["now"] is None else state["now"]
        self.is_paused = state["is_paused"]
