"""The `wear` detector: will this unit stay within limits over the horizon?

An inspection gives a forecast, and the forecast a safe age: the last up to which the unit stays
within limits with `min_probability`. The alarm is raised once the horizon reaches past that age.
A unit that ages by the clock may get there between two inspections.
"""

import math
from dataclasses import dataclass

import numpy as np

from agent.core.alarms import Alarms
from agent.core.events import Json
from agent.core.inputs import Inspection
from agent.detect.kind import Detector
from agent.detect.stale import StaleTimer
from agent.detect.wear.outlook import DEFAULT_RUNS, Lives
from agent.detect.wear.past import Readings, place, renewed
from agent.detect.wear.saved import restored_model
from agent.detect.wear.spec import WearSpec
from agent.detect.wear.wording import alarm_details, alarm_text, recovery_text

CLEARING_HORIZONS = 1.5
"""The alarm clears when the unit is safe for this many horizons, so that it does not chatter."""
_SEED = 1
_PARTS_OF_A_STEP = 20
_FORECASTS_IN_A_PART = 3
_SHARE_OF_THE_RANGE = 0.05


@dataclass(frozen=True)
class _Basis:
    """What a forecast rests on: the newest inspection, and the unit's readings up to it."""

    age: float
    value: float
    readings: Readings

    def save(self) -> Json:
        return {"age": self.age, "value": self.value, "readings": self.readings.save()}

    @classmethod
    def restored(cls, state: Json | None) -> "_Basis | None":
        if state is None:
            return None
        return cls(state["age"], state["value"], Readings.restored(state["readings"]))


class WearDetector(Detector[Inspection]):
    """Forecasts one unit's wear by a canonical expansion of its fleet's histories."""

    def __init__(self, spec: WearSpec, alarms: Alarms) -> None:
        self._spec = spec
        self._alarms = alarms
        self._model = restored_model(spec.saved)
        self._bounds = spec.limits.bounds
        self._horizon = spec.horizon_age
        self._age_seconds = spec.age_seconds or 1.0
        whole_range = float(self._model.highest.max() - self._model.lowest.min())
        self._large_change = _SHARE_OF_THE_RANGE * whole_range + 2 * self._model.doubt
        self._part = 0.0
        self._in_part = 0
        self.stale = self._stale = StaleTimer(spec.stale_after or math.inf, alarms)
        self._born = spec.since_seconds
        self._inspected_at = self._born
        self._judged_at: float | None = None
        self._age = 0.0
        """At `_judged_at`."""
        self._newest: _Basis | None = None
        self._basis: _Basis | None = None
        self._lives: Lives | None = None
        self._cautions: list[str | None] = []

    def start(self, now: float) -> None:
        self._stale.start(now)

    def observe(self, inspection: Inspection, /) -> bool:
        time, value, age = float(inspection.time), inspection.value, inspection.age
        if self._born is not None:
            age = (time - self._born) / self._age_seconds
        if age is None or (self._inspected_at is not None and time < self._inspected_at):
            return False
        self.advance(time)
        self._inspected_at = time
        self._stale.heard(time)
        # An inspection may be handed in after the clock has raised the alarm.
        self._judged_at = time if self._judged_at is None else max(time, self._judged_at)
        if self._newest and renewed(self._newest.age, age):
            self._newest = self._basis = None
            text = f"{self._alarms.detector} has been renewed: its age fell back to {age:.6g}"
            self._alarms.clear("wear", self._judged_at, text, {"age": age, "value": value})
        newest = self._newest = self._joined(age, value)
        if self._needs_forecast(newest):
            self._forecast(newest)
        self._age = newest.age
        self._judge(self._judged_at)
        return True

    def advance(self, now: float) -> None:
        while now > (due := self.deadline):
            if due == self._stale.deadline:
                self._stale.expire()
            elif self._lives:
                self._judged_at = due
                self._age = max(self._age, self._safe_age - self._horizon)
                self._raise(self._lives, due)

    @property
    def deadline(self) -> float:
        return min(self._stale.deadline, self._due)

    def reset(self, now: float, *, learn_again: bool) -> None:
        """The unit is new, or as good as new."""
        self._newest = self._basis = self._lives = None
        self._stale.restart(now)
        if self._born is not None:
            self._born = self._inspected_at = now

    def describe(self) -> Json:
        newest, lives = self._newest, self._lives
        return {
            "phase": "armed",
            "statistic": self._probability(lives) if lives else None,
            "threshold": self._spec.min_probability,
            "value": newest.value if newest else None,
            "age": self._age if newest else None,
            "time_unit": self._spec.saved.time_unit,
            "remaining_life": lives.remaining(self._age) if lives else None,
            "warnings": [text for text in self._cautions if text] if newest else [],
        }

    def save(self) -> Json:
        return {
            "stale": self._stale.save(),
            "born": self._born,
            "inspected_at": self._inspected_at,
            "judged_at": self._judged_at,
            "age": self._age,
            "part": self._part,
            "in_part": self._in_part,
            "newest": self._newest and self._newest.save(),
            "basis": self._basis and self._basis.save(),
        }

    def restore(self, state: Json) -> None:
        """The spec may differ in limits, horizon, `min_probability` and `stale_after`."""
        # Unless the alarm is out, the timer runs, also where it had no deadline to wait for.
        waiting = state["stale"]["last_heard"] is not None and not self._alarms.is_active("stale")
        self._stale.restore(state["stale"] | {"waiting": state["stale"]["waiting"] or waiting})
        self._born, self._inspected_at = state["born"], state["inspected_at"]
        self._judged_at, self._age = state["judged_at"], state["age"]
        self._part, self._in_part = state["part"], state["in_part"]
        self._newest = _Basis.restored(state["newest"])
        if basis := _Basis.restored(state["basis"]):
            self._forecast(basis)

    def _joined(self, age: float, value: float) -> _Basis:
        earlier = self._newest
        age = max(age, earlier.age) if earlier else age
        readings = place(self._model.grid, np.array([age]), np.array([value]))
        readings = earlier.readings + readings if earlier else readings
        return _Basis(age, value, readings.condensed(noisy=self._model.noise > 0))

    def _needs_forecast(self, newest: _Basis) -> bool:
        """Frequent readings are all kept, but few are worth a forecast each."""
        model, basis = self._model, self._basis
        position = np.interp(newest.age, model.grid, np.arange(len(model.grid)))
        position += max(newest.age - model.grid[-1], 0) / (model.grid[-1] - model.grid[-2])
        part = float(np.floor(position * _PARTS_OF_A_STEP))
        self._in_part = self._in_part + 1 if part == self._part else 1
        self._part = part
        return (
            basis is None
            or self._in_part <= _FORECASTS_IN_A_PART
            or abs(newest.value - basis.value) > self._large_change
            or model.is_beyond(basis.value, *self._bounds)
            != model.is_beyond(newest.value, *self._bounds)
        )

    def _forecast(self, basis: _Basis) -> None:
        model, age, readings = self._model, basis.age, basis.readings
        self._basis, self._lives = basis, None
        self._cautions = [model.caution(age, basis.value)]
        if age + self._horizon > model.grid[-1]:
            # The slowest units outlive what the fleet has shown, and must not go unwatched. To be
            # as worn at a younger age is to wear faster, so this errs early as a rule.
            age = max(float(model.grid[-1] - CLEARING_HORIZONS * self._horizon), model.grid[0])
            readings = place(model.grid, np.array([age]), np.array([basis.value]))
            self._cautions = [
                f"the horizon reaches past the fleet's last age, {model.grid[-1]:.6g}, so the "
                f"forecast is that of a unit with this reading at age {age:.6g}"
            ]
        if model.is_beyond(basis.value, *self._bounds):
            self._lives = Lives.ended(basis.age)
        elif model.covers(age):
            futures = model.futures(readings, age, DEFAULT_RUNS, _SEED)
            self._lives = futures.lives(*self._bounds).later_by(float(basis.age - age))
            self._cautions.append(model.jump_caution(readings))

    @property
    def _safe_age(self) -> float:
        return self._lives.safe_age(self._spec.min_probability) if self._lives else math.inf

    @property
    def _due(self) -> float:
        """When the alarm is to be raised, if no inspection comes first."""
        if self._judged_at is None or self._alarms.is_active("wear"):
            return math.inf
        last_quiet_age = self._safe_age - self._horizon
        if self._born is not None:
            return max(self._judged_at, round(self._born + last_quiet_age * self._age_seconds, 6))
        return self._judged_at if self._age > last_quiet_age else math.inf

    def _judge(self, time: float) -> None:
        lives, active = self._lives, self._alarms.is_active("wear")
        if lives is None:
            return
        # An infinite safe age says only that the fleet's ages end first.
        is_known = lives.last_age >= self._age + (CLEARING_HORIZONS - 0.1) * self._horizon
        is_safe = self._safe_age >= self._age + CLEARING_HORIZONS * self._horizon
        if active and is_known and is_safe:
            details = self._details(lives)
            text = recovery_text(self._alarms.detector, self._spec, details)
            self._alarms.clear("wear", time, text, details)
        elif active or self._age + self._horizon > self._safe_age:
            self._raise(lives, time)

    def _raise(self, lives: Lives, time: float) -> None:
        details = self._details(lives)
        text = alarm_text(self._alarms.detector, self._spec, details, lives.last_age)
        self._alarms.raise_("wear", time, text, details)

    def _details(self, lives: Lives) -> Json:
        return alarm_details(self._spec, self.describe(), self._safe_age, self._born)

    def _probability(self, lives: Lives) -> float:
        # The clock raises the alarm at the safe age itself, and rounding must not hide why.
        return lives.probability_within(self._age + self._horizon * (1 + 1e-9))
