"""The time to the first sample beyond a limit, for each drift drawn from the posterior.

Equipment trips on a noisy sample, well before a slow trend gets there. Survival is
Π Φ((limit − trend(t)) / σ). With z = (limit − trend) / σ falling by v a sample, the product is
exp(−(G(z) − G(z_now)) / v), where G(z) = ∫_z^∞ −ln Φ, so one table of G serves every drift.
For heavy-tailed noise, Student's law takes the place of Φ.

The equipment trips on the reading itself, so where a drift is fitted to a compensated value, the
swing that the weather will add counts too: as an uncertain offset, and as slow noise.
"""

import math
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from agent.core.arrays import Floats
from agent.core.durations import YEAR
from agent.detect.drift.projection.posterior import DRAWS, Draws
from agent.detect.stats.tails import NORMAL_TAILS, exceedance

SEASON_SECONDS = YEAR / 4


@dataclass(frozen=True)
class Swing:
    """What is added to the fitted value to give the reading."""

    now: float
    mean: float
    spread: float
    """Its standard deviation over some weeks."""
    seconds: float
    """How long it takes to move."""
    season: float
    """The standard deviation of its mean, a season from now."""

    def plus(self, now: float, spread: float) -> "Swing":
        """With a cycle of mean zero added."""
        return replace(self, now=self.now + now, spread=math.hypot(self.spread, spread))


@cache
def _hazard_table(freedom: float) -> tuple[Floats, Floats]:
    """z ascending, and ln G(z)."""
    positive, above = exceedance(freedom)
    z = np.r_[-positive[:0:-1], positive]
    hazard = np.r_[-np.log(above[:0:-1]), -np.log1p(-above)]
    areas = np.sqrt(hazard[1:]) * np.sqrt(hazard[:-1]) * np.diff(z)
    return z[:-1], np.log(np.cumsum(areas[::-1])[::-1])


@cache
def _exponential_draws() -> Floats:
    return -np.log((np.random.default_rng(1).permutation(DRAWS) + 0.5) / DRAWS)


@cache
def _normal_draws() -> Floats:
    normal = np.random.default_rng(2).standard_normal(DRAWS // 2)
    return np.stack([normal, -normal], axis=1).ravel()


def seconds_to_limit(
    draws: Draws,
    now: float,
    bounds: tuple[float, float],
    sigma: float,
    sample_seconds: float,
    tail_freedom: float = NORMAL_TAILS,
    swing: Swing | None = None,
) -> Floats:
    """One time for each draw, ascending. Infinite where the drift heads for no limit."""
    direction = np.where(draws.gain > 0, 1.0, -1.0)
    limit = np.where(draws.gain > 0, bounds[1], bounds[0])
    with np.errstate(all="ignore"):
        if swing is None:
            seconds = _first_passage(draws, now, limit, sigma, sample_seconds, tail_freedom)
        else:
            seconds = _first_passage(
                draws, now, limit - swing.now, sigma, sample_seconds, tail_freedom
            )
            memory = np.exp(-seconds / swing.seconds)
            variance = swing.spread**2 * (1 - memory**2)
            season = swing.season * np.minimum(seconds / SEASON_SECONDS, 1)
            offset = swing.mean + memory * (swing.now - swing.mean)
            offset += direction * _normal_draws() * np.sqrt(variance / 2 + season**2)
            total = variance + sigma**2
            # The larger the swing's part of the noise, the fewer independent chances to trip.
            apart = (
                sample_seconds * max(swing.seconds / sample_seconds, 1) ** (variance / total) ** 2
            )
            seconds = _first_passage(
                draws, now, limit - offset, np.sqrt(total), apart, tail_freedom
            )
    return np.sort(np.where(np.isfinite(seconds), seconds + sample_seconds / 2, np.inf))


def _first_passage(
    draws: Draws,
    now: float,
    limit: Floats,
    sigma: float | Floats,
    seconds_apart: float | Floats,
    tail_freedom: float,
) -> Floats:
    direction, age_now = np.where(draws.gain > 0, 1.0, -1.0), draws.age(now)
    z_table, log_g = _hazard_table(tail_freedom)
    slope = np.abs(draws.slope_per_second(np.maximum(draws.age_at(limit), age_now)))
    z_now = direction * (limit - draws.value(now)) / sigma
    g_trip = np.exp(np.interp(z_now, z_table, log_g))
    g_trip += _exponential_draws() * slope * seconds_apart / sigma
    z_trip = np.interp(-np.log(g_trip), -log_g, z_table)
    # A drift of many σ a sample trips as its trend crosses, and the caller adds the wait.
    trip_level = limit - direction * sigma * np.maximum(z_trip, np.minimum(z_now, 0))
    return np.maximum(draws.age_at(trip_level) - age_now, 0) * draws.span_seconds
