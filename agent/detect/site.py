"""Loading a site configuration that the detectors can honour."""

from os import PathLike
from pathlib import Path

from agent.core.errors import InputError
from agent.detect.monitor import Monitor
from agent.spec.document import load_document
from agent.spec.site import SiteSpec


def load_site(path: str | PathLike[str]) -> SiteSpec:
    """Read a site configuration. Raises `InputError`, with file, line, key and cure."""
    document = load_document(Path(path), SiteSpec)
    site = document.value
    for name, spec in site.detectors.items():
        try:
            Monitor(site.site, name, spec)
        except InputError as error:
            at = ("detectors", name, *([error.key] if error.key else []))
            raise document.error(at, error.problem) from None
    return site
