"""The `drift` and `risk` alarms, from the first window that fires until the drift is over.

A drift is over when the windows that could see it have not seen it for a whole fast window.
A window that barely saw it may lose it by chance, so then the next slower one has a say too.
So has the fit of the whole drift, since a daily cycle can hide a slow one from a window for hours.
"""

import math
from dataclasses import asdict, dataclass

from agent.core.alarms import Alarms
from agent.core.durations import HOUR
from agent.detect.contract import Json
from agent.detect.drift.outlook import Outlook, look_ahead
from agent.detect.drift.risk import maintenance_seconds
from agent.detect.drift.windows import Window, Windows
from agent.spec.drift import DriftSpec

HOLD_SHARE = 0.5
"""A statistic above this share of its threshold keeps the alarm up."""
PLAIN_TO_SEE = 6.0
"""At this many times its threshold, a window will not lose the drift while it lasts."""


@dataclass
class _State:
    """Counts are in samples."""

    witness: int
    """Index of the window that the alarm rests on."""
    is_plain: bool = False
    direction: int = 0
    age: int = 0
    unseen_for: int = 0
    refresh_in: int = 0
    safe_since: int | None = None
    risk_was_withdrawn: bool = False


class Episode:
    def __init__(self, spec: DriftSpec, windows: Windows, alarms: Alarms) -> None:
        self._spec = spec
        self._windows = windows
        self._alarms = alarms
        self.state: _State | None = None

    def update(self, time: float, fired: int | None, sigma: float | None) -> None:
        """Call after each sample on which a window fires, or while `state` is not None."""
        if self.state is None:
            self.state = _State(witness=fired or 0)
        state = self.state
        if fired is not None and (fired < state.witness or not state.is_plain):
            self._call_witness(state, fired)
        if not state.is_plain:
            witness = self._windows.all[state.witness]
            state.is_plain = witness.test.statistic > PLAIN_TO_SEE * witness.threshold
        if state.refresh_in <= 0:
            self._refresh(state, time, sigma)
        state.age += 1
        state.refresh_in -= 1
        state.unseen_for = 0 if fired == 0 or self._is_seen(state) else state.unseen_for + 1
        if state.unseen_for >= self._spec.window:
            state.unseen_for = 0
            if not self._goes_on(state, sigma):
                fast = self._windows.fast
                self.end(time, fast.test.mean if fast.test.is_full else fast.values[-1])

    def end(self, time: float, level: float) -> None:
        """The signal has come to rest at `level`."""
        if self.state is None:
            return
        name = self._alarms.detector
        details = self._evidence(self._windows.all[self.state.witness]) | {"level": level}
        self._alarms.clear("risk", time, f"{name} is no longer heading for a limit", details)
        self._alarms.clear("drift", time, f"{name} has stopped drifting, at {level:.6g}", details)
        self._windows.resting_level = level
        # The tables count the time to a false alarm from an empty window.
        self._windows.fast.test.clear()
        self.state = None

    def save(self) -> Json | None:
        return None if self.state is None else asdict(self.state)

    def restore(self, state: Json | None) -> None:
        self.state = None if state is None else _State(**state)

    def _call_witness(self, state: _State, fired: int) -> None:
        window = self._windows.all[fired]
        if fired > state.witness:
            state.witness, state.direction = fired, window.direction
        elif fired < state.witness and window.test.statistic > PLAIN_TO_SEE * window.threshold:
            # Something faster has begun, and the figures must not wait for their turn.
            state.witness, state.is_plain, state.age, state.refresh_in = fired, True, 0, 0
            state.safe_since = None

    def _is_seen(self, state: _State) -> bool:
        windows = self._windows
        if _holds(windows.fast):
            return True
        for index, window in enumerate(windows.all[1 : state.witness + 2 - state.is_plain], 1):
            is_trusted = index <= state.witness or windows.has_left_healthy_range(window)
            if is_trusted and _holds(window) and window.direction == state.direction:
                return True
        return False

    def _goes_on(self, state: _State, sigma: float | None) -> bool:
        outlook = look_ahead(self._spec, self._windows, sigma, is_slow=True)
        goes_on = (
            outlook.is_significant
            and outlook.direction == state.direction
            and (state.witness > 0 or self._windows.is_far_out(outlook.level, state.direction))
            and not outlook.has_levelled
        )
        if goes_on:
            state.witness, state.is_plain = max(state.witness, 1), False
        return goes_on

    def _refresh(self, state: _State, time: float, sigma: float | None) -> None:
        outlook = look_ahead(self._spec, self._windows, sigma, is_slow=state.witness > 0)
        witness = self._windows.all[state.witness]
        if state.age == 0:
            state.direction = witness.direction if state.witness else outlook.direction
        details = self._evidence(witness) | outlook.details(time)
        parts = (f"{self._alarms.detector} {outlook.movement(time)}", outlook.approach())
        self._alarms.raise_("drift", time, "; ".join(filter(None, parts)), details)
        self._judge_risk(state, time, outlook, details)
        state.refresh_in = self._samples_to_refresh(state, outlook)

    def _judge_risk(self, state: _State, time: float, outlook: Outlook, details: Json) -> None:
        spec, name = self._spec, self._alarms.detector
        if outlook.risk is None or spec.maintenance_time is None:
            self._alarms.clear("risk", time, f"{name}: risk is no longer configured", details)
            return
        witness = self._windows.all[state.witness]
        is_credible = outlook.is_significant or (
            witness.test.statistic > witness.threshold and outlook.direction == state.direction
        )
        is_high = is_credible and outlook.risk >= spec.risk_threshold
        if not is_high and not self._alarms.is_active("risk"):
            return
        # The first figures of a drift are rough. The risk is withdrawn, once at most, when for a
        # whole window there has been time to wait for as long again as the work itself takes.
        durations = maintenance_seconds(spec.maintenance_time)
        ample_seconds = max(durations[len(durations) // 2], spec.window * spec.sample_every)
        if outlook.wait_seconds < ample_seconds or state.risk_was_withdrawn:
            state.safe_since = None
        elif state.safe_since is None:
            state.safe_since = state.age
        elif state.age - state.safe_since >= spec.window:
            text = f"{name}: there is time for maintenance after all; {outlook.approach()}"
            self._alarms.clear("risk", time, text.removesuffix("; "), details)
            state.risk_was_withdrawn = True
            return
        text = (
            f"{name}: maintenance started now would end too late with probability "
            f"{outlook.risk:.0%}; {outlook.approach()}"
        )
        self._alarms.raise_("risk", time, text.removesuffix("; "), details)

    def _samples_to_refresh(self, state: _State, outlook: Outlook) -> int:
        """Often while the figures are young or a deadline is near; otherwise seldom."""
        window, every = self._spec.window, self._spec.sample_every
        soonest = outlook.seconds_left[0] / every
        witness = self._windows.all[state.witness]
        seldom = min(soonest / 30, max(witness.span_samples / 4, window))
        samples = min(max(window / 4, seldom), max(state.age / 4, witness.span_samples / 20))
        if self._alarms.is_active("limit"):
            samples = max(samples, window)
        elif soonest > 0:
            samples = min(samples, max(soonest / 10, window / 20, witness.block_samples / 8))
        if not self._alarms.is_active("risk"):
            samples = min(samples, outlook.wait_seconds / every / 4)
        return max(1, math.floor(samples))

    def _evidence(self, window: Window) -> Json:
        return {
            "statistic": window.test.statistic,
            "threshold": window.threshold,
            "window_hours": window.span_samples * self._spec.sample_every / HOUR,
        }


def _holds(window: Window) -> bool:
    return window.test.statistic > HOLD_SHARE * window.threshold
