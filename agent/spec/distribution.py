"""A named distribution and its parameters: of a maintenance time, a strength or a life."""

from typing import Annotated, Any, Generic, Literal, Self, TypeVar

from pydantic import (
    BeforeValidator,
    Field,
    ValidationInfo,
    ValidatorFunctionWrapHandler,
    WithJsonSchema,
    field_validator,
    model_validator,
)

from agent.core.errors import InputError, quoted
from agent.spec.document import Spec

DistributionName = Annotated[
    Literal["lognormal", "normal", "exponential", "weibull", "gamma", "uniform"],
    BeforeValidator(lambda name: name.lower() if isinstance(name, str) else name),
]
PARAMETERS: dict[str, tuple[tuple[str, ...], ...]] = {
    "exponential": (("mean",), ("rate",)),
    "weibull": (("shape", "scale"),),
    "normal": (("mean", "sd"), ("mean", "sigma")),
    "lognormal": (("median", "sigma"), ("mu", "sigma")),
    "gamma": (("shape", "scale"),),
    "uniform": (("low", "high"),),
}
"""The ways to state each distribution. Only an element of a system has `rate` and `mu`."""
_KEYS = ("mean", "rate", "shape", "scale", "sd", "median", "mu", "sigma", "low", "high")

Size = TypeVar("Size")


class DistributionSpec(Spec, Generic[Size]):
    """The keys of a named distribution. `Size` is the type of those that have a unit."""

    distribution: DistributionName | None = None
    """The name of the distribution, with its parameters beside it."""
    mean: Size | None = None
    """The mean of an exponential or normal distribution."""
    sd: Size | None = None
    """The standard deviation of a normal distribution."""
    median: Size | None = None
    """The median of a lognormal distribution."""
    sigma: Annotated[Size | None, WithJsonSchema({"type": ["string", "number", "null"]})] = None
    """For lognormal, the standard deviation of the logarithm; for normal, another name for sd."""
    shape: float | None = Field(default=None, ge=0.05, le=1e6)
    """The shape of a Weibull or gamma distribution."""
    scale: Size | None = None
    """The scale of a Weibull or gamma distribution."""
    low: Size | None = None
    """The lower end of a uniform distribution."""
    high: Size | None = None
    """The upper end of a uniform distribution."""

    @property
    def parameters(self) -> dict[str, Any]:
        """The parameters that were given, by name."""
        return {key: value for key in _KEYS if (value := getattr(self, key, None)) is not None}

    @field_validator("sigma", mode="wrap")
    @classmethod
    def _sigma(cls, given: Any, as_size: ValidatorFunctionWrapHandler, info: ValidationInfo) -> Any:
        if given is None or info.data.get("distribution") != "lognormal":
            return as_size(given)
        try:
            if 1e-6 <= float(given) <= 8:
                return float(given)
        except (TypeError, ValueError):
            pass
        raise InputError(f"is the spread of the logarithm; give 1e-06 to 8, not {quoted(given)}")

    @model_validator(mode="after")
    def _check(self) -> Self:
        return self.check_parameters()

    def check_parameters(self) -> Self:
        """Refuse a distribution whose parameters are missing, or belong to another."""
        if self.distribution is None:
            raise InputError(f"is missing; use one of {', '.join(PARAMETERS)}", key="distribution")
        given, keys = self.parameters, type(self).model_fields.keys()
        ways = [way for way in PARAMETERS[self.distribution] if set(way) <= keys]
        if given.keys() not in [set(way) for way in ways]:
            nearest = max(ways, key=lambda way: len(given.keys() & set(way)))
            takes = f"{self.distribution} takes {', or '.join(map(' and '.join, ways))}"
            for key in given:
                if key not in nearest:
                    raise InputError(f"does not belong here; {takes}", key=key)
            raise InputError(f"is missing; {takes}", key=next(k for k in nearest if k not in given))
        if isinstance(self.low, float) and self.low > given["high"]:
            raise InputError("must not be above high; swap them?", key="low")
        return self
