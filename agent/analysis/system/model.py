"""A model file, checked and ready to study: its structure, and a life for each element in it."""

import difflib
import json
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import networkx as nx

from agent.analysis.system.lifetimes.elements import Element, recorded_element, stated_element
from agent.analysis.system.lifetimes.lives import Life
from agent.analysis.system.spec import MOST_PLACES, BlockSpec, ModelSpec, NetworkSpec
from agent.analysis.system.structure import Edge, Network, Structure, VotingBlock, places
from agent.core.errors import InputError, quoted
from agent.core.text import listed
from agent.files.options import ReadOptions
from agent.spec.document import Document, load_document
from agent.spec.yaml_tree import KeyPath


@dataclass(frozen=True)
class SystemModel:
    """A system's structure and its elements."""

    path: Path
    text: str
    time_unit: str
    structure: Structure
    elements: dict[str, Element]
    """Those that have a place in the structure."""
    unused: list[str]

    @property
    def lives(self) -> dict[str, Life]:
        return {name: element.life for name, element in self.elements.items()}


def load_model(path: Path, seed: int, options: ReadOptions) -> SystemModel:
    document = load_document(path, ModelSpec)
    spec = document.value
    structure: Structure
    if spec.network:
        structure = _network(document, spec.network)
    else:
        part = _part(document, spec.structure or "", ("structure",))
        structure = VotingBlock(1, (part,)) if isinstance(part, str) else part
    used = Counter(places(structure))
    if not 0 < used.total() <= MOST_PLACES:
        problem = f"has {used.total():,} places with an element; give 1 to {MOST_PLACES:,}"
        raise document.error(("network" if spec.network else "structure",), problem)
    elements = _elements(document, seed, options, used)
    unused = [name for name in spec.elements if name not in used]
    raw = path.read_bytes()
    text = raw.decode(json.detect_encoding(raw), errors="replace")
    return SystemModel(path, text, spec.time_unit, structure, elements, unused)


def unknown_element(name: str, elements: Mapping[str, object]) -> str:
    close = difflib.get_close_matches(name, elements, n=1)
    cure = f"did you mean {quoted(close[0])}?" if close else f"use one of {listed(list(elements))}."
    return f"{quoted(name)} is an unknown element; {cure}"


def _elements(
    document: Document[ModelSpec], seed: int, options: ReadOptions, used: Mapping[str, int]
) -> dict[str, Element]:
    specs, time_unit = document.value.elements, document.value.time_unit
    sources = {(s.data.resolve(), s.unit) for name, s in specs.items() if s.data and name in used}
    alike: dict[str, Element] = {}
    for name, spec in specs.items():
        if repr(spec) in alike:
            continue
        try:
            if spec.data is None:
                alike[repr(spec)] = stated_element(spec, time_unit)
            elif name in used:
                alike[repr(spec)] = recorded_element(spec, time_unit, len(sources), seed, options)
        except InputError as error:
            if error.file and error.line:
                raise
            if error.file:
                raise document.error(("elements", name, "data"), str(error)) from None
            keys = (error.key or "data").split(".")
            raise document.error(("elements", name, *keys), error.problem) from None
    return {name: alike[repr(spec)] for name, spec in specs.items() if name in used}


def _known(document: Document[ModelSpec], name: str, at: KeyPath) -> str:
    if name not in document.value.elements:
        problem = unknown_element(name, document.value.elements)
        raise document.error(at, f"{problem} Or add it under elements")
    return name


def _part(document: Document[ModelSpec], spec: BlockSpec | str, at: KeyPath) -> VotingBlock | str:
    if isinstance(spec, str):
        return _known(document, spec, at)
    if spec.k_of_n:
        k, parts, at = spec.k_of_n.k, spec.k_of_n.of, (*at, "k_of_n", "of")
    elif spec.series:
        k, parts, at = len(spec.series), spec.series, (*at, "series")
    else:
        k, parts, at = 1, spec.parallel or [], (*at, "parallel")
    return VotingBlock(k, tuple(_part(document, part, (*at, i)) for i, part in enumerate(parts)))


def _network(document: Document[ModelSpec], spec: NetworkSpec) -> Network:
    edges = []
    for index, (start, end, *element) in enumerate(spec.edges):
        at = ("network", "edges", index)
        if start == end:
            raise document.error(at, f"leads from {quoted(start)} to itself; correct one end")
        edges.append(Edge(start, end, *(_known(document, name, (*at, 2)) for name in element)))
    nodes = {node: None for edge in edges for node in (edge.start, edge.end)}
    named: list[tuple[KeyPath, str]] = [(("source",), spec.source), (("sink",), spec.sink)]
    for keys, node in named + [(("nodes", node), node) for node in spec.nodes]:
        if node not in nodes:
            raise document.error(
                ("network", *keys),
                f"{quoted(node)} is on no edge, so no path reaches it; add an edge to it, or use "
                f"one of {listed(list(nodes))}",
            )
    for node, name in spec.nodes.items():
        _known(document, name, ("network", "nodes", node))
    if spec.source == spec.sink:
        raise document.error(("network", "sink"), "is also the source; choose another node")
    network = Network(spec.source, spec.sink, tuple(edges), spec.directed, dict(spec.nodes))
    reached = nx.single_source_shortest_path_length(network.graph, spec.source)
    if spec.sink not in reached:
        backwards = nx.has_path(network.graph.to_undirected(), spec.source, spec.sink)
        cure = "turn an edge round, or set directed: false" if backwards else "add an edge onward"
        raise document.error(
            ("network", "edges"),
            f"there is no path from the source {quoted(spec.source)} to the sink "
            f"{quoted(spec.sink)}: the source reaches only {listed(list(reached))}; {cure}",
        )
    return network
