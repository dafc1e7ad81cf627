"""Whether a signal differs from day to day as weather does, or is stationary noise.

A fortnight of stationary noise, with or without a daily cycle, shows what a year of it will do. A
fortnight of weather does not. Take each eighth of a day less the same eighth of the day before,
which removes a daily cycle. In noise the signs of neighbouring differences are independent; in
weather they agree. Signs keep one fault from deciding the matter.
"""

import math
from collections import deque

from agent.core.events import Json

CELLS_A_PERIOD = (8, 9, 7, 10, 6, 11, 12)
NOISE_AGREEMENT = 0.1
"""Noise with a short memory stays below this mean product of signs, or two standard errors."""
WEATHER_EXCESS = 0.1
CELLS_REMEMBERED = 1000


class Persistence:
    """A lag-one sign correlation of seasonal differences, fed with the means of blocks."""

    def __init__(self, blocks_a_period: float) -> None:
        def misfit(cells: int) -> float:
            return abs(max(round(blocks_a_period / cells), 1) * cells - blocks_a_period)

        cells = min(CELLS_A_PERIOD, key=misfit)
        if blocks_a_period < min(CELLS_A_PERIOD):
            whole = max(round(blocks_a_period), 1)
            cells = whole * -(-3 // whole)
        self._cell_blocks = max(round(blocks_a_period / cells), 1)
        self._cells: deque[float] = deque(maxlen=cells)
        self._sum = self._agreement = 0.0
        self._blocks = self._sign = self._pairs = 0

    @property
    def share(self) -> float:
        """From 0 for stationary noise to 1 for weather."""
        noise = max(NOISE_AGREEMENT, 2 / math.sqrt(max(self._pairs, 1)))
        return min(max((self._agreement - noise) / WEATHER_EXCESS, 0.0), 1.0)

    def add(self, mean: float) -> None:
        self._sum += mean
        self._blocks += 1
        if self._blocks < self._cell_blocks:
            return
        cells, cell = self._cells, self._sum
        if len(cells) == cells.maxlen:
            sign = (cell > cells[0]) - (cell < cells[0])
            self._pairs = min(self._pairs + 1, CELLS_REMEMBERED)
            self._agreement += (sign * self._sign - self._agreement) / self._pairs
            self._sign = sign
        cells.append(cell)
        self._sum, self._blocks = 0.0, 0

    def save(self) -> Json:
        counts = [self._sum, self._agreement, self._blocks, self._sign, self._pairs]
        return {"cells": list(self._cells), "counts": counts}

    def restore(self, state: Json) -> None:
        self._cells.extend(state["cells"])
        self._sum, self._agreement, self._blocks, self._sign, self._pairs = state["counts"]
