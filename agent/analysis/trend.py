"""Whether failures come ever faster or ever slower: the Laplace test and the Crow-AMSAA model."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from agent.core.arrays import Floats

FEWEST_FAILURES = 3


@dataclass(frozen=True)
class Trend:
    """Both tests are two-sided, against a constant rate."""

    laplace: float
    """Standard normal at a constant rate, and positive when failures come ever faster."""
    laplace_p_value: float
    beta: float
    """The unbiased shape of the power law N(t) = λ·t^β: above 1, failures come ever faster."""
    beta_low: float
    beta_high: float
    beta_p_value: float
    present_mtbf_seconds: float
    """One over the power law's rate at the end of the log."""


def trend_of(seconds: Floats, tail_seconds: float, confidence: float) -> Trend | None:
    """From the times between failures. With no tail, the last failure only ends the observation."""
    times = np.cumsum(seconds)
    if len(times) < FEWEST_FAILURES or not seconds.any():
        return None
    total = float(times[-1] + tail_seconds)
    shares = (times if tail_seconds else times[:-1]) / total
    n = len(shares)
    laplace = float((shares.mean() - 0.5) * math.sqrt(12 * n))
    # A failure at the very start came later than the log can show, but not at no time at all.
    logs = float(-np.log(np.maximum(shares, seconds[seconds > 0].min() / total / 2)).sum())
    if not logs:
        return None
    # β times that sum has a gamma distribution of shape n.
    low, high = special.gammaincinv(n, [(1 - confidence) / 2, (1 + confidence) / 2]) / logs
    below, beta = float(special.gammainc(n, logs)), (n - 1) / logs
    return Trend(
        laplace=laplace,
        laplace_p_value=float(2 * special.ndtr(-abs(laplace))),
        beta=beta,
        beta_low=float(low),
        beta_high=float(high),
        beta_p_value=2 * min(below, float(special.gammaincc(n, logs))),
        present_mtbf_seconds=total / (len(times) * beta),
    )
