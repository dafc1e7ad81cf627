"""The canonical expansion of a wear process, in its recursive form.

Orthogonalising X(1), X²(1), …, X(2), … in order splits each X(j) into its best prediction from the
terms before it and a coefficient that is uncorrelated with them. A `Step` holds that prediction
and the Parzen density of the coefficient. Paths are arrays `[step, unit, run]`. A step's arrays end
in the axes `[unit, 1]`: cross-validation gives each unit a fit of its own, and otherwise it is 1.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from agent.core.arrays import Floats

_FARTHEST = 1e120  # an unstable fit may run away, but never to infinity


@dataclass(frozen=True)
class Step:
    """The change from the step before, as a polynomial in standardised means of earlier steps."""

    lags: tuple[int, ...]
    """Term i is the mean of the steps more than `lags[i - 1]` and at most `lags[i]` back."""
    centre: Floats
    scale: Floats
    low: Floats
    high: Floats
    """The range of each term in the fleet."""
    intercept: Floats
    slopes: Floats
    """By power, then term."""
    outside: Floats
    """The linear fit's slopes. They take over beyond the range, where a polynomial runs wild."""
    residuals: Floats
    """The fleet's coefficients, `[unit, residual]`."""
    bandwidth: float

    def predict(self, past: Floats) -> Floats:
        """The expected next value of each path."""
        if not self.lags:
            return self.intercept
        terms = (lag_means(past, self.lags) - self.centre) / self.scale
        expected: Floats = past[-1] + self.change(terms)
        return expected

    def change(self, terms: Floats) -> Floats:
        """The expected change, from standardised terms."""
        if len(self.slopes) == 1:
            parts = self.slopes[0] * terms
        else:
            inside = np.clip(terms, self.low, self.high)
            parts = self.slopes[-1] * inside
            for slopes in self.slopes[-2::-1]:
                parts = (parts + slopes) * inside
            parts += self.outside * (terms - inside)
        change: Floats = self.intercept + parts.sum(axis=0)
        return change

    def draw(self, runs: int, random: np.random.Generator) -> Floats:
        """Coefficients from the Parzen density."""
        units, count = self.residuals.shape
        picked = np.take_along_axis(self.residuals, random.integers(count, size=(units, runs)), 1)
        return picked + self.bandwidth * random.standard_normal((units, runs))


def lag_means(past: Floats, lags: Sequence[int]) -> Floats:
    """The terms of a `Step` before they are standardised, from paths that end one step earlier."""
    now = len(past)
    return np.stack(
        [
            past[now - far] if far == near + 1 else past[now - far : now - near].mean(axis=0)
            for near, far in pairwise([0, *lags])
        ]
    )


def run_forward(steps: Sequence[Step], past: Floats, random: np.random.Generator) -> Floats:
    """Each path of `past`, continued to the last step with coefficients drawn at random."""
    paths = np.empty((len(steps), *past.shape[1:]))
    paths[: len(past)] = past
    for index in range(len(past), len(steps)):
        step = steps[index]
        drawn = step.predict(paths[:index]) + step.draw(past.shape[2], random)
        paths[index] = np.clip(drawn, -_FARTHEST, _FARTHEST)
    return paths
