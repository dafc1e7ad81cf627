"""Tests for a shift of the level, at every time scale from a quarter of a window to a year.

Each scale has blocks twice as long as the one before. Its statistic is the mean of the newest two
blocks less the median of the ten before them, so a passing excursion does not move the reference.
Unlike F, it is in the reading's own unit, and can be compared with what healthy time has shown.
"""

import math
from collections import deque

from agent.core.events import Json
from agent.detect.drift.baseline.peaks import HealthyPeaks

BLOCKS_KEPT = 12
FEWEST_BLOCKS = 4
UNCERTAINTY_DECAY = 0.9
"""For each block, so that most is left while uncertain blocks can move the median."""


class ShiftTest:
    """One scale. It fires when `shift` exceeds `tolerance`, which the healthy record sets."""

    __slots__ = (
        *("_half", "block_samples", "blocks", "count", "healthy", "peaks"),
        *("reference", "shift", "tolerance", "uncertainty"),
    )

    def __init__(self, block_samples: int, memory_samples: float) -> None:
        self.block_samples = block_samples
        self.peaks = HealthyPeaks(memory_samples)
        self.tolerance = math.inf
        self.healthy = 0.0
        """The largest shift to be expected when healthy. The tolerance may be higher."""
        self.count = 0
        """How many values of the statistic it has had."""
        self.blocks: deque[float] = deque(maxlen=BLOCKS_KEPT)
        self.clear()

    @property
    def span_samples(self) -> int:
        return BLOCKS_KEPT * self.block_samples

    def clear(self) -> None:
        self.blocks.clear()
        self.shift = self.reference = self.uncertainty = 0.0
        self._half: list[float] | None = None

    def add(self, mean: float, uncertainty: float) -> list[float] | None:
        """Take a block. Gives the next scale's block and its uncertainty, every second time."""
        blocks = self.blocks
        blocks.append(mean)
        self.uncertainty = max(uncertainty, UNCERTAINTY_DECAY * self.uncertainty)
        if len(blocks) >= FEWEST_BLOCKS:
            *earlier, last_but_one, last = blocks
            earlier.sort()
            middle = len(earlier) // 2
            self.reference = (earlier[middle] + earlier[~middle]) / 2
            self.shift = (last_but_one + last) / 2 - self.reference
            self.count += 1
            size = abs(self.shift) - self.uncertainty
            if size > self.peaks.current:
                self.peaks.current = size
        half = self._half
        self._half = None if half else [mean, uncertainty]
        return half and [(half[0] + mean) / 2, (half[1] + uncertainty) / 2]

    def exceeds(self, threshold: float, level: float) -> bool:
        """Whether the shift is beyond `threshold`, and still there at `level`."""
        size = abs(self.shift)
        return size > threshold and (level - self.reference) * self.shift > size * size / 2

    def save(self) -> Json:
        tolerance = self.tolerance if self.tolerance < math.inf else None
        figures = [self.count, self.shift, self.reference, self.uncertainty, self._half]
        return {
            "blocks": list(self.blocks),
            "figures": figures,
            "sizes": [tolerance, self.healthy],
            "peaks": self.peaks.save(),
        }

    def restore(self, state: Json) -> None:
        self.blocks.extend(state["blocks"])
        self.count, self.shift, self.reference, self.uncertainty, self._half = state["figures"]
        tolerance, self.healthy = state["sizes"]
        self.tolerance = math.inf if tolerance is None else tolerance
        self.peaks.restore(state["peaks"])
