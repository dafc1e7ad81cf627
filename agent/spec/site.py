"""The site configuration: the whole YAML file."""

from typing import NamedTuple

from pydantic import Field

from agent.core.errors import InputError, quoted
from agent.spec.document import Spec
from agent.spec.names import Name
from agent.spec.notify import Routes
from agent.spec.poll import Devices
from agent.spec.services import MetricsSpec, MqttSpec, StoreSpec
from agent.spec.source import PauseWhen, SourceSpec


class Source(NamedTuple):
    """What a message's input is for: a detector itself, a covariate of it, or its `pause_when`."""

    detector: str
    """Empty for the site's `pause_when`."""
    covariate: str = ""
    is_pause: bool = False


class SiteSpec(Spec):
    """One site's agent."""

    site: Name
    """The site's name, as it appears in topics, such as east-ils."""
    mqtt: MqttSpec = Field(default_factory=MqttSpec)
    """The broker."""
    store: StoreSpec = Field(default_factory=dict, validate_default=True)
    """The SQLite file."""
    metrics: MetricsSpec | None = None
    """Set this to serve Prometheus metrics."""
    detectors: dict[Name, SourceSpec] = Field(default_factory=dict)
    """The detectors by name. `site_model` in `detect/site.py` gives each the spec of its kind."""
    poll: Devices = Field(default_factory=dict)
    """The equipment that `navaid-agent poll` reads, by name."""
    notify: Routes = Field(default_factory=dict)
    """The routes by which `navaid-agent notify` tells people, by name."""
    pause_when: PauseWhen | None = None
    """Pause every detector while a state means planned work."""

    def detector(self, name: str) -> SourceSpec:
        """The spec of a detector, or of an instance such as `power.tx1`."""
        if (configured := self.configured_name(name)) is None:
            known = ", ".join(self.detectors)
            raise InputError(f"there is no detector {quoted(name)}; use {known}")
        return self.detectors[configured]

    def configured_name(self, name: str) -> str | None:
        """The name under `detectors` that a detector or an instance comes from."""
        if name in self.detectors:
            return name
        stems = (name[:at] for at in range(len(name) - 2, 0, -1) if name[at] == ".")
        return next((s for s in stems if s in self.detectors and self.detectors[s].each), None)

    def sources(self) -> list[tuple[Source, SourceSpec]]:
        """All that the agent listens to. Of one message, pauses and covariates are taken first."""
        owners = {"": self.pause_when} | {n: s.pause_when for n, s in self.detectors.items()}
        return [
            *((Source(name, is_pause=True), when.source) for name, when in owners.items() if when),
            *(
                (Source(name, covariate), source)
                for name, spec in self.detectors.items()
                for covariate, source in spec.covariates.items()
            ),
            *((Source(name), spec) for name, spec in self.detectors.items()),
        ]
