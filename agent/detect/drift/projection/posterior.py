"""The posterior of a drift with an unknown onset and shape, and drifts drawn from it.

An onset has weight Sxx^(−1/4)·RSS^(−(m−2)/2) for m samples, and level and gain are Student-t given
the onset.
"""

import math
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np

from agent.core.arrays import Floats
from agent.detect.drift.projection.onset_fit import GROWTH_RATES, OnsetFit, variance_inflation

DRAWS = 1000
STEEP_PRIOR = 0.25
"""A prior that is flat in the gain would make this 1/2. That favours a steep drift in the last few
samples, and raises `risk` too soon at one faint alarm in four."""
PLAUSIBLE_E_FOLDS = (1.0, 6.5)
"""By how much the slope of an exponential may grow between its onset and the limit."""
RULED_OUT = 2.0
"""A shape that leaves this many times the best one's residual has no weight."""
_RATES = np.r_[0.0, 0.0, GROWTH_RATES]
"""One for each row of a posterior: the line, the square, then the exponentials."""


class ShapePrior(NamedTuple):
    """Prior odds against the line: of the square, and of each plausible exponential."""

    square: float
    exponential: float
    tempering: float = 1.0
    """The power of each shape's likelihood. Below 1 it allows for shapes that are not tried."""


STEADY = ShapePrior(0.015, 0.001)
"""It leaves the median of a steady drift alone."""
WEARING = ShapePrior(0.5, 0.5, tempering=0.3)
"""Wear usually speeds up. This gives the cautious bound, until the data rules a bend out."""


@dataclass(frozen=True)
class Draws:
    """Drifts drawn from the posterior. Each is `level + gain·shape(age)`.

    The age is `(t − onset)₊ / span`. The shape is `age^power`, or `e^(rate·age) − 1` with a rate.
    """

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
    rate: Floats | float = 0.0

    def age(self, time: float) -> Floats:
        return np.maximum(time - self.onset, 0) / self.span_seconds

    def value(self, time: float) -> Floats:
        age = self.age(time)
        grown = np.expm1(np.minimum(self.rate * age, 300))
        return self.level + self.gain * np.where(self.rate > 0, grown, age**self.power)

    def age_at(self, value: Floats) -> Floats:
        """The age at which each drift gets to a value, or 0 if it began beyond it."""
        shape = np.maximum((value - self.level) / self.gain, 0)
        grown = np.log1p(shape) / np.maximum(self.rate, 1e-9)
        return np.where(self.rate > 0, grown, shape ** (1 / self.power))

    def slope_per_second(self, age: Floats) -> Floats:
        grown = self.rate * np.exp(np.minimum(self.rate * age, 300))
        steepness = np.where(self.rate > 0, grown, self.power * age ** (self.power - 1))
        return self.gain * steepness / self.span_seconds


@cache
def _standard_draws() -> tuple[Floats, Floats]:
    # The same for every fit, so that figures do not flicker and replay equals the daemon.
    normal = np.random.default_rng(0).standard_normal((3, DRAWS // 2))
    return (np.arange(DRAWS) + 0.5) / DRAWS, np.stack([normal, -normal], axis=2).reshape(3, DRAWS)


class Posterior:
    """The likelihood of each shape (rows) and onset (columns). `sigma` is that of one sample."""

    def __init__(self, fit: OnsetFit, sigma: float, bounds: tuple[float, float]) -> None:
        self._fit, self._sigma = fit, sigma
        self._direction = direction = 1.0 if fit.gain[fit.best] > 0 else -1.0
        own = fit.u_mean, fit.sxx, fit.gain, fit.rss
        u_mean, self._sxx, gains, rss = map(np.vstack, zip(own, fit.exponentials(), strict=True))
        # The question is how fast it goes this way. Fits the other way are of the last few samples'
        # noise, and are steep.
        is_possible = gains * direction >= 0
        room = max(direction * (bounds[direction > 0] - fit.mean) / fit.unit, 0.0)
        least, most = np.expm1(PLAUSIBLE_E_FOLDS)
        with np.errstate(all="ignore"):
            growth = room / np.abs(gains[2:]) + u_mean[2:]
        is_possible[2:] &= (growth > least) & (growth < most)
        rss = np.where(is_possible, rss, np.inf)
        self._u_mean, self._gains, self._rss, self._inflation = u_mean, gains, rss, fit.inflation
        row, onset = np.unravel_index(np.argmin(rss), rss.shape)
        if row >= 2 and fit.inflation > 1:
            # What the line and the square leave of an exponential is no correlated noise.
            u = np.expm1(_RATES[row] * np.maximum(fit.x - fit.x[onset], 0))
            left = fit.y - gains[row, onset] * (u - u_mean[row, onset])
            self._inflation = min(fit.inflation, variance_inflation(left))
        self._freedom = max(len(fit.y) / self._inflation - 2, 3.0)
        excess = -self._freedom / 2 * np.log(rss / rss.min())
        likelihood = np.exp(excess, out=np.zeros_like(excess), where=excess > -200)
        self._best = likelihood.max(axis=1) * (rss.min(axis=1) <= RULED_OUT * rss.min())
        line, square = fit.sxx ** (-STEEP_PRIOR / math.sqrt(self._inflation))
        weights = likelihood * line
        weights[1] = likelihood[1] * square
        self._weights = weights / np.maximum(weights.sum(axis=1), 1e-300)[:, None]

    def bent_share(self, prior: ShapePrior) -> float:
        odds = self._odds(prior)
        return float(1 - odds[0] / odds.sum())

    def draw(self, prior: ShapePrior = STEADY) -> Draws:
        fit, direction, count = self._fit, self._direction, len(self._fit.y)
        cumulative = np.cumsum(self._weights * self._odds(prior)[:, None])
        uniform, (for_scale, for_gain, for_level) = _standard_draws()
        chosen = np.searchsorted(cumulative, uniform * cumulative[-1])
        at = np.unravel_index(chosen, self._weights.shape)
        spread = 2 / (9 * self._freedom)
        chi_square = np.maximum(1 - spread + for_scale * math.sqrt(spread), 0.1) ** 3
        noise = np.sqrt(self._inflation * self._rss[at] / (count - 2) / chi_square)
        steepness = direction * self._gains[at] + noise * for_gain / np.sqrt(self._sxx[at])
        gain = direction * np.maximum(steepness, 1e-30)
        level = direction * noise * for_level / math.sqrt(count) - gain * self._u_mean[at]
        return Draws(
            level=fit.mean + fit.unit * level,
            gain=fit.unit * gain,
            onset=fit.times[at[1]],
            power=np.where(at[0] == 1, 2.0, 1.0),
            span_seconds=fit.span_seconds,
            sigma=self._sigma,
            is_significant=fit.is_significant or fit.has_levelled,
            levelled_at=fit.levelled_at,
            rate=_RATES[at[0]],
        )

    def _odds(self, prior: ShapePrior) -> Floats:
        """Improper priors cannot weigh one shape against another, so their best fits do."""
        priors = np.r_[1, prior.square, np.full(len(GROWTH_RATES), prior.exponential)]
        odds: Floats = self._best**prior.tempering * priors
        return odds
