"""A system's probabilities from simulated lives, where it is too wide for a decision diagram.

Every call draws the same random numbers, so two variants of a system differ only by their change.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from agent.analysis.system.lifetimes.lives import Life
from agent.analysis.system.solvers.curve import Survival, SurvivalCurve, trace
from agent.analysis.system.structure import Structure, combine
from agent.core.arrays import Floats

RUNS_A_VERSION = 1000
BATCHES = 40
_RUNS_AT_ONCE = 4000
_ROUGH_RUNS = 20_000
_IMPORTANCE_BITS = 2_000_000_000
_BYTES_AT_ONCE = 32_000


@dataclass(frozen=True)
class MonteCarloSolver:
    """Estimates a system's reliability and importance measures from simulated lives."""

    structure: Structure
    runs: int
    seed: int

    def system_lives(self, lives: Mapping[str, Life], runs: int) -> Floats:
        batches = [combine(self.structure, drawn) for drawn in self._draws(lives, runs)]
        return np.asarray(np.maximum(np.concatenate(batches), 0))

    def curve(self, lives: Mapping[str, Life], *, rough: bool = False) -> SurvivalCurve:
        runs = min(self.runs, _ROUGH_RUNS) if rough else self.runs
        return trace(_share_outliving(self.system_lives(lives, runs)), 800)

    def batches(self, lives: Mapping[str, Life], times: Floats) -> Floats:
        """P(t) from each of `BATCHES` parts of the runs. Their spread gives the error."""
        parts = np.array_split(self.system_lives(lives, self.runs), BATCHES)
        return np.array([_share_outliving(part)(times) for part in parts])

    def versions(self, lives: Mapping[str, Life], times: Floats, count: int) -> Iterator[Floats]:
        """P(t) of each version, some rows at a time."""
        rng = np.random.default_rng(self.seed)
        shares = {name: rng.random(RUNS_A_VERSION) for name in lives}
        step = _RUNS_AT_ONCE // RUNS_A_VERSION
        for start in range(0, count, step):
            rows = range(start, min(start + step, count))
            drawn = {
                name: np.array([life.outlived_by(shares[name], row) for row in rows])
                for name, life in lives.items()
            }
            yield np.array([_share_outliving(row)(times) for row in combine(self.structure, drawn)])

    def importance(self, lives: Mapping[str, Life], time: float) -> dict[str, float]:
        """The share of runs in which the system's state turns with the element's."""
        rng = np.random.default_rng(self.seed)
        size = max(125, min(self.runs, _IMPORTANCE_BITS // len(lives) ** 2, 200_000) // 8)
        states = {
            name: np.packbits(rng.random(8 * size) < life.survival(np.array([time]))[0, 0])
            for name, life in lives.items()
        }
        outcome, names = combine(self.structure, states), list(lives)
        found: dict[str, float] = {}
        step = max(1, _BYTES_AT_ONCE // size)
        for start in range(0, len(names), step):
            turned = names[start : start + step]
            cases = {name: np.tile(bits, (len(turned), 1)) for name, bits in states.items()}
            for row, name in enumerate(turned):
                cases[name][row] ^= 255
            changes = np.bitwise_count(combine(self.structure, cases) ^ outcome).sum(axis=1)
            found.update(zip(turned, (changes / (8 * size)).tolist(), strict=True))
        return found

    def failures_caused(self, lives: Mapping[str, Life], curve: SurvivalCurve) -> dict[str, float]:
        caused = np.zeros(len(lives))
        for drawn in self._draws(lives, self.runs):
            system = combine(self.structure, drawn)
            culprits = (np.array(list(drawn.values())) == system) & np.isfinite(system)
            caused += culprits @ (1 / np.maximum(culprits.sum(axis=0), 1))
        return dict(zip(lives, (caused / self.runs).tolist(), strict=True))

    def _draws(self, lives: Mapping[str, Life], runs: int) -> Iterator[dict[str, Floats]]:
        rng = np.random.default_rng(self.seed)
        for start in range(0, runs, _RUNS_AT_ONCE):
            size, drawn = min(_RUNS_AT_ONCE, runs - start), {}
            for name, life in lives.items():
                shares = rng.random(size)
                ages = life.outlived_by(shares)
                if (unborn := ages <= 0).any():
                    # Failures at the start get a random order, so that one of them is the cause.
                    ages[unborn] = -(shares[unborn] * 1e6 % 1)
                drawn[name] = ages
            yield drawn


def _share_outliving(system_lives: Floats) -> Survival:
    ordered = np.sort(system_lives)
    largest = np.finfo(float).max
    return lambda times: (
        1 - np.searchsorted(ordered, np.minimum(times, largest), side="right") / len(ordered)
    )
