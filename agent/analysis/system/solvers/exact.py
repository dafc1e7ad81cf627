"""A system's probabilities from its decision diagram."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from agent.analysis.system.lifetimes.lives import Life
from agent.analysis.system.solvers.bdd import DecisionDiagram
from agent.analysis.system.solvers.block_bdd import block_diagram
from agent.analysis.system.solvers.curve import SurvivalCurve, integral, trace
from agent.analysis.system.solvers.network_bdd import network_diagram
from agent.analysis.system.structure import Structure, VotingBlock
from agent.core.arrays import Floats

_NUMBERS_AT_ONCE = 5_000_000
_STATES_A_CURVE = 100_000_000
_STATES_A_LEVEL = 500
"""What a level costs in Python, as a number of states."""


def decision_diagram(structure: Structure) -> DecisionDiagram:
    """Raises `TooWideError` if there is none of a size that can be handled."""
    return (
        block_diagram(structure)
        if isinstance(structure, VotingBlock)
        else network_diagram(structure)
    )


@dataclass(frozen=True)
class ExactSolver:
    """Computes a system's reliability and importance measures without sampling error."""

    diagram: DecisionDiagram

    @property
    def effort(self) -> int:
        return self.diagram.size + _STATES_A_LEVEL * len(self.diagram.levels) + 1

    def curve(self, lives: Mapping[str, Life], *, rough: bool = False) -> SurvivalCurve:
        panels = 120 if rough else int(np.clip(_STATES_A_CURVE / self.effort, 150, 800))
        return trace(lambda times: self.diagram.reliability(_working(lives, times)), panels)

    def versions(self, lives: Mapping[str, Life], times: Floats, count: int) -> Iterator[Floats]:
        """P(t) of each version, some rows at a time."""
        step = max(1, min(100, _NUMBERS_AT_ONCE // (len(lives) * len(times))))
        for start in range(0, count, step):
            rows = slice(start, min(start + step, count))
            shape = (rows.stop - start, len(times))
            working = {
                name: np.broadcast_to(life.survival(times, rows), shape).ravel()
                for name, life in lives.items()
            }
            yield self.diagram.reliability(working).reshape(shape)

    def importance(self, lives: Mapping[str, Life], time: float) -> dict[str, float]:
        found = self.diagram.importance(_working(lives, np.array([time])))
        return {name: float(values[0]) for name, values in found.items()}

    def failures_caused(self, lives: Mapping[str, Life], curve: SurvivalCurve) -> dict[str, float]:
        """Barlow and Proschan's ∫ importance dF. What is failed at the start fails in any order."""
        working = _working(lives, curve.times)
        importance = self.diagram.importance(working)
        caused = {name: -integral(importance[name], working[name]) for name in lives}
        at_start = {name: 1 - values[0] for name, values in working.items()}
        if any(at_start.values()):
            places, weights = np.polynomial.legendre.leggauss(48)
            on_the_way = {name: 1 - lost * (places + 1) / 2 for name, lost in at_start.items()}
            for name, values in self.diagram.importance(on_the_way).items():
                caused[name] += at_start[name] * float(values @ weights) / 2
        return caused


def _working(lives: Mapping[str, Life], times: Floats) -> dict[str, Floats]:
    return {name: life.survival(times)[0] for name, life in lives.items()}
