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


class ElementSpec(DistributionSpec[str]):
    """One part. Times are plain numbers in the model's unit, or carry a unit, as in 2y."""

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


class BlockSpec(Spec):
    """A series, parallel or k-out-of-n block."""

    series: Parts | None = None
    parallel: Parts | None = None
    k_of_n: VoteSpec | None = None

    @model_validator(mode="after")
    def _complete(self) -> Self:
        return self.one_of("series", "parallel", "k_of_n")


def _edge(edge: object) -> object:
    if isinstance(edge, list) and edge[2:] == [None]:
        edge = edge[:2]
    if not (isinstance(edge, list) and len(edge) in (2, 3) and all(edge)):
        raise InputError("write an edge as [from, to, element], or [from, to] if it cannot fail")
    return edge


class NetworkSpec(Spec):
    """A two-terminal network whose edges and nodes are elements."""

    source: Name
    """The node where the paths start."""
    sink: Name
    """The node where the paths end."""
    directed: bool = False
    """Whether an edge leads only from its first node to its second."""
    edges: list[Annotated[list[Name], BeforeValidator(_edge)]] = Field(
        min_length=1, max_length=MOST_PLACES
    )
    """A list of [from, to, element]."""
    nodes: dict[Name, Name] = Field(default_factory=dict)
    """The element on each node that can fail."""


class ModelSpec(Spec):
    """The whole file."""

    time_unit: TimeUnit = "h"
    """The unit of the plain numbers here, in the data files, and of --at."""
    elements: dict[Name, ElementSpec] = Field(min_length=1, max_length=MOST_ELEMENTS)
    """Each part by name, such as tx1: {distribution: exponential, mean: 6000}."""
    structure: Part | None = None
    """Nested series, parallel and k_of_n blocks."""
    network: NetworkSpec | None = None
    """A graph, in place of structure."""

    @model_validator(mode="after")
    def _complete(self) -> Self:
        return self.one_of("structure", "network")
