"""How elements make a system: nested blocks, or a network. A name used twice is one part."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, reduce
from typing import Any

import networkx as nx
import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True)
class VotingBlock:
    """Works while `k` of its parts do: all of them in series, one in parallel."""

    k: int
    parts: tuple["VotingBlock | str", ...]
    switch: float | None = None
    """Makes a parallel block a cold standby, and is the probability that a changeover succeeds."""


Part = VotingBlock | str


@dataclass(frozen=True)
class CommonCause:
    """The share `beta` of each member's failures is common to all of them."""

    members: tuple[str, ...]
    beta: float


@dataclass(frozen=True)
class Edge:
    """A connection between two nodes. Without an element it is a wire that never fails."""

    start: str
    end: str
    element: str | None = None


@dataclass(frozen=True)
class Network:
    """Works while working edges, through working nodes, lead from `source` to `sink`."""

    source: str
    sink: str
    edges: tuple[Edge, ...]
    directed: bool = False
    nodes: dict[str, str] = field(default_factory=dict)
    """The element on each node that can fail."""
    groups: dict[str, VotingBlock] = field(default_factory=dict)
    """Blocks that stand on an edge or a node, by their name there. `substitute` expands them."""

    def needs(self, edge: Edge) -> list[str]:
        """The elements that must work for this edge to carry: its own, and those on its ends."""
        names = (self.nodes.get(edge.start), edge.element, self.nodes.get(edge.end))
        return list(dict.fromkeys(name for name in names if name is not None))

    @cached_property
    def graph(self) -> Any:
        graph = nx.DiGraph() if self.directed else nx.Graph()
        graph.add_nodes_from((self.source, self.sink))
        graph.add_edges_from((edge.start, edge.end) for edge in self.edges)
        return graph

    @cached_property
    def useful(self) -> "Network":
        """The network without dead ends, and with the edges nearest to the source first."""
        ahead = nx.single_source_shortest_path_length(self.graph, self.source)
        behind = nx.ancestors(self.graph, self.sink) | {self.sink}
        between = nx.Graph(self.graph.subgraph(ahead.keys() & behind))
        # Closed into a ring, every path from source to sink lies in one biconnected part.
        between.add_edge(self.source, self.sink)
        terminals = {self.source, self.sink}
        ring = next(part for part in nx.biconnected_components(between) if terminals <= part)
        edges = [e for e in self.edges if e.start != e.end and {e.start, e.end} <= ring]
        edges.sort(key=lambda edge: ahead[edge.start] + ahead[edge.end])
        return replace(self, edges=tuple(edges))


Structure = VotingBlock | Network


def places(structure: Structure | str) -> Iterator[str]:
    """The element in each place, so a shared one comes more than once."""
    if isinstance(structure, str):
        yield structure
    elif isinstance(structure, VotingBlock):
        for part in structure.parts:
            yield from places(part)
    else:
        for name in (*(edge.element for edge in structure.edges), *structure.nodes.values()):
            if name is not None:
                yield from places(structure.groups.get(name, name))


def blocks(structure: Structure | str) -> Iterator[VotingBlock]:
    """Every block, each after those inside it."""
    if isinstance(structure, Network):
        for group in structure.groups.values():
            yield from blocks(group)
    elif isinstance(structure, VotingBlock):
        for part in structure.parts:
            yield from blocks(part)
        yield structure


def combine(structure: Structure, values: Mapping[str, NDArray[Any]]) -> NDArray[Any]:
    """The system's lives from its elements' lives: the longest-lived path's shortest life.

    Arrays of bytes are taken as packed bits instead, a bit for each case: 1 works, 0 does not.
    """
    if isinstance(structure, VotingBlock):
        return _block_value(structure, values)
    return _widest_path(structure.useful, values)


def _operations(sample: NDArray[Any]) -> tuple[np.ufunc, np.ufunc, float, float]:
    """Both, either, never and always, for lives or for packed bits."""
    if sample.dtype == np.uint8:
        return np.bitwise_and, np.bitwise_or, 0, 255
    return np.minimum, np.maximum, -np.inf, np.inf


def _block_value(block: VotingBlock | str, values: Mapping[str, NDArray[Any]]) -> NDArray[Any]:
    if isinstance(block, str):
        return values[block]
    parts = [_block_value(part, values) for part in block.parts]
    both, either, never, always = _operations(parts[0])
    if block.k in (1, len(parts)):
        return np.asarray(reduce(either if block.k == 1 else both, parts))
    if parts[0].dtype != np.uint8:
        return np.asarray(np.partition(parts, -block.k, axis=0)[-block.k])
    at_least = np.full((block.k + 1, *parts[0].shape), never, dtype=np.uint8)
    at_least[0] = always
    for part in parts:
        at_least[1:] |= at_least[:-1] & part
    return np.asarray(at_least[-1])


def _widest_path(network: Network, values: Mapping[str, NDArray[Any]]) -> NDArray[Any]:
    """Bellman–Ford on all cases at once, sweeping to and fro until nothing improves."""
    sample = next(iter(values.values()))
    both, either, never, always = _operations(sample)
    wire = np.full_like(sample, always)
    index = {node: number for number, node in enumerate(network.graph)}
    best = np.full((len(index), *sample.shape), never, dtype=sample.dtype)
    best[index[network.source]] = always
    arcs = []
    for edge in network.edges:
        carries = reduce(both, [values[name] for name in network.needs(edge)] or [wire])
        start, end = best[index[edge.start]], best[index[edge.end]]
        arcs += [(start, end, carries)] + ([] if network.directed else [(end, start, carries)])
    through = np.empty_like(sample)
    while True:
        before = best.copy()
        for start, end, carries in arcs:
            either(end, both(start, carries, out=through), out=end)
        if np.array_equal(before, best):
            return np.array(best[index[network.sink]])
        arcs.reverse()
