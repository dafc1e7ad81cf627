"""Long series cut down to what a picture can show, without losing a spike or a gap."""

import numpy as np
from numpy.typing import NDArray

from agent.core.arrays import Floats

Indices = NDArray[np.intp]

COLUMNS = 1500
POINT_CELLS = 500


def thin_series(x: Floats, *ys: Floats) -> Indices:
    """The points to draw: in each column of the picture the ends, the extremes and one gap."""
    if len(x) <= 4 * COLUMNS:
        return np.arange(len(x))
    placed = np.fmax.accumulate(x)
    ordered = not np.any(x < placed)
    column = _cells(placed if ordered else np.arange(len(x), dtype=float), COLUMNS)
    starts = np.flatnonzero(np.diff(column, prepend=-1))
    lengths = np.diff(starts, append=len(x))
    kept = [starts, starts + lengths - 1]
    for y in ys:
        marks = [y == np.repeat(pick.reduceat(y, starts), lengths) for pick in (np.fmin, np.fmax)]
        for mark in (*marks, np.isnan(x) | np.isnan(y)):
            found = np.flatnonzero(mark)
            kept.append(found[np.unique(column[found], return_index=True)[1]])
    return np.unique(np.concatenate(kept))


def thin_points(x: Floats, y: Floats) -> Indices:
    """One point for each spot of the picture that has any, and the extremes."""
    shown = np.flatnonzero(np.isfinite(x) & np.isfinite(y))
    if len(shown) <= 4 * COLUMNS:
        return shown
    x, y = x[shown], y[shown]
    spots = _cells(x, POINT_CELLS) * (POINT_CELLS + 1) + _cells(y, POINT_CELLS)
    extremes = [x.argmin(), x.argmax(), y.argmin(), y.argmax()]
    return shown.take(np.union1d(np.unique(spots, return_index=True)[1], extremes))


def _cells(values: Floats, count: int) -> Indices:
    low, high = np.fmin.reduce(values), np.fmax.reduce(values)
    return np.asarray(np.nan_to_num((values - low) / ((high - low) or 1) * count), dtype=np.intp)
