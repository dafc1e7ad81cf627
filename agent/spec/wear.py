"""The spec of a `wear` detector."""

from typing import Literal

from agent.spec.source import PayloadPath, SourceSpec


class WearSpec(SourceSpec):
    """A forecast of one unit's wear, from a model of its fleet."""

    kind: Literal["wear"]
    value: PayloadPath = "value"
    """Path of the reading in the JSON payload."""
    age: PayloadPath | None = None
    """Path of the unit's age in the JSON payload, on the fleet's time axis."""
