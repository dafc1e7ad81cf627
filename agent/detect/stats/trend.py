"""The F-test for a trend in a sliding window, in O(1) for each sample.

In a window of n samples, i = 0…n−1, `linear` fits c0 + c1·i and `two_segment` adds c2·(i − n/2)₊.
With s regressors, F = (explained sum of squares / s) / (residual sum of squares / (n − s − 1)).

Samples count as evenly spaced, so a missing one does not change the law of F on healthy data.
"""

from typing import Literal

import numpy as np

from agent.core.arrays import Floats
from agent.core.events import Json
from agent.detect.stats.tables import REGRESSORS

TrendModel = Literal["linear", "two_segment"]

_ROUNDING = 1e-15
"""Relative to the level, differences this small are the arithmetic's, not the signal's."""


def trend_basis(model: TrendModel, window: int) -> Floats:
    """The model's regressors as orthonormal rows, each orthogonal to a constant."""
    index = np.arange(window, dtype=float)
    columns = [np.ones(window), index, np.maximum(index - window / 2, 0)]
    return np.linalg.qr(np.stack(columns[: REGRESSORS[model] + 1], axis=1))[0][:, 1:].T


class TrendTest:
    """F is zero until the window is full. The residual variance is at least `floor_variance`.

    >>> test = TrendTest("linear", window=10)
    >>> round([test.update(y) for y in (0, 2, 1, 3, 5, 4, 6, 8, 7, 9)][-1], 2)
    104.04
    """

    def __init__(self, model: TrendModel, window: int, floor_variance: float = 0.0) -> None:
        self.window = window
        self.floor_variance = floor_variance
        self._bent = model == "two_segment"
        self._regressors = REGRESSORS[model]
        self._freedom = float(window - self._regressors - 1)
        self._middle = (window - 1) / 2
        self._spread = window * (window**2 - 1) / 12
        # The hinge, and what is left of it once a constant and a line are taken out.
        index = np.arange(window)
        hinge = np.maximum(index - window / 2, 0)
        self._knee = window // 2 + 1
        self._hinge_first, self._hinge_last = float(hinge[self._knee]), float(hinge[-1])
        self._hinge_mean = float(hinge.mean())
        self._hinge_slope = float(hinge @ (index - self._middle)) / self._spread
        self._hinge_spread = float(hinge.var()) * window - self._hinge_slope**2 * self._spread
        self.clear()

    def clear(self) -> None:
        self.statistic = 0.0
        self._ring: list[float] = []
        self._oldest = 0
        self._origin = self._sum = self._moment = self._squares = self._peak = 0.0
        self._late_sum = self._hinge_sum = 0.0

    @property
    def is_full(self) -> bool:
        return len(self._ring) == self.window

    @property
    def mean(self) -> float:
        return self._origin + self._sum / self.window

    @property
    def slope_per_sample(self) -> float:
        return self._moment / self._spread

    @property
    def level(self) -> float:
        """The fitted line at the newest sample."""
        return self.mean + self.slope_per_sample * self._middle

    def update(self, value: float) -> float:
        """Take a sample, and give F."""
        ring, window, oldest = self._ring, self.window, self._oldest
        if len(ring) < window:
            ring.append(value)
            if len(ring) < window:
                return 0.0
            self._sum_afresh()
        elif oldest == window - 1:
            # Once a window, so rounding errors cannot build up, and still O(1) on average.
            ring[oldest] = value
            self._oldest = 0
            self._sum_afresh()
        else:
            origin = self._origin
            new, old = value - origin, ring[oldest] - origin
            if self._bent:
                knee = ring[oldest + self._knee - window] - origin
                self._hinge_sum += (
                    (1.0 - self._hinge_first) * knee + self._hinge_last * new - self._late_sum
                )
                self._late_sum += new - knee
            ring[oldest] = value
            self._oldest = oldest + 1
            kept = self._sum - old
            self._sum = kept + new
            self._moment += self._middle * (new + old) - kept
            self._squares += new * new - old * old

        total, squares = self._sum, self._squares
        variation = squares - total * total / window
        if squares > self._peak:
            self._peak = squares
        if variation < 1e-7 * self._peak:
            # A spike or a step has left the window, and took the sums' precision with it.
            self._sum_afresh()
            total = self._sum
            variation = self._squares - total * total / window
        moment = self._moment
        explained = moment * moment / self._spread
        if self._bent:
            bend = self._hinge_sum - self._hinge_mean * total - self._hinge_slope * moment
            explained = (explained + bend * bend / self._hinge_spread) * 0.5
            variance = (variation - 2.0 * explained) / self._freedom
        else:
            variance = (variation - explained) / self._freedom
        if variance < self.floor_variance:
            variance = self.floor_variance
        if variance <= 1e-8 * variation or variance < self._rounding_variance:
            variance = max(1e-8 * variation, self._rounding_variance)
        self.statistic = statistic = explained / variance
        return statistic

    def save(self) -> Json:
        sums = [self._sum, self._moment, self._squares, self._peak, self._late_sum, self._hinge_sum]
        return {
            "ring": list(self._ring),
            "oldest": self._oldest,
            "origin": self._origin,
            "sums": sums,
            "statistic": self.statistic,
        }

    def restore(self, state: Json) -> None:
        self._ring, self._oldest = list(state["ring"]), state["oldest"]
        self._set_origin(state["origin"])
        self._sum, self._moment, self._squares, self._peak, *bent = state["sums"]
        self._late_sum, self._hinge_sum = bent
        self.statistic = state["statistic"]

    def _set_origin(self, origin: float) -> None:
        self._origin = origin
        self._rounding_variance = (_ROUNDING * origin) ** 2 + 1e-300

    def _sum_afresh(self) -> None:
        values = self._ring[self._oldest :] + self._ring[: self._oldest]
        self._set_origin(values[-1])
        centred = np.array(values) - self._origin
        index = np.arange(self.window, dtype=float)
        self._sum = float(centred.sum())
        self._moment = float(centred @ index) - self._middle * self._sum
        self._squares = self._peak = float(centred @ centred)
        if self._bent:
            late = centred[self._knee :]
            self._late_sum = float(late.sum())
            self._hinge_sum = float(late @ index[self._knee :]) - self.window / 2 * self._late_sum
