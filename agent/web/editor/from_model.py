"""From a model file's content to its drawing."""

import re
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

from agent.analysis.system.spec import Name
from agent.core.errors import InputError
from agent.spec.document import Spec
from agent.web.editor.drawing import (
    Coordinate,
    Drawing,
    DrawnPart,
    Keys,
    Node,
    members,
    names_in,
    unique,
)


class _Network(Spec):
    source: Name
    sink: Name
    directed: bool = False
    edges: list[tuple[Name, Name] | tuple[Name, Name, DrawnPart | None]] | None = None
    nodes: dict[Name, DrawnPart] | None = None


class DrawableModel(Spec):
    """As much of a model as it takes to draw it. Unlike `ModelSpec`, it may be unfinished."""

    time_unit: Name = "h"
    elements: dict[Name, Keys | None] | None = None
    structure: DrawnPart | None = None
    network: _Network | None = None
    common_cause: list[Keys] | None = None
    layout: dict[str, tuple[Coordinate, Coordinate]] | None = None


class _Graph:
    def __init__(self) -> None:
        self.nodes: list[Node] = []
        self.edges: list[tuple[str, str]] = []

    def add(self, kind: Any, part: Any = None, name: str | None = None) -> str:
        if name and re.fullmatch(rf"{re.escape(next(names_in(part), kind))}( \d+)?", name):
            # The editor gave this name, and will give one again that fits the node as it is then.
            name = None
        self.nodes.append(Node(id=f"n{len(self.nodes)}", kind=kind, part=part, name=name))
        return self.nodes[-1].id

    def join(self, starts: list[str], ends: list[str]) -> None:
        if len(starts) > 1 and len(ends) > 1:
            junction = self.add("junction")
            self.edges += [(start, junction) for start in starts]
            starts = [junction]
        self.edges += [(start, end) for start in starts for end in ends]

    def add_part(self, part: Any) -> tuple[list[str], list[str]]:
        """Series and parallel blocks become arrows. Gives the nodes at its two ends."""
        if isinstance(part, str) or not part.keys() & {"series", "parallel"}:
            block = self.add("block", part)
            return [block], [block]
        ends = [self.add_part(member) for member in members(part)]
        if "parallel" in part:
            return [n for first, _ in ends for n in first], [n for _, last in ends for n in last]
        for (_, last), (first, _) in pairwise(ends):
            self.join(last, first)
        return ends[0][0], ends[-1][1]

    def add_structure(self, part: Any) -> None:
        source, sink = self.add("source"), self.add("sink")
        if part is not None:
            first, last = self.add_part(part)
            self.join([source], first)
            self.join(last, [sink])

    def add_network(self, network: _Network) -> None:
        if network.source == network.sink:
            raise InputError("is also the source; choose another node", key="network.sink")
        parts, edges, ids = network.nodes or {}, network.edges or [], {}
        for kind, name in (("source", network.source), ("sink", network.sink)):
            ids[name] = terminal = self.add(kind, name=None if name in parts else name)
            if name in parts:
                ids[name] = self.add("block", parts[name], name)
                block = ids[name]
                self.edges.append((terminal, block) if kind == "source" else (block, terminal))
        for name in (*(name for edge in edges for name in edge[:2]), *parts):
            if name not in ids:
                ids[name] = self.add(
                    "block" if name in parts else "junction", parts.get(name), name
                )
        for start, end, *part in edges:
            if part and part[0] is not None:
                block = self.add("block", part[0])
                self.edges += [(ids[start], block), (block, ids[end])]
            elif start != end:
                self.edges.append((ids[start], ids[end]))


def drawing_of(model: DrawableModel) -> Drawing:
    """An element with no place in the structure is a block that is not connected."""
    model.one_of("structure", "network", required=False)
    graph = _Graph()
    if model.network:
        graph.add_network(model.network)
    else:
        graph.add_structure(model.structure)
    placed = dict.fromkeys(name for node in graph.nodes for name in names_in(node.part))
    elements = {name: keys or {} for name, keys in (model.elements or {}).items()}
    for name in elements:
        if name not in placed:
            graph.add("block", name)
    elements |= {name: {} for name in placed if name not in elements}
    layout = model.layout or {}
    return Drawing(
        time_unit=model.time_unit,
        directed=model.network.directed if model.network else True,
        elements=list(elements.items()),
        nodes=[
            node.model_copy(update=dict(zip("xy", layout.get(key, ()), strict=False)))
            for node, key in zip(graph.nodes, layout_keys(graph.nodes), strict=True)
        ],
        edges=list(dict.fromkeys(graph.edges)),
        common_cause=model.common_cause or [],
    )


def layout_keys(nodes: list[Node]) -> Iterator[str]:
    """Each node's key under `layout`. An element's first block has the element's name."""
    own = {node.part for node in nodes if isinstance(node.part, str)}
    taken = set(own)
    for node in nodes:
        if isinstance(node.part, str):
            yield node.part if node.part in own else unique(node.part, taken)
            own.discard(node.part)
        elif node.part:
            yield unique(f"group of {next(names_in(node.part))[:80]}", taken)
        else:
            yield unique(node.name or node.kind, taken)
