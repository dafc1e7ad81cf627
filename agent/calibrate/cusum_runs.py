"""Run lengths of the CUSUM g = max(0, g + ln d − (d − 1)·θ0·τ): exact, and simulated.

`factor` is the true failure rate over θ0: 1 gives N_fa, and d gives N_del.
"""

import math

import numpy as np

from agent.core.arrays import Floats

CELLS_PER_JUMP = 512


def exact_run_lengths(
    d: float, factor: float, thresholds: Floats, cells_per_jump: int = CELLS_PER_JUMP
) -> Floats:
    """The mean number of failures from g = 0 to an alarm, for each threshold H.

    With a = ln d and λ = factor/(d − 1), let I(y) be the mean run that is left when g has jumped
    to y below H and is yet to fall. It obeys I' = λ·(I(y) − 1 − I(y − a)) for y > 0, and
    I = I(0)·exp(λy) for y < 0. The floor at 0 makes I'(H) = 0, and the answer is I(H).
    I is I(0)·P + Q, where P and Q do not depend on H, so one integration serves every H.

    I grows like exp(s·H), where s rises with `factor` from 0 at (d − 1)/ln d through 1 at d, and
    the sum cancels that growth. For a factor far above d, simulate instead.
    """
    rate, step = factor / (d - 1), math.log(d) / cells_per_jump
    cells = math.ceil(thresholds.max() / step) + 1
    before = np.exp(rate * step * np.arange(-cells_per_jump, 1))
    p, p_slope = _integrate(before.tolist(), 0.0, rate * step, cells)
    q, q_slope = _integrate([0.0] * len(before), 1.0, rate * step, cells)
    runs: Floats = np.interp(thresholds, step * np.arange(cells + 1), q - p * q_slope / p_slope)
    return runs


def _integrate(values: list[float], cost: float, step: float, cells: int) -> tuple[Floats, Floats]:
    """Continue `values`, which span one lag, by f' = f − cost − lagged f. Gives f and f'."""
    lag, half = len(values) - 1, step / 2
    for cell in range(cells):
        lagged = values[cell] + values[cell + 1]
        values.append((values[-1] * (1 + half) - half * (2 * cost + lagged)) / (1 - half))
    f = np.array(values)
    return f[lag:], f[lag:] - cost - f[:-lag]


def simulate_run_lengths(
    d: float, factor: float, threshold: float, runs: int, rng: np.random.Generator
) -> Floats:
    """The number of failures from g = 0 to an alarm, in each of `runs` runs."""
    statistic = np.zeros(runs)
    lengths: list[int] = []
    failures = 0
    while statistic.size:
        failures += 1
        fall = rng.exponential((d - 1) / factor, statistic.size)
        statistic = np.maximum(0, statistic + math.log(d) - fall)
        going = statistic[statistic < threshold]
        lengths += [failures] * (statistic.size - going.size)
        statistic = going
    return np.array(lengths, dtype=float)
