"""Fitting a canonical expansion to a fleet, step by step.

A step learns from the units that reached it. Whether a unit got that far depends on its past,
which the step conditions on, so the units that failed early bias nothing: they count in the
steps that they lived through. Where few units are left, a step also uses the steps before it.
"""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from numpy.typing import NDArray

from agent.core.arrays import Floats
from agent.detect.wear.expansion import Step, lag_means

Indices = NDArray[np.intp]

MOST_FOLDS = 20
MOST_TERMS = 7
_ROWS_FOR_A_TERM = 3
_WANTED_ROWS = 30
_MOST_RESIDUALS = 500
_LEAST_SPREAD = 0.02
_LINEAR_RIDGE = 1e-9
_POWER_RIDGE = 1e-4


@dataclass(frozen=True)
class Panel:
    """A fleet as `values[step, unit]`. A unit was followed from step `first` to step `last`."""

    grid: Floats
    values: Floats
    first: Indices
    last: Indices

    @property
    def folds(self) -> Indices:
        return np.arange(len(self.first)) % MOST_FOLDS

    def rows(self, index: int) -> list[tuple[int, Indices]]:
        """The steps, and the units at each, that step `index` learns from."""
        if index == 0:
            return [(0, np.flatnonzero(self.first == self.first.min()))]
        wanted = min(max(0.6 * len(self.first), 5), _WANTED_ROWS)
        found: list[tuple[int, Indices]] = []
        for source in (*range(index, index // 2, -1), *range(index + 1, len(self.grid))):
            units = np.flatnonzero((self.first < source) & (source <= self.last))
            found.append((source, units))
            wanted -= len(units)
            if wanted <= 0:
                break
        return found


@dataclass(frozen=True)
class Expansion:
    """A canonical expansion that was fitted to a fleet, as one regression for each step."""

    steps: tuple[Step, ...]
    held_out: tuple[Step, ...]
    """The same, with a fit for each fold that leaves out the fold's units."""


def fit_expansion(panel: Panel, degree: int, memory: int) -> Expansion:
    fits = [_fit_step(panel, index, degree, memory) for index in range(len(panel.grid))]
    return Expansion(
        tuple(of_units(step, np.array([-1])) for step in fits),
        tuple(fits),
    )


def of_units(step: Step, folds: Indices) -> Step:
    """A held-out step with each unit's fit picked out."""
    return replace(
        step,
        low=step.low[:, folds],
        high=step.high[:, folds],
        intercept=step.intercept[folds],
        slopes=step.slopes[:, :, folds],
        outside=step.outside[:, folds],
        residuals=step.residuals[folds],
    )


@cache
def _lags(reach: int, count: int) -> tuple[int, ...]:
    """Recent steps one by one, and older ones in ever longer blocks."""
    count = min(count, reach)
    if count <= 1:
        return (1,) * count
    spaced = np.maximum(np.geomspace(1, reach, count).round(), np.arange(1, count + 1))
    return tuple(map(int, spaced))


def _fit_step(panel: Panel, index: int, degree: int, memory: int) -> Step:
    """One fit for each fold left out, and last the fit to all."""
    sources = panel.rows(index)
    folds = panel.folds[np.concatenate([units for _, units in sources])]
    affordable = max(len(folds) // _ROWS_FOR_A_TERM, 1)
    degree = min(degree, affordable)
    reach = min(memory, index, *(source for source, _ in sources))
    lags = _lags(reach, min(affordable // degree, MOST_TERMS))
    means, changes = _examples(panel, index, sources, lags)
    order = np.argsort(folds, kind="stable")
    folds, means, changes = folds[order], means[:, order], changes[order]

    centre, scale = means.mean(axis=1, keepdims=True), means.std(axis=1, keepdims=True)
    # A term that all units nearly share would get a slope that sends any other unit far away.
    varies = scale > np.maximum(1e-13 * np.abs(centre), _LEAST_SPREAD * changes.std())
    scale = np.where(varies, scale, 1.0)
    terms = (means - centre) / scale * varies
    used = folds != np.arange(panel.folds.max() + 2)[:, None]
    _, outside = fit = _least_squares(terms, changes, used, 1)
    intercept, slopes = fit if degree == 1 else _least_squares(terms, changes, used, degree)
    step = Step(
        lags=lags,
        centre=centre[..., None],
        scale=scale[..., None],
        low=np.where(used, terms[:, None], terms.max(initial=0)).min(axis=2, keepdims=True),
        high=np.where(used, terms[:, None], terms.min(initial=0)).max(axis=2, keepdims=True),
        intercept=intercept,
        slopes=slopes,
        outside=outside[0],
        residuals=np.zeros((len(used), 1)),
        bandwidth=0.0,
    )
    # In-sample residuals of a small fleet are too small, so each comes from the fit without it.
    residuals = changes - of_units(step, folds).change(terms[..., None])[:, 0]
    residuals -= residuals.mean()
    others = np.where(used, residuals, np.roll(residuals, len(residuals) // 2))
    if len(residuals) > _MOST_RESIDUALS:
        ranks = (np.arange(_MOST_RESIDUALS) + 0.5) * len(residuals) / _MOST_RESIDUALS
        others = others[:, np.argsort(residuals)[ranks.astype(int)]]
    return replace(step, residuals=others, bandwidth=_bandwidth(residuals))


def _examples(
    panel: Panel, index: int, sources: list[tuple[int, Indices]], lags: tuple[int, ...]
) -> tuple[Floats, Floats]:
    """Terms `[term, row]`, and the change that followed, scaled to the length of step `index`."""
    if index == 0:
        values = panel.values[0, sources[0][1]]
        return np.empty((0, len(values))), values
    lengths = np.diff(panel.grid, prepend=np.nan)
    means, changes = [], []
    for source, units in sources:
        recent = panel.values[source - lags[-1] : source + 1, units]
        means.append(lag_means(recent[:-1], lags))
        changes.append((recent[-1] - recent[-2]) * lengths[index] / lengths[source])
    return np.hstack(means), np.concatenate(changes)


def _least_squares(
    terms: Floats, changes: Floats, used: NDArray[np.bool_], degree: int
) -> tuple[Floats, Floats]:
    """Intercepts `[fit, 1]` and slopes `[power, term, fit, 1]`, each fit to its `used` rows."""
    design = np.vstack([np.ones(len(changes)), *(terms**power for power in range(1, degree + 1))])
    ridge = np.full(len(design), _POWER_RIDGE)
    ridge[: 1 + len(terms)] = _LINEAR_RIDGE
    weighted = design * used[:, None, :]
    mean = changes.mean()
    gram = weighted @ design.T + np.diag(ridge * len(changes))
    solved = np.linalg.solve(gram, weighted @ (changes - mean)[:, None])
    slopes = solved[:, 1:, 0].T.reshape(degree, len(terms), len(used), 1)
    return solved[:, 0] + mean, slopes


def _bandwidth(residuals: Floats) -> float:
    """Silverman's rule."""
    ordered = np.sort(residuals)
    quarter = len(ordered) // 4
    between_quartiles = (ordered[-1 - quarter] - ordered[quarter]) / 1.34
    spread = min(ordered.std(), between_quartiles or np.inf)
    return float(0.9 * spread * len(ordered) ** -0.2)
