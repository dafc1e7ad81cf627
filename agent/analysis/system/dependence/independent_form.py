"""A structure with standbys and common causes, rewritten as one whose parts fail independently.

A standby block becomes one part, whose life is the convolution of its branches. A common cause
becomes a part in series with each of its members, and takes its share of their hazard from them.
"""

from collections import Counter
from collections.abc import Mapping, Sequence
from functools import cached_property

import numpy as np

from agent.analysis.system.dependence.derived_lives import (
    ColdStandby,
    HazardShare,
    Interpolated,
    Subsystem,
)
from agent.analysis.system.lifetimes.lives import Life
from agent.analysis.system.solvers.curve import SurvivalCurve
from agent.analysis.system.solvers.exact import ExactSolver, decision_diagram
from agent.analysis.system.solvers.monte_carlo import MonteCarloSolver
from agent.analysis.system.structure import (
    CommonCause,
    Part,
    Structure,
    VotingBlock,
    combine,
    places,
)
from agent.analysis.system.substitution import INTERNAL, as_block, substitute
from agent.core.errors import InputError
from agent.core.text import listed

Solver = ExactSolver | MonteCarloSolver


def own_shares(causes: Sequence[CommonCause]) -> dict[str, float]:
    """The share of each member's failures that is common to no other element."""
    shares: dict[str, float] = {}
    for cause in causes:
        for name in cause.members:
            shares[name] = max(shares.get(name, 1.0) - cause.beta, 0.0)
    return shares


class IndependentForm:
    """The rewritten `structure`, the lives of its parts, and the way back to the elements."""

    def __init__(
        self, structure: Structure, causes: Sequence[CommonCause], own: Mapping[str, float]
    ) -> None:
        self._causes, self._own = causes, own
        self._shocks: dict[str, CommonCause] = {}
        self._standbys: dict[str, _Standby] = {}
        self.structure = substitute(structure, self._replacement)
        self._elements = dict.fromkeys(places(structure))

    def lives(self, lives: Mapping[str, Life]) -> dict[str, Life]:
        """The life of each part, from those of the elements."""
        parts = set(places(self.structure))
        result = {
            name: Life(HazardShare([(life, self._own[name])])) if name in self._own else life
            for name, life in lives.items()
            if name in parts
        }
        for name, cause in self._shocks.items():
            result[name] = Life(HazardShare(_common_hazard(cause, cause.members, lives)))
        return result | {name: standby.life(lives) for name, standby in self._standbys.items()}

    def importance(
        self, solver: Solver, lives: Mapping[str, Life], time: float
    ) -> dict[str, float]:
        """An element of a standby has the block's importance times its own within its branch."""
        found = solver.importance(self.lives(lives), time)
        for name, standby in self._standbys.items():
            for branch in standby.branches:
                inner = branch.importance(branch.exact, lives, time)
                found |= {element: found[name] * value for element, value in inner.items()}
        return {name: found[name] for name in self._elements}

    def failures_caused(
        self, solver: Solver, lives: Mapping[str, Life], curve: SurvivalCurve
    ) -> dict[str, float]:
        """A common cause's count evenly for its members, and a standby's for its branches."""
        found = Counter[str]()
        found.update(solver.failures_caused(self.lives(lives), curve))
        for name, cause in self._shocks.items():
            found.update(dict.fromkeys(cause.members, found[name] / len(cause.members)))
        for name, standby in self._standbys.items():
            for branch in standby.branches:
                inner_curve = branch.exact.curve(branch.lives(lives), rough=True)
                inner = branch.failures_caused(branch.exact, lives, inner_curve)
                scale = found[name] / len(standby.branches) / (sum(inner.values()) or 1.0)
                found.update({element: scale * value for element, value in inner.items()})
        return {name: found[name] for name in lives if name in self._elements}

    @cached_property
    def exact(self) -> ExactSolver:
        """Raises `TooWideError` if the structure has no decision diagram of a workable size."""
        return ExactSolver(decision_diagram(self.structure))

    def life(self, lives: Mapping[str, Life]) -> Life:
        """The life of the whole structure, as a branch of a standby."""
        parts = self.lives(lives)
        whole = Life(Subsystem(self.exact.diagram, parts)) if len(parts) > 1 else None
        whole = whole or next(iter(parts.values()))
        return Life(Interpolated(whole)) if self._standbys else whole

    def _replacement(self, part: Part) -> Part:
        names = set(places(part))
        causes = {n: c for n, c in enumerate(self._causes) if not names.isdisjoint(c.members)}
        if not isinstance(part, str):
            standby = _Standby(part, list(causes.values()), self._own)
            part = f"{INTERNAL}standby {len(self._standbys)}"
            self._standbys[part] = standby
        shocks = {
            f"{INTERNAL}cause {number}": cause
            for number, cause in causes.items()
            if not names.issuperset(cause.members)
        }
        self._shocks |= shocks
        return VotingBlock(1 + len(shocks), (part, *shocks)) if shocks else part


class _Standby:
    """A standby block's branches, and the common causes that join them."""

    def __init__(
        self, block: VotingBlock, causes: Sequence[CommonCause], own: Mapping[str, float]
    ) -> None:
        self._switch = block.switch or 0.0
        self._names = [list(dict.fromkeys(places(part))) for part in block.parts]
        within = [[c for c in causes if set(names) >= set(c.members)] for names in self._names]
        self.branches = [
            IndependentForm(as_block(part), inner, own)
            for part, inner in zip(block.parts, within, strict=True)
        ]
        wider = [cause for cause in causes if not any(cause in inner for inner in within)]
        for cause in wider:
            working = {n: np.array([float(n not in cause.members)]) for n in places(block)}
            if combine(block, working)[0]:
                raise InputError(
                    f"{listed(list(cause.members))} would fail only a part of a standby block; "
                    "name an element of each of its parts, or only elements within one",
                    key="common_cause",
                )
        self._across = [cause for cause in wider if set(places(block)) >= set(cause.members)]
        self._made: dict[tuple[int, ...], tuple[list[Life], Life]] = {}

    def life(self, lives: Mapping[str, Life]) -> Life:
        # Each what-if changes one element, so most of them find the block's tables ready.
        used = [lives[name] for names in self._names for name in names]
        key = tuple(map(id, used))
        if key not in self._made:
            self._made[key] = used, self._convolved(lives)
        return self._made[key][1]

    def _convolved(self, lives: Mapping[str, Life]) -> Life:
        *earlier, (last, common) = (
            (branch.life(lives), self._common_life(names, lives))
            for branch, names in zip(self.branches, self._names, strict=True)
        )
        life = Life(HazardShare([(last, 1), (common, 1)])) if self._across else last
        for count, (first, common) in enumerate(reversed(earlier)):
            spare = Life(Interpolated(life)) if count else life
            life = Life(ColdStandby(first, spare, self._switch, common))
        return life

    def _common_life(self, running: Sequence[str], lives: Mapping[str, Life]) -> Life:
        terms = [
            term
            for cause in self._across
            for term in _common_hazard(cause, [n for n in cause.members if n in running], lives)
        ]
        return Life(HazardShare(terms))


def _common_hazard(
    cause: CommonCause, running: Sequence[str], lives: Mapping[str, Life]
) -> list[tuple[Life, float]]:
    """Beta times the mean hazard of the members that run."""
    return [(lives[name], cause.beta / len(running)) for name in running]
