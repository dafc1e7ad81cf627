"""A model file, checked and ready to study: its structure, and a life for each element in it."""

import difflib
import json
from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import networkx as nx

from agent.analysis.system.dependence.independent_form import IndependentForm, own_shares
from agent.analysis.system.lifetimes.elements import Element, recorded_element, stated_element
from agent.analysis.system.lifetimes.lives import Life
from agent.analysis.system.spec import MOST_PLACES, BlockSpec, LifeSpec, ModelSpec, NetworkSpec
from agent.analysis.system.structure import (
    CommonCause,
    Edge,
    Network,
    Structure,
    VotingBlock,
    blocks,
    places,
)
from agent.analysis.system.substitution import as_block
from agent.core.errors import InputError, quoted
from agent.core.text import listed
from agent.files.options import ReadOptions
from agent.spec.document import Document, load_document
from agent.spec.yaml_tree import KeyPath, read_bytes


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
    causes: list[CommonCause]
    independent: IndependentForm

    @property
    def lives(self) -> dict[str, Life]:
        return {name: element.life for name, element in self.elements.items()}


Recorded = Callable[[LifeSpec, str, int, int, ReadOptions], Element]


def load_model(
    path: Path,
    seed: int,
    options: ReadOptions,
    *,
    raw: bytes | None = None,
    recorded: Recorded = recorded_element,
) -> SystemModel:
    """The editor gives its draft as `raw`, and a `recorded` that keeps the fits."""
    raw = read_bytes(path) if raw is None else raw
    document = load_document(path, ModelSpec, raw=raw)
    spec = document.value
    structure: Structure
    if spec.network:
        structure = _network(document, spec.network)
    else:
        structure = as_block(_part(document, spec.structure or "", ("structure",)))
    used = Counter(places(structure))
    at = ("network" if spec.network else "structure",)
    if not 0 < used.total() <= MOST_PLACES:
        problem = f"has {used.total():,} places with an element; give 1 to {MOST_PLACES:,}"
        raise document.error(at, problem)
    if shared := _shared_by_a_standby(structure, used):
        raise document.error(
            at,
            f"{quoted(shared)} is in a standby block and in another place, so it would both wait "
            "and run; put it in series with the block, or give each place an element of its own",
        )
    causes = _causes(document, used)
    try:
        independent = IndependentForm(structure, causes, own_shares(causes))
    except InputError as error:
        raise document.error((error.key,) if error.key else at, error.problem) from None
    elements = _elements(document, seed, options, used, recorded)
    unused = [name for name in spec.elements if name not in used]
    text = raw.decode(json.detect_encoding(raw), errors="replace")
    return SystemModel(path, text, spec.time_unit, structure, elements, unused, causes, independent)


def unknown_element(name: str, elements: Mapping[str, object]) -> str:
    close = difflib.get_close_matches(name, elements, n=1)
    cure = f"did you mean {quoted(close[0])}?" if close else f"use one of {listed(list(elements))}."
    return f"{quoted(name)} is an unknown element; {cure}"


def _shared_by_a_standby(structure: Structure, used: Mapping[str, int]) -> str | None:
    branches = (part for b in blocks(structure) if b.switch is not None for part in b.parts)
    counts = (each for branch in branches for each in Counter(places(branch)).items())
    return next((name for name, count in counts if count < used[name]), None)


def _causes(document: Document[ModelSpec], used: Mapping[str, int]) -> list[CommonCause]:
    """Elements with no place in the structure are left out, as they are of the whole study."""
    causes, own = [], dict.fromkeys(document.value.elements, 1.0)
    for index, spec in enumerate(document.value.common_cause):
        at = ("common_cause", index)
        for place, name in enumerate(spec.of):
            own[_known(document, name, (*at, "of", place))] -= spec.beta
            if name in spec.of[:place]:
                raise document.error((*at, "of", place), f"repeats {quoted(name)}; remove one")
            if own[name] < -1e-9:
                problem = f"makes more than all failures of {quoted(name)} common; lower it"
                raise document.error((*at, "beta"), problem)
        members = tuple(name for name in spec.of if name in used)
        causes += [CommonCause(members, spec.beta)] if spec.beta and len(members) > 1 else []
    return causes


def _elements(
    document: Document[ModelSpec],
    seed: int,
    options: ReadOptions,
    used: Mapping[str, int],
    recorded: Recorded,
) -> dict[str, Element]:
    specs, time_unit = document.value.elements, document.value.time_unit
    sources = {(s.data.resolve(), s.unit) for name, s in specs.items() if s.data and name in used}
    alike: dict[str, Element] = {}

    def described(spec: LifeSpec, *at: str) -> Element:
        key = repr([getattr(spec, field) for field in LifeSpec.model_fields])
        try:
            if key not in alike and spec.data is None:
                alike[key] = stated_element(spec, time_unit)
            elif key not in alike:
                alike[key] = recorded(spec, time_unit, len(sources) or 1, seed, options)
        except InputError as error:
            if error.file and error.line:
                raise
            if error.file:
                raise document.error(("elements", *at, "data"), str(error)) from None
            keys = (error.key or "data").split(".")
            raise document.error(("elements", *at, *keys), error.problem) from None
        return alike[key]

    elements = {}
    for name, spec in specs.items():
        if name in used:
            repair = described(spec.repair, name, "repair") if spec.repair else None
            elements[name] = replace(described(spec, name), repair=repair)
        elif spec.data is None:
            described(spec, name)
    return elements


def _known(document: Document[ModelSpec], name: str, at: KeyPath) -> str:
    if name not in document.value.elements:
        problem = unknown_element(name, document.value.elements)
        raise document.error(at, f"{problem} Or add it under elements")
    return name


def _part(document: Document[ModelSpec], spec: BlockSpec | str, at: KeyPath) -> VotingBlock | str:
    if isinstance(spec, str):
        return _known(document, spec, at)
    if spec.standby:
        k, parts, at = 1, spec.standby.of, (*at, "standby", "of")
    elif spec.k_of_n:
        k, parts, at = spec.k_of_n.k, spec.k_of_n.of, (*at, "k_of_n", "of")
    elif spec.series:
        k, parts, at = len(spec.series), spec.series, (*at, "series")
    else:
        k, parts, at = 1, spec.parallel or [], (*at, "parallel")
    inner = tuple(_part(document, part, (*at, i)) for i, part in enumerate(parts))
    return VotingBlock(k, inner, spec.standby.switch if spec.standby else None)


def _network(document: Document[ModelSpec], spec: NetworkSpec) -> Network:
    edges = []
    groups: dict[str, VotingBlock] = {}

    def named(given: BlockSpec | str, at: KeyPath) -> str:
        if isinstance(part := _part(document, given, at), str):
            return part
        name = f"group {len(groups) + 1}"
        while name in document.value.elements:
            name += "+"
        groups[name] = part
        return name

    for index, (first, second, *element) in enumerate(spec.edges):
        at, start, end = ("network", "edges", index), str(first), str(second)
        if start == end:
            raise document.error(at, f"leads from {quoted(start)} to itself; correct one end")
        edges.append(Edge(start, end, *(named(part, (*at, 2)) for part in element)))
    nodes = {node: None for edge in edges for node in (edge.start, edge.end)}
    terminals: list[tuple[KeyPath, str]] = [(("source",), spec.source), (("sink",), spec.sink)]
    for keys, node in terminals + [(("nodes", node), node) for node in spec.nodes]:
        if node not in nodes:
            raise document.error(
                ("network", *keys),
                f"{quoted(node)} is on no edge, so no path reaches it; add an edge to it, or use "
                f"one of {listed(list(nodes))}",
            )
    on_nodes = {node: named(part, ("network", "nodes", node)) for node, part in spec.nodes.items()}
    if spec.source == spec.sink:
        raise document.error(("network", "sink"), "is also the source; choose another node")
    network = Network(spec.source, spec.sink, tuple(edges), spec.directed, on_nodes, groups)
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
