"""The detectors at work, with the instances that `each` makes and `forget` removes.

A detector with `each` stands under its own name only until its first instance appears, so that it
goes `stale` if none ever does.
"""

import logging
from dataclasses import asdict

from agent.core.alarms import Alarms
from agent.core.clock import Clock
from agent.core.errors import InputError, quoted
from agent.core.inputs import Mark
from agent.detect.registry import kind_named
from agent.engine.instance import DetectorInstance, InputStats
from agent.engine.journal import Journal
from agent.engine.recovery import Recovery, clear_all
from agent.store.metadata import Metadata
from agent.store.store import Checkpoint

log = logging.getLogger(__name__)


class Instances:
    """Every detector by its name, and the groups that share a spec by the configured name."""

    def __init__(
        self, recovery: Recovery, journal: Journal, metadata: Metadata, clock: Clock
    ) -> None:
        self._recovery, self._site = recovery, recovery.site
        self._journal, self._metadata, self._clock = journal, metadata, clock
        self.by_name = recovery.instances
        self.groups: dict[str, list[DetectorInstance]] = {name: [] for name in self._site.detectors}
        for name, instance in self.by_name.items():
            self.groups[self._site.configured_name(name) or name].append(instance)
            if name in recovery.restarted:
                log.warning("%s starts afresh, because its configuration has changed", name)
                now = instance.stats.now(clock.now)
                clear_all(instance.alarms, now, "its configuration has changed")
            if name in recovery.fresh or name in recovery.journalled or instance.alarms.events:
                journal.save(instance)
        for old in list(recovery.unused.values()):
            if not old.retired:
                log.info("%s has left the configuration; its inputs stay stored", old.name)
                self._retire(old, "it was removed from the configuration")

    @property
    def keys(self) -> range:
        """Those of every detector that the store has known."""
        return range(1, self._recovery.last_key + 1)

    def named(self, name: str | None) -> list[DetectorInstance]:
        """One instance, all of a configured detector's, or with no name the whole site's."""
        if name is None:
            return list(self.by_name.values())
        if name in self.groups:
            return list(self.groups[name])
        if name not in self.by_name:
            raise InputError(f"the agent has none named {quoted(name)}", key="detector")
        return [self.by_name[name]]

    def add(self, configured: str, key: str) -> tuple[DetectorInstance, list[Mark]]:
        """A new instance, and the marks that give it the pauses that all its siblings have."""
        name, group = f"{configured}.{key}", self.groups[configured]
        most = self._site.detectors[configured].max_instances
        if self._site.configured_name(name) != configured:
            raise InputError(f"{quoted(name)} would be another detector's name; rename one of them")
        stands_in = group[0].name == configured
        if len(group) - stands_in >= most:
            raise InputError(
                f"{configured} has {most:,} instances already, so no new one is made; narrow it "
                "with where, forget those that are gone, or raise max_instances"
            )
        shared = [
            pause
            for pause in group[0].monitor.pauses.open
            if all(pause[2:] in (own[2:] for own in other.monitor.pauses.open) for other in group)
        ]
        instance = self._start(name, group[0])
        if stands_in:
            self._remove(group[0], "its first instance has appeared")
        log.info("%s has appeared", name)
        return instance, [Mark(p.start, "pause", p.who, p.why, p.start, p.until) for p in shared]

    def forget(self, instance: DetectorInstance, why: str) -> None:
        configured = self._site.configured_name(instance.name) or ""
        if len(self.groups[configured]) == 1:
            stand_in = self._start(configured, instance)
            stand_in.detector.start(stand_in.stats.now(self._clock.now))
        self._remove(instance, why)

    def _start(self, name: str, sibling: DetectorInstance) -> DetectorInstance:
        instance = self._recovery.start_afresh(name, self._journal.last_seq)
        instance.setup_warnings = sibling.setup_warnings
        self.groups[self._site.configured_name(name) or name].append(instance)
        self._journal.save(instance)
        return instance

    def _remove(self, instance: DetectorInstance, why: str) -> None:
        del self.by_name[instance.name]
        self.groups[self._site.configured_name(instance.name) or ""].remove(instance)
        self._journal.drop(instance)
        self._retire(instance.checkpoint(self._journal.last_seq), why)

    def _retire(self, old: Checkpoint, why: str) -> None:
        alarms = Alarms(self._site.site, old.name, kind_named(old.kind).alarms)
        alarms.restore(old.state["alarms"])
        stats = InputStats(**old.stats)
        clear_all(alarms, stats.now(self._clock.now), why)
        retired = old._replace(retired=True, stats=asdict(stats), state={"alarms": alarms.save()})
        self._recovery.unused[old.name, old.kind] = retired
        self._journal.add_events(alarms.events)
        self._journal.add_checkpoint(retired)
        # Whoever publishes empties the retained topics of these, and then the list.
        gone = [*self._metadata.get("retired", []), [old.name, list(alarms.names)]]
        self._metadata.set("retired", gone)
