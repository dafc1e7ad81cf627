"""Inputs, commands and the time in; one transaction out. The only clock is the one passed in.

Invariants:
- Between two calls of `commit`, memory is ahead of the store, and nothing may be acknowledged or
  published from it.
- An engine whose store has raised is not used again. A new one starts from what is stored.
- The detectors' timers run only up to a watermark: a time before which every input has come.
"""

import logging
import math
from collections.abc import Callable
from typing import cast

from agent.core.clock import LARGEST_LEAD_SECONDS, Clock
from agent.core.durations import HOUR, YEAR, format_duration
from agent.core.errors import InputError
from agent.core.inputs import Covariate, Decoded, Failure, Mark, Reading, SetupWarning
from agent.core.stamps import format_stamp
from agent.detect.pauses import AUTOMATIC
from agent.engine.command_handler import CommandHandler
from agent.engine.instance import DetectorInstance
from agent.engine.instances import Instances
from agent.engine.journal import Journal
from agent.engine.recovery import recover
from agent.engine.relearning import Relearning
from agent.spec.site import SiteSpec, Source
from agent.spec.source import EachField, FailureSource
from agent.store.metadata import Metadata
from agent.store.store import Store

log = logging.getLogger(__name__)

_CLOCK_SAVED_EVERY_SECONDS = HOUR / 6
_RESET_CLOCK_SECONDS = 20 * YEAR
"""A stamp this far before the newest is from a clock that has restarted, at 1970 or 2000."""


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
        self.journal = Journal(store, progress, len(recovery.instances))
        self._instances = Instances(recovery, self.journal, self.metadata, clock)
        self.instances = self._instances.by_name
        self.commands = CommandHandler(self._instances, self.metadata, self._on_command)
        self._to_relearn = [i for i in self.instances.values() if i.stats.is_relearning]
        self._relearning: Relearning | None = None
        self._unheard = set(site.detectors)

    def take(self, source: Source, decoded: Decoded, arrived: float, *, retained: bool) -> str:
        """Take one input. Raises `InputError` if it is rejected.

        Returns what became of it: the count that it belongs in, `restamped`, or nothing.
        """
        name, covariate, is_pause = source
        if is_pause:
            return self._follow_pause_state(name, decoded, arrived)
        if covariate:
            time, value = cast(Reading, decoded.item)
            decoded = decoded._replace(item=Covariate(time, value, covariate))
        elif name in self._unheard:
            self._unheard.remove(name)
            self.warn(name, SetupWarning("topic", None))
        group = self._instances.groups[name]
        if decoded.key and group[0].monitor.spec.each:
            group = [self.instances.get(f"{name}.{decoded.key}") or self._add(name, decoded)]
        outcome = ""
        for instance in group:
            outcome = self._take(instance, name, decoded, arrived, retained) or outcome
        return outcome

    def warn(self, name: str, warning: SetupWarning) -> None:
        """Show a warning in a detector's state, or withdraw it. Repeating one costs little."""
        group = self._instances.groups[name]
        warnings = group[0].setup_warnings
        if warnings.get(warning.name) == warning.text:
            return
        if warning.text is None:
            del warnings[warning.name]
        else:
            warnings[warning.name] = warning.text
        self.metadata.set("warnings", self.metadata.get("warnings", {}) | {name: dict(warnings)})
        for instance in group:
            self.touched.setdefault(instance, False)

    def warn_of(self, source: Source, warning: SetupWarning) -> None:
        """A warning about a covariate says which. A state for `pause_when` has no set-up checks."""
        if source.covariate:
            text = warning.text and f"compensate.{source.covariate}: {warning.text}"
            warning = SetupWarning(f"{source.covariate}.{warning.name}", text)
        if not source.is_pause:
            self.warn(source.detector, warning)

    @property
    def is_busy(self) -> bool:
        return bool(self._to_relearn)

    def work_in_background(self) -> None:
        """Take one short step of learning again."""
        if not self._to_relearn:
            return
        instance = self._to_relearn[0]
        self._relearning = self._relearning or Relearning(instance, self.store)
        if self.instances.get(instance.name) is instance:
            if not self._relearning.step(self._clock.now, self.journal):
                return
            log.info("%s has learned again from the store", instance.name)
            instance.stats.is_relearning = False
            instance.detector.start(instance.stats.now(self._clock.now))
            self._save(instance)
        self._relearning = None
        del self._to_relearn[0]

    def has_due_timers(self, watermark: float) -> bool:
        return any(instance.is_due(watermark) for instance in self.instances.values())

    def run_timers(self, watermark: float) -> None:
        """Let the detectors' time pass. Every input sent before `watermark` has been taken."""
        for instance in self.instances.values():
            if instance.is_due(watermark):
                self._check_standby(instance, instance.stats.now(watermark))
                instance.advanced_to, revision = (
                    instance.stats.now(watermark),
                    instance.alarms.revision,
                )
                try:
                    instance.monitor.advance(instance.advanced_to)
                except Exception as error:
                    self._report_fault(instance, error)
                self._heartbeat()
                self.touched.setdefault(instance, False)
                if instance.alarms.revision != revision:
                    self._save(instance)

    def end_shelving(self) -> None:
        """Run what goes by the wall clock: the end of shelving, and the wait for a first input."""
        for name in self._unheard:
            self._warn_if_silent(name)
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
            deadline, is_first = instance.detector.deadline, instance.stats.listening_since is None
            if is_first:
                instance.stats.listening_since = self._clock.now
            instance.detector.start(instance.stats.now(self._clock.now))
            if is_first or instance.detector.deadline != deadline:
                self.journal.save(instance)

    def commit(self) -> None:
        changes, metadata, clock = self.journal.take_changes(), self.metadata, self._clock
        metadata.set("progress", self.journal.progress)
        if abs(clock.latest - metadata.get("clock", 0.0)) > _CLOCK_SAVED_EVERY_SECONDS:
            metadata.set("clock", clock.latest)
        changes.facts = metadata.take_unsaved()
        self.store.commit(changes, clock.now, self.journal.deliveries)

    def checkpoint_all(self) -> None:
        while self.journal.save_some():
            self.commit()
        self.commit()

    @property
    def journal_span(self) -> tuple[int, int]:
        return self.journal.start, self.journal.last_seq

    def newest_stamps(self) -> dict[int, float | None]:
        newest = {instance.key: instance.stats.newest for instance in self.instances.values()}
        return dict.fromkeys(self._instances.keys) | newest

    def _add(self, name: str, decoded: Decoded) -> DetectorInstance:
        instance, pauses = self._instances.add(name, decoded.key)
        for mark in pauses:
            self._mark(instance, mark._replace(time=min(mark.time, decoded.item.time)))
        self.touched[instance] = True
        return instance

    def _take(
        self,
        instance: DetectorInstance,
        name: str,
        decoded: Decoded,
        arrived: float,
        retained: bool,
    ) -> str:
        (item, stamped, id_, key), stats, outcome = decoded, instance.stats, ""
        if stamped and stats.newest is not None and item.time < stats.newest - _RESET_CLOCK_SECONDS:
            text = (
                f"stamps such as {format_stamp(item.time)[:4]} show that the sensor's clock has "
                "been reset, so the time of arrival counts; set that clock, or leave time out"
            )
            self.warn(name, SetupWarning("clock", text))
            item, stamped, outcome = item._replace(time=arrived), False, "restamped"
        elif stamped and "clock" in instance.setup_warnings and type(item) is not Covariate:
            self.warn(name, SetupWarning("clock", None))
        lasting = stats.is_lasting(item)
        if retained and not stamped:
            # Its age is unknown, so it can only tell a status that we do not know yet.
            is_status = type(item) is Failure and item.kind != "failure"
            if not (is_status and lasting):
                return "old_retained"
        if (id_ or (stamped and stats.may_have_had(item))) and self.journal.holds(
            instance, item, id_
        ):
            return "duplicate"
        if item.time > arrived and item.time > self._clock.latest_stamp:
            self._clock.note_stamp_ahead(instance.name, item.time, stats.inputs)
            raise InputError(
                f"the stamp {format_stamp(item.time)} is more than "
                f"{format_duration(LARGEST_LEAD_SECONDS)} ahead of this computer's clock; "
                "check both clocks, and the detector's timezone"
            )
        if key:
            self._check_standby(instance, item.time)
        try:
            late = not instance.monitor.observe(item)
        except Exception as error:
            # If the agent died of it, the message would come back and kill it again.
            self._report_fault(instance, error)
            raise InputError(f"the detector failed on it ({error!r})") from error
        self._heartbeat()
        stats.add(item, arrived, late, instance.detector.is_backfill)
        self.journal.add_input(instance, item, arrived, late, lasting, id_)
        if instance.alarms.events:
            self._save(instance)
        elif instance not in self.touched:
            self.touched[instance] = False
        return "late" if late else outcome

    def _mark(self, instance: DetectorInstance, mark: Mark) -> None:
        """The caller saves the detector, after a look at its events."""
        instance.monitor.observe(mark)
        lasting = instance.stats.is_lasting(mark)
        self.journal.add_input(instance, mark, self._clock.now, False, lasting, None)

    def _on_command(self, instance: DetectorInstance, mark: Mark | None) -> list[str]:
        if mark:
            self._mark(instance, mark)
        texts = [event.text for event in instance.alarms.events]
        self._save(instance)
        return texts

    def _follow_pause_state(self, name: str, decoded: Decoded, arrived: float) -> str:
        """A change of a `pause_when` state pauses or resumes. `name` is empty for the site."""
        report, states = cast(Failure, decoded.item), self.metadata.get("pause_states", {})
        when = self.site.detectors[name].pause_when if name else self.site.pause_when
        assert when
        is_work, (was_work, last) = report.kind != "up", states.get(name, (False, None))
        if is_work == was_work or (decoded.stamped and last is not None and report.time < last):
            return ""
        stamp = min(report.time, self._clock.latest_stamp) if decoded.stamped else None
        self.metadata.set("pause_states", states | {name: [is_work, stamp]})
        who, why = AUTOMATIC[not name], f"{when.field} on {when.topic}"
        for instance in self._instances.named(name or None):
            time = instance.mark_time(instance.stats.now(arrived) if stamp is None else stamp)
            pause = Mark(time, "pause", who, why, time, round(time + when.at_most, 6))
            self._on_command(instance, pause if is_work else Mark(time, "resume", who, why))
        return ""

    def _check_standby(self, instance: DetectorInstance, now: float) -> None:
        """Under `each: {field}`, a quiet unit is not stale if another has reported since."""
        stale, newest = instance.detector.stale, instance.stats.newest
        if (
            stale
            and newest is not None
            and now > stale.deadline
            and isinstance(instance.monitor.spec.each, EachField)
        ):
            group = self._instances.groups[self.site.configured_name(instance.name) or ""]
            if any(
                (other.stats.newest or -math.inf) > newest + stale.after_seconds / 2
                for other in group
            ):
                self._on_command(instance, Mark(instance.mark_time(newest), "standby"))

    def _warn_if_silent(self, name: str) -> None:
        """Failures may be years apart, so only a source that reports regularly can be judged."""
        instance, spec = self._instances.groups[name][0], self.site.detectors[name]
        since, stale = instance.stats.listening_since, instance.detector.stale
        is_status = isinstance(spec, FailureSource) and spec.status is not None
        wait = min(stale.after_seconds if stale else math.inf, HOUR if is_status else math.inf)
        if not instance.stats.inputs and since is not None and self._clock.now - since > wait:
            text = (
                f"no input has ever come on {spec.topic}; check topic against what "
                "navaid-agent init hears, and the rejected messages in status"
            )
            self.warn(name, SetupWarning("topic", text))

    def _report_fault(self, instance: DetectorInstance, error: Exception) -> None:
        text = f"{instance.name} failed with {error!r}, a fault in the agent; reset the detector"
        if all(incident["text"] != text for incident in self.metadata.get("incidents", [])):
            log.error("%s failed", instance.name, exc_info=error)
            self.metadata.report(self._clock.now, "detector_failed", text)
        self._save(instance)

    def _save(self, instance: DetectorInstance) -> None:
        self.journal.save(instance)
        self.touched[instance] = True
