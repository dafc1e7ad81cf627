"""The best fit of a signal that was level, moved steadily, and is level again.

A step is the shortest such move. The regressor is the difference of two hinges, (t − start)₊ and
(t − end)₊, so sums over the tail of the signal give every fit at once.
"""

import numpy as np

from agent.core.arrays import Floats

FEWEST_AT_REST = 3
LENGTHS = 20
"""How many lengths of the move are tried, from one sample to all."""


def fit_plateau(times: Floats, values: Floats) -> Floats:
    """The fitted values. `values` have mean zero."""
    count = len(values)
    x = (times - times[-1]) / max(times[-1] - times[0], 1e-6)
    terms = np.stack([np.ones(count), x, x * x, values, x * values])
    n, x1, x2, y0, y1 = np.cumsum(terms[:, ::-1], axis=1)[:, ::-1]
    sums, squares, products = x1 - x * n, x2 - x * (2 * x1 - x * n), y1 - x * y0

    last = count - FEWEST_AT_REST
    lengths = np.round(last ** np.linspace(0, 1, LENGTHS)).astype(int)
    end = np.arange(1, last + 1)
    start = np.maximum(end - lengths[:, None], 0)
    total = sums[start] - sums[end]
    spread = squares[start] - squares[end] - 2 * (x[end] - x[start]) * sums[end] - total**2 / count
    explained = (products[start] - products[end]) ** 2 / np.maximum(spread, 1e-9)
    length, at = np.unravel_index(np.argmax(explained), explained.shape)
    shape: Floats = np.clip(x, x[start[length, at]], x[end[at]])
    shape -= shape.mean()
    return shape * float(shape @ values) / (float(shape @ shape) or 1.0)
