"""The `drift` and `risk` alarms, from the first test that fires until the drift is over.

A drift is over when the tests that could see it have not seen it for a whole fast window.
A test that barely saw it may lose it by chance, so then the next slower ones can hold it too.
So can the fit of the whole drift, since a daily cycle can hide a slow one from a test for hours.
With no limit ahead, a small move is also over once it has stood still for as long as it took.
It is not over while a failed covariate could be hiding it.
"""

import math
import statistics
from dataclasses import asdict, dataclass
from itertools import islice

from agent.core.alarms import Alarms
from agent.core.durations import HOUR
from agent.core.events import Json
from agent.detect.drift.baseline.record import HealthyRecord
from agent.detect.drift.compensation.compensator import Compensator
from agent.detect.drift.projection.projection import Projection, project
from agent.detect.drift.projection.risk import maintenance_seconds
from agent.detect.drift.spec import DriftSpec
from agent.detect.drift.thresholds import HOLD_SHARE
from agent.detect.drift.windows import Window, Windows
from agent.detect.false_alarms import FalseAlarmCount

STRONG_EVIDENCE = 6.0
"""At this many times its threshold, a window will not lose the drift while it lasts."""
HOLD_SIZE = math.sqrt(HOLD_SHARE)
"""The same as `HOLD_SHARE`, for a size rather than its square."""
BACK_SHARE = 0.6
"""The level is back when no more than this share of its furthest move is left."""
REPAIR_WINDOWS = 2
"""An episode this long that jumps most of the way back has been repaired, and was no excursion."""
LARGEST_EXCURSION_SIGMAS = 1000
"""A larger one is a sensor's fault, which must not blunt the detector."""
FLAT_SHARE = 2e-6
"""A sigma below this share of the level stands for a flat record, and is no measure of size."""
HOLDING_SCALES = 3
FITTED_SPANS = 2
_STORED_AS = {"trigger": "witness", "is_strong": "is_plain"}


@dataclass
class _State:
    """Counts are in samples."""

    trigger: int
    """Index of the window that the alarm rests on, or that is nearest to its shift test."""
    is_strong: bool = False
    direction: int = 0
    age: int = 0
    unseen_for: int = 0
    refresh_in: int = 0
    safe_since: int | None = None
    risk_was_withdrawn: bool = False
    scale: int | None = None
    """Index of the shift test that the alarm rests on, if it rests on one."""
    levels: list[float] | None = None
    """The level before the episode, and the lowest and highest in it."""
    change: float = 0.0
    """The largest fitted change on which the fast window fired."""
    samples: int = 0
    furthest_at: int = 0
    """The count of `samples` at which the level was furthest in the drift's direction."""
    is_fault: bool = False
    """Whether it is known not to be harmless, as when it has reached a limit."""


class Episode:
    """Raises, updates and clears `drift` and `risk`, with hysteresis."""

    def __init__(self, spec: DriftSpec, windows: Windows, alarms: Alarms) -> None:
        self._spec, self._unit = spec, spec.unit_suffix
        self._windows = windows
        self._alarms = alarms
        self.state: _State | None = None
        self.count = FalseAlarmCount()
        self.sigma: float | None = None
        self.record: HealthyRecord | None = None
        self.compensator: Compensator | None = None

    def update(self, time: float, fired: int | None, scale: int | None) -> None:
        """Call on each sample of an episode, and when a window or a shift test's scale fires."""
        state = self.state = self.state or self._begin(fired, scale)
        if fired is not None and (fired < state.trigger or not state.is_strong):
            self._choose_window(state, fired)
        if not state.is_strong and state.scale is None:
            trigger = self._windows.all[state.trigger]
            state.is_strong = trigger.test.statistic > STRONG_EVIDENCE * trigger.threshold
        if scale is not None and state.scale is not None and scale + HOLDING_SCALES <= state.scale:
            state.scale, state.trigger, state.refresh_in = scale, self._window_near(scale), 0
        self._note_extremes(state, fired)
        if state.refresh_in <= 0:
            self._refresh(state, time)
        state.age += 1
        state.refresh_in -= 1
        state.unseen_for = 0 if fired == 0 or self._is_seen(state) else state.unseen_for + 1
        if self.compensator and self.compensator.could_hide(self._height(state)):
            state.unseen_for = 0
        elif self._has_stalled(state):
            self.end(time, self._level)
        elif state.unseen_for >= self._spec.window:
            state.unseen_for = 0
            if not self._continues(state):
                self.end(time, self._level)

    def end(self, time: float, level: float) -> None:
        """The signal has come to rest at `level`."""
        if (state := self.state) is None:
            return
        name, details = self._alarms.detector, self._evidence(state) | {"level": level}
        self._alarms.clear("risk", time, f"{name} is no longer heading for a limit", details)
        self._alarms.clear(
            "drift", time, f"{name} has stopped drifting, at {level:.6g}{self._unit}", details
        )
        before = state.levels[0] if state.levels else math.inf
        room = self._spec.bounds[1] - self._spec.bounds[0]
        height, sigma = self._height(state), self.sigma or 0.0
        is_back = abs(level - before) <= max(BACK_SHARE * height, sigma)
        if self.record and self.record.is_testing and state.trigger == 0:
            is_back |= not self.record.has_excursion
        is_flat = sigma <= FLAT_SHARE * abs(before)
        largest = min(room, math.inf if is_flat else LARGEST_EXCURSION_SIGMAS * sigma)
        is_harmless = is_back and not state.is_fault and height < largest
        self.count.ended += not state.is_fault
        if self.record and is_harmless:
            if state.levels and self.record.has_excursion:
                self.record.add_levels(max(state.levels, key=lambda y: abs(y - before)), level)
            self.record.add_episode(height, state.samples, dismissed=False)
        elif self.record:
            self.record.restart()
        self._close(level)

    def end_with_jump(self, time: float, level: float, jump: float) -> None:
        """The signal has jumped back towards nominal, by `jump`."""
        if state := self.state:
            is_long = state.samples > REPAIR_WINDOWS * self._spec.window
            state.is_fault |= is_long and jump > self._height(state) / 2
        self.end(time, level)

    def dismiss(self) -> None:
        """The operator says that the episode was nothing. The caller clears the alarms."""
        if (state := self.state) is None:
            return
        _, lowest, highest = state.levels or [self._level] * 3
        self._windows.dismiss(state.change, lowest, highest)
        if self.record:
            self.record.add_episode(self._height(state), state.samples, dismissed=True)
        self.count.dismissed += 1
        self._close(self._level)

    def save(self) -> Json | None:
        if self.state is None:
            return None
        return {_STORED_AS.get(name, name): value for name, value in asdict(self.state).items()}

    def restore(self, state: Json | None) -> None:
        names = {key: name for name, key in _STORED_AS.items()}
        self.state = None if state is None else _State(**{names.get(k, k): state[k] for k in state})

    @property
    def _level(self) -> float:
        fast = self._windows.fast
        return fast.test.mean if fast.test.is_full else fast.values[-1]

    @property
    def _newest_level(self) -> float:
        """The mean of the newest few samples."""
        blocks = self._windows.all[1].values
        return blocks[-1] if blocks else self._windows.fast.values[-1]

    def _begin(self, fired: int | None, scale: int | None) -> _State:
        if self.record:
            self.record.begin_episode()
        if fired is None and scale is not None and self.record:
            test = self.record.tests[scale]
            state = _State(self._window_near(scale), scale=scale, samples=2 * test.block_samples)
            state.direction, before = 1 if test.shift > 0 else -1, test.reference
        else:
            state = _State(trigger=fired or 0, samples=self._spec.window // 2)
            values = self._windows.all[state.trigger].values
            before = statistics.median(islice(values, max(2 * len(values) // 3, 1)))
        state.levels, state.furthest_at = [before] * 3, state.samples
        return state

    def _close(self, level: float) -> None:
        self._windows.resting_level = level
        # The tables count the time to a false alarm from an empty window.
        self._windows.fast.test.clear()
        self._windows.peak_statistic = 0.0
        self.state = None

    def _window_near(self, scale: int) -> int:
        return min(1 + scale // 4, len(self._windows.all) - 1) if scale else 0

    def _note_extremes(self, state: _State, fired: int | None) -> None:
        state.samples += 1
        state.is_fault |= self._alarms.is_active("limit")
        if fired == 0:
            state.change = max(state.change, self._windows.fast.change)
        if state.levels and not state.levels[1] <= (level := self._newest_level) <= state.levels[2]:
            before, lowest, highest = state.levels
            state.levels = [before, min(lowest, level), max(highest, level)]
            if (level > highest) == (state.direction > 0):
                state.furthest_at = state.samples

    @staticmethod
    def _height(state: _State) -> float:
        before, lowest, highest = state.levels or [0.0] * 3
        return max(before - lowest, highest - before)

    def _choose_window(self, state: _State, fired: int) -> None:
        window = self._windows.all[fired]
        if fired > state.trigger:
            state.trigger, state.direction, state.scale = fired, window.direction, None
        elif fired < state.trigger and window.test.statistic > STRONG_EVIDENCE * window.threshold:
            # Something faster has begun, and the figures must not wait for their turn.
            state.trigger, state.is_strong, state.age, state.refresh_in = fired, True, 0, 0
            state.safe_since = state.scale = None

    def _has_stalled(self, state: _State) -> bool:
        """Towards a limit the alarm stays, since weather can hold a real drift back for as long."""
        waited = state.samples - state.furthest_at
        return (
            waited >= max(state.furthest_at, self._spec.window)
            and math.isinf(self._spec.bounds[state.direction > 0])
            and bool(self.record and self.record.is_testing)
            and not self._windows.is_far_out(self._level, state.direction)
        )

    def _is_seen(self, state: _State) -> bool:
        windows = self._windows
        if _holds(windows.fast) and windows.is_large_change(HOLD_SIZE):
            return True
        first = state.scale or 0
        if self._shift_holds(state, slice(first, first + HOLDING_SCALES)) is not None:
            return True
        for index, window in enumerate(windows.all[1 : state.trigger + 2 - state.is_strong], 1):
            if _holds(window) and window.direction == state.direction:
                # In weather a slow window always sees some trend, so only one far out counts.
                if self.record and self.record.is_testing:
                    if windows.is_far_out(self._newest_level, state.direction):
                        return True
                elif index <= state.trigger or windows.has_left_healthy_range(window):
                    return True
        return False

    def _shift_holds(self, state: _State, scales: slice) -> int | None:
        """The finest of these scales that still sees the drift."""
        for scale, test in enumerate(
            self.record.tests[scales] if self.record else (), scales.start
        ):
            # The uncertainty is not added, since doubt is no sign that a drift has stopped.
            threshold = HOLD_SIZE * test.tolerance
            if test.shift * state.direction > 0 and test.exceeds(threshold, self._newest_level):
                return scale
        return None

    def _continues(self, state: _State) -> bool:
        scale = self._shift_holds(state, slice(0, None))
        projection = self._project(state, is_slow=True)
        is_trusted = state.trigger > 0 and not (self.record and self.record.is_testing)
        is_far_out = self._windows.is_far_out(projection.level, state.direction)
        moved = state.direction * (projection.level - state.levels[0]) if state.levels else 0.0
        is_trusted |= state.scale is not None and moved > BACK_SHARE * self._height(state)
        continues = (
            projection.is_significant
            and projection.direction == state.direction
            and (is_trusted or is_far_out or scale is not None)
            and not projection.has_levelled
        )
        if continues:
            state.trigger, state.is_strong = max(state.trigger, 1), False
            state.scale = state.scale if scale is None else scale
        return continues

    def _project(self, state: _State, *, is_slow: bool) -> Projection:
        swing = self.compensator.swing if self.compensator else None
        spans = None
        direction = state.direction or self._windows.all[state.trigger].direction
        if self.record and (samples := self.record.drift_samples(direction)):
            # Further back lie the seasons, which a fit would take for the drift.
            shortest = samples / 2 if state.trigger or state.scale is not None else 0
            spans = shortest, FITTED_SPANS * samples + state.samples
        return project(self._spec, self._windows, self.sigma, swing, spans, is_slow=is_slow)

    def _refresh(self, state: _State, time: float) -> None:
        projection = self._project(state, is_slow=state.trigger > 0)
        if state.age == 0 and state.scale is None:
            trigger = self._windows.all[state.trigger]
            state.direction = trigger.direction if state.trigger else projection.direction
        details = self._evidence(state) | projection.details(time)
        parts = (
            f"{self._alarms.detector} {projection.movement(time, self._unit)}",
            projection.approach(self._unit),
        )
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
        approach = projection.approach(self._unit)
        ample_seconds = max(durations[len(durations) // 2], spec.window * spec.sample_every)
        if projection.wait_seconds < ample_seconds or state.risk_was_withdrawn:
            state.safe_since = None
        elif state.safe_since is None:
            state.safe_since = state.age
        elif state.age - state.safe_since >= spec.window:
            text = f"{name}: there is time for maintenance after all; {approach}"
            self._alarms.clear("risk", time, text.removesuffix("; "), details)
            state.risk_was_withdrawn = True
            return
        text = (
            f"{name}: maintenance started now would end too late with probability "
            f"{projection.risk:.0%}; {approach}"
        )
        self._alarms.raise_("risk", time, text.removesuffix("; "), details)

    def _samples_to_refresh(self, state: _State, projection: Projection) -> int:
        """Often while the figures are young or a deadline is near; otherwise seldom."""
        window, every = self._spec.window, self._spec.sample_every
        soonest = projection.seconds_left[0] / every
        trigger = self._windows.all[state.trigger]
        seldom = min(soonest / 30, max(trigger.span_samples / 4, window, state.age / 16))
        samples = min(
            max(window / 4, state.age / 100, seldom), max(state.age / 4, trigger.span_samples / 20)
        )
        if self._alarms.is_active("limit"):
            samples = max(samples, window)
        elif soonest > 0:
            least = max(window / 20, trigger.block_samples / 8, state.age / 300)
            samples = min(samples, max(soonest / 10, least))
        if not self._alarms.is_active("risk"):
            samples = min(samples, max(projection.wait_seconds / every / 4, state.samples / 1000))
        return max(1, math.floor(samples))

    def _evidence(self, state: _State) -> Json:
        """The test that the alarm rests on. A shift is in the reading's unit."""
        if state.scale is not None and self.record:
            test = self.record.tests[state.scale]
            name, figures = "shift", (abs(test.shift), test.tolerance, test.span_samples)
        else:
            window = self._windows.all[state.trigger]
            name, figures = "trend", (window.test.statistic, window.threshold, window.span_samples)
        return {
            "test": name,
            "statistic": figures[0],
            "threshold": figures[1],
            "window_hours": figures[2] * (self._spec.sample_every / HOUR),
        }


def _holds(window: Window) -> bool:
    return window.test.statistic > HOLD_SHARE * window.threshold
