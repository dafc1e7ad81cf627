"""Rewriting a structure for the solvers, which take no standby and no block in a network."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import count, islice, product

from agent.analysis.system.spec import MOST_PLACES
from agent.analysis.system.structure import Edge, Network, Part, Structure, VotingBlock, blocks
from agent.core.errors import InputError

INTERNAL = "\0"
"""Starts the names that are made up for parts, to keep them apart from the user's."""
_MOST_EDGES = 10 * MOST_PLACES


def substitute(structure: Structure, replacement: Callable[[Part], Part]) -> Structure:
    """Put `replacement` of each element, and of each outermost standby block, in its place."""

    def rewritten(part: Part) -> Part:
        if isinstance(part, str) or part.switch is not None:
            return replacement(part)
        return VotingBlock(part.k, tuple(map(rewritten, part.parts)))

    if isinstance(structure, VotingBlock):
        return as_block(rewritten(structure))
    names = (*(edge.element for edge in structure.edges), *structure.nodes.values())
    parts = {name: rewritten(structure.groups.get(name, name)) for name in names if name}
    return _expanded(structure, parts)


def as_block(part: Part) -> VotingBlock:
    return VotingBlock(1, (part,)) if isinstance(part, str) else part


def path_structure(structure: Structure) -> Structure:
    """The structure with the same paths, in which a standby is a parallel block."""
    return substitute(structure, lambda part: part)


def _expanded(network: Network, parts: dict[str, Part]) -> Network:
    """Each block becomes edges. Votes, and blocks on nodes, need those to have a direction."""
    nodes = {node: parts[name] for node, name in network.nodes.items()}
    split = {node: part for node, part in nodes.items() if not isinstance(part, str)}
    votes = any(1 < b.k < len(b.parts) for part in parts.values() for b in blocks(part))
    directed = network.directed or votes or bool(split)
    exits = {node: f"{INTERNAL}after {node}" for node in split}
    links = [(edge.start, edge.end, parts.get(edge.element or "")) for edge in network.edges]
    if directed and not network.directed:
        links += [(end, start, part) for start, end, part in links]
    links = [(exits.get(start, start), end, part) for start, end, part in links]
    links += [(node, exits[node], part) for node, part in split.items()]
    names = (f"{INTERNAL}{number}" for number in count())
    edges = tuple(islice((e for link in links for e in _edges(*link, names)), _MOST_EDGES + 1))
    if len(edges) > _MOST_EDGES:
        raise InputError("has k_of_n blocks that are too large for a network; use smaller ones")
    return replace(
        network,
        sink=exits.get(network.sink, network.sink),
        edges=edges,
        directed=directed,
        nodes={node: part for node, part in nodes.items() if isinstance(part, str)},
        groups={},
    )


def _edges(start: str, end: str, part: Part | None, names: Iterator[str]) -> Iterator[Edge]:
    """A block is a lattice whose nodes count the parts that were used, and those passed over."""
    if not isinstance(part, VotingBlock):
        yield Edge(start, end, part)
        return
    spare = len(part.parts) - part.k
    nodes = {(0, passed): start for passed in range(spare + 1 if part.k == 1 else 1)}

    def node(used: int, passed: int) -> str:
        return end if used == part.k else nodes.setdefault((used, passed), next(names))

    for used, passed in product(range(part.k), range(spare + 1)):
        here = node(used, passed)
        yield from _edges(here, node(used + 1, passed), part.parts[used + passed], names)
        if part.k > 1 and passed < spare:
            yield Edge(here, node(used, passed + 1))
