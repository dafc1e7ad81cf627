"""How long maintenance takes: a fixed time, recorded times, or a named distribution."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Discriminator, Field, Tag, model_validator

from agent.core.durations import Duration
from agent.core.errors import InputError
from agent.spec.document import Spec

Shape = Annotated[float, Field(ge=0.1, le=1000)]


class Lognormal(Spec):
    distribution: Literal["lognormal"]
    median: Duration
    """The median time, such as 8h."""
    sigma: float = Field(gt=0, le=5)
    """Standard deviation of the logarithm of the time, such as 0.5."""


class Normal(Spec):
    distribution: Literal["normal"]
    mean: Duration
    """The mean time, such as 8h."""
    sd: Duration | None = None
    """The standard deviation, such as 2h."""
    sigma: Duration | None = None
    """Another name for sd."""

    @model_validator(mode="after")
    def _complete(self) -> Self:
        return self.one_of("sd", "sigma")


class Exponential(Spec):
    distribution: Literal["exponential"]
    mean: Duration
    """The mean time, such as 8h."""


class Weibull(Spec):
    distribution: Literal["weibull"]
    shape: Shape
    """The shape, such as 2."""
    scale: Duration
    """The scale, such as 8h."""


class Gamma(Spec):
    distribution: Literal["gamma"]
    shape: Shape
    """The shape, such as 4."""
    scale: Duration
    """The scale, such as 2h; the mean is shape times scale."""


class Uniform(Spec):
    distribution: Literal["uniform"]
    low: Duration
    """The shortest time, such as 4h."""
    high: Duration
    """The longest time, such as 12h."""

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.low > self.high:
            raise InputError("must not be longer than high; swap them?", key="low")
        return self


Named = Lognormal | Normal | Exponential | Weibull | Gamma | Uniform


def _form(given: Any) -> str:
    if isinstance(given, list | tuple):
        return "recorded"
    return "named" if isinstance(given, dict | Spec) else "fixed"


def _name_the_choices(given: Any) -> Any:
    if isinstance(given, dict) and "distribution" not in given:
        raise InputError(
            "is missing; use lognormal, normal, exponential, weibull, gamma or uniform",
            key="distribution",
        )
    return given


MaintenanceTime = Annotated[
    Annotated[Duration, Tag("fixed")]
    | Annotated[tuple[Duration, ...], Field(min_length=1), Tag("recorded")]
    | Annotated[Named, Field(discriminator="distribution"), Tag("named")],
    Discriminator(_form),
    BeforeValidator(_name_the_choices),
]
