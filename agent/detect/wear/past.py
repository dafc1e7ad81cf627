"""A unit's true past on the fleet's steps, given readings that are noisy, missing or off the grid.

The linear expansion of Z(1)…Z(k), X(1)…X(k) says how the readings Z fix the true values X and what
they leave open. Exact readings at every step leave nothing open.
"""

from dataclasses import dataclass

import numpy as np

from agent.core.arrays import Floats

_ON_A_STEP = 1e-6
_JITTER = 1e-11


@dataclass(frozen=True)
class Readings:
    """Oldest first. A position counts steps of the grid; a value is a mean of `counts` readings."""

    positions: Floats
    values: Floats
    counts: Floats

    def __getitem__(self, which: np.ndarray | slice) -> "Readings":
        return Readings(self.positions[which], self.values[which], self.counts[which])

    def __add__(self, later: "Readings") -> "Readings":
        return Readings(*np.hstack([self._rows(), later._rows()]))

    def save(self) -> list[list[float]]:
        rows: list[list[float]] = self._rows().tolist()
        return rows

    @classmethod
    def restored(cls, rows: list[list[float]]) -> "Readings":
        return cls(*np.array(rows, dtype=float))

    def _rows(self) -> Floats:
        return np.array([self.positions, self.values, self.counts])

    def condensed(self, noisy: bool) -> "Readings":
        """One a step: the mean of noisy readings; of exact ones the nearest, and the newest."""
        cells = np.rint(self.positions)
        _, starts, cell_of = np.unique(cells, return_index=True, return_inverse=True)
        if noisy:
            counts = np.bincount(cell_of, self.counts).astype(float)
            positions, values = (
                np.bincount(cell_of, self.counts * x) / counts
                for x in (self.positions, self.values)
            )
            return Readings(positions, values, counts)
        order = np.lexsort((-np.arange(len(cells)), np.abs(self.positions - cells), cell_of))
        return self[np.union1d(order[starts], np.arange(len(cells))[-1:])]


def renewed(age_before: float, age: float) -> bool:
    """Whether a later reading is of a new unit. A meter that slips back a little is not one."""
    return age < age_before - 0.1 * abs(age_before)


def earliest_age(grid: Floats) -> float:
    """Half a step before the grid."""
    return float(1.5 * grid[0] - 0.5 * grid[1])


def place(grid: Floats, ages: Floats, values: Floats) -> Readings:
    """The readings that lie within the grid, or less than half a step before it."""
    kept = (ages > earliest_age(grid)) & (ages <= grid[-1] + _ON_A_STEP * (grid[-1] - grid[-2]))
    positions = np.interp(ages[kept], grid, np.arange(len(grid)))
    nearest = np.rint(positions)
    positions = np.where(np.abs(positions - nearest) < _ON_A_STEP, nearest, positions)
    return Readings(positions, values[kept], np.ones(len(positions)))


@dataclass(frozen=True)
class Prior:
    """X = mean + root · V for uncorrelated V of variance 1. `root` is lower triangular."""

    mean: Floats
    root: Floats

    def draw_past(
        self, readings: Readings, noise: float, size: int, runs: int, random: np.random.Generator
    ) -> Floats:
        """True values `[step, run]` of the first `size` steps, which must span the readings."""
        below = readings.positions.astype(int)
        share = readings.positions - below
        exact = (share == 0) & (noise == 0)
        if exact.sum() == size:
            return np.repeat(readings.values[exact, None], runs, axis=1)
        above = np.minimum(below + 1, size - 1)

        def as_read(rows: Floats) -> Floats:
            return np.asarray(rows[below] * (1 - share[:, None]) + rows[above] * share[:, None])

        root = self.root[:size, :size]
        read_root = as_read(root)
        covariance = read_root @ read_root.T
        # Between two steps the path strays from the straight line, as a Brownian bridge does.
        error = noise**2 / readings.counts + share * (1 - share) * root[above, above] ** 2
        error += _JITTER * covariance.diagonal().max(initial=0) or 1.0 * (not error.all())
        # Draw freely, then move each draw by what its own readings would have got wrong.
        past = self.mean[:size, None] + root @ random.standard_normal((size, runs))
        misread = np.sqrt(error)[:, None] * random.standard_normal((len(error), runs))
        misfit = readings.values[:, None] - as_read(past) - misread
        past += root @ (read_root.T @ np.linalg.solve(covariance + np.diag(error), misfit))
        past[below[exact]] = readings.values[exact, None]
        return past
