"""Empirical likelihood: the weights nearest to given ones under which some means are zero."""

from dataclasses import dataclass

import numpy as np

from agent.core.arrays import Floats

_MOST_STEPS = 100
_TOLERANCE = 1e-9


@dataclass(frozen=True)
class Tilt:
    """The weights that maximise the empirical likelihood, with their Lagrange multipliers."""

    weights: Floats
    multipliers: Floats
    divergence: float
    """Σ base·ln(base / weights). Times 2n, it is the likelihood-ratio statistic."""


def tilt(base: Floats, conditions: Floats) -> Tilt | None:
    """Maximise Σ base·ln(w) subject to Σ w = 1 and `w @ conditions` = 0; None if nothing can.

    `base` is positive and sums to 1. `conditions` has a row for each weight and a column, of
    order 1, for each ψ. The answer is w = base / (1 + λ·ψ), with λ found by Newton's method.

    >>> tilt(np.array([0.5, 0.5]), np.array([[-1.0], [3.0]])).weights.round(6)
    array([0.75, 0.25])
    """
    multipliers = np.zeros(conditions.shape[1])
    divisors = np.ones(len(base))
    for _ in range(_MOST_STEPS):
        weights = base / divisors
        gradient = weights @ conditions
        if np.abs(gradient).max(initial=abs(weights.sum() - 1)) < _TOLERANCE:
            return Tilt(weights / weights.sum(), multipliers, float(base @ np.log(divisors)))
        hessian = (conditions.T * (weights / divisors)) @ conditions
        step = np.linalg.lstsq(hessian, gradient, rcond=1e-14)[0]
        change = conditions @ step
        if change.min() >= 0:
            return None  # a plane has all the rows on one side, so no mean of them is zero
        length = _step_length(base, change / divisors)
        multipliers = multipliers + length * step
        divisors = divisors + length * change
    return None


def _step_length(base: Floats, relative_change: Floats) -> float:
    length = min(1.0, -0.9 / float(relative_change.min()))
    while length > 1e-12 and base @ np.log1p(length * relative_change) < 0:
        length /= 2
    return length
