"""The exact distribution of max θ(k) in a healthy log, where MTBF and factor are known.

max θ(k) is the last value of M = max(0, M) + ln a − (a − 1)·E, with E standard exponential. The
distribution of max(0, M) is carried on a lattice from one interval to the next.
"""

import math

import numpy as np
from scipy import fft, optimize

from agent.analysis.audit.likelihood import LogShape
from agent.core.arrays import Floats

_HIGHEST = 32.0  # a healthy statistic passes x with probability below exp(−x)
_CELLS_IN_A_STEP = 40
_SETTLED = 1e-10


class ExactNullDistribution:
    """The distribution of a healthy log's statistic, by Lindley's recursion."""

    least_p_value = 1e-10

    def __init__(self, factor: float, shape: LogShape) -> None:
        self._slope = factor - 1
        jump = math.log(factor)
        # A tail is one more interval, which brings no failure.
        self._last_jump = 0.0 if shape.has_tail else jump
        width = min(abs(jump), abs(self._slope), 0.4) / _CELLS_IN_A_STEP
        cells = math.ceil(_HIGHEST / width)
        self._levels = width * np.arange(cells, dtype=float)
        edges = width * (np.arange(-cells, cells + 1) - 0.5)
        reach = self._step_reaches(edges, jump)
        reach[0] = 1.0
        size = fft.next_fast_len(3 * cells, real=True)
        kernel = fft.rfft(-np.diff(reach), size)
        self._mass = np.zeros(cells)
        self._mass[0] = 1.0
        for _ in range(shape.n - 1 + shape.has_tail):
            moved = fft.irfft(fft.rfft(self._mass, size) * kernel, size)
            mass = np.maximum(moved[cells : 2 * cells], 0)
            mass[0] += moved[:cells].sum()
            change, self._mass = np.abs(mass - self._mass).sum(), mass
            if change < _SETTLED:
                break

    def p_value(self, statistic: float) -> float:
        reached = self._mass @ self._step_reaches(statistic - self._levels, self._last_jump)
        return float(np.clip(reached, self.least_p_value, 1))

    def threshold(self, alpha: float) -> float:
        lowest = -_HIGHEST * (1 + abs(self._slope))
        return float(optimize.brentq(lambda v: self.p_value(v) - alpha, lowest, _HIGHEST))

    def _step_reaches(self, level: Floats, jump: float) -> Floats:
        """Pr(jump − (a − 1)·E ≥ level)."""
        beyond = np.exp(-np.maximum((jump - level) / self._slope, 0))
        return 1 - beyond if self._slope > 0 else beyond
