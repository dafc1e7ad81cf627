"""A detector's stored inputs, for `export` and `calibrate learn`. Nothing is written."""

from collections.abc import Iterator

from agent.core.errors import InputError
from agent.core.inputs import Input, Mark
from agent.core.text import listed
from agent.spec.site import SiteSpec
from agent.store.database import open_for_reading
from agent.store.store import Store

_RESETS = {"reset", "learn_again"}


def stored_inputs(site: SiteSpec, name: str, *, by_time: bool = False) -> Iterator[Input]:
    """A detector's inputs, in order of arrival unless `by_time`.

    Its marks come too, unless they are all resets: those alone add no columns to an export.
    """
    spec = site.detector(name)
    with open_for_reading(site.store.path) as db:
        if db is None:
            return
        store = Store(db)
        if spec.each and name in site.detectors:
            names = [other for other in store.names() if site.configured_name(other) == name]
            if instances := [other for other in names if other != name]:
                raise InputError(f"{name} has instances; name one of {listed(instances)}")
        if (key := store.detector_key(name, spec.kind)) is not None:
            with_marks = bool(store.mark_actions(key) - _RESETS)
            inputs = store.history(key, spec.input_type, by_time=by_time)
            yield from (item for item in inputs if with_marks or type(item) is not Mark)


def has_marks(site: SiteSpec, name: str) -> bool:
    """Whether `stored_inputs` gives any."""
    with open_for_reading(site.store.path) as db:
        key = Store(db).detector_key(name, site.detector(name).kind) if db else None
        return db is not None and key is not None and bool(Store(db).mark_actions(key) - _RESETS)
