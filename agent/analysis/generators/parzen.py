"""A smooth distribution from a weighted sample: one kernel for each value.

The kernel is the triweight, a bell that ends three standard deviations from its centre. Near a
bound it narrows until it fits, so no mass crosses the bound and the mean does not move. A value
on a bound, such as no ice, stays there as an atom.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from agent.analysis.generators.empirical_likelihood import tilt
from agent.analysis.generators.prior import (
    NO_PRIOR,
    PriorKnowledge,
    as_sample,
    moments,
    quantile_conditions,
    with_prior,
)
from agent.core.arrays import Floats

REACH = 3.0
"""A kernel's half width, in standard deviations."""
_MOST_LEFT_OUT = 500
_MOST_KERNELS = 1000
_KNOTS = 3000
_CELLS_AT_ONCE = 100_000


@dataclass(frozen=True)
class KernelDensity:
    """A mixture of kernels. Each method takes an array of any shape."""

    centres: Floats
    half_widths: Floats
    weights: Floats
    bandwidth: float

    @property
    def mean(self) -> float:
        return moments(self.centres, self.weights)[0]

    @property
    def variance(self) -> float:
        within = self.weights @ (self.half_widths / REACH) ** 2
        return moments(self.centres, self.weights)[1] + float(within)

    def cdf(self, x: ArrayLike) -> Floats:
        points = np.asarray(x, dtype=float)
        count = 1 + points.size * len(self.centres) // _CELLS_AT_ONCE
        sums = [
            _kernel_cdf(part[:, None] - self.centres, self.half_widths) @ self.weights
            for part in np.array_split(points.ravel(), count)
        ]
        return np.clip(np.concatenate(sums).reshape(points.shape), 0, 1)

    def quantile(self, share: ArrayLike) -> Floats:
        """The inverse of `cdf`, interpolated in a table that is made at the first call."""
        return np.asarray(np.interp(np.asarray(share, dtype=float), *self._table))

    @cached_property
    def _table(self) -> tuple[Floats, Floats]:
        offsets = np.linspace(-1, 1, max(5, _KNOTS // len(self.centres)))
        knots = np.unique(self.centres[:, None] + self.half_widths[:, None] * offsets)
        atoms = np.unique(self.centres[self.half_widths == 0])
        shares = self.cdf(np.concatenate([np.nextafter(atoms, -np.inf), knots]))
        knots = np.concatenate([atoms, knots])
        order = np.argsort(knots, kind="stable")
        return np.maximum.accumulate(shares[order]), knots[order]


def fit_density(
    values: ArrayLike,
    weights: ArrayLike | None = None,
    prior: PriorKnowledge = NO_PRIOR,
    bandwidth: float | None = None,
) -> KernelDensity:
    """The smooth distribution that has all that `prior` states, and else the sample's moments.

    Give lives `lower=0`. `weights` need not be reweighted first. `bandwidth` is a kernel's
    standard deviation: in a bootstrap, choose it once and pass it.

    >>> lives = fit_density([120, 400, 950, 1800, 4100], prior=PriorKnowledge(mean=1200, lower=0))
    >>> round(lives.mean), float(lives.cdf(0))
    (1200, 0.0)
    """
    if bandwidth is None:
        bandwidth = choose_bandwidth(values, weights)
    values, weights = with_prior(values, weights, prior)
    order = np.argsort(values)
    values, weights = values[order], weights[order]
    mean, variance = moments(values, weights)
    lower, upper = prior.bounds
    if prior.symmetric:
        lower, upper = max(lower, 2 * mean - upper), min(upper, 2 * mean - lower)
    # Narrower kernels are nearer to the sample, which is known to agree with the prior.
    for narrowed in bandwidth / 2.0 ** np.arange(12):
        centres, shares = _merged(values, weights, narrowed, lower, upper)
        kernels = _keeping_variance(centres, shares, variance, narrowed, lower, upper)
        if exact := _meeting_prior(kernels, mean, prior):
            return exact
    return kernels


def choose_bandwidth(values: ArrayLike, weights: ArrayLike | None = None) -> float:
    """The kernel's standard deviation with the greatest leave-one-out likelihood; 0 for a constant.

    Ties would drive the bandwidth to zero, so they count as half way to the nearest other value,
    and for no more than that has. One observation's worth of a wide density stands in for the
    value left out, or a lone outlier would set the bandwidth of all.
    A large sample is thinned, and its bandwidth scaled by the n^(−1/5) law.
    """
    values, weights = as_sample(values, weights)
    values, weights = values[weights > 0], weights[weights > 0]
    mean, variance = moments(values, weights)
    if variance == 0:
        return 0.0
    size = len(values)
    order = np.argsort(values)
    # Evenly spaced ranks would look smoother than a sample does.
    used = np.random.default_rng(0).permutation(order)[:_MOST_LEFT_OUT]
    used = np.union1d(used, order[[0, -1]])
    points, tie = np.unique((values[used] - mean) / math.sqrt(variance), return_inverse=True)
    shares = np.bincount(tie, weights[used]) / weights[used].sum()
    squares = (points[:, None] - points) ** 2
    np.fill_diagonal(squares, np.inf)
    beside = squares.argmin(axis=1)
    ties = np.minimum(shares * (1 - 1 / np.bincount(tie)), shares[beside])
    to_ties = squares.min(axis=1) / 4
    stand_in = 1 / (np.pi * (1 + points**2) * len(used))

    def likelihood(width: float) -> float:
        others = np.exp(np.maximum(squares / (-2 * width**2), -700)) @ shares
        others += np.exp(np.maximum(to_ties / (-2 * width**2), -700)) * ties
        return float(shares @ np.log(others / (width * math.sqrt(2 * np.pi)) + stand_in))

    widest = 1.5 * len(used) ** -0.2
    coarse = max(widest / 2.0 ** np.arange(14), key=likelihood)
    best = max(np.minimum(coarse * 2 ** np.linspace(-0.75, 0.75, 13), widest), key=likelihood)
    return float(best * math.sqrt(variance) * (len(used) / size) ** 0.2)


def _merged(
    values: Floats, weights: Floats, bandwidth: float, lower: float, upper: float
) -> tuple[Floats, Floats]:
    """Sorted values of a large sample, with close neighbours as one."""
    if len(values) <= _MOST_KERNELS:
        return values, weights
    ranks = np.arange(len(values)) * _MOST_KERNELS // len(values)
    cells = np.floor((values - values[0]) / (bandwidth / 4)) if bandwidth else values
    new = np.diff([ranks, cells, values <= lower, values >= upper], prepend=-1).any(axis=0)
    starts = np.flatnonzero(new)
    firsts = values[starts]
    totals = np.add.reduceat(weights, starts)
    offsets = values - firsts[np.cumsum(new) - 1]
    return firsts + np.add.reduceat(weights * offsets, starts) / totals, totals


def _keeping_variance(
    values: Floats, weights: Floats, variance: float, bandwidth: float, lower: float, upper: float
) -> KernelDensity:
    """Kernels add variance, so each is drawn inwards in proportion to what it adds.

    Scaling the whole distribution instead would leave a gap above zero, where no life could end.
    """

    def at(centres: Floats) -> KernelDensity:
        room = np.minimum(centres - lower, upper - centres)
        return KernelDensity(
            centres, np.clip(room, 0, REACH * bandwidth), weights, float(bandwidth)
        )

    kernels = at(values)
    if not kernels.half_widths.any():
        return kernels
    freedom = (kernels.half_widths / kernels.half_widths.max()) ** 2
    pull = freedom * (values - np.average(values, weights=weights * freedom))
    # A pull of t takes 2·t·gain − t²·cost off the variance.
    gain, cost = weights @ (pull * (values - kernels.mean)), weights @ pull**2
    if gain <= 0 or cost <= 0:
        return kernels
    excess = (kernels.variance - variance) / gain
    amount = excess / (1 + math.sqrt(max(1 - excess * cost / gain, 0)))
    return at(values - min(amount, 0.5) * pull)


def _meeting_prior(
    kernels: KernelDensity, mean: float, prior: PriorKnowledge
) -> KernelDensity | None:
    """A last small change of weights, after which the kernels meet the prior exactly."""
    if prior.variance is None and not prior.quantile:
        return kernels
    scale = math.sqrt(prior.variance or kernels.variance) or 1.0
    columns = [(kernels.centres - mean) / scale]
    if prior.variance is not None:
        columns.append(columns[0] ** 2 + (kernels.half_widths / (REACH * scale)) ** 2 - 1)
    elif prior.centre is None and not prior.symmetric:
        columns = []
    for share, value in quantile_conditions(prior, mean):
        columns.append(_kernel_cdf(value - kernels.centres, kernels.half_widths) - share)
    found = tilt(kernels.weights, np.array(columns).T)
    return replace(kernels, weights=found.weights) if found else None


def _kernel_cdf(distance: Floats, half_widths: Floats) -> Floats:
    """The triweight's distribution function. That of an atom is 1 from its centre on."""
    with np.errstate(all="ignore"):
        t = (np.fmax(np.fmin(distance / half_widths, 1), -1) + 1) / 2
    return np.asarray((t * t) ** 2 * (35 + t * (-84 + t * (70 - 20 * t))))
