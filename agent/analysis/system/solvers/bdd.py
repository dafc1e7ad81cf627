"""A binary decision diagram in levels, which gives the exact probability that a system works.

Each level asks whether one element works, and no element is asked twice. A state points to the
next level: 0 is "the system has failed", 1 is "it works", and 2 onwards are that level's states.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from agent.core.arrays import Floats

FAILED, WORKS, FIRST_STATE = 0, 1, 2
MOST_STATES = 3_000_000
_CACHED_NUMBERS = 100_000
_STORED_NUMBERS = 20_000_000


class TooWideError(Exception):
    """The diagram would outgrow its limit. The caller simulates instead."""


@dataclass(frozen=True)
class BddLevel:
    """The nodes that test one element, as the successor of each on failure and on success."""

    element: str
    if_failed: NDArray[np.intp]
    if_working: NDArray[np.intp]

    def step_back(self, below: Floats, working: Floats) -> tuple[Floats, Floats]:
        """Each state's chance of success, and how much of it depends on this element."""
        low, swing = below.take(self.if_failed, axis=0), below.take(self.if_working, axis=0)
        swing -= low
        chance = np.empty((FIRST_STATE + len(low), len(working)))
        chance[FAILED], chance[WORKS] = 0, 1
        np.multiply(swing, working, out=chance[FIRST_STATE:])
        chance[FIRST_STATE:] += low
        return chance, swing

    @cached_property
    def step_on(self) -> Any:
        """Sums what leaves the states, failed branches first, into the next level's states."""
        targets = np.concatenate([self.if_failed, self.if_working])
        ones, sources = np.ones(len(targets)), np.arange(len(targets))
        size = (max(FIRST_STATE, targets.max(initial=0) + 1), len(targets))
        return sparse.csr_array((ones, (targets, sources)), shape=size)[FIRST_STATE:]


@dataclass(frozen=True)
class DecisionDiagram:
    """An ordered diagram. Its methods take each element's reliability, as equal arrays."""

    root: int
    levels: list[BddLevel]

    @cached_property
    def size(self) -> int:
        return sum(len(level.if_failed) for level in self.levels)

    def reliability(self, working: Mapping[str, Floats]) -> Floats:
        cases = len(next(iter(working.values())))
        result = np.empty(cases)
        for part in self._parts(cases, cases):
            chance = _ends(part)
            for level in reversed(self.levels):
                chance, _ = level.step_back(chance, working[level.element][part])
            result[part] = chance[self.root]
        return result

    def importance(self, working: Mapping[str, Floats]) -> dict[str, Floats]:
        """Birnbaum's: the probability that the system works if and only if the element does."""
        cases = len(next(iter(working.values())))
        result = {name: np.zeros(cases) for name in working}
        for part in self._parts(cases, _STORED_NUMBERS // (self.size + 1)):
            chance, swings = _ends(part), []
            for level in reversed(self.levels):
                chance, swing = level.step_back(chance, working[level.element][part])
                swings.append(swing)
            reached = np.ones((1, part.stop - part.start))
            for level in self.levels:
                result[level.element][part] = np.einsum("sc,sc->c", reached, swings.pop())
                up = reached * working[level.element][part]
                reached = level.step_on @ np.concatenate([reached - up, up])
        return result

    def _parts(self, cases: int, most: int) -> Iterator[slice]:
        widest = max((len(level.if_failed) for level in self.levels), default=1)
        step = max(1, min(most, max(8, _CACHED_NUMBERS // widest)))
        return (slice(start, min(start + step, cases)) for start in range(0, cases, step))


def _ends(part: slice) -> Floats:
    return np.repeat([[0.0], [1.0]], part.stop - part.start, axis=1)
