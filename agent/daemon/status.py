"""What `status` shows, from the store alone. Nothing is written."""

import time

from agent.daemon.database import open_for_reading
from agent.daemon.ledger import Ledger
from agent.daemon.lock import is_failing, is_in_use
from agent.daemon.roster import load_roster
from agent.daemon.store import Store
from agent.daemon.track import Tally, Track
from agent.detect.contract import Json
from agent.detect.monitor import Monitor
from agent.spec.site import SiteSpec


def read_status(site: SiteSpec, recent_events: int) -> Json:
    running = is_in_use(site.store.path)
    with open_for_reading(site.store.path) as db:
        if db is None:
            ledger, events, last_event_seq = Ledger({}), [], 0
            monitors = (Monitor(site.site, name, spec) for name, spec in site.detectors.items())
            tracks = [Track(0, monitor, Tally()) for monitor in monitors]
            states = {track.name: _describe(track) for track in tracks}
        else:
            # One transaction, so that a running agent's commits do not come in between.
            with db.atomic():
                store = Store(db)
                ledger = Ledger(store.facts())
                events, last_event_seq = store.recent_events(recent_events), store.last_event_seq()
                journal_start = ledger.get("progress", {}).get("journal_start", 1)
                roster = load_roster(site, store, journal_start, time.time())
            states = {name: _describe(track) for name, track in roster.tracks.items()}
            for name in roster.fresh:
                states[name]["warnings"].append("the agent has yet to load this configuration")
    problems = ledger.get("problems", []) if running else []
    if is_failing(site.store.path):
        problems = ["the store cannot be written, so what follows is old; the agent's log says why"]
    return {
        "site": site.site,
        "running": running,
        "problems": problems,
        **ledger.describe(),
        "events_waiting": last_event_seq - ledger.get("events_sent", 0),
        "detectors": states,
        "events": events,
    }


def _describe(track: Track) -> Json:
    active = [event.model_dump() for event in track.alarms.announced().values()]
    return track.describe() | {"active": active}
