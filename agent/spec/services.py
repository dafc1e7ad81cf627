"""The specs of what the daemon talks to: the broker and the store."""

from pathlib import Path

from pydantic import Field

from agent.spec.document import RelativePath, Spec
from agent.spec.durations import DAY, Duration


class MqttSpec(Spec):
    """The broker."""

    url: str = "mqtt://localhost:1883"
    """Where the broker is; mqtts:// for TLS."""
    prefix: str = "navaid"
    """The first level of the topics that the agent publishes."""


class StoreSpec(Spec):
    """The SQLite file."""

    path: RelativePath = Field(default=Path("agent.db"), validate_default=True)
    """The file. A relative path starts at the configuration's folder."""
    keep: Duration = 400 * DAY
    """Readings older than this are pruned."""
