"""Dependence between variables, from a Parzen estimate of their joint distribution.

Rosenblatt's transform takes x1 from its marginal, x2 given x1, and so on. Under a mixture of
kernels each of those steps is a mixture over the recorded rows, and the whole chain has the same
distribution as choosing a row once and adding its kernel's noise. That costs the same for any
number of rows, so it is what `shares` does.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import spatial, special, stats

from agent.analysis.generators.marginals import from_shares
from agent.analysis.generators.parzen import KernelDensity
from agent.core.arrays import Floats

_MOST_LEFT_OUT = 600
_TABLE_POINTS = 2000
_TRIAL_DRAWS = 10_000
_TURNS = 8
_NARROWED = 0.7  # each column is smoothed a second time, by its own distribution


@dataclass(frozen=True)
class KernelCopula:
    """A kernel estimate of the dependence between columns, apart from their marginals."""

    points: Floats
    """The recorded rows, with each column on the scale of `_evened`."""
    root: Floats
    """Independent standard normal noise times this has the covariance of a kernel."""

    def shares(self, count: int, rng: np.random.Generator) -> Floats:
        """Rows of dependent numbers, each uniform from 0 to 1."""
        size, width = self.points.shape
        return self.around(rng.integers(size, size=count), rng.standard_normal((count, width)))

    def around(self, rows: NDArray[np.intp], noise: Floats) -> Floats:
        """The shares that these recorded rows give with this standard normal noise."""
        drawn = self.points[rows] + noise @ self.root
        for column, spread in enumerate(np.linalg.norm(self.root, axis=0)):
            table = _distribution(self.points[:, column], spread)
            drawn[:, column] = np.interp(drawn[:, column], *table)
        return drawn


def row_shares(
    values: Floats, marginals: Sequence[KernelDensity], count: int, rng: np.random.Generator
) -> Floats:
    """Rows of shares that do not depend on each other, with the columns' dependence in each."""
    if values.shape[1] == 1:
        return rng.random((count, 1))
    return fit_copula(values, marginals, rng).shares(count, rng)


def fit_copula(
    values: Floats, marginals: Sequence[KernelDensity], rng: np.random.Generator
) -> KernelCopula:
    """The kernel starts with the shape of the rows' covariance, and is then turned until draws
    have the record's rank correlations.
    """
    size, width = values.shape
    ranks = (stats.rankdata(values, axis=0) - 0.5) / size
    orders = _orders(values, special.ndtri(ranks), marginals, rng)
    points = np.column_stack([_evened(*each) for each in zip(values.T, orders, strict=True)])
    shape = points.T @ points / size
    variances, axes = np.linalg.eigh(shape)
    kept = variances > 1e-9
    bandwidth = _NARROWED * _bandwidth(points @ axes[:, kept] / np.sqrt(variances[kept]), rng)

    rows = np.resize(rng.permutation(size), _TRIAL_DRAWS)
    noise = rng.standard_normal((_TRIAL_DRAWS, width))
    wanted = rank_correlations(values[rows])
    for _ in range(_TURNS):
        root = _root(shape)
        shares = KernelCopula(points, bandwidth * root).around(rows, noise)
        missing = np.nan_to_num(wanted - rank_correlations(from_shares(marginals, shares)))
        # The kernel holds about bandwidth² of the whole variance, and has that much leverage.
        shape = root.T @ root + np.clip(0.4 * missing / bandwidth**2, -0.3, 0.3)
    return KernelCopula(points, bandwidth * _root(shape))


def rank_correlations(rows: Floats) -> Floats:
    """Spearman's, of each pair of columns; NaN where one is constant."""
    ranks = stats.rankdata(rows, axis=0) - (len(rows) + 1) / 2
    lengths = np.linalg.norm(ranks, axis=0)
    ranks /= np.where(lengths > 0, lengths, np.nan)
    return np.asarray(ranks.T @ ranks)


def _root(shape: Floats) -> Floats:
    """R such that RᵀR is the correlation matrix nearest to `shape`."""
    variances, axes = np.linalg.eigh(shape)
    root = (axes * np.sqrt(np.maximum(variances, 0))) @ axes.T
    return np.asarray(root / np.linalg.norm(root, axis=0))


def _orders(
    values: Floats, scores: Floats, marginals: Sequence[KernelDensity], rng: np.random.Generator
) -> list[NDArray[np.intp]]:
    """Each column's rows in ascending order, with ties in random order.

    Within an atom the other columns break the ties: of the days with no ice, those most like icy
    days are then the ones that draws give a little.
    """
    orders = []
    for column, marginal in enumerate(marginals):
        own, others = scores[:, column], np.delete(scores, column, axis=1)
        expected = others @ np.linalg.lstsq(others.T @ others, others.T @ own)[0]
        on_atom = np.isin(values[:, column], marginal.centres[marginal.half_widths == 0])
        chance = rng.normal(0, np.std(own - expected) + 1e-9, len(own))
        orders.append(np.lexsort((np.where(on_atom, expected, 0) + chance, own)))
    return orders


def _evened(values: Floats, order: NDArray[np.intp]) -> Floats:
    """Standardised values in the same order, on a scale that suits one bandwidth.

    Normal scores spread ties and skewed crowds, but close the gap between two clusters, and
    draws would leak across. So the gaps of the values are added, cut short before an outlier.
    """
    scores = special.ndtri((np.arange(len(values)) + 0.5) / len(values))
    gaps = np.minimum(np.diff(values[order], prepend=values.min()) / (values.std() or 1), 1)
    evened = np.empty(len(values))
    evened[order] = gaps.cumsum() + scores / 3
    return np.asarray((evened - evened.mean()) / evened.std())


def _distribution(centres: Floats, spread: float) -> tuple[Floats, Floats]:
    """A table of the distribution function of normal kernels on these centres."""
    edges = np.linspace(centres.min() - 6 * spread, centres.max() + 6 * spread, _TABLE_POINTS)
    step = edges[1] - edges[0]
    reach = int(5 * spread / step) + 1
    kernel = np.diff(special.ndtr((np.arange(-reach, reach + 2) - 0.5) * step / spread))
    below = np.convolve(np.histogram(centres, edges)[0], kernel, "same").cumsum()
    return edges, np.append(0, below / below[-1])


def _bandwidth(whitened: Floats, rng: np.random.Generator) -> float:
    """By leave-one-out likelihood, with a stand-in for the row left out, as for one variable."""
    size, width = whitened.shape
    rows = rng.permutation(whitened)[:_MOST_LEFT_OUT]
    squares = spatial.distance.cdist(rows, rows, "sqeuclidean")
    np.fill_diagonal(squares, np.inf)
    stand_in = np.exp(-np.sum(rows**2, axis=1) / 8) / 2.0**width

    def likelihood(bandwidth: float) -> float:
        others = np.exp(np.maximum(squares / (-2 * bandwidth**2), -600)).sum(axis=1)
        return float(np.log(others / bandwidth**width + stand_in + 1e-300).sum())

    best = max(np.geomspace(0.02, 0.8, 24), key=likelihood)
    return float(best * (len(rows) / size) ** (1 / (width + 4)))
