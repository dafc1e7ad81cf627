"""The `drift` and `risk` alarms, from the first window that fires until the drift is over.

A drift is over when the windows that could see it have not seen it for a whole fast window.
A window that barely saw it may lose it by chance, so then the next slower one can hold it too.
So can the fit of the whole drift, since a daily cycle can hide a slow one from a window for hours.
"""

import math
from dataclasses import asdict, dataclass, fields

from agent.core.alarms import Alarms
from agent.core.durations import HOUR
from agent.core.events import Json
from agent.detect.drift.projection.projection import Projection, project
from agent.detect.drift.projection.risk import maintenance_seconds
from agent.detect.drift.spec import DriftSpec
from agent.detect.drift.windows import Window, Windows

HOLD_SHARE = 0.5
"""A statistic above this share of its threshold keeps the alarm up."""
STRONG_EVIDENCE = 6.0
"""At this many times its threshold, a window will not lose the drift while it lasts."""
_STORED_AS = {"trigger": "witness", "is_strong": "is_plain"}


@dataclass
class _State:
    """Counts are in samples."""

    trigger: int
    """Index of the window that the alarm rests on."""
    is_strong: bool = False
    direction: int = 0
    age: int = 0
    unseen_for: int = 0
    refresh_in: int = 0
    safe_since: int | None = None
    risk_was_withdrawn: bool = False


class Episode:
    """Raises, updates and clears `drift` and `risk`, with hysteresis."""

    def __init__(self, spec: DriftSpec, windows: Windows, alarms: Alarms) -> None:
        self._spec = spec
        self._windows = windows
        self._alarms = alarms
        self.state: _State | None = None

    def update(self, time: float, fired: int | None, sigma: float | None) -> None:
        """Call after each sample on which a window fires, or while `state` is not None."""
        if self.state is None:
            self.state = _State(trigger=fired or 0)
        state = self.state
        if fired is not None and (fired < state.trigger or not state.is_strong):
            self._choose_window(state, fired)
        if not state.is_strong:
            trigger = self._windows.all[state.trigger]
            state.is_strong = trigger.test.statistic > STRONG_EVIDENCE * trigger.threshold
        if state.refresh_in <= 0:
            self._refresh(state, time, sigma)
        state.age += 1
        state.refresh_in -= 1
        state.unseen_for = 0 if fired == 0 or self._is_seen(state) else state.unseen_for + 1
        if state.unseen_for >= self._spec.window:
            state.unseen_for = 0
            if not self._continues(state, sigma):
                fast = self._windows.fast
                self.end(time, fast.test.mean if fast.test.is_full else fast.values[-1])

    def end(self, time: float, level: float) -> None:
        """The signal has come to rest at `level`."""
        if self.state is None:
            return
        name = self._alarms.detector
        details = self._evidence(self._windows.all[self.state.trigger]) | {"level": level}
        self._alarms.clear("risk", time, f"{name} is no longer heading for a limit", details)
        self._alarms.clear("drift", time, f"{name} has stopped drifting, at {level:.6g}", details)
        self._windows.resting_level = level
        # The tables count the time to a false alarm from an empty window.
        self._windows.fast.test.clear()
        self.state = None

    def save(self) -> Json | None:
        if self.state is None:
            return None
        return {_STORED_AS.get(name, name): value for name, value in asdict(self.state).items()}

    def restore(self, state: Json | None) -> None:
        keys = [_STORED_AS.get(field.name, field.name) for field in fields(_State)]
        self.state = None if state is None else _State(*(state[key] for key in keys))

    def _choose_window(self, state: _State, fired: int) -> None:
        window = self._windows.all[fired]
        if fired > state.trigger:
            state.trigger, state.direction = fired, window.direction
        elif fired < state.trigger and window.test.statistic > STRONG_EVIDENCE * window.threshold:
            # Something faster has begun, and the figures must not wait for their turn.
            state.trigger, state.is_strong, state.age, state.refresh_in = fired, True, 0, 0
            state.safe_since = None

    def _is_seen(self, state: _State) -> bool:
        windows = self._windows
        if _holds(windows.fast):
            return True
        for index, window in enumerate(windows.all[1 : state.trigger + 2 - state.is_strong], 1):
            is_trusted = index <= state.trigger or windows.has_left_healthy_range(window)
            if is_trusted and _holds(window) and window.direction == state.direction:
                return True
        return False

    def _continues(self, state: _State, sigma: float | None) -> bool:
        projection = project(self._spec, self._windows, sigma, is_slow=True)
        continues = (
            projection.is_significant
            and projection.direction == state.direction
            and (state.trigger > 0 or self._windows.is_far_out(projection.level, state.direction))
            and not projection.has_levelled
        )
        if continues:
            state.trigger, state.is_strong = max(state.trigger, 1), False
        return continues

    def _refresh(self, state: _State, time: float, sigma: float | None) -> None:
        projection = project(self._spec, self._windows, sigma, is_slow=state.trigger > 0)
        trigger = self._windows.all[state.trigger]
        if state.age == 0:
            state.direction = trigger.direction if state.trigger else projection.direction
        details = self._evidence(trigger) | projection.details(time)
        parts = (f"{self._alarms.detector} {projection.movement(time)}", projection.approach())
        self._alarms.raise_("drift", time, "; ".join(filter(None, parts)), details)
        self._judge_risk(state, time, projection, details)
        state.refresh_in = self._samples_to_refresh(state, projection)

    def _judge_risk(
        self, state: _State, time: float, projection: Projection, details: Json
    ) -> None:
        spec, name = self._spec, self._alarms.detector
        if projection.risk is None or spec.maintenance_time is None:
            self._alarms.clear("risk", time, f"{name}: risk is no longer configured", details)
            return
        trigger = self._windows.all[state.trigger]
        is_credible = projection.is_significant or (
            trigger.test.statistic > trigger.threshold and projection.direction == state.direction
        )
        is_high = is_credible and projection.risk >= spec.risk_threshold
        if not is_high and not self._alarms.is_active("risk"):
            return
        # The first figures of a drift are rough. The risk is withdrawn, once at most, when for a
        # whole window there has been time to wait for as long again as the work itself takes.
        durations = maintenance_seconds(spec.maintenance_time)
        ample_seconds = max(durations[len(durations) // 2], spec.window * spec.sample_every)
        if projection.wait_seconds < ample_seconds or state.risk_was_withdrawn:
            state.safe_since = None
        elif state.safe_since is None:
            state.safe_since = state.age
        elif state.age - state.safe_since >= spec.window:
            text = f"{name}: there is time for maintenance after all; {projection.approach()}"
            self._alarms.clear("risk", time, text.removesuffix("; "), details)
            state.risk_was_withdrawn = True
            return
        text = (
            f"{name}: maintenance started now would end too late with probability "
            f"{projection.risk:.0%}; {projection.approach()}"
        )
        self._alarms.raise_("risk", time, text.removesuffix("; "), details)

    def _samples_to_refresh(self, state: _State, projection: Projection) -> int:
        """Often while the figures are young or a deadline is near; otherwise seldom."""
        window, every = self._spec.window, self._spec.sample_every
        soonest = projection.seconds_left[0] / every
        trigger = self._windows.all[state.trigger]
        seldom = min(soonest / 30, max(trigger.span_samples / 4, window))
        samples = min(max(window / 4, seldom), max(state.age / 4, trigger.span_samples / 20))
        if self._alarms.is_active("limit"):
            samples = max(samples, window)
        elif soonest > 0:
            samples = min(samples, max(soonest / 10, window / 20, trigger.block_samples / 8))
        if not self._alarms.is_active("risk"):
            samples = min(samples, projection.wait_seconds / every / 4)
        return max(1, math.floor(samples))

    def _evidence(self, window: Window) -> Json:
        return {
            "statistic": window.test.statistic,
            "threshold": window.threshold,
            "window_hours": window.span_samples * self._spec.sample_every / HOUR,
        }


def _holds(window: Window) -> bool:
    return window.test.statistic > HOLD_SHARE * window.threshold
