"""Least squares for a drift with an unknown onset: y = level + gain·shape(t − onset) + noise.

The shape is a line, a square or an exponential, and every onset is fitted at once from sums over
the tail of the signal. Correlated residuals count as fewer samples.
"""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from agent.core.arrays import Floats
from agent.detect.drift.projection.plateau_fit import fit_plateau

FEWEST_AFTER_ONSET = 3
GROWTH_RATES = 2.0 ** (np.arange(-6, 22) / 3)
"""The exponentials that are tried, in e-folds over the length of the history."""
BENT = 8.0
"""Gain in fit, in noise variances, that shows that a drift is speeding up."""
SIGNIFICANT = 16.0
"""Gain in fit, in noise variances, that shows a drift at all."""
LEVELLED = 12.0
"""Gain in fit, in noise variances, that shows that the drift has stopped."""
CONTRADICTED = 25.0
"""Loss in fit, in noise variances, that shows that a slower window has missed something new."""


class OnsetFit:
    """Least squares for every onset (columns) and both powers (rows)."""

    def __init__(
        self, times: Sequence[float] | Floats, values: Sequence[float] | Floats, wander: float
    ) -> None:
        self._wander = wander
        self.times = np.array(times)
        self.span_seconds = max(float(self.times[-1] - self.times[0]), 1e-6)
        y = np.array(values) - values[-1]
        self.mean = float(values[-1]) + float(y.mean())
        y -= y.mean()
        self.unit = float(np.abs(y).max()) or 1.0
        self.y = y = y / self.unit
        count = len(y)

        self.x = x = (self.times - self.times[-1]) / self.span_seconds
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
        self.inflation = variance_inflation(y - (self.curve(self.times) - self.mean) / self.unit)
        self.variance = self.inflation * self.best_rss / (count - 3)

    @property
    def best_onset(self) -> float:
        return float(self.times[self.best[1]])

    @property
    def is_significant(self) -> bool:
        return self.total - self.best_rss > SIGNIFICANT * self.variance

    @property
    def is_speeding_up(self) -> bool:
        line, square = self.rss.min(axis=1)
        return bool(line - square > BENT * self.variance)

    @property
    def has_levelled(self) -> bool:
        return self.levelled_at is not None

    @cached_property
    def levelled_at(self) -> float | None:
        """Where a step or a ramp came to rest, if that fits clearly better than a drift."""
        plateau = fit_plateau(self.times, self.y)
        residuals = self.y - plateau
        rss = float(residuals @ residuals) + 1e-10 * self.total
        variance = variance_inflation(residuals) * rss / (len(residuals) - 4)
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

    def exponentials(self) -> tuple[Floats, Floats, Floats, Floats]:
        """The regressor's mean and Sxx, the gain and the RSS, for every rate and onset."""
        y, count, onsets = self.y, len(self.y), self.rss.shape[1]
        grown = np.exp(GROWTH_RATES[:, None] * self.x)
        n, y0 = (count - np.arange(onsets)), np.cumsum(y[::-1])[::-1][:onsets]
        e1, e2, ey = (
            np.cumsum(terms[:, ::-1], axis=1)[:, ::-1][:, :onsets]
            for terms in (grown, grown**2, grown * y)
        )
        at_onset = grown[:, :onsets]
        u_mean = (e1 / at_onset - n) / count
        sxx = np.maximum(e2 / at_onset**2 - 2 * e1 / at_onset + n - count * u_mean**2, 1e-12)
        sxy = ey / at_onset - y0
        gain = sxy / sxx
        return u_mean, sxx, gain, np.maximum(self.total - gain * sxy, 1e-10 * self.total + 1e-30)


def variance_inflation(residuals: Floats) -> float:
    """How many correlated residuals are worth one independent one, as far as the data shows."""
    count = len(residuals)
    squares = float(residuals @ residuals)
    correlation = float(residuals[1:] @ residuals[:-1]) / squares if squares else 0.0
    if correlation < 2 / math.sqrt(count):
        return 1.0
    # The fit has absorbed some of the slow noise, which biases the estimate low.
    correlation = min(correlation + 3 * (1 + 2 * correlation) / count, 0.98)
    return min((1 + correlation) / (1 - correlation), count / 5)
