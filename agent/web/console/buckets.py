"""Readings gathered into spans of time. A span keeps its extremes, so no spike is thinned away."""

from collections.abc import Sequence

import numpy as np

from agent.core.arrays import Floats

TIME, LOW, MEAN, HIGH, COUNT = range(5)
"""The columns of an array of buckets, whose rows are in order of time."""
AS_SQL = "avg(time), min(value), avg(value), max(value), count(*)"


def as_buckets(rows: Sequence[Sequence[float]]) -> Floats:
    return np.array(rows, dtype=float).reshape(-1, 5)


def merged(buckets: Floats, seconds: float, origin: float = 0.0) -> Floats:
    """One bucket for each span of `seconds` that has any. They may come in any order."""
    if not len(buckets):
        return buckets
    buckets = buckets[np.argsort(buckets[:, TIME], kind="stable")]
    spans = (buckets[:, TIME] - origin) // seconds
    starts = np.flatnonzero(np.diff(spans, prepend=-np.inf))
    counts = np.add.reduceat(buckets[:, COUNT], starts)
    sizes = np.diff(starts, append=len(buckets))
    weights = buckets[:, COUNT] / np.repeat(counts, sizes)
    low = np.minimum.reduceat(buckets[:, LOW], starts)
    high = np.maximum.reduceat(buckets[:, HIGH], starts)
    # Rounding must move neither a time out of its span, nor a mean past its extremes.
    first, last = buckets[starts, TIME], buckets[starts + sizes - 1, TIME]
    time = np.clip(np.add.reduceat(buckets[:, TIME] * weights, starts), first, last)
    mean = np.clip(np.add.reduceat(buckets[:, MEAN] * weights, starts), low, high)
    return np.column_stack([time, low, mean, high, counts])


def thinned(buckets: Floats, most: int) -> Floats:
    if len(buckets) <= most:
        return buckets
    first, last = buckets[:, TIME].min(), buckets[:, TIME].max()
    return merged(buckets, max(last - first, 1e-3) / most * (1 + 1e-6), first)


def between(buckets: Floats, start: float, end: float) -> Floats:
    within: Floats = buckets[(buckets[:, TIME] >= start) & (buckets[:, TIME] <= end)]
    return within
