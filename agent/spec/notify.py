"""The `notify` section: the routes by which alarms reach people."""

import re
from fnmatch import fnmatchcase
from typing import Annotated, Self, get_args

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from agent.core.durations import Duration
from agent.core.errors import InputError
from agent.core.events import Severity
from agent.spec.document import RelativePath, Spec
from agent.spec.names import Name
from agent.spec.services import Text

SEVERITY_ORDER: tuple[Severity, ...] = get_args(Severity)
"""The most severe first."""
SMS_LENGTH = 160


def _check_url(url: str) -> str:
    # No error quotes the URL, which may hold a secret.
    if not re.match(r"[A-Za-z][A-Za-z0-9]*://\S", url):
        raise InputError("is not an Apprise URL, such as mailto://…, json://… or slack://…")
    if re.search(
        r"://[^/@?]*:[^/@?]*@|[?&](pass|password|token|secret|apikey)=", url, re.IGNORECASE
    ):
        raise InputError("holds a secret; put the URL in a file, and name that in url_file")
    return url


def _as_list(given: object) -> object:
    return [given] if isinstance(given, str) else given


Patterns = Annotated[
    list[Text],
    Field(min_length=1),
    BeforeValidator(_as_list, json_schema_input_type=str | list[str]),
]


class RouteSpec(Spec):
    """One destination, and what it is told."""

    url: Annotated[str, AfterValidator(_check_url)] | None = Field(default=None, repr=False)
    """An Apprise URL that holds no secret."""
    url_file: RelativePath | None = None
    """A file that holds the Apprise URL."""
    severity: Severity = "warning"
    """The least severity that is passed on."""
    sites: Patterns = ["*"]  # noqa: RUF012
    """The sites to tell of; * and ? are wildcards."""
    detectors: Patterns = ["*"]  # noqa: RUF012
    """The detectors to tell of, with their instances; * and ? are wildcards."""
    remind_every: Duration | None = None
    """Repeat an alarm this often, until it is acknowledged or clears."""
    max_length: int | None = Field(default=None, ge=SMS_LENGTH)
    """The most characters in a message, such as 160 for a gateway from mail to SMS."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        self.one_of("url_file", "url")
        if self.remind_every is not None and self.remind_every < 1:
            raise InputError("is too short; give at least 1s", key="remind_every")
        return self

    def takes(self, site: str, detector: str | None, severity: Severity) -> bool:
        """Whether this route is told. `detector` is None for a fault of the monitoring itself."""
        return (
            SEVERITY_ORDER.index(severity) <= SEVERITY_ORDER.index(self.severity)
            and any(fnmatchcase(site, pattern) for pattern in self.sites)
            and (detector is None or self.covers(detector))
        )

    def covers(self, detector: str) -> bool:
        patterns = (each for name in self.detectors for each in (name, f"{name}.*"))
        return any(fnmatchcase(detector, pattern) for pattern in patterns)


Routes = Annotated[dict[Name, RouteSpec], Field(max_length=100)]
