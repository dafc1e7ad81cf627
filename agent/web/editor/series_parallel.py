"""A directed drawing as nested series and parallel blocks, if it can be written so."""

from collections import defaultdict
from typing import Any

import networkx as nx

from agent.web.editor.drawing import Drawing

_MOST_ARROWS = 200_000


def as_structure(drawing: Drawing) -> Any | None:
    """None for a bridge or any other true network. Loose elements are left out.

    Blocks with the same neighbours on both sides are in parallel, and two with nothing else
    between them are in series. Both are merged until one block is left, or nothing changes.
    """
    graph = nx.DiGraph(drawing.edges)
    source, sink = drawing.terminal("source").id, drawing.terminal("sink").id
    blocks = [node for node in drawing.nodes if node.part is not None]
    parts = {node.id: node.part for node in blocks if node.id in graph}
    if any(node.id not in graph and not isinstance(node.part, str) for node in blocks):
        return None
    for junction in (n.id for n in drawing.nodes if n.kind == "junction" and n.id in graph):
        before, after = list(graph.pred[junction]), list(graph.succ[junction])
        if not 0 < len(before) * len(after) <= _MOST_ARROWS:
            return None
        graph.add_edges_from((start, end) for start in before for end in after)
        graph.remove_node(junction)
    while _merge_series(graph, parts) | _merge_parallel(graph, parts):
        pass
    if len(parts) != 1:
        return None
    ((only, part),) = parts.items()
    return part if set(graph.edges) == {(source, only), (only, sink)} else None


def _merge_series(graph: Any, parts: dict[str, Any]) -> bool:
    count = len(parts)
    for node in list(parts):
        while node in parts and graph.out_degree(node) == 1:
            (following,) = graph.succ[node]
            if following == node or following not in parts or graph.in_degree(following) > 1:
                break
            parts[node] = _joined("series", [parts[node], parts.pop(following)])
            graph.add_edges_from([(node, end) for end in graph.succ[following]])
            graph.remove_node(following)
    return len(parts) < count


def _merge_parallel(graph: Any, parts: dict[str, Any]) -> bool:
    count, alike = len(parts), defaultdict(list)
    for node in parts:
        alike[frozenset(graph.pred[node]), frozenset(graph.succ[node])].append(node)
    for first, *others in alike.values():
        if others:
            parts[first] = _joined("parallel", [parts[first], *map(parts.pop, others)])
            graph.remove_nodes_from(others)
    return len(parts) < count


def _joined(kind: str, parts: list[Any]) -> dict[str, list[Any]]:
    nested = (part[kind] if isinstance(part, dict) and kind in part else [part] for part in parts)
    return {kind: [member for members in nested for member in members]}
