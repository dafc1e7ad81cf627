"""The log-likelihood ratio of "the rate changed at interval k" against "it never changed".

λ0 is `1 / mtbf_seconds` and a is `factor`. Whichever is unknown is replaced by its best fit. A
change point is held as `before`, the number of intervals at the old rate (k − 1).
"""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from agent.core.arrays import Floats

Counts = NDArray[np.int64]
Direction = Literal["worse", "better", "either"]

FEWEST_IN_A_PART = 3
"""With a rate that is fitted to fewer failures than this, the likelihood is unbounded."""


@dataclass(frozen=True)
class ChangeHypothesis:
    """The change that is tested for. `direction` counts only when there is no `factor`."""

    mtbf_seconds: float | None = None
    factor: float | None = None
    direction: Direction = "either"

    @property
    def fully_stated(self) -> bool:
        return self.mtbf_seconds is not None and self.factor is not None

    @property
    def fewest_intervals(self) -> int:
        return FEWEST_IN_A_PART * (1 if self.mtbf_seconds else 2)

    @property
    def looks_for(self) -> Direction:
        if self.factor is None:
            return self.direction
        return "worse" if self.factor > 1 else "better"


@dataclass(frozen=True)
class LogShape:
    """`n` intervals that end in a failure, and whether a failure-free tail follows them."""

    n: int
    has_tail: bool = False


def change_points(question: ChangeHypothesis, shape: LogShape) -> Counts:
    """Every value of `before` that is tried."""
    guard = 1 if question.factor else FEWEST_IN_A_PART
    first = 0 if question.mtbf_seconds else guard
    return np.arange(first, shape.n + 1 - (0 if shape.has_tail else guard))


def log_ratio(
    question: ChangeHypothesis, n: int, before: Counts, time_before: Floats, time_after: Floats
) -> Floats:
    """The ratio at each change point. Times are in nominal MTBFs, where that is known."""
    after = (n - before).astype(float)
    ratio: Floats
    total = time_before + time_after
    if factor := question.factor:
        if question.mtbf_seconds:
            ratio = after * math.log(factor) - (factor - 1) * time_after
        else:
            ratio = after * math.log(factor) - n * np.log1p((factor - 1) * time_after / total)
        return np.asarray(ratio)
    expected = time_after if question.mtbf_seconds else time_after * (n / total)
    ratio = after * np.log(np.maximum(after, 1) / expected)
    if question.mtbf_seconds:
        ratio += expected - after
    else:
        ratio += before * np.log(before / n * total / time_before)
    worse = after > expected
    if question.direction == "worse":
        ratio[~worse] = 0
    # A quiet tail may show an improvement with no failure at all, but not a deterioration.
    ratio[worse & ((after < FEWEST_IN_A_PART) | (question.direction == "better"))] = 0
    return np.asarray(ratio)


def theta_moments(shape: LogShape, factor: float, change_at: int, k: int) -> tuple[float, float]:
    """Mean and variance of θ(k), with λ0 and a known, when the rate changes at `change_at`."""
    old = max(change_at - k, 0)
    new = shape.n - max(k, change_at) + 1 + shape.has_tail
    mean = (shape.n - k + 1) * math.log(factor) - (factor - 1) * (old + new / factor)
    return mean, (factor - 1) ** 2 * (old + new / factor**2)
