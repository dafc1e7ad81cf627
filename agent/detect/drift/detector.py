"""The `drift` detector: is a parameter drifting, and how long until it reaches a limit?

This module takes readings as they come: late, backfilled, only on a change, or from a clock that
has been set back. It makes samples of them, in order, for `analysis.py`.
"""

import math
from collections import deque

from agent.core.alarms import Alarms
from agent.core.events import Json
from agent.core.inputs import Covariate
from agent.detect.drift.analysis import SampleAnalysis
from agent.detect.drift.backfill import Backfill
from agent.detect.drift.reading_checks import ReadingChecks
from agent.detect.drift.sampler import Sampler
from agent.detect.drift.spec import DriftSpec
from agent.detect.kind import Detector
from agent.detect.stale import StaleTimer

STEPPED_BACK_SAMPLES = 10
"""After this many late readings in a row, in order and over as many slots, we take it that the
sensor's clock has been set back, and follow it. Readings that fall in a gap never count."""
GAP_SAMPLES = 3.5
GAPS_KEPT = 30
BACKFILL_PAUSE_SECONDS = 1.0
"""Backfilled readings are judged when no more have come for this long."""
STEPS_KEPT = 9


class DriftDetector(Detector[tuple[float, float] | Covariate]):
    """A regression F-test for a trend, in sliding windows of several lengths."""

    def __init__(self, spec: DriftSpec, alarms: Alarms) -> None:
        self._spec, self._alarms = spec, alarms
        self._late_after, self._gap_seconds = spec.sample_every / 2, GAP_SAMPLES * spec.sample_every
        self.stale = self._stale = StaleTimer(spec.stale_seconds, alarms)
        self.analysis = SampleAnalysis(spec, alarms)
        self._sampler = Sampler(spec.sample_every, self._take_sample)
        self._checks = ReadingChecks(spec)
        self._newest = self._first = -math.inf
        self._late_run: list[float] = []
        """First stamp, last stamp and count of the late readings that came in a row."""
        self._backfill = None if spec.on_change else Backfill(spec)
        self._gaps: deque[list[float]] = deque(maxlen=GAPS_KEPT)
        """Start and end of the latest gaps, and 1 where a breach in one has been reported."""
        self._left_at: float | None = None
        """The newest stamp before the clock was followed back to before the first reading."""
        self._held: list[float] | None = None
        """Under `on_change`: the time of the next sample to be held, and the value."""
        self._steps: deque[float] = deque(maxlen=STEPS_KEPT)

    def start(self, now: float) -> None:
        self._stale.start(now)

    def observe(self, reading: tuple[float, float] | Covariate, /) -> bool:
        if len(reading) == 3:
            return self._take_covariate(Covariate(*reading))
        time, value = reading
        self.is_backfill = False
        if time > self._stale.deadline or self._held:
            self.advance(time)
        if time - self._newest > self._gap_seconds:
            self._open_gap(time)
        elif time < self._newest - self._late_after:
            if time > self._first and self._take_old(time, value):
                self.is_backfill = True
                return True
            if not self._follows_clock_back(time, value):
                return False
        if time > self._newest:
            self._newest = time
        if self._late_run:
            self._late_run = []
        if self._backfill and self._backfill.waiting and self._backfill.is_worth_running:
            self._judge_backfill()
        self._stale.heard(self._newest)
        self._checks.add(time, value)
        if self._spec.on_change:
            time = self._hold(time, value)
        self._sampler.add(time, value)
        return True

    def advance(self, now: float) -> None:
        if now > self._backfill_deadline:
            self._judge_backfill()
        while self._held and now > self._hold_deadline:
            self._sampler.add(*self._held)
            self._held[0] += self._spec.sample_every
        if now > min(self._sampler.deadline, self._stale.deadline):
            self._sampler.flush()
        if now > self._stale.deadline:
            self._held = None
            self._stale.expire()

    @property
    def deadline(self) -> float:
        own = min(self._backfill_deadline, self._hold_deadline)
        return min(own, self._sampler.deadline, self._stale.deadline)

    def reset(self, now: float, *, learn_again: bool) -> None:
        self._backfill = None
        self._sampler.clear()
        self._stale.restart(now)
        self.analysis.reset(learn_again=learn_again)

    def pause(self, now: float, *, is_paused: bool) -> None:
        self._sampler.flush()
        self._held = None

    def dismiss(self) -> None:
        self._backfill = None
        self.analysis.dismiss()

    def describe(self) -> Json:
        state = self.analysis.describe()
        return state | {"warnings": self._checks.warnings + state["warnings"]}

    def trace(self) -> Json:
        return self.analysis.trace()

    def save(self) -> Json:
        return self.analysis.save() | {
            "stale": self._stale.save(),
            "sampler": self._sampler.save(),
            "checks": self._checks.save(),
            "newest": [t if t > -math.inf else None for t in (self._newest, self._first)],
            "late_run": self._late_run,
            "backfill": self._backfill and self._backfill.save(),
            "gaps": list(self._gaps),
            "left_at": self._left_at,
            "held": [self._held, list(self._steps)],
        }

    def restore(self, state: Json) -> None:
        """The spec may differ in the kind's free keys."""
        self.analysis.restore(state)
        self._stale.restore(state["stale"])
        self._sampler.restore(state["sampler"])
        self._newest, self._first = (-math.inf if t is None else t for t in state["newest"])
        self._late_run, self._backfill = state["late_run"], None
        if "checks" not in state:
            self._first = -math.inf
            return
        self._checks.restore(state["checks"])
        self._backfill = state["backfill"] and Backfill.restored(self._spec, state["backfill"])
        self._gaps.extend(state["gaps"])
        self._left_at, (self._held, steps) = state["left_at"], state["held"]
        self._steps.extend(steps)

    def _take_sample(self, time: float, value: float) -> None:
        self.analysis.add(time, value)
        backfill = self._backfill
        if backfill and not (backfill.add_live(time, value) and not backfill.is_spent):
            self._judge_backfill()
            self._backfill = self._left_at = None

    def _take_covariate(self, item: Covariate) -> bool:
        if (compensator := self.analysis.compensator) is None:
            return False
        is_kept = self._backfill is not None and self._backfill.add_covariate(item)
        return compensator.add(item.name, item.time, item.value) or is_kept

    def _open_gap(self, time: float) -> None:
        if self._newest == -math.inf:
            self._first = time
            return
        self._sampler.flush()
        if self._left_at is not None and time > self._left_at:
            # The old clock goes on, so what passed for a step of it was history, sent late.
            self._newest, self._left_at = self._left_at, None
            self._sampler.clear()
            self._judge_backfill()
        self._gaps.append([self._newest, time, 0])
        is_outage = time - self._newest > self._stale.after_seconds
        if self._backfill and is_outage and not self._backfill.extend():
            self._judge_backfill()
            self._backfill = None
        if self._backfill is None and not self._spec.on_change:
            state = {"analysis": self.analysis.save(), "alarms": self._alarms.save()}
            self._backfill = Backfill(self._spec, self._newest + self._late_after, state)

    def _take_old(self, time: float, value: float) -> bool:
        """Whether a late reading falls in a gap. In an old gap, only its limits are checked."""
        if self._backfill and self._backfill.add_old(time, value):
            return True
        gap = next((gap for gap in self._gaps if gap[0] < time < gap[1]), None)
        if gap and not gap[2] and self.analysis.report_past_breach(time, value):
            gap[2] = 1
        return gap is not None

    @property
    def _backfill_deadline(self) -> float:
        is_waiting = self._backfill and self._backfill.waiting and self._left_at is None
        return self._newest + BACKFILL_PAUSE_SECONDS if is_waiting else math.inf

    def _judge_backfill(self) -> None:
        if self._backfill and self._backfill.waiting and self._left_at is None:
            self.analysis = self._backfill.run_again(self._alarms, self._newest)

    def _follows_clock_back(self, time: float, value: float) -> bool:
        first, last, count = self._late_run or (time, time, 0)
        self._late_run = [first, time, count + 1] if time >= last else [time, time, 1]
        first, _, count = self._late_run
        every, backfill = self._spec.sample_every, self._backfill
        # Before the first reading, history cannot be told from a clock's step until later.
        may_be_history = backfill is not None and time < self._first and self._left_at is None
        if count < STEPPED_BACK_SAMPLES or time - first < (STEPPED_BACK_SAMPLES - 1.5) * every:
            if backfill and may_be_history:
                backfill.add_old(time, value)
            return False
        self._sampler.flush()
        self._sampler.clear()
        self.analysis.set_back_seconds += self._newest + every - first
        self._left_at, self._backfill = (self._newest, backfill) if may_be_history else (None, None)
        self._newest, self._first = time, first
        self._gaps.clear()
        return True

    @property
    def _hold_deadline(self) -> float:
        is_due = self._held and self._held[0] < self._stale.deadline < math.inf
        return self._held[0] + self._late_after if self._held and is_due else math.inf

    def _hold(self, time: float, value: float) -> float:
        """Keep a value for the samples until the next one. Gives the time to sample it at.

        The true value may be a whole deadband from the held one, so the tests allow for that.
        """
        every = self._spec.sample_every
        if self._held:
            time = max(time, self._held[0] - every)
            if value != self._held[1]:
                self._steps.append(abs(value - self._held[1]))
                self.analysis.allow_for_deadband(max(self._steps))
        self._held = [time + every, value]
        return time
