"""The spec of a `failure_rate` detector."""

from typing import Literal, Self

from pydantic import Field, model_validator

from agent.core.durations import Duration, Rate
from agent.spec.source import FailureSource


class FailureRateSpec(FailureSource):
    """CUSUM on the times between failures of a group of like units."""

    kind: Literal["failure_rate"]
    mtbf: Duration | None = None
    """Healthy mean time between failures of one unit, such as 4000h."""
    theta0: Rate | None = None
    """Healthy failure rate of one unit, such as 2.5e-4/h, in place of mtbf."""
    d: float = Field(default=2.0, ge=1.1, le=10)
    """The rise in the failure rate to look for: 2 is twice as often."""
    false_alarm_every: Duration | None = None
    """Mean healthy time to a false alarm, such as 10y."""
    threshold: float | None = Field(default=None, gt=0)
    """The CUSUM threshold, in place of false_alarm_every."""
    merge_within: Duration | None = None
    """Reports from one unit this close together are one failure."""

    @model_validator(mode="after")
    def _complete(self) -> Self:
        return self.one_of("mtbf", "theta0").one_of("false_alarm_every", "threshold")

    @property
    def unit_mtbf_seconds(self) -> float:
        return 1 / self.theta0 if self.theta0 else self.mtbf or 0.0

    @property
    def group_rate_per_second(self) -> float:
        return self.units / self.unit_mtbf_seconds
