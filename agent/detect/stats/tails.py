"""How heavy the tails of the noise are, as the degrees of freedom of a Student-t law.

Noise with spikes trips a limit long before normal noise of the same variance would.
"""

import math
from functools import cache

import numpy as np

from agent.core.arrays import Floats

NORMAL_TAILS = 100.0
"""This many degrees of freedom, or more, stand for normal noise."""
HEAVIEST_TAILS = 2.5
EXTREME_SAMPLES = 10
_FREEDOMS = (30.0, 15.0, 10.0, 7.0, 5.0, 4.0, 3.5, 3.0, HEAVIEST_TAILS)


@cache
def exceedance(freedom: float) -> tuple[Floats, Floats]:
    """z ascending, and the probability that noise of unit variance is above it."""
    if freedom >= NORMAL_TAILS:
        z = np.linspace(0, 30, 1501)
        above = np.array([math.erfc(value / math.sqrt(2)) / 2 for value in z])
    else:
        edges = np.sinh(np.linspace(0, 12, 1502))
        middles = (edges[1:] + edges[:-1]) / 2
        log_density = -(freedom + 1) / 2 * np.log1p(middles**2 / (freedom - 2))
        mass = np.exp(np.maximum(log_density, -600)) * np.diff(edges)
        z, above = edges[:-1], np.cumsum(mass[::-1])[::-1] / (2 * mass.sum())
    return z, above


def tail_freedom(residuals: Floats) -> float:
    """The lightest tails that reach as far as the record's largest residuals do."""
    sizes = np.sort(np.abs(residuals))
    share = min(EXTREME_SAMPLES / len(sizes), 0.01)
    # Measured against the 90 % point, as the variance of heavy tails is itself unsteady.
    usual, extreme = np.quantile(sizes, [0.9, 1 - share])
    if usual <= 0.05 * extreme:
        # A coarse sensor that sits on one value and flickers to the next has no tail to speak of.
        return NORMAL_TAILS if sizes[-1] <= 2 * extreme else HEAVIEST_TAILS
    for freedom in (NORMAL_TAILS, *_FREEDOMS):
        z, above = exceedance(freedom)
        low, high = np.interp(-np.log([0.05, share / 2]), -np.log(above), z)
        # For normal noise, the ratio has a standard error of about 3 %: allow for chance.
        if extreme / usual <= high / low * (1.08 if freedom == NORMAL_TAILS else 1.0):
            break
    return freedom


def plausible_tails(freedom: float) -> tuple[float, float]:
    """A heavier and a lighter law than a record's, which gives its tails only roughly."""
    if freedom >= NORMAL_TAILS:
        return freedom, freedom
    return max(2 + 0.8 * (freedom - 2), HEAVIEST_TAILS), 2 + 2 * (freedom - 2)
