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
from agent.spec.site import Name, SiteSpec
from agent.spec.source import SourceSpec


def site_model() -> type[SiteSpec]:
    """`SiteSpec` with each detector validated by the spec of its kind."""
    return _site_model(tuple(kind.spec for kind in KINDS), ", ".join(kind.name for kind in KINDS))


@cache
def _site_model(specs: tuple[type[SourceSpec], ...], names: str) -> type[SiteSpec]:
    any_kind: Any = Annotated[reduce(or_, specs), Field(discriminator="kind")]
    field = Field(min_length=1, description=f"The detectors by name, each with a kind: {names}.")
    detectors = dict[Name, any_kind], field
    return create_model(
        "SiteSpec", __base__=SiteSpec, __doc__=SiteSpec.__doc__, detectors=detectors
    )


def load_site(path: str | PathLike[str], *, offline: bool = False) -> SiteSpec:
    """Read a site configuration. Raises `InputError`, with file, line, key and cure.

    A site that is loaded for `offline` work, such as a replay, needs no topics.
    """
    document = load_document(Path(path), site_model())
    site = document.value
    for name, spec in site.detectors.items():
        try:
            if not (spec.topic or offline):
                raise InputError("is missing; add the MQTT topic, such as ils/loc/ddm", key="topic")
            Monitor(site.site, name, spec)
        except InputError as error:
            at = ("detectors", name, *([error.key] if error.key else []))
            raise document.error(at, error.problem) from None
    return site
