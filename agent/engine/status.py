"""What `status` shows, from the store alone. Nothing is written."""

import time

from agent.core.events import Json
from agent.detect.monitor import Monitor
from agent.engine.instance import DetectorInstance, InputStats
from agent.engine.recovery import recover
from agent.spec.site import SiteSpec
from agent.store.database import open_for_reading
from agent.store.lock import is_failing, is_in_use
from agent.store.metadata import Metadata
from agent.store.store import Store


def read_status(site: SiteSpec, recent_events: int) -> Json:
    running = is_in_use(site.store.path)
    with open_for_reading(site.store.path) as db:
        if db is None:
            metadata, events, last_event_seq = Metadata({}), [], 0
            monitors = (Monitor(site.site, name, spec) for name, spec in site.detectors.items())
            instances = [DetectorInstance(0, monitor, InputStats()) for monitor in monitors]
            states = {instance.name: _describe(instance) for instance in instances}
        else:
            # One transaction, so that a running agent's commits do not come in between.
            with db.atomic():
                store = Store(db)
                metadata = Metadata(store.facts())
                events, last_event_seq = store.recent_events(recent_events), store.last_event_seq()
                recovery = recover(site, store, metadata, time.time())
            states = {name: _describe(instance) for name, instance in recovery.instances.items()}
            for name in recovery.fresh:
                states[name]["warnings"].append("the agent has yet to load this configuration")
    problems = metadata.get("problems", []) if running else []
    if is_failing(site.store.path):
        problems = ["the store cannot be written, so what follows is old; the agent's log says why"]
    return {
        "site": site.site,
        "running": running,
        "problems": problems,
        **metadata.describe(),
        "events_waiting": metadata.events_waiting(last_event_seq),
        "detectors": states,
        "events": events,
    }


def _describe(instance: DetectorInstance) -> Json:
    active = [event.model_dump() for event in instance.alarms.announced().values()]
    return instance.describe() | {"active": active}
