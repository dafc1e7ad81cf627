"""Recorded lives, which may be censored, grouped or truncated."""

import zlib
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from agent.core.arrays import Floats


@dataclass(frozen=True)
class LifeData:
    """`count` units, watched from the age `entry`, each failed between `low` and `high`.

    The two are equal for an exact failure, and `high` is infinite for a unit still running.
    """

    low: Floats
    high: Floats
    entry: Floats
    count: Floats

    @property
    def exact(self) -> NDArray[np.bool_]:
        return np.asarray(self.low == self.high)

    @property
    def failed(self) -> NDArray[np.bool_]:
        return np.isfinite(self.high)

    @property
    def failures(self) -> int:
        return int(self.count[self.failed].sum())

    @property
    def running(self) -> int:
        return int(self.count[~self.failed].sum())

    @property
    def complete(self) -> bool:
        """Every life was seen from its start to its end."""
        return bool(self.exact.all() and not self.entry.any())

    @property
    def ages(self) -> Floats:
        """One age for each row: the middle of an interval, or how long it has run."""
        return np.where(self.failed, (self.low + self.high) / 2, self.low)

    @property
    def oldest(self) -> float:
        return float(np.where(self.failed, self.high, self.low).max())

    @property
    def rows(self) -> Floats:
        return np.column_stack([self.low, self.high, self.entry, self.count])

    def generator(self, seed: int) -> np.random.Generator:
        """Elements with the same data get the same resamples, since they share its errors."""
        return np.random.default_rng([seed, zlib.crc32(self.rows.astype("<f4").tobytes())])


def life_data(
    low: ArrayLike, high: ArrayLike, entry: ArrayLike = 0, count: ArrayLike = 1
) -> LifeData:
    """Sorted, with equal rows as one, and without rows that say nothing."""
    *ages, counts = np.broadcast_arrays(*(np.asarray(a, float) for a in (low, high, entry, count)))
    useful = (counts > 0) & (np.isfinite(ages[1]) | (ages[0] > ages[2]))
    rows, same = np.unique(np.column_stack(ages)[useful], axis=0, return_inverse=True)
    totals = np.bincount(same, counts[useful]).astype(float)
    return LifeData(rows[:, 0], rows[:, 1], rows[:, 2], totals)
