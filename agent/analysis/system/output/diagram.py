"""A structure laid out as boxes and wires, from left to right."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field

import networkx as nx
import numpy as np

from agent.analysis.system.structure import Network, Structure, VotingBlock, places
from agent.core.arrays import Floats
from agent.report.model import Diagram, Node, Tone, Wire

MOST_NODES_RELAXED = 250
_RAIL = 0.2

Marks = Mapping[str, tuple[str, Tone]]
"""Each element's label and tone."""


def lay_out(structure: Structure, marks: Marks, title: str) -> Diagram:
    if isinstance(structure, Network):
        return _network(structure, marks, title)
    drawing = _Drawing(marks)
    width = drawing.draw(structure, 0, 0)
    return Diagram(
        title, [Node(-0.1, 0), *drawing.nodes, Node(width + 0.1, 0)], drawing.wired(width)
    )


@dataclass
class _Drawing:
    marks: Marks
    nodes: list[Node] = field(default_factory=list)
    links: list[Wire] = field(default_factory=list)

    def wired(self, width: float) -> list[Wire]:
        return [Wire([(-0.1, 0), (0, 0)]), *self.links, Wire([(width, 0), (width + 0.1, 0)])]

    def draw(self, part: VotingBlock | str, x: float, y: float) -> float:
        """Draw from (x, y) to the right, and return where it ends."""
        end = x + _size(part)[0]
        if isinstance(part, str):
            self.links.append(Wire([(x, y), (end, y)]))
            self.nodes.append(Node(x + 0.5, y, *self.marks[part]))
        elif part.k == len(part.parts):
            for inner in part.parts:
                x = self.draw(inner, x, y)
        else:
            left, right = x + _RAIL / 2, end - _RAIL / 2 - bool(_rule(part))
            self.links += [Wire([(x, y), (left, y)]), Wire([(right, y), (end, y)])]
            top = y + _size(part)[1] / 2
            for inner in part.parts:
                width, height = _size(inner)
                row, start = top - height / 2, (left + right - width) / 2
                self.links.append(Wire([(left, y), (left, row), (start, row)]))
                self.links.append(
                    Wire([(self.draw(inner, start, row), row), (right, row), (right, y)])
                )
                top -= height
            if rule := _rule(part):
                self.nodes.append(Node(right + 0.55, y, rule))
        return end


def _rule(block: VotingBlock) -> str:
    """What a block of parts side by side needs, unless it is plainly parallel."""
    if block.switch is not None:
        return "standby" + f"\nswitch {block.switch:g}" * (block.switch < 1)
    return f"{block.k} of {len(block.parts)}" * (block.k > 1)


def _group_mark(group: VotingBlock, marks: Marks) -> tuple[str, Tone]:
    """A block in a network is one box that lists its elements."""
    inner = [marks[name] for name in dict.fromkeys(places(group))]
    title = "series" if group.k == len(group.parts) else _rule(group) or "parallel"
    lines = [text.replace("\n", ": ") for text in (title, *(label for label, _ in inner))]
    return "\n".join(lines), "alert" if any(tone == "alert" for _, tone in inner) else "muted"


def _size(part: VotingBlock | str) -> tuple[float, float]:
    if isinstance(part, str):
        return 1, 1
    widths, heights = zip(*map(_size, part.parts), strict=True)
    if part.k == len(part.parts):
        return sum(widths), max(heights)
    return max(widths) + _RAIL + bool(_rule(part)), sum(heights)


def _network(network: Network, marks: Marks, title: str) -> Diagram:
    place = _places(network)
    marks = {**marks, **{name: _group_mark(g, marks) for name, g in network.groups.items()}}
    nodes = []
    for node, (x, y) in place.items():
        role = {network.source: "source", network.sink: "sink"}.get(node)
        label, tone = marks.get(network.nodes.get(node, ""), ("", "muted"))
        nodes.append(Node(x, y, f"{role} {node}\n{label}".strip() if role else label, tone))
    side_by_side = defaultdict(list)
    for edge in network.edges:
        side_by_side[tuple(sorted((edge.start, edge.end)))].append(edge)
    links = []
    for (one, other), edges in side_by_side.items():
        along = place[other] - place[one]
        across = np.array([-along[1], along[0]]) / max(float(np.hypot(*along)), 1e-9)
        for index, edge in enumerate(edges):
            start, end = place[edge.start], place[edge.end]
            bow = across * 0.35 * (index - (len(edges) - 1) / 2)
            bends = [start + share * (end - start) + bow for share in (0.25, 0.75)]
            points = [(float(x), float(y)) for x, y in (start, *bends, end)]
            label, tone = marks.get(edge.element or "", ("", "muted"))
            links.append(Wire(points, label, tone, network.directed))
    return Diagram(title, nodes, links)


def _places(network: Network) -> dict[str, Floats]:
    """Edges of about unit length, with the source on the left and the sink on the right."""
    graph = nx.Graph(network.graph)
    # Parts that nothing joins to the source are hung on it, for the layout alone.
    for part in list(nx.connected_components(graph)):
        if network.source not in part:
            graph.add_edge(network.source, min(part))
    nodes = list(graph)
    layers = nx.bfs_layout(graph, network.source)
    if len(nodes) > MOST_NODES_RELAXED:
        points = np.array([layers[node] for node in nodes])
    else:
        nudges = np.random.default_rng(0).normal(0, 1e-3, (len(nodes), 2))
        start = {node: layers[node] + nudge for node, nudge in zip(nodes, nudges, strict=True)}
        relaxed = nx.kamada_kawai_layout(graph, pos=start)
        points = np.array([relaxed[node] for node in nodes])
    plane = points @ (1, 1j)
    index = {node: number for number, node in enumerate(nodes)}
    plane *= np.exp(-1j * np.angle(plane[index[network.sink]] - plane[index[network.source]]))
    plane /= np.median([abs(plane[index[a]] - plane[index[b]]) for a, b in graph.edges])
    return dict(zip(nodes, np.column_stack([plane.real, plane.imag]).round(2), strict=True))
