"""The file of a load-and-strength study."""

import re
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Discriminator, Field, Tag, model_validator

from agent.analysis.generators.prior import NO_PRIOR, PriorKnowledge
from agent.analysis.generators.record import MOST_COLUMNS
from agent.analysis.stress.formula import FUNCTIONS, NAME
from agent.core.durations import Duration
from agent.core.errors import InputError, quoted
from agent.spec.distribution import DistributionSpec
from agent.spec.document import RelativePath, Spec
from agent.spec.source import Value

Positive = Annotated[float, Field(ge=1e-30, le=1e30)]


class Load(Spec):
    """One recorded load."""

    column: str | None = None
    """The record's column, by name or number. Default: the one named like the load."""
    prior: PriorKnowledge = NO_PRIOR
    """What is known besides the record."""


class StrengthTests(Spec):
    """A strength that is known from tests."""

    data: RelativePath
    """A table of strengths from tests."""
    column: str | None = None
    """Default: the one named strength, or the only one."""
    prior: PriorKnowledge = NO_PRIOR


class StrengthDistribution(DistributionSpec[Positive]):
    """A strength that follows a named distribution."""


def _form(given: Any) -> str:
    if not isinstance(given, dict):
        return "fixed"
    return "tested" if "data" in given else "named"


def _name_the_choices(given: Any) -> Any:
    if isinstance(given, dict) and not given.keys() & {"data", "distribution"}:
        raise InputError(
            "should be a number, {data: FILE}, or a named distribution such as "
            "{distribution: normal, mean: 280, sd: 20}"
        )
    return given


def _loads_in_full(given: Any) -> Any:
    """`[wind]`, `wind:` and `wind: wind_m_s` are short for a mapping."""
    if isinstance(given, list) and all(isinstance(name, str) for name in given):
        given = dict.fromkeys(given)
    if not isinstance(given, dict):
        return given
    return {
        name: load if isinstance(load, dict) else {"column": load} for name, load in given.items()
    }


class StressSpec(Spec):
    """The keys of the file."""

    record: RelativePath
    """A table of loads that were measured together, a row for each moment."""
    loads: Annotated[
        dict[str, Load],
        Field(min_length=1, max_length=MOST_COLUMNS),
        BeforeValidator(_loads_in_full),
    ]
    """Each load's name in the formula, and its column, such as {wind: wind_m_s}."""
    constants: dict[str, Value] = Field(default_factory=dict)
    stress: str
    """A formula of the loads and constants, such as 0.2 * wind^2."""
    strength: Annotated[
        Annotated[Positive, Tag("fixed")]
        | Annotated[StrengthTests, Tag("tested")]
        | Annotated[StrengthDistribution, Tag("named")],
        Discriminator(_form),
        BeforeValidator(_name_the_choices),
    ]
    """A number, {data: FILE}, or a named distribution, in the unit of the stress."""
    unit: str = Field(default="", max_length=30)
    """Of stress and strength. It is only a label."""
    sample_every: Duration | None = None
    """The time between rows, where the record does not show it."""
    period: Duration | None = None
    """The time of service to be judged. Default: as long as the record."""
    levels: list[Value] = Field(default_factory=list, max_length=50)
    """Stresses whose crossings are counted. Default: some that span the record."""

    @model_validator(mode="after")
    def _names_fit_a_formula(self) -> Self:
        for key, names in (("loads", self.loads), ("constants", self.constants)):
            for name in names:
                if not re.fullmatch(NAME, name) or name in FUNCTIONS:
                    raise InputError(
                        f"{quoted(name)} cannot stand in a formula; use letters, digits and _, "
                        "start with a letter, and avoid the names of functions",
                        key=key,
                    )
        if both := [name for name in self.constants if name in self.loads]:
            raise InputError(f"{quoted(both[0])} is a load too; rename one", key="constants")
        return self
