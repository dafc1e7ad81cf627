"""Matching the configured detectors with the stored ones, and bringing them up to date.

A detector is its checkpoint plus the inputs journalled after it. Detectors are deterministic, and
each event forces a checkpoint, so feeding those inputs again repeats no event.
"""

from collections.abc import Callable
from dataclasses import asdict, dataclass, field

from agent.core.alarms import Alarms
from agent.core.errors import InputError
from agent.core.events import Json
from agent.detect.monitor import Monitor
from agent.detect.registry import kind_named
from agent.engine.instance import DetectorInstance, InputStats
from agent.engine.spec_record import fits, has_same_signal, spec_record
from agent.spec.site import SiteSpec
from agent.store.database import DamagedStoreError
from agent.store.metadata import Metadata
from agent.store.store import Checkpoint, Store


@dataclass
class Recovery:
    """The detectors as a restart finds them, and what has changed since they were stored."""

    site: SiteSpec
    instances: dict[str, DetectorInstance] = field(default_factory=dict)
    fresh: list[str] = field(default_factory=list)
    """The detectors that start anew, because they are new or their spec has changed."""
    restarted: list[str] = field(default_factory=list)
    """Those of `fresh` whose spec has changed. They still have their old alarms, to be cleared."""
    journalled: set[str] = field(default_factory=set)
    """The detectors that had inputs after their checkpoint."""
    unused: dict[tuple[str, str], Checkpoint] = field(default_factory=dict)
    """The other stored detectors, by name and kind. One not yet retired has just been removed."""
    last_key: int = 0

    def start_afresh(self, name: str, last_seq: int) -> DetectorInstance:
        """A new detector, which takes over the key, counts and history of any before it."""
        spec = self.site.detector(name)
        old = self.unused.pop((name, spec.kind), None)
        self.last_key += old is None
        stats = InputStats(**old.stats) if old else InputStats()
        monitor = Monitor(self.site.site, name, spec)
        instance = self.instances[name] = DetectorInstance(
            old.key if old else self.last_key, monitor, stats
        )
        if old:
            instance.alarms.restore(old.state["alarms"])
            if old.state.get("pauses"):
                monitor.take_over_pauses(old.state["pauses"])
            stats.down.clear()
            if old.retired or not has_same_signal(old.spec, spec):
                stats.history_from = last_seq
            is_learning = monitor.describe()["phase"] == "learning"
            stats.is_relearning = is_learning and stats.inputs > 0 and stats.history_from < last_seq
        return instance


def recover(
    site: SiteSpec,
    store: Store,
    metadata: Metadata,
    now: float,
    heartbeat: Callable[[], None] = lambda: None,
) -> Recovery:
    """Changes nothing in the store. `heartbeat` is called after each input that is fed again."""
    try:
        recovery = _load(site, store, metadata.get("progress", {}), now, heartbeat)
    except InputError:
        raise
    except (LookupError, TypeError, ValueError) as error:
        raise DamagedStoreError(f"a detector's state cannot be read ({error!r})") from error
    warnings = {name: dict(metadata.get("warnings", {}).get(name, {})) for name in site.detectors}
    for name, instance in recovery.instances.items():
        instance.setup_warnings = warnings[site.configured_name(name) or name]
    return recovery


def _load(
    site: SiteSpec, store: Store, progress: Json, now: float, heartbeat: Callable[[], None]
) -> Recovery:
    recovery = Recovery(site)
    stored: dict[int, Checkpoint] = {}
    all_stats: dict[int, InputStats] = {}
    continuing: dict[int, DetectorInstance] = {}
    for saved in store.checkpoints():
        stats = all_stats[saved.key] = InputStats(**saved.stats)
        if _is_configured(site, saved) and fits(saved.spec, spec := site.detector(saved.name)):
            monitor = Monitor(site.site, saved.name, spec)
            monitor.restore(saved.state)
            continuing[saved.key] = DetectorInstance(saved.key, monitor, stats)
        kept = {"alarms": saved.state["alarms"], "pauses": saved.state.get("pauses")}
        stored[saved.key] = saved._replace(state=kept)

    types = {key: kind_named(saved.kind).spec.input_type for key, saved in stored.items()}
    for entry in store.journal(progress.get("journal_start", 1), types):
        if entry.seq > stored[entry.detector].through:
            if instance := continuing.get(entry.detector):
                recovery.journalled.add(instance.name)
                if entry.advanced_to is not None:
                    instance.monitor.advance(entry.advanced_to)
                instance.monitor.observe(entry.item)
                heartbeat()
            is_backfill = instance is not None and instance.detector.is_backfill
            all_stats[entry.detector].add(entry.item, entry.arrived, entry.late, is_backfill)
    for stats in all_stats.values():
        if stats.newest is not None:
            # The wall clock may have gone back while the agent was down.
            stats.skew_seconds = max(stats.skew_seconds, stats.newest - now)

    recovery.last_key = max(stored, default=0)
    names: dict[str, list[str]] = {name: [] for name in site.detectors}
    for key, saved in stored.items():
        if _is_configured(site, saved):
            names[site.configured_name(saved.name) or ""].append(saved.name)
        if key not in continuing:
            recovery.unused[saved.name, saved.kind] = saved._replace(stats=asdict(all_stats[key]))
    by_name = {instance.name: instance for instance in continuing.values()}
    for configured, known in names.items():
        for name in known or [configured]:
            if name in by_name:
                recovery.instances[name] = by_name[name]
                continue
            recovery.start_afresh(name, progress.get("seq", 0))
            recovery.fresh.append(name)
            recovery.restarted += [name] if known else []
    return recovery


def _is_configured(site: SiteSpec, saved: Checkpoint) -> bool:
    """An instance belongs to its detector for as long as `each` stays the same."""
    if saved.retired or (configured := site.configured_name(saved.name)) is None:
        return False
    spec = site.detectors[configured]
    is_same_each = saved.spec.get("each") == spec_record(spec)["each"]
    return saved.kind == spec.kind and (configured == saved.name or is_same_each)


def clear_all(alarms: Alarms, now: float, why: str) -> None:
    for name in alarms.names:
        text = f"{name} alarm of {alarms.detector} cleared: {why}"
        alarms.clear(name, now, text, {"who": "the agent", "why": why})
