"""What a study asks and finds. Times are in the model's unit, and None is a time without end."""

from dataclasses import KW_ONLY, asdict, dataclass, field
from typing import Any, Literal

from agent.analysis.system.structure import CommonCause, Network, VotingBlock

Rank = Literal["weak", "ordinary", "strong"]
REPAIR_FIGURES = ("availability", "mean_time_between_outages", "mean_down_time")
_ONLY_WHERE_USED = {*REPAIR_FIGURES, "mean_repair_time", "share_of_outages"}
_ONLY_WHERE_USED |= {"common_causes", "groups", "switch", "fit", "repair_fit"}


@dataclass(frozen=True)
class StudyOptions:
    """The flags of `system` that the results depend on."""

    at: tuple[float, ...] = ()
    gamma: float = 90.0
    confidence: float = 0.9
    runs: int = 100_000
    seed: int = 1
    simulate: bool = False
    improve: dict[str, float] = field(default_factory=dict)
    paths: int = 0


@dataclass(frozen=True)
class IntervalEstimate:
    """A point estimate with its confidence interval."""

    estimate: float | None
    low: float | None
    high: float | None
    extrapolated: bool = False
    """It depends on a part of some element's distribution that censoring hides."""
    simulation_error: float = 0.0
    """The standard error of the simulation alone."""


@dataclass(frozen=True, kw_only=True)
class Reliability(IntervalEstimate):
    """The probability that the system still works at `time`."""

    time: float


@dataclass(frozen=True)
class LifeFigures:
    """The summary figures of a system's life."""

    mean_life: IntervalEstimate
    gamma_life: IntervalEstimate
    median_life: IntervalEstimate
    variance: IntervalEstimate
    reliability: list[Reliability]
    _: KW_ONLY
    availability: IntervalEstimate | None = None
    """This figure and the next two are those with repair. The others are those without."""
    mean_time_between_outages: IntervalEstimate | None = None
    mean_down_time: IntervalEstimate | None = None


@dataclass(frozen=True)
class LifeTable:
    """The life's distribution, as columns. `low` and `high` are pointwise confidence limits."""

    time: list[float]
    reliability: list[float]
    low: list[float]
    high: list[float]
    cumulative: list[float]
    density: list[float]


@dataclass(frozen=True)
class FitCheck:
    """A life distribution beside its data. Every share is that of lives ended by an age."""

    distribution: str | None
    data: str
    parameters: dict[str, IntervalEstimate]
    ages: list[float]
    observed: list[float]
    """At `ages`, by the data alone."""
    time: list[float]
    fitted: list[float]
    low: list[float]
    high: list[float]
    """`fitted` and its pointwise confidence limits are at `time`."""
    oldest: float
    """The greatest age on record."""


@dataclass(frozen=True)
class ElementResult:
    """One element's importance to the system, and what is known of its life."""

    name: str
    importance: float
    share_of_failures: float
    rank: Rank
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
    mean_repair_time: float | None = None
    share_of_outages: float | None = None
    little_influence: bool = False
    """It ends few of the system's lives, but only since it has mostly failed before."""
    mean_life_without: float | None = None
    """The system's, if an element of little influence were dead from the start."""
    fit: FitCheck | None = None
    repair_fit: FitCheck | None = None


@dataclass(frozen=True)
class MinimalPaths:
    """Minimal path sets, and whether they are all that the structure has."""

    complete: bool
    paths: list[list[str]]


@dataclass(frozen=True)
class UnimprovedFigures(LifeFigures):
    """The system without its improvements."""

    mean_life_gain: IntervalEstimate | None
    """The improved mean life over this one, from the same resamples."""
    curve: list[float]
    """P(t) at the times of the study's distribution."""


@dataclass(frozen=True)
class SystemStudy(LifeFigures):
    """All the results of one study. Its fields are those of the JSON and of the store."""

    mode: float | None
    elements: list[ElementResult]
    """Weakest first."""
    importance_time: float
    without_improvement: UnimprovedFigures | None
    minimal_paths: MinimalPaths | None
    notes: list[str]
    model: str
    time_unit: str
    method: Literal["exact", "simulation"]
    resamples: int
    question: StudyOptions
    distribution: LifeTable
    structure: VotingBlock | Network
    common_causes: list[CommonCause] = field(default_factory=list)
    extrapolated_from: float | None = None
    """The first time of `distribution` at which P(t) depends on tails that censoring hides."""

    def as_json(self) -> dict[str, Any]:
        return asdict(self, dict_factory=_without_unused)


def _without_unused(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    return {k: v for k, v in pairs if k not in _ONLY_WHERE_USED or v not in (None, [], {})}
