"""Figures of a system's life, from nothing but its survival function P(t)."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from agent.core.arrays import Floats

Survival = Callable[[Floats], Floats]

_PROBES = np.concatenate([[0], np.geomspace(1e-16, 1e72, 98), [np.inf]])
_LARGEST_DROP = 1 / 64
_NARROWEST = 1e-8


@dataclass(frozen=True)
class SurvivalCurve:
    """P(t) on panels that are narrow where it bends. Every second time is a panel's middle."""

    survival: Survival
    times: Floats
    values: Floats
    at_the_end: float
    """The share that never fails."""

    @property
    def falling(self) -> float:
        """The share that fails after the start."""
        return float(self.values[0] - self.at_the_end)

    @cached_property
    def mean(self) -> float:
        return np.inf if self.at_the_end > 0 else integral(self.values, self.times)

    @property
    def variance(self) -> float:
        if self.at_the_end > 0:
            return np.inf
        at_zero = (1 - self.values[0]) * self.mean**2
        return max(0.0, at_zero - integral((self.times - self.mean) ** 2, self.values))

    def outlived_by(self, share: float) -> float:
        """The last time at which P(t) is still `share`."""
        if share <= self.at_the_end:
            return np.inf
        if share >= self.values[0] * (1 - 1e-12):
            return 0.0
        times, values = self.times, self.values
        if share <= values[-1]:
            return float(times[-1])
        for _ in range(4):
            after = max(1, int(np.argmax(values < share)))
            times = np.linspace(times[after - 1], times[after], 13)
            values = self.survival(times)
        return float(np.interp(-share, -values, times))

    def failure_quantiles(self, shares: Floats) -> Floats:
        """Roughly, the ages by which these shares of the failures after the start have come."""
        gone = np.maximum.accumulate(self.values[0] - self.values)
        return np.asarray(np.interp(shares * self.falling, gone, self.times))


def integral(values: Floats, against: Floats) -> float:
    """∫ values d(against) on a curve's times: the trapezoid rule with Richardson's correction."""
    fine, coarse = np.trapezoid(values, against), np.trapezoid(values[::2], against[::2])
    return float(4 * fine - coarse) / 3


def trace(survival: Survival, most_panels: int) -> SurvivalCurve:
    values = survival(_PROBES)
    at_the_end = float(values[-1])
    left = values[:-1] - at_the_end
    left[left < 1e-13 * at_the_end] = 0
    if left[0] <= 0:
        return SurvivalCurve(survival, np.array([0, 0.5, 1]), np.full(3, at_the_end), at_the_end)
    first = max(1, int(np.argmax(left < left[0] * (1 - 1e-7))) - 1)
    weight = left * _PROBES[:-1] ** 2
    last = min(int(np.flatnonzero(weight >= 1e-9 * weight.max())[-1]) + 1, len(left) - 1)
    kept = [0, *range(first, max(first, last) + 1)]
    times, values = _halved(survival, _PROBES[kept], values[kept], np.arange(len(kept) - 1))
    while (room := most_panels - len(times) // 2) > 0:
        errors = _errors(times, (values - at_the_end) / left[0], 0.3 / most_panels**2)
        worst = np.argsort(-errors)[: min(np.count_nonzero(errors > 1), max(room // 4, 4))]
        if not len(worst):
            break
        times, values = _halved(survival, times, values, np.append(2 * worst, 2 * worst + 1))
    return SurvivalCurve(survival, times, values, at_the_end)


def _halved(
    survival: Survival, times: Floats, values: Floats, gaps: np.ndarray
) -> tuple[Floats, Floats]:
    middles = (times[gaps] + times[gaps + 1]) / 2
    return np.insert(times, gaps + 1, middles), np.insert(values, gaps + 1, survival(middles))


def _errors(times: Floats, values: Floats, tolerance: float) -> Floats:
    """For each panel, its error in the mean and the variance, or its drop, over the tolerance."""
    masses, places = np.abs(np.diff(values)), (times[:-1] + times[1:]) / 2
    mean = masses @ places
    deviation = np.sqrt(masses @ (places - mean) ** 2) + _NARROWEST * mean
    widths, middles = np.diff(times[::2]), times[1::2]
    bend = np.abs(values[1::2] - (values[:-1:2] + values[2::2]) / 2)
    harm = bend * widths * (1 / mean + (1 + np.abs(middles - mean) / deviation) / deviation)
    errors = np.maximum(harm / tolerance, (-np.diff(values[::2]) / _LARGEST_DROP) ** 3)
    return np.where(widths > _NARROWEST * (middles + 1e-6 * mean), errors, 0)
