"""The states of elements that depend on each other, and the Markov chain between those states.

Each element is repaired by itself, and is then as new. In a standby block one part runs until it
fails, with no change back to a repaired one. After a failed changeover the block is down until a
repair gives it a working part. A common cause fails all its members, also those that wait.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from agent.analysis.system.dependence.independent_form import own_shares
from agent.analysis.system.solvers.bdd import TooWideError
from agent.analysis.system.structure import CommonCause, Part, VotingBlock, blocks, places
from agent.core.arrays import Floats

MOST_STATES = 1100
_NUMBERS_AT_ONCE = 5_000_000


@dataclass(frozen=True)
class LongRun:
    """The long run of some parts: a row for each version, a column for each up/down pattern."""

    up: Mapping[str, NDArray[np.bool_]]
    """Whether each part works, in each pattern."""
    probability: Floats
    net_flow: Floats
    """How often failures lead into the pattern, less how often they lead out of it."""


class _State(NamedTuple):
    failed: frozenset[str]
    running: tuple[int | None, ...]
    """The part that runs in each standby block, or None if it is down."""


class Chain:
    """Every state that `parts` can reach, and the transitions between them.

    A transition is driven by a clock: an element's life, or from `len(elements)` on, its repair.
    Its rate is its weight over the clock's mean.
    """

    def __init__(self, parts: Mapping[str, Part], causes: Sequence[CommonCause]) -> None:
        self._parts, self._causes, self._own = parts, causes, own_shares(causes)
        self.elements = list(dict.fromkeys(n for part in parts.values() for n in places(part)))
        self._standbys = [b for p in parts.values() for b in blocks(p) if b.switch is not None]
        states = [_State(frozenset(), (0,) * len(self._standbys))]
        numbers, rows = {states[0]: 0}, []
        for source, state in enumerate(states):
            for clock, weight, target in self._transitions(state):
                if weight > 0 and numbers.setdefault(target, len(states)) == len(states):
                    states.append(target)
                rows += [(source, numbers[target], clock, weight)] if weight > 0 else []
            if len(states) > MOST_STATES:
                raise TooWideError
        self.source, self.target, self.clock = np.array([row[:3] for row in rows]).T
        self.weight = np.array([row[3] for row in rows])
        self.failed = np.array([[name in s.failed for name in self.elements] for s in states])
        working = [[self._works(part, state) for part in parts.values()] for state in states]
        patterns, pattern = np.unique(working, axis=0, return_inverse=True)
        self._up = dict(zip(parts, patterns.T, strict=True))
        self._in_pattern = np.eye(len(patterns))[pattern.ravel()]

    def solve(self, means: Floats) -> LongRun:
        """The long run if all times are exponential. `means` has a column for each clock."""
        rates, size = self.weight / means[:, self.clock], len(self.failed)
        shares = np.ones((len(rates), size))
        step = max(1, _NUMBERS_AT_ONCE // size**2)
        for start in range(0, len(rates), step):
            some = rates[start : start + step]
            balance = np.zeros((len(some), size, size))
            np.add.at(np.moveaxis(balance, 0, -1), (self.target, self.source), -some.T)
            np.add.at(np.moveaxis(balance, 0, -1), (self.source, self.source), some.T)
            # Relative to the first state, so that the least likely ones keep their precision.
            found = np.linalg.solve(balance[:, 1:, 1:], -balance[:, 1:, :1])
            shares[start : start + step, 1:] = found[..., 0]
        return self.long_run(shares, shares[:, self.source] * rates)

    def long_run(self, times: Floats, counts: Floats) -> LongRun:
        """From the time spent in each state, and how often each transition was taken in it."""
        total = times.sum(axis=1, keepdims=True)
        change = self._in_pattern[self.target] - self._in_pattern[self.source]
        change[self.clock >= len(self.elements)] = 0
        return LongRun(self._up, times @ self._in_pattern / total, counts @ change / total)

    def _transitions(self, state: _State) -> Iterator[tuple[int, float, _State]]:
        running = {n for part in self._parts.values() for n in self._running(part, state)}
        for clock, name in enumerate(self.elements):
            if name in state.failed:
                repaired = self._restarted(state._replace(failed=state.failed - {name}), name)
                yield len(self.elements) + clock, 1.0, repaired
            elif name in running:
                ways = [({name}, self._own.get(name, 1.0))] + [
                    (set(cause.members), cause.beta / len(running.intersection(cause.members)))
                    for cause in self._causes
                    if name in cause.members
                ]
                for lost, weight in ways:
                    after = state._replace(failed=state.failed | lost)
                    for chance, target in self._changeovers(after):
                        yield clock, weight * chance, target

    def _changeovers(self, state: _State) -> list[tuple[float, _State]]:
        """What can follow a failure, each with its probability."""
        outcomes = [(1.0, state)]
        for number, block in enumerate(self._standbys):
            before, outcomes = outcomes, []
            for chance, each in before:
                ready = [n for n, part in enumerate(block.parts) if self._works(part, each)]
                if each.running[number] in (None, *ready):
                    outcomes.append((chance, each))
                    continue
                switch = (block.switch or 0.0) if ready else 0.0
                outcomes += [(chance * switch, _run(each, number, part)) for part in ready[:1]]
                outcomes.append((chance * (1 - switch), _run(each, number, None)))
        return outcomes

    def _restarted(self, state: _State, repaired: str) -> _State:
        for number, block in enumerate(self._standbys):
            for index, part in enumerate(block.parts):
                is_down = state.running[number] is None
                if is_down and repaired in places(part) and self._works(part, state):
                    state = _run(state, number, index)
        return state

    def _works(self, part: Part, state: _State) -> bool:
        if isinstance(part, str):
            return part not in state.failed
        if part.switch is not None:
            return self._running_part(part, state) is not None
        return sum(self._works(inner, state) for inner in part.parts) >= part.k

    def _running(self, part: Part | None, state: _State) -> Iterator[str]:
        if isinstance(part, str) and part not in state.failed:
            yield part
        elif isinstance(part, VotingBlock):
            for inner in part.parts if part.switch is None else [self._running_part(part, state)]:
                yield from self._running(inner, state)

    def _running_part(self, block: VotingBlock, state: _State) -> Part | None:
        index = state.running[self._standbys.index(block)]
        return None if index is None else block.parts[index]


def _run(state: _State, block: int, part: int | None) -> _State:
    return state._replace(running=(*state.running[:block], part, *state.running[block + 1 :]))
