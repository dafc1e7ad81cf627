"""Inputs, commands and the time in; one transaction out. The only clock is the one passed in.

Invariants:
- Between two calls of `commit`, memory is ahead of the store, and nothing may be acknowledged or
  published from it.
- An engine whose store has raised is not used again. A new one starts from what is stored.
- The detectors' timers run only up to a watermark: a time before which every input has come.
"""

import logging
from collections.abc import Callable

from agent.core.clock import LARGEST_LEAD_SECONDS, Clock
from agent.core.durations import HOUR, format_duration
from agent.core.errors import InputError
from agent.core.inputs import Decoded, Failure, SetupWarning
from agent.core.stamps import format_stamp
from agent.engine.command_handler import CommandHandler
from agent.engine.instance import DetectorInstance
from agent.engine.journal import Journal
from agent.engine.recovery import clear_all, recover
from agent.spec.site import SiteSpec
from agent.store.metadata import Metadata
from agent.store.store import Store

log = logging.getLogger(__name__)

_CLOCK_SAVED_EVERY_SECONDS = HOUR / 6


class Engine:
    """The detectors of one site at work on one store.

    `heartbeat` is called after each step of a detector, to show that long work is no hang.
    """

    def __init__(
        self, site: SiteSpec, store: Store, clock: Clock, heartbeat: Callable[[], None]
    ) -> None:
        self.site, self.store, self._clock, self._heartbeat = site, store, clock, heartbeat
        self.metadata = Metadata(store.facts())
        self.touched: dict[DetectorInstance, bool] = {}
        """The detectors that have changed, and whether with an event. The caller empties it."""
        clock.latest = max(clock.latest, self.metadata.get("clock", clock.latest))
        progress = self.metadata.get("progress", {})
        recovery = recover(site, store, self.metadata, clock.now, heartbeat)
        self.instances, self._keys = recovery.instances, recovery.keys
        self.journal = Journal(store, progress, len(self.instances))
        self.commands = CommandHandler(self.instances, self.metadata, self._save)
        self.journal.add_events(recovery.events)
        for checkpoint in recovery.retired:
            log.info("%s has left the configuration; its inputs stay stored", checkpoint.name)
            self.journal.add_checkpoint(checkpoint)
        for name in recovery.restarted:
            log.warning("%s starts afresh, because its configuration has changed", name)
            instance = self.instances[name]
            now = instance.stats.now(clock.now)
            clear_all(instance.alarms, now, "its configuration has changed")
        for name, instance in self.instances.items():
            if name in recovery.fresh or name in recovery.journalled or instance.alarms.events:
                self.journal.save(instance)

    def take(self, name: str, decoded: Decoded, arrived: float, *, retained: bool) -> str:
        """Give a detector one input. Raises `InputError` if the input is rejected.

        Returns the count that it belongs in, such as `duplicate`, or nothing if it was used.
        """
        instance = self.instances[name]
        (item, stamped, id_, _), stats = decoded, instance.stats
        lasting = stats.is_lasting(item)
        if retained and not stamped:
            # Its age is unknown, so it can only tell a status that we do not know yet.
            is_status = type(item) is Failure and item.kind != "failure"
            if not (is_status and lasting):
                return "old_retained"
        may_repeat = id_ or (stamped and stats.highest is not None and item.time <= stats.highest)
        if may_repeat and self.journal.holds(instance, item, id_):
            return "duplicate"
        if item.time > arrived and item.time > self._clock.latest_stamp:
            self._clock.note_stamp_ahead(instance.name, item.time, instance.stats.inputs)
            raise InputError(
                f"the stamp {format_stamp(item.time)} is more than "
                f"{format_duration(LARGEST_LEAD_SECONDS)} ahead of this computer's clock; "
                "check both clocks, and the detector's timezone"
            )
        try:
            late = not instance.detector.observe(item)
        except Exception as error:
            # If the agent died of it, the message would come back and kill it again.
            self._report_fault(instance, error)
            raise InputError(f"the detector failed on it ({error!r})") from error
        self._heartbeat()
        stats.add(item, arrived, late)
        self.journal.add_input(instance, item, arrived, late, lasting, id_)
        if instance.alarms.events:
            self._save(instance)
        elif instance not in self.touched:
            self.touched[instance] = False
        return "late" if late else ""

    def warn(self, name: str, warning: SetupWarning) -> None:
        """Show a warning in a detector's state, or withdraw it. Repeating one costs little."""
        instance = self.instances[name]
        warnings = instance.setup_warnings
        if warnings.get(warning.name) == warning.text:
            return
        if warning.text is None:
            del warnings[warning.name]
        else:
            if warning.name not in warnings:
                log.warning("%s: %s", name, warning.text)
            warnings[warning.name] = warning.text
        self.metadata.set("warnings", self.metadata.get("warnings", {}) | {name: dict(warnings)})
        self.touched.setdefault(instance, False)

    def has_due_timers(self, watermark: float) -> bool:
        return any(instance.is_due(watermark) for instance in self.instances.values())

    def run_timers(self, watermark: float) -> None:
        """Let the detectors' time pass. Every input sent before `watermark` has been taken."""
        for instance in self.instances.values():
            if instance.is_due(watermark):
                instance.advanced_to = instance.stats.now(watermark)
                try:
                    instance.detector.advance(instance.advanced_to)
                except Exception as error:
                    self._report_fault(instance, error)
                self._heartbeat()
                self.touched.setdefault(instance, False)
                if instance.alarms.events:
                    self._save(instance)

    def end_shelving(self) -> None:
        for instance in self.instances.values():
            if instance.alarms.shelf_deadline <= self._clock.now:
                instance.alarms.end_shelving(self._clock.now)
                self._save(instance)

    def follow_clock_step(self, seconds: float) -> None:
        """The detectors' clocks run on evenly when the wall clock jumps."""
        for instance in self.instances.values():
            instance.stats.skew_seconds -= seconds
            self.journal.save(instance)
        way = "forward" if seconds > 0 else "back"
        text = f"this computer's clock stepped {way} by {format_duration(abs(seconds))}"
        self.metadata.report(self._clock.now, "clock_stepped", text)

    def start_listening(self) -> None:
        """Inputs can come from now on, so a detector that gets none will go stale."""
        for instance in self.instances.values():
            deadline = instance.detector.deadline
            instance.detector.start(instance.stats.now(self._clock.now))
            if instance.detector.deadline != deadline:
                self.journal.save(instance)

    def commit(self) -> None:
        changes, metadata, clock = self.journal.take_changes(), self.metadata, self._clock
        metadata.set("progress", self.journal.progress)
        if abs(clock.latest - metadata.get("clock", 0.0)) > _CLOCK_SAVED_EVERY_SECONDS:
            metadata.set("clock", clock.latest)
        changes.facts = metadata.take_unsaved()
        self.store.commit(changes, clock.now, self.journal.deliveries)

    def checkpoint_all(self) -> None:
        self.journal.save_all()
        self.commit()

    @property
    def journal_span(self) -> tuple[int, int]:
        return self.journal.start, self.journal.last_seq

    def newest_stamps(self) -> dict[int, float | None]:
        newest = {instance.key: instance.stats.newest for instance in self.instances.values()}
        return dict.fromkeys(self._keys) | newest

    def _report_fault(self, instance: DetectorInstance, error: Exception) -> None:
        text = f"{instance.name} failed with {error!r}, a fault in the agent; reset the detector"
        if all(incident["text"] != text for incident in self.metadata.get("incidents", [])):
            log.error("%s failed", instance.name, exc_info=error)
            self.metadata.report(self._clock.now, "detector_failed", text)
        self._save(instance)

    def _save(self, instance: DetectorInstance) -> None:
        self.journal.save(instance)
        self.touched[instance] = True
