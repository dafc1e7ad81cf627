"""Minimal paths, listed on request. No figure depends on them."""

from collections import Counter, defaultdict
from collections.abc import Iterator

from agent.analysis.system.structure import Network, Structure, VotingBlock, places

MOST_WASTED_STEPS = 20_000_000

Names = tuple[str, ...]
_Arcs = dict[str, list[tuple[str, list[str]]]]


def minimal_paths(structure: Structure, most: int) -> tuple[list[Names], bool]:
    """Up to `most` least sets of elements that keep the system working, and whether that is all."""
    uses = Counter(places(structure))
    # A route is minimal as it is, unless elements are shared or a wire may bypass them.
    plain = max(uses.values()) == 1
    if isinstance(structure, VotingBlock):
        arcs, routes, size = {}, _block_routes(structure), uses.total()
    else:
        structure = structure.useful
        arcs, size = _arcs(structure), len(structure.edges)
        routes = _network_routes(structure, arcs)
        plain &= all(edge.element for edge in structure.edges)
    found: dict[frozenset[str], Names] = {}
    wasted = 0
    for route in routes:
        path = route if plain else _pared(structure, arcs, route)
        if frozenset(path) in found:
            wasted += size * (len(route) + 1)
        elif len(found) == most:
            return sorted(found.values(), key=len), False
        found.setdefault(frozenset(path), path)
        if wasted > MOST_WASTED_STEPS:
            return sorted(found.values(), key=len), False
    return sorted(found.values(), key=len), True


def _block_routes(block: VotingBlock) -> Iterator[Names]:
    """Depth first. A task is a part to pass, or `k` still to choose of the parts from `start`."""
    Task = tuple[VotingBlock | str, int, int]
    stack: list[tuple[Names, tuple[Task, ...]]] = [((), ((block, block.k, 0),))]
    while stack:
        route, tasks = stack.pop()
        if not tasks:
            yield route
            continue
        (part, k, start), rest = tasks[0], tasks[1:]
        if isinstance(part, str):
            stack.append(((*route, part), rest))
        elif k == 0:
            stack.append((route, rest))
        else:
            if len(part.parts) - start > k:
                stack.append((route, ((part, k, start + 1), *rest)))
            inner = part.parts[start]
            chosen = (inner, 1 if isinstance(inner, str) else inner.k, 0)
            stack.append((route, (chosen, (part, k - 1, start + 1), *rest)))


def _arcs(network: Network) -> _Arcs:
    arcs: _Arcs = defaultdict(list)
    for edge in network.edges:
        arcs[edge.start].append((edge.end, network.needs(edge)))
        if not network.directed:
            arcs[edge.end].append((edge.start, network.needs(edge)[::-1]))
    return arcs


def _network_routes(network: Network, arcs: _Arcs) -> Iterator[Names]:
    """Depth first, nearest to the sink first, and never into a dead end."""
    leading_to = defaultdict(list)
    for start, leaving in arcs.items():
        for end, _ in leaving:
            leading_to[end].append(start)
    stack: list[tuple[Names, Names]] = [((network.source,), ())]
    while stack:
        nodes, route = stack.pop()
        if nodes[-1] == network.sink:
            yield tuple(dict.fromkeys(route))
            continue
        barred, nearest = {*nodes, network.sink}, [network.sink]
        for node in nearest:
            for other in leading_to[node]:
                if other not in barred:
                    barred.add(other)
                    nearest.append(other)
        rank = {node: index for index, node in enumerate(nearest)}
        onward = sorted(
            (arc for arc in arcs[nodes[-1]] if arc[0] in rank), key=lambda a: rank[a[0]]
        )
        stack += [((*nodes, end), (*route, *names)) for end, names in reversed(onward)]


def _pared(structure: Structure, arcs: _Arcs, route: Names) -> Names:
    kept = dict.fromkeys(route)
    for name in list(kept):
        if _works(structure, arcs, kept.keys() - {name}):
            del kept[name]
    return tuple(kept)


def _works(structure: Structure | str, arcs: _Arcs, working: set[str]) -> bool:
    if isinstance(structure, str):
        return structure in working
    if isinstance(structure, VotingBlock):
        return sum(_works(part, arcs, working) for part in structure.parts) >= structure.k
    reached, queue = {structure.source}, [structure.source]
    for node in queue:
        for end, names in arcs[node]:
            if end not in reached and working.issuperset(names):
                reached.add(end)
                queue.append(end)
    return structure.sink in reached
