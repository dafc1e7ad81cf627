"""One unit's futures under a fleet's model, and what they say about its limits."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from agent.core.arrays import Floats
from agent.detect.wear.expansion import Step, run_forward
from agent.detect.wear.past import Prior, Readings, earliest_age

Standing = Literal["within_fleet", "outside_fleet", "before_fleet", "beyond_fleet"]

QUANTILES = {"p05": 0.05, "p50": 0.5, "p95": 0.95}
DEFAULT_RUNS = 4000
_MARGIN_OF_RANGE = 0.1
_MARGIN_OF_NOISE = 3.0
_LARGEST_JUMP = 4.0


@dataclass(frozen=True)
class FleetModel:
    """Ages are on the fleet's own time axis."""

    grid: Floats
    steps: tuple[Step, ...]
    prior: Prior
    lowest: Floats
    highest: Floats
    """What the fleet has shown at each step."""
    noise: float
    """Standard deviation of the error of a unit's readings."""

    @property
    def doubt(self) -> float:
        """How far a reading may be from the true value."""
        return _MARGIN_OF_NOISE * self.noise

    def covers(self, age: float) -> bool:
        """Whether a forecast can start at this age."""
        return bool(earliest_age(self.grid) < age < self.grid[-1])

    def is_beyond(self, value: float, lower: float, upper: float) -> bool:
        """Whether a reading is past a limit by more than its error could explain."""
        return not lower - self.doubt <= value <= upper + self.doubt

    def standing(self, age: float, value: float) -> Standing:
        """Whether the fleet has shown anything like this reading."""
        if not self.covers(age):
            return "beyond_fleet" if age >= self.grid[-1] else "before_fleet"
        low, high = self.range_at(age)
        margin = _MARGIN_OF_RANGE * (high - low) + self.doubt + 1e-9 * abs(value)
        return "within_fleet" if low - margin <= value <= high + margin else "outside_fleet"

    def range_at(self, age: float) -> tuple[float, float]:
        low, high = (float(np.interp(age, self.grid, edge)) for edge in (self.lowest, self.highest))
        return low, high

    def caution(self, age: float, value: float) -> str | None:
        """Why a forecast from this reading cannot be made, or cannot be trusted."""
        low, high = self.range_at(age)
        return {
            "outside_fleet": f"its reading {value:.6g} at age {age:.6g} lies outside all that the "
            f"fleet has shown at that age ({low:.6g} to {high:.6g})",
            "before_fleet": f"its age {age:.6g} is before the fleet's first, {self.grid[0]:.6g}",
            "beyond_fleet": f"its age {age:.6g} has reached the fleet's last, {self.grid[-1]:.6g}",
        }.get(self.standing(age, value))

    def jump_caution(self, readings: Readings) -> str | None:
        """A unit may be within the fleet's range, and have got there as none of the fleet did."""
        earlier, position = readings[:-1], readings.positions[-1]
        if not len(earlier.values):
            return None
        size = self._steps_to(position)
        past = self.prior.draw_past(earlier, self.noise, size, 200, np.random.default_rng(0))
        expected = [np.interp(position, np.arange(size), path) for path in past.T]
        # Within a step the model knows no spread, so that of a whole step is added.
        spread = math.hypot(np.std(expected), self.noise, self.prior.root[size - 1, size - 1])
        off = abs(readings.values[-1] - np.mean(expected))
        if off <= _LARGEST_JUMP * spread + 1e-9 * abs(readings.values[-1]):
            return None
        return (
            "its newest reading has jumped as the fleet's do not; check it, and doubt the forecast"
        )

    def _steps_to(self, position: float) -> int:
        return min(math.ceil(position - 1e-9) + 1, len(self.grid))

    def futures(self, readings: Readings, age: float, runs: int, seed: int) -> "Futures":
        """From condensed readings, the newest of which was taken at `age`, within the grid."""
        random = np.random.default_rng(seed)
        first = max(int(np.searchsorted(self.grid, age, side="right")), 1)
        size = self._steps_to(readings.positions[-1])
        past = self.prior.draw_past(readings, self.noise, size, runs, random)
        paths = run_forward(self.steps, past[:, None, :], random)[:, 0]
        if self.noise:
            present = Futures(self.grid, paths).at(max(age, self.grid[0]))
        else:
            present = np.full(runs, readings.values[-1])
        return Futures(np.append(age, self.grid[first:]), np.vstack([present, paths[first:]]))


@dataclass(frozen=True)
class Futures:
    """`paths[index, run]` is the true value at `ages[index]`; the first age is the present."""

    ages: Floats
    paths: Floats

    def at(self, age: float) -> Floats:
        position = float(np.interp(age, self.ages, np.arange(len(self.ages))))
        below = min(int(position), len(self.ages) - 2)
        values: Floats = self.paths[below] + (position - below) * (
            self.paths[below + 1] - self.paths[below]
        )
        return values

    def lives(self, lower: float, upper: float) -> "Lives":
        """When each path first leaves the limits."""
        excess = np.maximum(lower - self.paths, self.paths - upper)
        runs = np.arange(excess.shape[1])
        index = (excess > 0).argmax(axis=0)
        last = np.maximum(index - 1, 0)
        outside, inside = self.paths[index, runs], self.paths[last, runs]
        to_limit = np.clip(outside, lower, upper) - inside
        share = np.divide(to_limit, outside - inside, out=np.zeros(len(runs)), where=index > 0)
        ages = self.ages[last] + share * (self.ages[index] - self.ages[last])
        ages[excess[index, runs] <= 0] = np.inf
        return Lives(np.sort(ages), float(self.ages[0]), float(self.ages[-1]))


@dataclass(frozen=True)
class Lives:
    """Sorted ages at the limit. Infinity stands for any age past `last_age`, the fleet's last."""

    ages: Floats
    now: float
    last_age: float

    @classmethod
    def ended(cls, now: float) -> "Lives":
        return cls(np.array([now]), now, now)

    def later_by(self, shift: float) -> "Lives":
        return Lives(self.ages + shift, self.now + shift, self.last_age + shift)

    def probability_within(self, age: float) -> float:
        """Of staying within the limits up to `age`. Past `last_age` it is only an upper bound."""
        left = int(np.searchsorted(self.ages, max(age, np.nextafter(self.now, np.inf))))
        return (len(self.ages) - left) / len(self.ages)

    def safe_age(self, probability: float) -> float:
        """The last age at which `probability_within` is at least `probability`."""
        return float(self.ages[int((1 - probability) * len(self.ages) + 1e-9)])

    def remaining(self, age: float) -> dict[str, float]:
        """Quantiles of the life left at `age`."""
        return {
            name: max(float(self.ages[int(share * (len(self.ages) - 1))] - age), 0.0)
            for name, share in QUANTILES.items()
        }
