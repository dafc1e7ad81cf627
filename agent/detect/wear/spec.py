"""The spec of a `wear` detector."""

from typing import Literal, Self

from pydantic import ConfigDict, Field, PrivateAttr, computed_field, model_validator

from agent.core.durations import Duration
from agent.core.errors import InputError
from agent.spec.document import RelativePath
from agent.spec.source import InspectionSource, Limits
from agent.spec.wear_model import SavedModel, load_model


class WearSpec(InspectionSource):
    """A forecast of one unit's wear, from a model of its fleet."""

    model_config = ConfigDict(protected_namespaces=())

    kind: Literal["wear"]
    # A dump has `model_digest` in its place: a moved model is the same, and a refitted one is not.
    model: RelativePath = Field(exclude=True)
    """The file that `forecast --save` wrote."""
    limits: Limits
    """The range that the parameter must stay in, such as {lower: -3}."""
    horizon: Duration | None = None
    """How far ahead the unit must stay within limits, such as 90d."""
    horizon_cycles: float | None = Field(default=None, gt=0)
    """In place of horizon, for a fleet whose ages are counted in cycles."""
    min_probability: float = Field(default=0.95, ge=0.01, le=0.999)
    """Raise wear when the probability of staying within limits falls below this."""
    stale_after: Duration | None = None
    """Raise stale after this long without an inspection. Without it, never."""

    _saved: SavedModel = PrivateAttr()
    _digest: str = PrivateAttr()

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.age is None and self.since is None:
            raise InputError(
                "is missing; give since, the date when the unit was new, or age, the path of its "
                "age in the payload",
                key="since",
            )
        self.one_of("age", "since").one_of("horizon", "horizon_cycles")
        try:
            self._saved = load_model(self.model)
        except InputError as error:
            raise InputError(str(error), key="model") from None
        self._digest = self._saved.digest
        self._check_against_the_model()
        return self

    def _check_against_the_model(self) -> None:
        unit, steps = self.saved.time_unit, self.saved.steps
        counted = "cannot be used, as the model counts age in"
        if self.age_seconds is None and self.since is not None:
            raise InputError(f"{counted} {unit}; give age", key="since")
        if self.age_seconds is None and self.horizon:
            raise InputError(f"{counted} {unit}; give horizon_cycles", key="horizon")
        if self.age_seconds and self.horizon_cycles:
            raise InputError(f"{counted} {unit}; give horizon", key="horizon_cycles")
        if self.horizon_age > (span := steps[-1].age - steps[0].age):
            raise InputError(
                f"is longer than the fleet's histories ({span:g} {unit}); shorten it, or check "
                "the --time-unit that the model was saved with",
                key="horizon" if self.horizon else "horizon_cycles",
            )

    @computed_field  # type: ignore[prop-decorator]
    @property
    def model_digest(self) -> str:
        return self._digest

    @property
    def saved(self) -> SavedModel:
        return self._saved

    @property
    def age_unit(self) -> str:
        return self.saved.time_unit

    @property
    def horizon_age(self) -> float:
        """The horizon on the fleet's time axis."""
        return self.horizon_cycles or (self.horizon or 0.0) / (self.age_seconds or 1.0)
