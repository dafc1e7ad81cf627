"""The statistic of simulated logs, healthy or with a change."""

import bisect
import math
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache

import numpy as np

from agent.analysis.audit.likelihood import (
    ChangeHypothesis,
    Counts,
    LogShape,
    change_points,
    log_ratio,
)
from agent.core.arrays import Floats

MOST_POINTS = 400
_CELLS_AT_ONCE = 50_000
_SIMULATED_LENGTHS = (16, 22, 32, 45, 64, 90, 128, 180, 256, 400)


def tested_points(question: ChangeHypothesis, shape: LogShape) -> Counts:
    """The change points that the statistic is the maximum over.

    A long log is tested on a subset, complete near the ends and sparse in the middle, where
    neighbours say nearly the same. Its simulation then costs no more than a short log's.
    """
    points = change_points(question, shape)
    return points if question.fully_stated else _thinned(points)


def _thinned(points: Counts) -> Counts:
    if len(points) <= MOST_POINTS:
        return points
    from_end = np.geomspace(20, 20 + len(points) // 2, MOST_POINTS // 2).round().astype(int) - 20
    return np.union1d(points[from_end], points[-1 - from_end])


def simulate(
    question: ChangeHypothesis,
    shape: LogShape,
    runs: int,
    seed: int,
    factors: Sequence[float] = (1.0,),
    change_at: int = 1,
) -> Floats:
    """Statistics `[factor, run]` of logs whose rate is multiplied from interval `change_at` on.

    The tail is drawn as one more interval: seen backwards from the end of observation, the time
    to a failure is exponential too.
    """
    # Thinning a fully stated test only understates the detection of a log of many hundreds.
    points = _thinned(change_points(question, shape))
    cuts = np.union1d(points, [0, change_at - 1, shape.n + shape.has_tail])
    sizes = np.diff(cuts)
    columns = np.searchsorted(cuts, points)
    changed = np.searchsorted(cuts, change_at - 1)
    random = np.random.default_rng(seed)
    statistics = np.empty((len(factors), runs))
    batch = max(_CELLS_AT_ONCE // len(cuts), 1)
    for first in range(0, runs, batch):
        count = min(batch, runs - first)
        elapsed = np.zeros((count, len(cuts)))
        np.cumsum(random.standard_gamma(sizes, (count, len(sizes))), axis=1, out=elapsed[:, 1:])
        for row, factor in enumerate(factors):
            times = elapsed
            if factor != 1:
                old = np.minimum(elapsed, elapsed[:, changed, None])
                times = old + (elapsed - old) / factor
            time_before = times.take(columns, axis=1)
            ratio = log_ratio(question, shape.n, points, time_before, times[:, -1:] - time_before)
            statistics[row, first : first + count] = ratio.max(axis=1)
    return statistics


@lru_cache(maxsize=6)
def _healthy_statistics(
    question: ChangeHypothesis, shape: LogShape, runs: int, seed: int
) -> Floats:
    return np.sort(simulate(question, shape, runs, seed)[0])


class SimulatedNullDistribution:
    """The simulated distribution of a healthy log's statistic, which is free of its rate.

    Its quantiles change slowly and smoothly with the length of the log. So between a few lengths
    they are interpolated, and a fleet needs only those few simulations.
    """

    def __init__(self, question: ChangeHypothesis, shape: LogShape, runs: int, seed: int) -> None:
        lengths, n = _SIMULATED_LENGTHS, shape.n
        if n in lengths or not lengths[0] < n < lengths[-1]:
            self._sorted = _healthy_statistics(question, shape, runs, seed)
        else:
            above = bisect.bisect(lengths, n)
            short, long = lengths[above - 1 : above + 1]
            low, high = (
                _healthy_statistics(question, replace(shape, n=each), runs, seed)
                for each in (short, long)
            )
            self._sorted = low + math.log(n / short, long / short) * (high - low)
        self.least_p_value = 1 / (runs + 1)

    def p_value(self, statistic: float) -> float:
        as_large = len(self._sorted) - int(np.searchsorted(self._sorted, statistic))
        return (as_large + 1) * self.least_p_value

    def threshold(self, alpha: float) -> float:
        # Many logs score exactly 0 in a one-sided test; those must never count as changed.
        return float(np.nextafter(np.quantile(self._sorted, 1 - alpha, method="higher"), np.inf))
