"""Exact probabilities, lives and minimal paths, against published answers and enumeration."""

import csv
import itertools

import networkx as nx
import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from agent.analysis.system.solvers.bdd import TooWideError
from agent.analysis.system.solvers.exact import decision_diagram
from agent.analysis.system.solvers.minimal_paths import minimal_paths
from agent.analysis.system.structure import Edge, Network, VotingBlock, combine, places

NAMES = st.sampled_from("abcdefgh")
NODES = st.sampled_from("stuvwx")
BLOCKS = st.recursive(
    NAMES,
    lambda part: st.lists(part, min_size=1, max_size=4).flatmap(
        lambda parts: st.builds(VotingBlock, st.integers(1, len(parts)), st.just(tuple(parts)))
    ),
    max_leaves=14,
).filter(lambda block: isinstance(block, VotingBlock))


@st.composite
def networks(draw):
    # Drawn by numpy, since hypothesis alone favours networks too small to have a detour.
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    edges = [
        Edge(
            *map(str, rng.choice(list("stuvwx"), 2, replace=False)), rng.choice([*"abcdefgh", None])
        )
        for _ in range(rng.integers(2, 14))
    ]
    touched = {node for edge in edges for node in (edge.start, edge.end)}
    nodes = {
        k: v for k, v in draw(st.dictionaries(NODES, NAMES, max_size=3)).items() if k in touched
    }
    network = Network("s", "t", tuple(edges), draw(st.booleans()), nodes)
    assume(nx.has_path(network.graph, "s", "t") and list(places(network)))
    return network


def works(structure, up):
    if isinstance(structure, str):
        return structure in up
    if isinstance(structure, VotingBlock):
        return sum(works(part, up) for part in structure.parts) >= structure.k
    dead = {node for node, name in structure.nodes.items() if name not in up}
    arcs = [(e.start, e.end) for e in structure.edges if e.element is None or e.element in up]
    arcs += [] if structure.directed else [(b, a) for a, b in arcs]
    reached = {"s"} - dead
    for _ in range(6):
        reached |= {b for a, b in arcs if a in reached} - dead
    return "t" in reached


@settings(max_examples=300)
@given(st.one_of(networks(), networks(), BLOCKS), st.integers(0, 1000))
def test_small_structures_agree_with_enumeration(structure, seed):
    names = sorted(set(places(structure)))
    chance = dict(zip(names, np.random.default_rng(seed).uniform(0.05, 0.95, 8), strict=False))
    cases = [frozenset(c) for n in range(9) for c in itertools.combinations(names, n)]
    good = {up for up in cases if works(structure, up)}
    weight = {up: np.prod([p if n in up else 1 - p for n, p in chance.items()]) for up in cases}

    diagram = decision_diagram(structure)
    working = {name: np.array([p]) for name, p in chance.items()}
    assert diagram.reliability(working)[0] == pytest.approx(sum(map(weight.get, good)), abs=1e-12)
    for name, importance in diagram.importance(working).items():
        critical = sum(weight[up] for up in good if up - {name} not in good)
        assert importance[0] == pytest.approx(critical / chance[name], abs=1e-12)

    least = {up for up in good if all(up - {name} not in good for name in up)}
    paths, complete = minimal_paths(structure, 1000)
    assert complete
    assert sorted(map(sorted, paths)) == sorted(map(sorted, least))

    longest = max(min((chance[name] for name in path), default=np.inf) for path in least)
    assert combine(structure, working)[0] == longest
    bits = {name: np.packbits([name in up for up in cases]) for name in names}
    outcomes = np.unpackbits(combine(structure, bits))[: len(cases)]
    assert outcomes.tolist() == [up in good for up in cases]


def _rows(path):
    with path.open() as file:
        return list(csv.DictReader(file))


def test_every_published_network_answer_is_met(data, study):
    edges, answers = _rows(data / "network_edges.csv"), _rows(data / "network_answers.csv")
    assert len(answers) == 5
    for row in answers:
        own = [edge for edge in edges if edge["network"] == row["network"]]
        elements = [f"{e['edge']}: {{reliability: {row['edge_reliability']}}}" for e in own]
        listed = [f"[{e['from']}, {e['to']}, {e['edge']}]" for e in own]
        found = study(
            f"elements: {{{', '.join(elements)}}}\n"
            f"network: {{source: {row['source']}, sink: {row['sink']}, "
            f"edges: [{', '.join(listed)}]}}",
            *("--at", 1, "--paths", 9000 if int(row["minimal_paths"]) < 9000 else 20),
        )
        assert found["method"] == "exact"
        assert found["reliability"][0]["estimate"] == pytest.approx(
            float(row["reliability"]), abs=1e-9
        )
        paths = found["minimal_paths"]
        assert len(paths["paths"]) == (int(row["minimal_paths"]) if paths["complete"] else 20)
        assert paths["complete"] == (int(row["minimal_paths"]) < 9000)


def test_many_parallel_chains_stay_narrow():
    edges = [
        Edge(*ends, f"{i}{ends}") for i in range(200) for ends in (("s", f"{i}"), (f"{i}", "t"))
    ]
    network = Network("s", "t", tuple(edges))
    working = {name: np.array([0.1]) for name in places(network)}
    assert decision_diagram(network).reliability(working)[0] == pytest.approx(1 - 0.99**200)


def test_a_frontier_of_more_than_sixteen_nodes_works():
    # Wires from one side to the other keep all the nodes in play.
    middle = [f"m{i}" for i in range(20)]
    edges = [Edge(a, b) for a, b in itertools.combinations(middle, 2)]
    edges += [Edge("s", "m0", "a"), Edge("s", "m1", "b"), Edge("m19", "t", "c")]
    working = {name: np.array([0.5]) for name in "abc"}
    assert decision_diagram(Network("s", "t", tuple(edges))).reliability(working)[0] == 0.375


def test_a_complete_graph_is_too_wide():
    edges = [Edge(f"{a}", f"{b}", f"{a}-{b}") for a, b in itertools.combinations(range(18), 2)]
    with pytest.raises(TooWideError):
        decision_diagram(Network("0", "17", tuple(edges)))
