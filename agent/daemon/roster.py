"""Matching the configured detectors with the stored ones, and bringing them up to date.

A detector is its checkpoint plus the inputs journalled after it. Detectors are deterministic, and
each event forces a checkpoint, so feeding those inputs again repeats no event.
"""

from collections.abc import Callable
from dataclasses import asdict, dataclass, field

from agent.core.alarms import Alarms
from agent.core.errors import InputError
from agent.core.events import Event
from agent.daemon.database import DamagedStoreError
from agent.daemon.spec_record import fits
from agent.daemon.store import Checkpoint, Store
from agent.daemon.track import Tally, Track
from agent.detect.monitor import Monitor
from agent.spec.site import SiteSpec


@dataclass
class Roster:
    tracks: dict[str, Track] = field(default_factory=dict)
    fresh: list[str] = field(default_factory=list)
    """The detectors that start anew, because they are new or their spec has changed."""
    restarted: list[str] = field(default_factory=list)
    """Those of `fresh` whose spec has changed. They still have their old alarms, to be cleared."""
    journalled: set[str] = field(default_factory=set)
    """The detectors that had inputs after their checkpoint."""
    retired: list[Checkpoint] = field(default_factory=list)
    """The last checkpoints of the detectors that have just left the configuration."""
    events: list[Event] = field(default_factory=list)
    """The `cleared` of their alarms."""
    keys: list[int] = field(default_factory=list)
    """Of every detector that the store has known."""


def load_roster(
    site: SiteSpec,
    store: Store,
    journal_start: int,
    now: float,
    pulse: Callable[[], None] = lambda: None,
) -> Roster:
    """Changes nothing in the store. `pulse` is called after each input that is fed again."""
    try:
        return _load(site, store, journal_start, now, pulse)
    except InputError:
        raise
    except (LookupError, TypeError, ValueError) as error:
        raise DamagedStoreError(f"a detector's state cannot be read ({error!r})") from error


def _load(
    site: SiteSpec, store: Store, journal_start: int, now: float, pulse: Callable[[], None]
) -> Roster:
    roster = Roster()
    stored: dict[int, Checkpoint] = {}
    tallies: dict[int, Tally] = {}
    continuing: dict[int, Track] = {}
    for saved in store.checkpoints():
        tally = tallies[saved.key] = Tally(**saved.tally)
        spec = site.detectors.get(saved.name)
        if spec and not saved.retired and fits(saved.spec, spec):
            continuing[saved.key] = Track(saved.key, Monitor(site.site, saved.name, spec), tally)
            continuing[saved.key].monitor.restore(saved.state)
        stored[saved.key] = saved._replace(state={"alarms": saved.state["alarms"]})

    for entry in store.journal(journal_start, {key: s.kind for key, s in stored.items()}):
        if entry.seq > stored[entry.detector].through:
            tallies[entry.detector].add(entry.item, entry.arrived, entry.late)
            if track := continuing.get(entry.detector):
                roster.journalled.add(track.name)
                if entry.advanced_to is not None:
                    track.detector.advance(entry.advanced_to)
                track.detector.observe(entry.item)
                pulse()
    for tally in tallies.values():
        if tally.newest is not None:
            # The wall clock may have gone back while the agent was down.
            tally.skew_seconds = max(tally.skew_seconds, tally.newest - now)

    by_name = {(saved.name, saved.kind): saved for saved in stored.values()}
    for name, spec in site.detectors.items():
        old = by_name.pop((name, spec.kind), None)
        if old and old.key in continuing:
            roster.tracks[name] = continuing[old.key]
            continue
        key = old.key if old else max(tallies, default=0) + 1
        tally = tallies.setdefault(key, Tally())
        track = roster.tracks[name] = Track(key, Monitor(site.site, name, spec), tally)
        roster.fresh.append(name)
        if old:
            track.alarms.restore(old.state["alarms"])
            tally.down.clear()
            roster.restarted += [] if old.retired else [name]

    for old in by_name.values():
        if not old.retired:
            alarms = Alarms(site.site, old.name, tuple(old.state["alarms"]))
            alarms.restore(old.state["alarms"])
            clear_all(alarms, tallies[old.key].now(now), "it was removed from the configuration")
            roster.events += alarms.events
            state, counts = {"alarms": alarms.save()}, asdict(tallies[old.key])
            roster.retired.append(old._replace(retired=True, tally=counts, state=state))
    roster.keys = list(tallies)
    return roster


def clear_all(alarms: Alarms, now: float, why: str) -> None:
    for name in alarms.names:
        text = f"{name} alarm of {alarms.detector} cleared: {why}"
        alarms.clear(name, now, text, {"who": "the agent", "why": why})
