"""A repaired system's unavailability and rate of outages, from the long run of its parts.

The parts fall into clusters that are independent of each other; most have one element. The decision
diagram is evaluated from the bottom up, with an axis for the patterns of each cluster of which it
has met only some parts. For independent elements, the rate is Σ importance / (MTTF + MTTR).
"""

import math
from collections.abc import Sequence
from functools import cached_property

import networkx as nx
import numpy as np

from agent.analysis.system.repair.chain import LongRun
from agent.analysis.system.solvers.bdd import FAILED, FIRST_STATE, DecisionDiagram, TooWideError
from agent.analysis.system.solvers.exact import decision_diagram
from agent.analysis.system.structure import CommonCause, Part, Structure, places
from agent.analysis.system.substitution import INTERNAL, substitute
from agent.core.arrays import Floats

_NUMBERS_AT_ONCE = 5_000_000


class Clusters:
    """A structure's elements and standby blocks, grouped by the common causes that join them."""

    def __init__(self, structure: Structure, causes: Sequence[CommonCause]) -> None:
        parts: dict[str, Part] = {}

        def named(part: Part) -> str:
            name = part if isinstance(part, str) else f"{INTERNAL}{len(parts)}"
            parts[name] = part
            return name

        self._structure = substitute(structure, named)
        holder = {element: name for name, part in parts.items() for element in places(part)}
        graph = nx.empty_graph(parts)
        for cause in causes:
            nx.add_path(graph, [holder[member] for member in cause.members])
        self.members = [
            (
                {name: parts[name] for name in sorted(names)},
                [cause for cause in causes if holder[cause.members[0]] in names],
            )
            for names in nx.connected_components(graph)
        ]

    @cached_property
    def diagram(self) -> DecisionDiagram:
        return decision_diagram(self._structure)

    def outages(self, runs: Sequence[LongRun]) -> tuple[Floats, Floats]:
        """The unavailability and the rate of outages, for each version."""
        versions = max(max(len(run.probability), len(run.net_flow)) for run in runs)
        owner = {name: number for number, run in enumerate(runs) for name in run.up}
        top = {owner[level.element]: level for level in reversed(self.diagram.levels)}
        widest, patterns = 1, {}
        for level in reversed(self.diagram.levels):
            cluster = owner[level.element]
            patterns[cluster] = runs[cluster].probability.shape[1]
            widest = max(widest, len(level.if_failed) * math.prod(patterns.values()))
            if top[cluster] is level:
                del patterns[cluster]
        if widest > _NUMBERS_AT_ONCE:
            raise TooWideError
        found = []
        for rows in np.array_split(
            np.arange(versions), -(-versions // (_NUMBERS_AT_ONCE // widest))
        ):
            # The axes are: the two figures, the level's states, the versions, the open clusters.
            values = _with_ends(np.zeros((2, 0, len(rows))))
            opened: list[int] = []
            for level in reversed(self.diagram.levels):
                if (cluster := owner[level.element]) not in opened:
                    values, opened = values[..., None], [*opened, cluster]
                axis = opened.index(cluster) - len(opened)
                up = runs[cluster].up[level.element].reshape(-1, *[1] * (-axis - 1))
                values = np.where(up, values[:, level.if_working], values[:, level.if_failed])
                if top[cluster] is level:
                    values = _summed(np.moveaxis(values, axis, -1), runs[cluster], rows)
                    opened.remove(cluster)
                values = _with_ends(values)
            found.append(values[:, self.diagram.root])
        unavailability, rate = np.maximum(np.hstack(found), 0)
        return unavailability, rate


def _summed(values: Floats, run: LongRun, rows: np.ndarray) -> Floats:
    """Sum over a cluster's patterns, which are the last axis."""
    probability, flow = (
        table[rows % len(table)].reshape(len(rows), *[1] * (values.ndim - 4), -1)
        for table in (run.probability, run.net_flow)
    )
    down, rate = values
    return np.stack([(down * probability).sum(-1), (rate * probability + down * flow).sum(-1)])


def _with_ends(values: Floats) -> Floats:
    ends = np.zeros((2, FIRST_STATE, *values.shape[2:]))
    ends[0, FAILED] = 1
    return np.concatenate([ends, values], axis=1)
