"""From a drawing to a model file's content, as like the earlier one as it can be."""

from collections import defaultdict
from collections.abc import Callable, Hashable
from typing import Any

import networkx as nx

from agent.web.editor.drawing import Drawing, Node, Tree, names_in, unique
from agent.web.editor.from_model import DrawableModel, drawing_of, layout_keys
from agent.web.editor.series_parallel import as_structure
from agent.web.editor.yaml_text import flow


def model_of(drawing: Drawing, earlier: Tree) -> Tree:
    """The model without a new `layout`, on which no figure depends."""
    before = _drawn(earlier)
    tree = earlier | {"elements": dict(drawing.elements)}
    if drawing.time_unit != before.time_unit:
        tree["time_unit"] = drawing.time_unit
    if _shape(drawing) != _shape(before):
        # Junctions with names are the user's own words, which only a network has a place for.
        has_names = any(node.kind == "junction" and node.name for node in drawing.nodes)
        structure = as_structure(drawing) if drawing.directed and not has_names else None
        tree.pop("structure" if structure is None else "network", None)
        if structure is None:
            tree["network"] = _network(drawing, earlier.get("network") or {})
        else:
            tree["structure"] = structure
    if drawing.common_cause != before.common_cause:
        tree["common_cause"] = drawing.common_cause
        if not drawing.common_cause:
            del tree["common_cause"]
    return tree


def with_layout(tree: Tree, drawing: Drawing) -> Tree:
    """Each node's place, under the key by which it will be looked up when the file is opened."""
    reopened = _drawn(tree)
    twins = _twins(reopened, drawing)
    layout = {
        key: [str(round(twin.x)), str(round(twin.y))]
        for node, key in zip(reopened.nodes, layout_keys(reopened.nodes), strict=True)
        if (twin := twins.get(node.id)) and twin.x is not None and twin.y is not None
    }
    return tree | {"layout": layout} if layout else tree


def _drawn(tree: Tree) -> Drawing:
    return drawing_of(DrawableModel.model_validate(tree))


def _shape(drawing: Drawing) -> object:
    nodes = {node.id: (node.kind, node.part, node.name) for node in drawing.nodes}
    return drawing.directed, nodes, set(drawing.edges)


def _network(drawing: Drawing, earlier: Tree) -> Tree:
    """A block between two nodes lies on an edge. Any other block lies on a node of its own."""
    touching = defaultdict(list)
    for edge in drawing.edges:
        for end in edge:
            touching[end].append(edge)
    plain = {node.id for node in drawing.nodes if node.part is None or node.name}
    through = {
        node.id: (*ends, node.part)
        for node in drawing.nodes
        if node.id not in plain
        and (ends := _ends(node.id, touching[node.id], drawing.directed))
        and set(ends) <= plain
    }
    kept = [
        node
        for node in drawing.nodes
        if node.id not in through and (touching[node.id] or _must_stay(node))
    ]
    taken: set[str] = set()
    names = {
        node.id: unique(node.name or next(names_in(node.part), node.kind), taken)
        for node in sorted(kept, key=lambda node: not node.name)
    }
    edges: list[list[Any]] = []
    written = set()
    for start, end in drawing.edges:
        block = start if start in through else end
        if block not in through:
            edges.append([names[start], names[end]])
        elif block not in written:
            written.add(block)
            first, second, part = through[block]
            edges.append([names[first], names[second], part])
    nodes = {}
    for node in (node for node in kept if node.part is not None):
        if touching[node.id]:
            nodes[names[node.id]] = node.part
        else:
            # A group that is not connected needs an edge to stand on.
            edges.append([names[node.id], unique("junction", taken), node.part])
    network: Tree = {kind: names[drawing.terminal(kind).id] for kind in ("source", "sink")}
    if drawing.directed or "directed" in earlier:
        network["directed"] = str(drawing.directed).lower()
    return network | {"edges": edges} | ({"nodes": nodes} if nodes else {})


def _must_stay(node: Node) -> bool:
    return node.kind in ("source", "sink") or isinstance(node.part, dict)


def _ends(block: str, edges: list[tuple[str, str]], directed: bool) -> tuple[str, str] | None:
    """The two nodes that a block lies between, if it has no other connection."""
    if len(edges) != 2:
        return None
    into, out_of = sorted(edges, key=lambda edge: edge[1] != block)
    if directed and not into[1] == block == out_of[0]:
        return None
    first, second = (start if end == block else end for start, end in (into, out_of))
    return (first, second) if first != second else None


def _twins(reopened: Drawing, drawing: Drawing) -> dict[str, Node]:
    """For each node of `reopened`, the one that it was: known by its neighbours if it can be."""
    twins: dict[str, Node] = {}
    for with_neighbours in (True, False):
        ours, theirs = (_signature(each, with_neighbours) for each in (reopened, drawing))
        used, free = {node.id for node in twins.values()}, defaultdict(list)
        for node in reversed(drawing.nodes):
            if node.id not in used:
                free[theirs(node)].append(node)
        for node in reopened.nodes:
            if node.id not in twins and (found := free[ours(node)]):
                twins[node.id] = found.pop()
    return twins


def _signature(drawing: Drawing, with_neighbours: bool) -> Callable[[Node], Hashable]:
    graph: Any = nx.Graph(drawing.edges)
    graph.add_nodes_from(node.id for node in drawing.nodes)
    label = {node.id: (node.kind, flow(node.part)) for node in drawing.nodes}
    named = {node.id: (*label[node.id], node.name or "") for node in drawing.nodes}
    if with_neighbours:
        return lambda node: (label[node.id], *sorted(label[other] for other in graph[node.id]))
    return lambda node: named[node.id] if node.kind == "junction" else label[node.id]
