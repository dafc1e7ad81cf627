"""A detector's stored inputs, for the commands that read them. Nothing is written."""

import time
from collections.abc import Iterator

from agent.core.errors import InputError
from agent.core.inputs import Input, Mark
from agent.core.text import listed
from agent.engine.instance import InputStats
from agent.spec.site import SiteSpec
from agent.store.database import open_for_reading
from agent.store.lock import is_in_use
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


def watched_span(site: SiteSpec, name: str) -> tuple[float, float] | None:
    """When the agent began to listen for a detector, and how far that detector's clock has run."""
    with open_for_reading(site.store.path) as db:
        if db is None:
            return None
        store = Store(db)
        key = store.detector_key(name, site.detector(name).kind)
        stats = next((InputStats(**c.stats) for c in store.checkpoints() if c.key == key), None)
        if stats is None or stats.listening_since is None:
            return None
        wall = store.facts().get("clock", stats.listening_since)
        if last := store.last_arrival(key):
            stats.skew_seconds, wall = last[0] - last[1], max(wall, last[1])
    return stats.listening_since, stats.now(time.time() if is_in_use(site.store.path) else wall)


def has_marks(site: SiteSpec, name: str) -> bool:
    """Whether `stored_inputs` gives any."""
    with open_for_reading(site.store.path) as db:
        key = Store(db).detector_key(name, site.detector(name).kind) if db else None
        return db is not None and key is not None and bool(Store(db).mark_actions(key) - _RESETS)
