"""The risk that maintenance ends after the limit is reached, and the latest moment to start it."""

import math
from functools import lru_cache
from statistics import NormalDist

import numpy as np

from agent.core.arrays import Floats
from agent.spec.maintenance import DurationDistribution, MaintenanceTime

QUANTILES = 4000


@lru_cache(maxsize=64)
def maintenance_seconds(time: MaintenanceTime) -> Floats:
    """Equally likely durations of maintenance, ascending."""
    if not isinstance(time, DurationDistribution):
        return np.sort(np.array(time, dtype=float, ndmin=1))
    shares = (np.arange(QUANTILES) + 0.5) / QUANTILES
    given: dict[str, float] = time.parameters
    match time.distribution:
        case "lognormal":
            return given["median"] * np.exp(given["sigma"] * _normal(shares))
        case "normal":
            sd = given.get("sd") or given["sigma"]
            return np.maximum(given["mean"] + sd * _normal(shares), 0)
        case "exponential":
            return -given["mean"] * np.log1p(-shares)
        case "weibull":
            return given["scale"] * (-np.log1p(-shares)) ** (1 / given["shape"])
        case "gamma":
            return given["scale"] * _gamma(shares, given["shape"])
    return given["low"] + (given["high"] - given["low"]) * shares


def risk_after(wait_seconds: float, seconds_left: Floats, durations: Floats) -> float:
    """The probability that maintenance started after this wait ends too late."""
    in_time = np.searchsorted(durations, seconds_left - wait_seconds, side="right")
    return 1 - float(in_time.mean()) / len(durations)


def longest_wait(seconds_left: Floats, durations: Floats, risk_threshold: float) -> float:
    """The longest wait with a risk below the threshold: 0 if none is, infinite if all are.

    `seconds_left` is ascending.
    """
    if risk_after(0, seconds_left, durations) >= risk_threshold:
        return 0.0
    low, high = 0.0, float(seconds_left[int(risk_threshold * len(seconds_left))])
    if math.isinf(high):
        return math.inf
    for _ in range(12):
        middle = (low + high) / 2
        if risk_after(middle, seconds_left, durations) < risk_threshold:
            low = middle
        else:
            high = middle
    return low


def _normal(shares: Floats) -> Floats:
    return np.array([NormalDist().inv_cdf(share) for share in shares])


def _gamma(shares: Floats, shape: float) -> Floats:
    # The density of ln x is smooth for any shape, so a sum on a grid inverts it without scipy.
    reach = 8 / math.sqrt(shape)
    edges = math.log(shape) + np.linspace(-reach - 12 / shape, min(reach, 6.0), 20_001)
    middles = (edges[1:] + edges[:-1]) / 2
    cumulative = np.cumsum(np.exp(shape * middles - np.exp(middles) - math.lgamma(shape)))
    return np.exp(np.interp(shares, cumulative / cumulative[-1], edges[1:]))
