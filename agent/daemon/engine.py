"""Messages in, one transaction out. No network here, and no clock but the one passed in.

Invariants:
- Between two calls of `commit`, memory is ahead of the store, and nothing may be acknowledged or
  published from it.
- An engine whose store has raised is not used again. A new one starts from what is stored.
"""

import logging
from collections.abc import Callable, Iterable
from typing import Any

from agent.core.durations import HOUR, format_duration
from agent.core.errors import InputError
from agent.core.inputs import Failure
from agent.core.stamps import format_stamp
from agent.daemon.clock import LARGEST_LEAD_SECONDS, Clock
from agent.daemon.desk import Desk
from agent.daemon.journal import Journal
from agent.daemon.ledger import Ledger
from agent.daemon.message import Message
from agent.daemon.payloads import parse_payload
from agent.daemon.receipts import Receipts
from agent.daemon.roster import clear_all, load_roster
from agent.daemon.router import Route, Router
from agent.daemon.store import Store
from agent.daemon.topics import Topics
from agent.daemon.track import Track
from agent.spec.site import SiteSpec

log = logging.getLogger(__name__)

_CLOCK_SAVED_EVERY_SECONDS = HOUR / 6


class Engine:
    """`pulse` is called after each step of a detector, to show that long work is no hang."""

    def __init__(
        self, site: SiteSpec, store: Store, clock: Clock, pulse: Callable[[], None]
    ) -> None:
        self.site, self.store, self._clock, self._pulse = site, store, clock, pulse
        self.topics = Topics.of(site)
        self.ledger = Ledger(store.facts())
        self.touched: dict[Track, bool] = {}
        """The detectors that have changed, and whether with an event. The caller empties it."""
        clock.latest = max(clock.latest, self.ledger.get("clock", clock.latest))
        progress = self.ledger.get("progress", {})
        roster = load_roster(site, store, progress.get("journal_start", 1), clock.now, pulse)
        self.tracks, self.keys = roster.tracks, roster.keys
        self.journal = Journal(store, progress.get("seq", 0), len(self.tracks))
        self._receipts = Receipts(progress.get("deliveries", 0), store.receipts())
        self.desk = Desk(self.tracks, self.ledger)
        self._router = Router(self.tracks.values(), self.topics)
        self.journal.add_events(roster.events)
        for checkpoint in roster.retired:
            log.info("%s has left the configuration; its inputs stay stored", checkpoint.name)
            self.journal.add_checkpoint(checkpoint)
        for name in roster.restarted:
            log.warning("%s starts afresh, because its configuration has changed", name)
            track = self.tracks[name]
            clear_all(track.alarms, track.tally.now(clock.now), "its configuration has changed")
        for name, track in self.tracks.items():
            if name in roster.fresh or name in roster.journalled or track.alarms.events:
                self.journal.save(track)

    def receive(self, messages: Iterable[Message]) -> None:
        receipts, counts, now = self._receipts, self.ledger.messages, self._clock.now
        for index, message in enumerate(messages):
            receipts.deliveries += bool(message.packet_id)
            routes = self._router.routes(message.topic)
            if routes:
                counts["received"] += 1
            elif message.topic != self.topics.commands:
                continue
            if message.redelivered and receipts.is_repeat(message):
                receipts.add(message)
                counts["duplicate"] += bool(routes)
            elif routes:
                # Each unstamped message gets a time of its own, which keeps their order.
                self._take(message, routes, round(now + index * 1e-6, 6))
            elif message.payload and not message.retained:
                receipts.add(message)
                if track := self.desk.obey(message, now):
                    self._save(track)

    def _take(self, message: Message, routes: list[Route], arrived: float) -> None:
        try:
            document = parse_payload(message.payload)
        except InputError as error:
            outcomes = {self._reject(message, None, error)}
        else:
            outcomes = set()
            for track, unit in routes:
                try:
                    outcomes.add(self._feed(track, message, document, unit, arrived))
                except InputError as error:
                    outcomes.add(self._reject(message, track, error))
                self._pulse()
        for outcome in outcomes:
            if outcome:
                self.ledger.messages[outcome] += 1

    def _feed(
        self, track: Track, message: Message, document: Any, unit: str, arrived: float
    ) -> str:
        """Gives the count that the message belongs in, or nothing if it was simply used."""
        item, stamped, id_ = track.decode(document, unit, arrived, message.retained)
        tally = track.tally
        lasting = tally.is_lasting(item)
        if message.retained and not stamped:
            # Of unknown age, it can only tell a status that we do not know yet.
            is_status = type(item) is Failure and item.kind != "failure"
            if not (is_status and lasting):
                return "old_retained"
        may_repeat = id_ or (stamped and tally.highest is not None and item.time <= tally.highest)
        if may_repeat and self.journal.holds(track, item, id_):
            return "duplicate"
        if item.time > arrived and item.time > self._clock.latest_stamp:
            raise InputError(
                f"the stamp {format_stamp(item.time)} is more than "
                f"{format_duration(LARGEST_LEAD_SECONDS)} ahead of this computer's clock; "
                "check both clocks, and the detector's timezone"
            )
        if not stamped:
            self._receipts.add(message)
        try:
            late = not track.detector.observe(item)
        except Exception as error:
            # Were the agent to die of it, the message would come back and kill it again.
            self._survive(track, error)
            raise InputError(f"the detector failed on it ({error!r})") from error
        tally.add(item, arrived, late)
        self.journal.add_input(track, item, arrived, late, lasting, id_)
        if track.alarms.events:
            self._save(track)
        elif track not in self.touched:
            self.touched[track] = False
        return "late" if late else ""

    def _reject(self, message: Message, track: Track | None, error: InputError) -> str:
        self._receipts.add(message)
        self.ledger.keep_rejected(
            self._clock.now, message, track.name if track else None, str(error)
        )
        return "rejected"

    def _survive(self, track: Track, error: Exception) -> None:
        text = f"{track.name} failed with {error!r}, a fault in the agent; reset the detector"
        if all(incident["text"] != text for incident in self.ledger.get("incidents", [])):
            log.error("%s failed", track.name, exc_info=error)
            self.ledger.report(self._clock.now, "detector_failed", text)
        self._save(track)

    def _save(self, track: Track) -> None:
        self.journal.save(track)
        self.touched[track] = True

    def has_due_timers(self, wall: float) -> bool:
        return any(track.is_due(wall) for track in self.tracks.values())

    def run_timers(self, wall: float) -> None:
        """Let the detectors' time pass. Every message sent before `wall` must have been taken."""
        for track in self.tracks.values():
            if track.is_due(wall):
                track.advanced_to = track.tally.now(wall)
                try:
                    track.detector.advance(track.advanced_to)
                except Exception as error:
                    self._survive(track, error)
                self._pulse()
                self.touched.setdefault(track, False)
                if track.alarms.events:
                    self._save(track)

    def end_shelving(self) -> None:
        for track in self.tracks.values():
            if track.alarms.shelf_deadline <= self._clock.now:
                track.alarms.end_shelving(self._clock.now)
                self._save(track)

    def follow_clock_step(self, seconds: float) -> None:
        """The detectors' clocks run on evenly when the wall clock jumps."""
        for track in self.tracks.values():
            track.tally.skew_seconds -= seconds
            self.journal.save(track)
        way = "forward" if seconds > 0 else "back"
        text = f"this computer's clock stepped {way} by {format_duration(abs(seconds))}"
        self.ledger.report(self._clock.now, "clock_stepped", text)

    def start_listening(self, *, in_new_session: bool) -> None:
        """Commit this before subscribing."""
        for track in self.tracks.values():
            deadline = track.detector.deadline
            track.detector.start(track.tally.now(self._clock.now))
            if track.detector.deadline != deadline:
                self.journal.save(track)
        if in_new_session:
            self._receipts.expire_all()
        if in_new_session and self.ledger.get("had_session"):
            self.ledger.add("sessions_lost")
            self.ledger.report(
                self._clock.now,
                "session_lost",
                "the broker has lost the agent's session, so messages may have been lost; "
                "turn on its persistence",
            )
        self.ledger.set("had_session", True)

    def commit(self) -> None:
        changes, ledger, clock = self.journal.take_changes(), self.ledger, self._clock
        deliveries = self._receipts.deliveries
        progress = {"seq": self.journal.last_seq, "journal_start": self.journal.start}
        ledger.set("progress", progress | {"deliveries": deliveries})
        if abs(clock.latest - ledger.get("clock", 0.0)) > _CLOCK_SAVED_EVERY_SECONDS:
            ledger.set("clock", clock.latest)
        changes.receipts = self._receipts.take_unsaved()
        changes.facts = ledger.take_unsaved()
        self.store.commit(changes, clock.now, deliveries)
