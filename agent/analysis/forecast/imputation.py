"""Imputation of a fleet's true values at the steps of the grid where they were not read.

A straight line across a gap would carry the reading after the gap into the steps before it, and
the fleet would look more predictable than it is. So what was not read is drawn at random from
what the readings allow, under a linear expansion that is refitted to the result a few times.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from agent.analysis.forecast.fitting import Panel
from agent.analysis.forecast.prior import fit_prior
from agent.core.arrays import Floats
from agent.detect.wear.past import Prior, Readings

_PRIOR_MEMORY = 48
_GAP_MEMORY = 6
_ROUNDS = 5
_LEAST_SHARE_OF_NOISE = 0.3
_DOMINANT_SCATTER = 0.5  # of the spread of changes; error alone gives 1/√2


@dataclass(frozen=True)
class ImputedFleet:
    """A fleet whose missing values have been imputed, with an estimate of its noise."""

    panel: Panel
    readings: Sequence[Readings]
    prior: Prior
    noise: float
    """How much of the stated noise the fleet's own readings show."""
    scatter: float
    """The error that the fleet's readings seem to have, stated or not."""
    scatter_dominates: bool
    """Whether that error is most of the change from one step to the next."""


def impute(
    grid: Floats, readings: Sequence[Readings], noise: float, random: np.random.Generator
) -> ImputedFleet:
    singles = [unit.condensed(noisy=False) for unit in readings]
    panel = _first_guess(grid, singles)
    if not all(np.array_equal(r.positions, np.arange(len(r.positions))) for r in singles):
        for _ in range(_ROUNDS):
            prior = fit_prior(panel, _GAP_MEMORY)
            panel = _redrawn(panel, singles, prior, 0.0, random)
    scatter, spread = _white_noise(panel)
    shown = min(scatter, noise)
    shown = shown if shown > _LEAST_SHARE_OF_NOISE * noise else 0.0
    prior = fit_prior(panel, _PRIOR_MEMORY if noise else _GAP_MEMORY, shown)
    if shown:
        panel = _redrawn(panel, [r.condensed(noisy=True) for r in readings], prior, shown, random)
    return ImputedFleet(
        panel, readings, prior, shown, scatter, scatter > _DOMINANT_SCATTER * spread
    )


def _first_guess(grid: Floats, readings: Sequence[Readings]) -> Panel:
    """Straight lines between readings; before a late start, the mean changes of the others."""
    steps = np.arange(len(grid))
    values = np.column_stack([np.interp(steps, r.positions, r.values) for r in readings])
    first, last = np.rint([r.positions[[0, -1]] for r in readings]).astype(np.intp).T
    for unit, r in enumerate(readings):
        slope = (r.values[-1] - r.values[-2]) / max(r.positions[-1] - r.positions[-2], 0.5)
        values[last[unit], unit] += slope * max(last[unit] - r.positions[-1], 0)
    for index in range(first.max(), 0, -1):
        followed, late = (first < index) & (index <= last), first >= index
        change = (values[index] - values[index - 1])[followed].mean() if followed.any() else 0
        values[index - 1, late] = values[index, late] - change
    values[steps[:, None] > last] = np.nan
    return Panel(grid, values, first, last)


def _redrawn(
    panel: Panel,
    readings: Sequence[Readings],
    prior: Prior,
    noise: float,
    random: np.random.Generator,
) -> Panel:
    values = panel.values.copy()
    read = np.concatenate([own.values for own in readings])
    low, high = read.min() - np.ptp(read), read.max() + np.ptp(read)
    for unit, own in enumerate(readings):
        past = prior.draw_past(own, noise, math.ceil(own.positions[-1]) + 1, 1, random)
        values[: panel.last[unit] + 1, unit] = past[: panel.last[unit] + 1, 0].clip(low, high)
    return replace(panel, values=values)


def _white_noise(panel: Panel) -> tuple[float, float]:
    """The error of a reading, and the spread of the changes.

    An error enters two changes in a row with opposite signs; wear does not.
    """
    changes = np.ma.masked_invalid(np.diff(panel.values, axis=0))
    changes = changes - changes.mean(axis=1, keepdims=True)
    near, far = ((changes[lag:] * changes[:-lag]).compressed() for lag in (1, 2))
    if not len(near):
        return 0.0, 0.0
    return math.sqrt(max((far.mean() if len(far) else 0) - near.mean(), 0)), float(changes.std())
