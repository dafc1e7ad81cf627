"""The spec of a `failure_rate` detector."""

from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, WithJsonSchema, model_validator

from agent.core.durations import Duration, Rate
from agent.core.stamps import parse_stamp
from agent.spec.document import Spec
from agent.spec.source import PayloadPath, SourceSpec, StampText


class StatusSpec(Spec):
    """The topic carries states: going down is the failure, and downtime is not operating time."""

    field: PayloadPath = "state"
    """Path of the state in the JSON payload. A payload that is no object is the state itself."""
    down: Annotated[
        tuple[str, ...],
        BeforeValidator(lambda states: [states] if isinstance(states, str) else states),
        Field(min_length=1),
        WithJsonSchema({"type": ["array", "string"], "items": {"type": "string"}, "minItems": 1}),
    ]
    """The states that mean out of service, such as [FAULT]. Case does not matter."""

    def is_down(self, state: str) -> bool:
        return state.strip().casefold() in (down.casefold() for down in self.down)


class FailureRateSpec(SourceSpec):
    """CUSUM on the times between failures of a group of like units."""

    kind: Literal["failure_rate"]
    mtbf: Duration | None = None
    """Healthy mean time between failures of one unit, such as 4000h."""
    theta0: Rate | None = None
    """Healthy failure rate of one unit, such as 2.5e-4/h, in place of mtbf."""
    units: int = Field(default=1, ge=1, le=1_000_000)
    """How many like units report on the topic."""
    d: float = Field(default=2.0, ge=1.1, le=10)
    """The rise in the failure rate to look for: 2 is twice as often."""
    false_alarm_every: Duration | None = None
    """Mean healthy time to a false alarm, such as 10y."""
    threshold: float | None = Field(default=None, gt=0)
    """The CUSUM threshold, in place of false_alarm_every."""
    since: StampText | None = None
    """Start of observation. Without it, the first failure starts it."""
    merge_within: Duration | None = None
    """Reports from one unit this close together are one failure."""
    status: StatusSpec | None = None
    """Set this when the topic carries states rather than failures."""

    @model_validator(mode="after")
    def _complete(self) -> Self:
        return self.one_of("mtbf", "theta0").one_of("false_alarm_every", "threshold")

    @property
    def unit_mtbf_seconds(self) -> float:
        return 1 / self.theta0 if self.theta0 else self.mtbf or 0.0

    @property
    def group_rate_per_second(self) -> float:
        return self.units / self.unit_mtbf_seconds

    @property
    def since_seconds(self) -> float | None:
        return None if self.since is None else parse_stamp(self.since, self.zone)
