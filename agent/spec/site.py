"""The site configuration: the whole YAML file."""

from pydantic import Field

from agent.core.errors import InputError, quoted
from agent.spec.document import Spec
from agent.spec.names import Name
from agent.spec.notify import Routes
from agent.spec.poll import Devices
from agent.spec.services import MetricsSpec, MqttSpec, StoreSpec
from agent.spec.source import SourceSpec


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

    def detector(self, name: str) -> SourceSpec:
        if name not in self.detectors:
            known = ", ".join(self.detectors)
            raise InputError(f"there is no detector {quoted(name)}; use {known}")
        return self.detectors[name]
