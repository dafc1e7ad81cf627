"""A detector's stored inputs, for `export` and `calibrate learn`. Nothing is written."""

from collections.abc import Iterator

from agent.core.inputs import Input
from agent.spec.site import SiteSpec
from agent.store.database import open_for_reading
from agent.store.store import Store


def stored_inputs(site: SiteSpec, name: str, *, by_time: bool = False) -> Iterator[Input]:
    """The inputs that a detector accepted, in order of arrival unless `by_time`."""
    spec = site.detector(name)
    with open_for_reading(site.store.path) as db:
        if db and (key := Store(db).detector_key(name, spec.kind)) is not None:
            yield from Store(db).history(key, spec.input_type, by_time=by_time)
