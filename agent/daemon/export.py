"""A detector's stored inputs, as CSV that `replay` reads."""

from collections.abc import Iterable
from typing import TextIO

from agent.core.inputs import Input
from agent.core.stamps import format_stamp
from agent.daemon.database import open_for_reading
from agent.daemon.store import Store
from agent.detect.history import detector_spec
from agent.files.writing import write_csv
from agent.spec.failure_rate import FailureRateSpec
from agent.spec.site import SiteSpec
from agent.spec.wear import WearSpec


def stored_inputs(site: SiteSpec, name: str) -> Iterable[Input]:
    """The inputs that a detector accepted, in the order of their arrival."""
    with open_for_reading(site.store.path) as db:
        kind = site.detectors[name].kind
        if db and (key := Store(db).detector_key(name, kind)) is not None:
            yield from Store(db).history(key, kind)


def export_inputs(site: SiteSpec, name: str, stream: TextIO) -> None:
    spec = detector_spec(site, name)
    with open_for_reading(site.store.path):
        pass  # A store that cannot be read fails here, before the header is out.
    rows = ((format_stamp(item.time), *item[1:]) for item in stored_inputs(site, name))
    if isinstance(spec, FailureRateSpec):
        write_csv(stream, ("time", "unit", "event"), rows)
    elif isinstance(spec, WearSpec):
        header = ("unit", "time", "value", "age") if spec.age else ("unit", "time", "value")
        write_csv(stream, header, ((name, *row)[: len(header)] for row in rows))
    else:
        write_csv(stream, ("time", "value" if spec.value == "time" else spec.value), rows)
