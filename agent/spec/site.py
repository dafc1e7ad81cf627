"""The site configuration: the whole YAML file."""

import re
from typing import Annotated

from pydantic import AfterValidator, Field

from agent.core.errors import InputError, quoted
from agent.spec.document import Spec
from agent.spec.services import MetricsSpec, MqttSpec, StoreSpec
from agent.spec.source import SourceSpec


def _check_name(name: str) -> str:
    if not re.fullmatch(r"\w[\w.\- ]{0,63}", name) or name.endswith(" "):
        raise InputError(
            f"{quoted(name)} cannot be a level of a topic; use up to 64 letters, digits, "
            "spaces and _ . -, starting with a letter or digit"
        )
    return name


Name = Annotated[str, AfterValidator(_check_name)]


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
    detectors: dict[Name, SourceSpec]
    """The detectors by name. `site_model` in `detect/site.py` gives each the spec of its kind."""

    def detector(self, name: str) -> SourceSpec:
        if name not in self.detectors:
            known = ", ".join(self.detectors)
            raise InputError(f"there is no detector {quoted(name)}; use {known}")
        return self.detectors[name]
