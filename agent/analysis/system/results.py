"""What a study asks and finds. Times are in the model's unit, and None is a time without end."""

from dataclasses import asdict, dataclass, field
from typing import Any, Literal

from agent.analysis.system.structure import Block, Network


@dataclass(frozen=True)
class Question:
    at: tuple[float, ...] = ()
    gamma: float = 90.0
    confidence: float = 0.9
    runs: int = 100_000
    seed: int = 1
    simulate: bool = False
    improve: dict[str, float] = field(default_factory=dict)
    paths: int = 0


@dataclass(frozen=True)
class Figure:
    estimate: float | None
    low: float | None
    high: float | None
    extrapolated: bool = False
    """It leans on a part of some element's distribution that censoring hides."""
    simulation_error: float = 0.0
    """The standard error of the simulation alone."""


@dataclass(frozen=True, kw_only=True)
class Reliability(Figure):
    time: float


@dataclass(frozen=True)
class Outcome:
    mean_life: Figure
    gamma_life: Figure
    median_life: Figure
    variance: Figure
    reliability: list[Reliability]


@dataclass(frozen=True)
class Distribution:
    """Columns of one table. `low` and `high` bound the reliability at each time by itself."""

    time: list[float]
    reliability: list[float]
    low: list[float]
    high: list[float]
    cumulative: list[float]
    density: list[float]


@dataclass(frozen=True)
class ElementResult:
    name: str
    importance: float
    share_of_failures: float
    rank: Literal["weak", "ordinary", "strong"]
    reliability: float
    """Its own, at the time of the importance."""
    mean_life_if_doubled: float | None
    """The system's. None also where it was not computed."""
    distribution: str | None
    parameters: dict[str, float]
    log_likelihood: float | None
    data: str | None
    failed: int | None
    running: int | None
    prior: list[str]


@dataclass(frozen=True)
class Paths:
    complete: bool
    paths: list[list[str]]


@dataclass(frozen=True)
class Baseline(Outcome):
    """The system without its improvements."""

    mean_life_gain: Figure | None
    """The improved mean life over this one, from the same resamples."""
    curve: list[float]
    """P(t) at the times of the study's distribution."""


@dataclass(frozen=True)
class Study(Outcome):
    mode: float | None
    elements: list[ElementResult]
    """Weakest first."""
    importance_time: float
    without_improvement: Baseline | None
    minimal_paths: Paths | None
    notes: list[str]
    model: str
    time_unit: str
    method: Literal["exact", "simulation"]
    resamples: int
    question: Question
    distribution: Distribution
    structure: Block | Network

    def as_json(self) -> dict[str, Any]:
        return asdict(self)
