"""Load cycles in a series of stresses: rainflow counting, and crossings of a level."""

import itertools

import numpy as np
from numpy.typing import NDArray

from agent.core.arrays import Floats


def rainflow(series: Floats) -> tuple[Floats, Floats]:
    """The range of each cycle, and its count: 1, or 0.5 for a swing that never closes.

    >>> [each.tolist() for each in rainflow(np.array([0.0, 5, 3, 8, 0]))]
    [[2.0, 8.0, 8.0], [1.0, 0.5, 0.5]]
    """
    closed: list[float] = []
    stack: list[float] = []
    for point in _turning_points(series).tolist():
        while len(stack) >= 3:
            inner = abs(stack[-1] - stack[-2])
            if inner > abs(point - stack[-1]) or inner > abs(stack[-2] - stack[-3]):
                break
            closed.append(inner)
            del stack[-2:]
        stack.append(point)
    halves = [abs(b - a) for a, b in itertools.pairwise(stack)]
    return np.array(closed + halves), np.repeat([1.0, 0.5], [len(closed), len(halves)])


def cycles_of_at_least(series: Floats, ranges: Floats) -> Floats:
    """Rainflow cycles for each step, whose range is at least each of `ranges`."""
    found, counts = rainflow(series)
    steps = max(len(series) - 1, 1)
    return np.array([counts[found >= least].sum() / steps for least in ranges])


def upcrossings(series: Floats, follows: NDArray[np.bool_], levels: Floats) -> Floats:
    """How often, for each step, the series rises from below a level to it or beyond."""
    before, after = series[:-1][follows[1:]], series[1:][follows[1:]]
    crossings = [np.sum((before < level) & (after >= level)) for level in levels]
    return np.array([count / max(len(before), 1) for count in crossings])


def _turning_points(series: Floats) -> Floats:
    moving: Floats = series[np.diff(series, prepend=np.nan) != 0]
    slopes = np.sign(np.diff(moving))
    return moving.compress(np.diff(slopes, prepend=0, append=0) != 0) if len(slopes) else moving
