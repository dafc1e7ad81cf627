"""The posterior of a drift with an unknown onset: y = level + gain·(t − onset)₊^power + noise.

An onset has weight Sxx^(−1/4)·RSS^(−(m−2)/2) for m samples, and level and gain are Student-t given
the onset. Power 1 is a steady drift. Power 2, a drift that speeds up, gets weight
only as far as the data asks for it. Correlated residuals count as fewer samples.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from agent.core.arrays import Floats
from agent.detect.drift.projection.plateau_fit import fit_plateau

DRAWS = 1000
STEEP_PRIOR = 0.25
"""A prior that is flat in the gain would make this 1/2. That favours a steep drift in the last few
samples, and raises `risk` too soon at one faint alarm in four."""
FEWEST_AFTER_ONSET = 3
SPEEDING_UP_ODDS = 0.02
"""Prior odds of power 2. Low enough that it leaves the band of a steady drift alone."""
SIGNIFICANT = 16.0
"""Gain in fit, in noise variances, that shows a drift at all."""
LEVELLED = 12.0
"""Gain in fit, in noise variances, that shows that the drift has stopped."""
CONTRADICTED = 25.0
"""Loss in fit, in noise variances, that shows that a slower window has missed something new."""


@dataclass(frozen=True)
class Draws:
    """Drifts drawn from the posterior. Each is `level + gain·((t − onset) / span)₊^power`."""

    level: Floats
    gain: Floats
    onset: Floats
    power: Floats
    span_seconds: float
    sigma: float
    """Standard deviation of one sample about the drift."""
    is_significant: bool = True
    levelled_at: float | None = None
    """The level, if the signal has clearly stopped moving. The draws then mean nothing."""

    def age(self, time: float) -> Floats:
        return np.maximum(time - self.onset, 0) / self.span_seconds

    def value(self, time: float) -> Floats:
        return self.level + self.gain * self.age(time) ** self.power

    def slope_per_second(self, age: Floats) -> Floats:
        return self.gain * self.power * age ** (self.power - 1) / self.span_seconds


@cache
def _standard_draws() -> tuple[Floats, Floats]:
    # The same for every fit, so that figures do not flicker and replay equals the daemon.
    normal = np.random.default_rng(0).standard_normal((3, DRAWS // 2))
    return (np.arange(DRAWS) + 0.5) / DRAWS, np.stack([normal, -normal], axis=2).reshape(3, DRAWS)


class OnsetFit:
    """Least squares for every onset (columns) and both powers (rows)."""

    def __init__(self, times: Sequence[float], values: Sequence[float], wander: float) -> None:
        self._wander = wander
        self.times = np.array(times)
        self.span_seconds = max(float(self.times[-1] - self.times[0]), 1e-6)
        y = np.array(values) - values[-1]
        self.mean = values[-1] + float(y.mean())
        y -= y.mean()
        self.unit = float(np.abs(y).max()) or 1.0
        self.y = y = y / self.unit
        count = len(y)

        x = (self.times - self.times[-1]) / self.span_seconds
        powers = np.vander(x, 5, increasing=True).T
        tails = np.cumsum(np.vstack([powers, powers[:3] * y])[:, ::-1], axis=1)[:, ::-1]
        onsets = count - FEWEST_AFTER_ONSET
        n, x1, x2, x3, x4, y0, y1, y2 = tails[:, :onsets]
        k = x[:onsets]
        u1 = x1 - k * n
        u2 = x2 - k * (2 * x1 - k * n)
        u4 = x4 - k * (4 * x3 - k * (6 * x2 - k * (4 * x1 - k * n)))
        self.u_mean = np.array([u1, u2]) / count
        self.sxx = np.maximum(np.array([u2, u4]) - count * self.u_mean**2, 1e-30)
        sxy = np.array([y1 - k * y0, y2 - k * (2 * y1 - k * y0)])
        self.gain = sxy / self.sxx
        self.total = float(y @ y)
        self.rss = np.maximum(self.total - self.gain * sxy, 1e-10 * self.total + 1e-30)

        self.best = np.unravel_index(np.argmin(self.rss), self.rss.shape)
        self.best_rss = float(self.rss[self.best])
        self.sigma = self.unit * math.sqrt(self.best_rss / (count - 3))
        self.inflation = _variance_inflation(y - (self.curve(self.times) - self.mean) / self.unit)
        self.variance = self.inflation * self.best_rss / (count - 3)

    @property
    def best_onset(self) -> float:
        return float(self.times[self.best[1]])

    @property
    def is_significant(self) -> bool:
        return self.total - self.best_rss > SIGNIFICANT * self.variance

    @property
    def has_levelled(self) -> bool:
        return self.levelled_at is not None

    @cached_property
    def levelled_at(self) -> float | None:
        """Where a step or a ramp came to rest, if that fits clearly better than a drift."""
        plateau = fit_plateau(self.times, self.y)
        residuals = self.y - plateau
        rss = float(residuals @ residuals) + 1e-10 * self.total
        variance = _variance_inflation(residuals) * rss / (len(residuals) - 4)
        if self.best_rss - rss <= LEVELLED * variance or self.total - rss <= SIGNIFICANT * variance:
            return None
        plateau = self.mean + self.unit * plateau
        is_clear = np.ptp(plateau - self.curve(self.times)) > self._wander
        return float(plateau[-1]) if is_clear else None

    def curve(self, times: Floats) -> Floats:
        """The best fit at these times."""
        u = (np.maximum(times - self.best_onset, 0) / self.span_seconds) ** (self.best[0] + 1)
        rise: Floats = self.gain[self.best] * (u - self.u_mean[self.best])
        return self.mean + self.unit * rise

    def contradicts(self, wider: "OnsetFit", wander: float) -> bool:
        if np.ptp(self.curve(self.times) - wider.curve(self.times)) <= wander:
            return False
        misfit = self.y - (wider.curve(self.times) - self.mean) / self.unit
        # The wider fit has an error of its own in the level, which is no contradiction.
        return float(misfit.var()) * len(misfit) - self.best_rss > CONTRADICTED * self.variance

    def draw(self, sample_sigma: float) -> Draws:
        count = len(self.y)
        freedom = max(count / self.inflation - 2, 3.0)
        likelihood = (self.rss / self.best_rss) ** (-freedom / 2)
        # The question is how fast it goes this way. Fits the other way are of the last few samples'
        # noise, and are steep.
        direction = 1.0 if self.gain[self.best] > 0 else -1.0
        likelihood *= self.gain * direction >= 0
        weights = likelihood / self.sxx ** (STEEP_PRIOR / math.sqrt(self.inflation))
        # Improper priors cannot weigh one power against the other; their best fits do.
        odds = likelihood.max(axis=1) * np.array([1, SPEEDING_UP_ODDS])
        weights *= (odds / np.maximum(weights.sum(axis=1), 1e-300))[:, None]
        cumulative = np.cumsum(weights)
        uniform, (for_scale, for_gain, for_level) = _standard_draws()
        chosen = np.searchsorted(cumulative, uniform * cumulative[-1])
        at = np.unravel_index(chosen, weights.shape)

        spread = 2 / (9 * freedom)
        chi_square = np.maximum(1 - spread + for_scale * math.sqrt(spread), 0.1) ** 3
        noise = np.sqrt(self.inflation * self.rss[at] / (count - 2) / chi_square)
        steepness = direction * self.gain[at] + noise * for_gain / np.sqrt(self.sxx[at])
        gain = direction * np.maximum(steepness, 1e-30)
        level = direction * noise * for_level / math.sqrt(count) - gain * self.u_mean[at]
        return Draws(
            level=self.mean + self.unit * level,
            gain=self.unit * gain,
            onset=self.times[at[1]],
            power=at[0] + 1.0,
            span_seconds=self.span_seconds,
            sigma=sample_sigma,
            is_significant=self.is_significant or self.has_levelled,
            levelled_at=self.levelled_at,
        )


def _variance_inflation(residuals: Floats) -> float:
    """How many correlated residuals are worth one independent one, as far as the data shows."""
    count = len(residuals)
    squares = float(residuals @ residuals)
    correlation = float(residuals[1:] @ residuals[:-1]) / squares if squares else 0.0
    if correlation < 2 / math.sqrt(count):
        return 1.0
    # The fit has absorbed some of the slow noise, which biases the estimate low.
    correlation = min(correlation + 3 * (1 + 2 * correlation) / count, 0.98)
    return min((1 + correlation) / (1 - correlation), count / 5)
