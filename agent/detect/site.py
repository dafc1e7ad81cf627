"""Loading a site configuration that the detectors can honour."""

from functools import cache, reduce
from operator import or_
from os import PathLike
from pathlib import Path
from typing import Annotated, Any

from pydantic import Field, create_model

from agent.core.errors import InputError
from agent.detect.monitor import Monitor
from agent.detect.registry import KINDS
from agent.spec.document import load_document
from agent.spec.names import Name
from agent.spec.site import SiteSpec
from agent.spec.source import SourceSpec


def site_model() -> type[SiteSpec]:
    """`SiteSpec` with each detector validated by the spec of its kind."""
    return _site_model(tuple(kind.spec for kind in KINDS), ", ".join(kind.name for kind in KINDS))


@cache
def _site_model(specs: tuple[type[SourceSpec], ...], names: str) -> type[SiteSpec]:
    any_kind: Any = Annotated[reduce(or_, specs), Field(discriminator="kind")]
    field: Any = Field(
        default_factory=dict,
        min_length=1,
        description=f"The detectors by name, each with a kind: {names}.",
    )
    detectors = dict[Name, any_kind], field
    return create_model(
        "SiteSpec", __base__=SiteSpec, __doc__=SiteSpec.__doc__, detectors=detectors
    )


def load_site(path: str | PathLike[str], *, offline: bool = False) -> SiteSpec:
    """Read a site configuration. Raises `InputError`, with file, line, key and cure.

    A site that is loaded for `offline` work, such as a replay, needs no topics.
    """
    return load_site_file(Path(path), needs_detectors=True, offline=offline)


def load_site_file(
    path: Path, *, needs_detectors: bool, offline: bool = False, folder: Path | None = None
) -> SiteSpec:
    """A file for `poll` or `notify` alone, as at a central broker, need have no detectors."""
    document = load_document(path, site_model(), folder)
    site = document.value
    if not site.detectors and (needs_detectors or not (site.poll or site.notify)):
        names = ", ".join(kind.name for kind in KINDS)
        problem = f"is missing; add it: The detectors by name, each with a kind: {names}."
        raise document.error(("detectors",), problem)
    for name, spec in site.detectors.items():
        try:
            if not (spec.topic or offline):
                raise InputError("is missing; add the MQTT topic, such as ils/loc/ddm", key="topic")
            Monitor(site.site, name, spec)
        except InputError as error:
            at = ("detectors", name, *([error.key] if error.key else []))
            raise document.error(at, error.problem) from None
    return site
