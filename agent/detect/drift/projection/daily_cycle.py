"""The daily cycle in a signal's recent history, so that its upswing is not fitted as a drift."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from agent.core.arrays import Floats
from agent.core.durations import DAY, HOUR

HARMONICS = np.array([1.0, 2.0])
LONGEST_BLOCK_SECONDS = 3 * HOUR
FEWEST_DAYS = 3
LEAST_EXPLAINED = 0.3
"""A cycle counts if it explains this share of the changes over a quarter of a day."""


@dataclass(frozen=True)
class DailyCycle:
    """The cosine and then the sine coefficients of the first harmonics."""

    coefficients: Floats

    @property
    def spread(self) -> float:
        return math.sqrt(float(self.coefficients @ self.coefficients) / 2)

    def at(self, times: Floats, block_seconds: float = 0.0) -> Floats:
        """Its mean over blocks with their middles at these times."""
        if block_seconds >= 4 * DAY:
            return np.zeros(len(times))
        kept = np.sinc(HARMONICS * block_seconds / DAY)
        values: Floats = _waves(times) @ (np.r_[kept, kept] * self.coefficients)
        return values


def fit_daily_cycle(
    histories: Sequence[tuple[Floats, Floats]], blocks_seconds: Sequence[float], before: float
) -> DailyCycle | None:
    """From the longest history that is fine enough. It is fitted to changes, which hide a trend."""
    fine = [n for n, seconds in enumerate(blocks_seconds) if seconds <= LONGEST_BLOCK_SECONDS]
    if not fine:
        return None
    times, values = histories[fine[-1]]
    times, values = times[times < before], values[times < before]
    lag = max(round(DAY / 4 / blocks_seconds[fine[-1]]), 1)
    if len(times) * blocks_seconds[fine[-1]] < FEWEST_DAYS * DAY:
        return None
    changes, waves = values[lag:] - values[:-lag], _waves(times[lag:]) - _waves(times[:-lag])
    changes -= changes.mean()
    unit = float(np.abs(changes).max()) or 1.0
    coefficients = np.linalg.lstsq(waves, changes / unit, rcond=1e-3)[0]
    explained = float(((waves @ coefficients) ** 2).sum())
    is_clear = explained > LEAST_EXPLAINED * float(((changes / unit) ** 2).sum())
    return DailyCycle(unit * coefficients) if is_clear else None


def _waves(times: Floats) -> Floats:
    angles = 2 * np.pi * np.outer(times % DAY / DAY, HARMONICS)
    return np.hstack([np.cos(angles), np.sin(angles)])
