"""Signs in the readings themselves that a detector is set up wrongly, or its sensor is dead."""

import statistics
from itertools import pairwise

from agent.core.durations import format_duration
from agent.core.events import Json
from agent.core.stamps import format_minute
from agent.detect.drift.spec import DriftSpec

BATCH_READINGS = 16
BATCH_EVERY = 256
"""One batch in so many readings is looked at for mixed sensors, and the first few all are."""
APART = 20.0
"""Two sensors' levels are this many times further apart than either one's readings."""
RARE_SAMPLES = 3.0
RARE_IN_A_ROW = 6
FROZEN_READINGS = 30
FROZEN_RUNS = 20
"""A value is frozen when it lasts this many times longer than any has before."""
FEWEST_CHANGES = 20
NOISY_SHARE = 0.7
"""A signal is noisy if this share of its readings differ from the one before."""


class ReadingChecks:
    """Looks for two sensors on one detector, a frozen value, and readings that are too rare."""

    def __init__(self, spec: DriftSpec) -> None:
        self._spec = spec
        self._rare_seconds = RARE_SAMPLES * spec.sample_every
        self._value: float | None = None
        self._time = self._run_began = self._rare_interval = 0.0
        self._count = self._run = self._longest_run = self._changes = self._rare = 0
        self._batch: list[float] = []
        self._mixed: list[float] | None = None

    def add(self, time: float, value: float) -> None:
        if value == self._value:
            self._run += 1
        else:
            if self._run > self._longest_run and not self._is_frozen:
                self._longest_run = self._run
            self._value, self._run, self._run_began = value, 1, time
            self._changes += 1
        if time - self._time > self._rare_seconds and self._count:
            self._rare, self._rare_interval = (
                min(self._rare + 1, 2 * RARE_IN_A_ROW),
                time - self._time,
            )
        elif self._rare:
            self._rare -= 1
        self._time = time
        if self._count % BATCH_EVERY < BATCH_READINGS or self._count < 4 * BATCH_READINGS:
            self._batch.append(value)
            if len(self._batch) == BATCH_READINGS:
                self._mixed, self._batch = _two_levels(self._batch), []
        self._count += 1

    @property
    def warnings(self) -> list[str]:
        spec, found = self._spec, []
        if self._mixed:
            found.append(
                f"two sensors seem to be mixed, at {self._mixed[0]:.4g} and {self._mixed[1]:.4g}, "
                "and their mean hides both; tell them apart with each, or pick one with where"
            )
        if self._is_frozen and not spec.on_change:
            found.append(
                f"the value has been frozen at {self._value:.10g} since "
                f"{format_minute(self._run_began)}; check the sensor, and if the gateway flags its "
                "quality, set good"
            )
        if self._rare >= RARE_IN_A_ROW and not spec.on_change:
            found.append(
                f"readings are too rare, {format_duration(self._rare_interval)} apart where "
                f"sample_every is {format_duration(spec.sample_every)}; lengthen sample_every, or "
                "if the sensor reports only changes, set on_change: true"
            )
        return found

    def save(self) -> Json:
        return {
            "last": [self._value, self._time, self._run_began, self._rare_interval],
            "counts": [self._count, self._run, self._longest_run, self._changes, self._rare],
            "batch": list(self._batch),
            "mixed": self._mixed,
        }

    def restore(self, state: Json) -> None:
        self._value, self._time, self._run_began, self._rare_interval = state["last"]
        self._count, self._run, self._longest_run, self._changes, self._rare = state["counts"]
        self._batch, self._mixed = list(state["batch"]), state["mixed"]

    @property
    def _is_frozen(self) -> bool:
        """A coarse sensor holds its value for long, so only one known to be noisy can be judged."""
        is_noisy = self._changes >= max(FEWEST_CHANGES, NOISY_SHARE * (self._count - self._run))
        is_noisy |= self._spec.sigma is not None and self._changes == 1
        least = max(FROZEN_READINGS, FROZEN_RUNS * self._longest_run)
        return is_noisy and self._run >= least


def _two_levels(values: list[float]) -> list[float] | None:
    """The two levels either side of the widest gap, if the readings keep jumping across it."""
    ordered = sorted(values)
    gap, cut = max((high - low, n) for n, (low, high) in enumerate(pairwise(ordered), 1))
    groups = ordered[:cut], ordered[cut:]
    jumps = sum((a >= ordered[cut]) != (b >= ordered[cut]) for a, b in pairwise(values))
    # With three sensors or more, a group may hold several. Each still has its own small noise.
    steps = [high - low for group in groups for low, high in pairwise(group) if high > low]
    is_apart = len(steps) >= 4 and gap > APART * len(values) / 4 * statistics.median(steps)
    if is_apart and jumps >= len(values) / 3 and min(map(len, groups)) >= 3:
        return [statistics.median(group) for group in groups]
    return None
