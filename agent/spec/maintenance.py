"""How long maintenance takes: a fixed time, recorded times, or a named distribution."""

from typing import Annotated, Any

from pydantic import Discriminator, Field, Tag

from agent.core.durations import Duration
from agent.spec.distribution import DistributionSpec
from agent.spec.document import Spec


class DurationDistribution(DistributionSpec[Duration]):
    """A named distribution of a time, such as {distribution: lognormal, median: 8h, sigma: 0.5}."""


def _form(given: Any) -> str:
    if isinstance(given, list | tuple):
        return "recorded"
    return "named" if isinstance(given, dict | Spec) else "fixed"


MaintenanceTime = Annotated[
    Annotated[Duration, Tag("fixed")]
    | Annotated[tuple[Duration, ...], Field(min_length=1), Tag("recorded")]
    | Annotated[DurationDistribution, Tag("named")],
    Discriminator(_form),
]
