"""The keys of a model file."""

from collections.abc import Sequence
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Discriminator, Field, Tag, model_validator

from agent.analysis.generators.prior import PriorKnowledge
from agent.core.durations import UNIT_SECONDS, parse_duration
from agent.core.errors import InputError, errors_at, quoted
from agent.spec.distribution import DistributionName, DistributionSpec
from agent.spec.document import RelativePath, Spec

MOST_ELEMENTS = 2000
MOST_PLACES = 5000
MOST_TIMES = 1000
MOST_IN_STANDBY = 10
SHORTEST_TIME, LONGEST_TIME = 1e-12, 1e15

TimeUnit = Literal["ms", "s", "min", "h", "d", "w", "y", "cycles", "km"]
Name = Annotated[str, Field(min_length=1, max_length=100)]


def parse_time(text: str, time_unit: str) -> float:
    """A plain number in the model's unit, or a duration such as 2y, converted to it."""
    try:
        time = float(text)
    except ValueError:
        seconds = parse_duration(text.removeprefix("-"))
        time = (-1 if text.startswith("-") else 1) * seconds / unit_in_seconds(time_unit)
    if time < 0:
        raise InputError(f"{quoted(text)} is negative, which no life can be; give a positive time")
    if not (time == 0 or SHORTEST_TIME <= time <= LONGEST_TIME):
        raise InputError(
            f"{quoted(text)} is out of range; give from {SHORTEST_TIME:g} to {LONGEST_TIME:g}"
        )
    return time


def parse_times(texts: Sequence[str], time_unit: str) -> tuple[float, ...]:
    """The times that `--at` gives, in the model's unit."""
    if len(texts) > MOST_TIMES:
        raise InputError(f"give at most {MOST_TIMES:,} times", key="--at")
    with errors_at("--at"):
        return tuple(parse_time(text, time_unit) for text in texts)


def unit_in_seconds(time_unit: str) -> float:
    if time_unit not in UNIT_SECONDS:
        raise InputError(
            f"a time cannot be turned into {time_unit}; give plain numbers, or change time_unit"
        )
    return UNIT_SECONDS[time_unit]


class LifeSpec(DistributionSpec[str]):
    """A life or a repair time. Times are in the model's unit, or carry a unit, as in 2y."""

    rate: str | None = None
    """Failures per unit of time, in place of an exponential distribution's mean."""
    mu: float | None = Field(default=None, ge=-25, le=34)
    """The mean of ln(life), in place of a lognormal distribution's median."""

    data: RelativePath | None = None
    """A table of lives, or a failure log."""
    unit: str | None = None
    """Use only this unit's rows of a failure log."""
    fit: DistributionName | None = None
    """The distribution to fit to the data. Without it, none is assumed."""
    prior: PriorKnowledge | None = None
    """What is known besides the data, where nothing is fitted."""

    reliability: float | None = Field(default=None, ge=0, le=1)
    """The probability of working, the same at every time."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.data and self.distribution:
            problem = f"cannot be used with data; write fit: {self.distribution} to fit it"
            raise InputError(problem, key="distribution")
        for key in ("unit", "fit", "prior"):
            if getattr(self, key) is not None and self.data is None:
                raise InputError("needs data; add data: FILE, or remove it", key=key)
        self.one_of("distribution", "data", "reliability").one_of("fit", "prior", required=False)
        if self.distribution:
            self.check_parameters()
        elif key := next(iter(self.parameters), ""):
            cure = "knowledge about data goes under prior" if self.data else "remove it"
            raise InputError(f"is a parameter of a named distribution; {cure}", key=key)
        return self


def _repair(repair: object) -> object:
    if isinstance(repair, list):
        raise InputError("should be a mean time such as 8h, a distribution, or {data: FILE}")
    return {"distribution": "exponential", "mean": repair} if isinstance(repair, str) else repair


class ElementSpec(LifeSpec):
    """One part: its life, and the time that its repair takes."""

    repair: Annotated[LifeSpec | None, BeforeValidator(_repair)] = None
    """The time from a failure to working again: a mean such as 8h, a distribution, or data."""

    @model_validator(mode="after")
    def _check_repair(self) -> Self:
        if self.repair and self.reliability is not None:
            raise InputError("needs a life, not a fixed reliability; remove one", key="repair")
        if self.repair and self.repair.reliability is not None:
            raise InputError("is not a time; give a distribution or data", key="repair.reliability")
        return self


def _part(part: object) -> object:
    if not isinstance(part, str | dict):
        raise InputError("should be an element's name, or a block such as {series: [a, b]}")
    return part


Part = Annotated[
    Annotated[Name, Tag("name")] | Annotated["BlockSpec", Tag("block")],
    Discriminator(lambda part: "name" if isinstance(part, str) else "block"),
    BeforeValidator(_part),
]
Parts = Annotated[list[Part], Field(min_length=1, max_length=MOST_PLACES)]


class VoteSpec(Spec):
    """A block that works while k of its n parts do."""

    k: int = Field(ge=1)
    """How many of the parts must work, such as 2."""
    of: Parts
    """The parts, such as [a, b, c]."""

    @model_validator(mode="after")
    def _possible(self) -> Self:
        if self.k > len(self.of):
            raise InputError(f"is more than the {len(self.of)} parts; lower it", key="k")
        return self


class StandbySpec(Spec):
    """A block in which one part runs at a time. The others wait, and do not age."""

    of: Annotated[list[Part], Field(min_length=2, max_length=MOST_IN_STANDBY)]
    """The parts in the order in which they run, such as [main, spare]."""
    switch: float = Field(default=1.0, ge=0, le=1)
    """The probability that a changeover succeeds."""


class BlockSpec(Spec):
    """A series, parallel, k-out-of-n or standby block."""

    series: Parts | None = None
    parallel: Parts | None = None
    k_of_n: VoteSpec | None = None
    standby: StandbySpec | None = None

    @model_validator(mode="after")
    def _complete(self) -> Self:
        return self.one_of("series", "parallel", "k_of_n", "standby")


class CommonCauseSpec(Spec):
    """Elements that sometimes fail together, in the beta-factor model."""

    of: list[Name] = Field(min_length=2, max_length=MOST_ELEMENTS)
    """The elements, such as [tx1, tx2]."""
    beta: float = Field(ge=0, le=1)
    """The share of each one's failures that is common to all of them, such as 0.1."""


def _edge(edge: object) -> object:
    if isinstance(edge, list) and edge[2:] == [None]:
        edge = edge[:2]
    match edge:
        case [str(), str(), *element] if len(element) <= 1 and all(edge):
            return edge
    raise InputError("write an edge as [from, to, element], or [from, to] if it cannot fail")


class NetworkSpec(Spec):
    """A two-terminal network whose edges and nodes are elements."""

    source: Name
    """The node where the paths start."""
    sink: Name
    """The node where the paths end."""
    directed: bool = False
    """Whether an edge leads only from its first node to its second."""
    edges: list[Annotated[list[Part], BeforeValidator(_edge)]] = Field(
        min_length=1, max_length=MOST_PLACES
    )
    """A list of [from, to, element]. A block may stand for the element."""
    nodes: dict[Name, Part] = Field(default_factory=dict)
    """The element or block on each node that can fail."""


class ModelSpec(Spec):
    """The whole file."""

    time_unit: TimeUnit = "h"
    """The unit of the plain numbers here, in the data files, and of --at."""
    elements: dict[Name, ElementSpec] = Field(min_length=1, max_length=MOST_ELEMENTS)
    """Each part by name, such as tx1: {distribution: exponential, mean: 6000}."""
    structure: Part | None = None
    """Nested series, parallel, k_of_n and standby blocks."""
    network: NetworkSpec | None = None
    """A graph, in place of structure."""
    common_cause: list[CommonCauseSpec] = Field(default_factory=list, max_length=MOST_ELEMENTS)
    """Groups of elements that sometimes fail together."""
    layout: dict[str, tuple[float, float]] = Field(default_factory=dict)
    """Where the editor draws each block, as [x, y]. No figure depends on it."""

    @model_validator(mode="after")
    def _complete(self) -> Self:
        return self.one_of("structure", "network")
