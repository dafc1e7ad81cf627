"""Matching the configured detectors with the stored ones, and bringing them up to date.

A detector is its checkpoint plus the inputs journalled after it. Detectors are deterministic, and
each event forces a checkpoint, so feeding those inputs again repeats no event.
"""

from collections.abc import Callable
from dataclasses import asdict, dataclass, field

from agent.core.alarms import Alarms
from agent.core.errors import InputError
from agent.core.events import Event
from agent.detect.monitor import Monitor
from agent.detect.registry import kind_named
from agent.engine.instance import DetectorInstance, InputStats
from agent.engine.spec_record import fits
from agent.spec.site import SiteSpec
from agent.store.database import DamagedStoreError
from agent.store.metadata import Metadata
from agent.store.store import Checkpoint, Store


@dataclass
class Recovery:
    """The detectors as a restart finds them, and what has changed since they were stored."""

    instances: dict[str, DetectorInstance] = field(default_factory=dict)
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


def recover(
    site: SiteSpec,
    store: Store,
    metadata: Metadata,
    now: float,
    heartbeat: Callable[[], None] = lambda: None,
) -> Recovery:
    """Changes nothing in the store. `heartbeat` is called after each input that is fed again."""
    try:
        journal_start = metadata.get("progress", {}).get("journal_start", 1)
        recovery = _load(site, store, journal_start, now, heartbeat)
    except InputError:
        raise
    except (LookupError, TypeError, ValueError) as error:
        raise DamagedStoreError(f"a detector's state cannot be read ({error!r})") from error
    for name, instance in recovery.instances.items():
        instance.setup_warnings.update(metadata.get("warnings", {}).get(name, {}))
    return recovery


def _load(
    site: SiteSpec, store: Store, journal_start: int, now: float, heartbeat: Callable[[], None]
) -> Recovery:
    recovery = Recovery()
    stored: dict[int, Checkpoint] = {}
    all_stats: dict[int, InputStats] = {}
    continuing: dict[int, DetectorInstance] = {}
    for saved in store.checkpoints():
        stats = all_stats[saved.key] = InputStats(**saved.stats)
        spec = site.detectors.get(saved.name)
        if spec and not saved.retired and fits(saved.spec, spec):
            continuing[saved.key] = DetectorInstance(
                saved.key, Monitor(site.site, saved.name, spec), stats
            )
            continuing[saved.key].monitor.restore(saved.state)
        stored[saved.key] = saved._replace(state={"alarms": saved.state["alarms"]})

    types = {key: kind_named(saved.kind).spec.input_type for key, saved in stored.items()}
    for entry in store.journal(journal_start, types):
        if entry.seq > stored[entry.detector].through:
            all_stats[entry.detector].add(entry.item, entry.arrived, entry.late)
            if instance := continuing.get(entry.detector):
                recovery.journalled.add(instance.name)
                if entry.advanced_to is not None:
                    instance.detector.advance(entry.advanced_to)
                instance.detector.observe(entry.item)
                heartbeat()
    for stats in all_stats.values():
        if stats.newest is not None:
            # The wall clock may have gone back while the agent was down.
            stats.skew_seconds = max(stats.skew_seconds, stats.newest - now)

    by_name = {(saved.name, saved.kind): saved for saved in stored.values()}
    for name, spec in site.detectors.items():
        old = by_name.pop((name, spec.kind), None)
        if old and old.key in continuing:
            recovery.instances[name] = continuing[old.key]
            continue
        key = old.key if old else max(all_stats, default=0) + 1
        stats = all_stats.setdefault(key, InputStats())
        instance = recovery.instances[name] = DetectorInstance(
            key, Monitor(site.site, name, spec), stats
        )
        recovery.fresh.append(name)
        if old:
            instance.alarms.restore(old.state["alarms"])
            stats.down.clear()
            recovery.restarted += [] if old.retired else [name]

    for old in by_name.values():
        if not old.retired:
            alarms = Alarms(site.site, old.name, kind_named(old.kind).alarms)
            alarms.restore(old.state["alarms"])
            clear_all(alarms, all_stats[old.key].now(now), "it was removed from the configuration")
            recovery.events += alarms.events
            state, counts = {"alarms": alarms.save()}, asdict(all_stats[old.key])
            recovery.retired.append(old._replace(retired=True, stats=counts, state=state))
    recovery.keys = list(all_stats)
    return recovery


def clear_all(alarms: Alarms, now: float, why: str) -> None:
    for name in alarms.names:
        text = f"{name} alarm of {alarms.detector} cleared: {why}"
        alarms.clear(name, now, text, {"who": "the agent", "why": why})
