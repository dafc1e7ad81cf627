"""The decision diagram of nested blocks. A state is the formula that is still to be decided."""

from typing import NamedTuple

import numpy as np

from agent.analysis.system.solvers.bdd import (
    FIRST_STATE,
    BddLevel,
    DecisionDiagram,
    TooWideError,
)
from agent.analysis.system.structure import VotingBlock, places

MOST_STEPS = 20_000_000


class _Formula(NamedTuple):
    """`k` of `parts`, which index other formulas. `elements` has a bit for each one it asks."""

    k: int
    parts: tuple[int, ...]
    elements: int


class _Formulas:
    """Numbers each distinct formula once. 0 is false and 1 is true, as in the diagram."""

    def __init__(self) -> None:
        self.all = [_Formula(1, (), 0), _Formula(0, (), 0)]
        self.numbers: dict[_Formula, int] = {}
        self.steps = 0

    def of_block(self, block: VotingBlock | str, bits: dict[str, int]) -> int:
        if isinstance(block, str):
            return self._number(_Formula(1, (), bits[block]))
        return self._at_least(block.k, [self.of_block(part, bits) for part in block.parts])

    def given(self, number: int, bit: int, works: int, known: dict[int, int]) -> int:
        """What is left of a formula once the element `bit` is known to work (1) or not (0)."""
        k, parts, elements = self.all[number]
        if not elements & bit:
            return number
        if not parts:
            return works
        if number not in known:
            self.steps += len(parts) + 20
            if self.steps > MOST_STEPS:
                raise TooWideError
            left = [
                self.given(part, bit, works, known) if self.all[part].elements & bit else part
                for part in parts
            ]
            known[number] = self._at_least(k, left)
        return known[number]

    def _at_least(self, k: int, parts: list[int]) -> int:
        k -= parts.count(1)
        parts = [part for part in parts if part >= FIRST_STATE]
        if k <= 0 or k > len(parts):
            return int(k <= 0)
        if k in (1, len(parts)):
            parts = list(set(parts))
            k = min(k, len(parts))
        if len(parts) == 1:
            return parts[0]
        elements = 0
        for part in parts:
            elements |= self.all[part].elements
        return self._number(_Formula(k, tuple(sorted(parts)), elements))

    def _number(self, formula: _Formula) -> int:
        number = self.numbers.setdefault(formula, len(self.all))
        if number == len(self.all):
            self.all.append(formula)
        return number


def block_diagram(block: VotingBlock) -> DecisionDiagram:
    bits = {name: 1 << index for index, name in enumerate(dict.fromkeys(places(block)))}
    formulas = _Formulas()
    states, levels = [formulas.of_block(block, bits)], []
    for name, bit in bits.items():
        following = {0: 0, 1: 1}
        branches = []
        for works in (0, 1):
            known: dict[int, int] = {}
            left = (formulas.given(state, bit, works, known) for state in states)
            branches.append(np.array([following.setdefault(n, len(following)) for n in left]))
        levels.append(BddLevel(name, *branches))
        if not (states := list(following)[FIRST_STATE:]):
            break
    return DecisionDiagram(FIRST_STATE, levels)
