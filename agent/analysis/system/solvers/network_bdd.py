"""The decision diagram of a network, by the frontier method.

Edges are taken one by one. The frontier is the nodes with some edges taken and some to come, and
each holds a slot, which is a bit. All that matters of the past is a state, a column of bit sets:

    row 0         the slots that the source reaches
    row 1         the slots that reach the sink
    a row a slot  the slots that it reaches, itself included; only itself if it is in row 0 or 1
    last rows     which of the elements already asked, and needed again, work

Equal states merge, so the work grows with the network's width and not with its number of paths.
"""

import heapq
from collections.abc import Sequence
from typing import Any

import networkx as nx
import numpy as np
from numpy.typing import NDArray

from agent.analysis.system.solvers.bdd import (
    FAILED,
    FIRST_STATE,
    MOST_STATES,
    WORKS,
    BddLevel,
    DecisionDiagram,
    TooWideError,
)
from agent.analysis.system.structure import Edge, Network

MOST_SLOTS = 64
MOST_STATES_IN_A_LEVEL = 200_000
_OPEN = FIRST_STATE


class _Frontier:
    """All states of one level, changed together."""

    def __init__(self, slots: int, remembered: int) -> None:
        self.word: Any = next(t for t in (np.uint16, np.uint32, np.uint64) if slots <= _bits(t))
        self.own = np.array([[1 << slot] for slot in range(slots)], dtype=self.word)
        self.first_memory = 2 + slots
        # Whole 64-bit words to a column, since states are sorted as such.
        per_key = 64 // _bits(self.word)
        rows = self.first_memory + -(-remembered // _bits(self.word))
        self.states = np.zeros((-(-rows // per_key) * per_key, 1), dtype=self.word)
        self.states[2 : self.first_memory] = self.own
        self.fate = np.full(1, _OPEN, dtype=np.intp)

    def branch(self, memory: int) -> None:
        """Double the states: the element fails in the first half and works in the second."""
        count = self.states.shape[1]
        self.states = np.tile(self.states, 2)
        self.fate = np.full(2 * count, _OPEN, dtype=np.intp)
        row, bit = self._memory(memory)
        row[count:] |= bit

    def forget(self, memory: int) -> None:
        row, bit = self._memory(memory)
        row &= ~bit

    def mark_terminal(self, row: int, slot: int) -> None:
        self.states[row] |= self.own[slot]

    def join(self, start: int, end: int, directed: bool, memories: Sequence[int]) -> None:
        """Add an edge between two slots, in the states where all of `memories` work."""
        fed, feeding, reach = self.states[0], self.states[1], self.states[2 : self.first_memory]
        carries = np.ones(len(fed), dtype=bool)
        for row, bit in map(self._memory, memories):
            carries &= row & bit != 0
        if directed:
            ahead = reach[end] * carries
            behind = np.bitwise_or.reduce(self.own * (reach & self.own[start] != 0)) * carries
        else:
            ahead = behind = (reach[start] | reach[end]) * carries
        from_source, to_sink = behind & fed != 0, ahead & feeding != 0
        self.fate[from_source & to_sink & (self.fate == _OPEN)] = WORKS
        fed |= ahead * from_source
        feeding |= behind * to_sink
        reach |= ahead * (behind & self.own != 0)
        undecided = ~(fed | feeding)
        reach &= undecided * (undecided & self.own != 0)
        reach |= self.own

    def leave(self, slot: int, terminals: Sequence[int]) -> None:
        """Free a slot. A terminal that has been met, and now touches no slot, is cut off."""
        self.states[: self.first_memory] &= ~self.own[slot]
        self.states[2 + slot] = self.own[slot]
        for row in terminals:
            self.fate[(self.states[row] == 0) & (self.fate == _OPEN)] = FAILED

    def merge(self) -> NDArray[np.intp]:
        """Keep one of each undecided state, and return where each state went."""
        targets, undecided = self.fate, np.flatnonzero(self.fate == _OPEN)
        keys = np.ascontiguousarray(self.states.T).view(np.uint64).take(undecided, axis=0)
        order = np.lexsort(keys.T)
        keys = keys.take(order, axis=0)
        new = np.zeros(len(keys), dtype=bool)
        new[:1] = True
        for column in keys.T:
            new[1:] |= column[1:] != column[:-1]
        targets[undecided[order]] = FIRST_STATE - 1 + np.cumsum(new)
        self.states = self.states.take(undecided[order[new]], axis=1)
        return targets

    def _memory(self, memory: int) -> tuple[NDArray[Any], Any]:
        row, place = divmod(memory, _bits(self.word))
        return self.states[self.first_memory + row], self.word(1 << place)


def _bits(word: Any) -> int:
    return 8 * int(np.dtype(word).itemsize)


def network_diagram(network: Network) -> DecisionDiagram:
    network = network.useful
    edges = min(_edge_orders(network), key=lambda order: _effort(network, order))
    needs = [network.needs(edge) for edge in edges]
    slot, last_edge = _assign_slots([(edge.start, edge.end) for edge in edges])
    memory, last_need = _assign_slots(needs)
    if max(slot.values()) >= MOST_SLOTS:
        raise TooWideError
    frontier = _Frontier(max(slot.values()) + 1, max(memory.values(), default=0) + 1)
    asked: dict[str, None] = {}
    targets: list[NDArray[np.intp]] = []
    terminals: list[int] = []
    states = 0
    for step, (edge, names) in enumerate(zip(edges, needs, strict=True)):
        for name in names:
            if name not in asked:
                targets.append(frontier.merge())
                states += (count := frontier.states.shape[1])
                if states > MOST_STATES or count > MOST_STATES_IN_A_LEVEL:
                    raise TooWideError
                asked[name] = None
                frontier.branch(memory[name])
        for row, node in enumerate((network.source, network.sink)):
            if row not in terminals and node in (edge.start, edge.end):
                terminals.append(row)
                frontier.mark_terminal(row, slot[node])
        frontier.join(
            slot[edge.start], slot[edge.end], network.directed, [memory[n] for n in names]
        )
        for node in (edge.start, edge.end):
            if last_edge[node] == step:
                frontier.leave(slot[node], terminals)
        for name in names:
            if last_need[name] == step:
                frontier.forget(memory[name])
    root, *branches = [*targets, frontier.merge()]
    levels = [
        BddLevel(n, *np.split(to, 2)) for n, to in zip(asked, branches, strict=True) if len(to)
    ]
    return DecisionDiagram(int(root[0]), levels)


def _assign_slots(steps: Sequence[Sequence[str]]) -> tuple[dict[str, int], dict[str, int]]:
    """The lowest free slot for each name, held from its first step; and its last step."""
    last = {name: index for index, names in enumerate(steps) for name in names}
    free, slots = list(range(len(last))), {}
    for index, names in enumerate(steps):
        for name in names:
            if name not in slots:
                slots[name] = heapq.heappop(free)
        for name in names:
            if last[name] == index:
                heapq.heappush(free, slots[name])
    return slots, last


def _effort(network: Network, edges: Sequence[Edge]) -> float:
    """A guess at the number of states: threefold for a node in play, twofold for an element."""
    log_states = np.zeros(len(edges) + 1)
    ends = [(edge.start, edge.end) for edge in edges]
    for steps, factor in ((ends, 3), ([network.needs(edge) for edge in edges], 2)):
        first = {name: i for i, names in reversed(list(enumerate(steps))) for name in names}
        last = {name: i for i, names in enumerate(steps) for name in names}
        np.add.at(log_states, list(first.values()), np.log(factor))
        np.add.at(log_states, list(last.values()), -np.log(factor))
    return float(np.logaddexp.reduce(log_states.cumsum()))


def _edge_orders(network: Network) -> list[list[Edge]]:
    graph = nx.Graph([(edge.start, edge.end) for edge in network.edges])
    orders = []
    for start in (network.source, network.sink):
        for nodes in (list(nx.bfs_tree(graph, start)), _narrow_order(graph, start)):
            rank = {node: index for index, node in enumerate(nodes)}
            ranks = {edge: sorted((rank[edge.start], rank[edge.end])) for edge in network.edges}
            orders.append(sorted(ranks, key=ranks.__getitem__))
            orders.append(sorted(ranks, key=lambda edge: ranks[edge][::-1]))
    return orders


def _narrow_order(graph: Any, start: str) -> list[str]:
    """Nodes, each time the one that widens the frontier least."""
    near = {node: list(graph[node]) for node in graph}
    waiting = {node: len(others) for node, others in near.items()}
    taken: dict[str, None] = {}
    candidates = {start: None}

    def growth(node: str) -> tuple[int, int]:
        closed = sum(other in taken and waiting[other] == 1 for other in near[node])
        return (waiting[node] > 0) - closed, waiting[node] - len(near[node])

    while candidates:
        node = min(candidates, key=growth)
        taken[node] = candidates.pop(node)
        for other in near[node]:
            waiting[other] -= 1
            if other not in taken:
                candidates[other] = None
    return list(taken)
