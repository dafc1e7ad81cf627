"""The time to the first sample beyond a limit, for each drift drawn from the posterior.

Equipment trips on a noisy sample, well before a slow trend gets there. Survival is
Π Φ((limit − trend(t)) / σ). With z = (limit − trend) / σ falling by v a sample, the product is
exp(−(G(z) − G(z_now)) / v), where G(z) = ∫_z^∞ −ln Φ, so one table of G serves every drift.
For heavy-tailed noise, Student's law takes the place of Φ.
"""

from functools import cache

import numpy as np

from agent.core.arrays import Floats
from agent.detect.drift.projection.onset_fit import DRAWS, Draws
from agent.detect.stats.tails import NORMAL_TAILS, exceedance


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


def seconds_to_limit(
    draws: Draws,
    now: float,
    bounds: tuple[float, float],
    sigma: float,
    sample_seconds: float,
    tail_freedom: float = NORMAL_TAILS,
) -> Floats:
    """One time for each draw, ascending. Infinite where the drift heads for no limit."""
    direction = np.where(draws.gain > 0, 1.0, -1.0)
    limit = np.where(draws.gain > 0, bounds[1], bounds[0])
    z_table, log_g = _hazard_table(tail_freedom)
    with np.errstate(all="ignore"):
        age_now = draws.age(now)
        age_at_limit = np.maximum((limit - draws.level) / draws.gain, 0) ** (1 / draws.power)
        slope = np.abs(draws.slope_per_second(np.maximum(age_at_limit, age_now)))
        z_now = direction * (limit - draws.value(now)) / sigma
        g_trip = np.exp(np.interp(z_now, z_table, log_g))
        g_trip += _exponential_draws() * slope * sample_seconds / sigma
        z_trip = np.interp(-np.log(g_trip), -log_g, z_table)
        # A drift of many σ a sample trips as its trend crosses: the next line adds the wait.
        trip_level = limit - direction * sigma * np.maximum(z_trip, np.minimum(z_now, 0))
        age = np.maximum((trip_level - draws.level) / draws.gain, 0) ** (1 / draws.power)
        seconds = np.maximum(age - age_now, 0) * draws.span_seconds + sample_seconds / 2
    return np.sort(np.where(np.isfinite(seconds), seconds, np.inf))
