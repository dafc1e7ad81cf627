"""Sending the stored events in order, until the broker has accepted each.

The broker has answered every event up to the fact `events_answered`. Of those, the ones in
`events_refused` still wait, and `events_sent` is the last before the first of them.
"""

import functools
import time
from collections import deque

from agent.mqtt.connection import TOO_LARGE, Connection
from agent.store.metadata import Metadata
from agent.store.store import Store

REFUSAL_PAUSE_SECONDS = 5.0
_PAUSE_AN_EVENT_SECONDS = 0.1
_RESENT_SECONDS = 3600.0
"""Twice the time between two saves of a Mosquitto with its default settings."""
_MOST_RESENT = 1000
_MARK_EVERY_SECONDS = 600.0
_MARKS_KEPT = 8
_UNANSWERED, _ACCEPTED = "unanswered", "accepted"


def forget_old_acceptances(metadata: Metadata, now: float) -> None:
    """Call this only while the broker is connected, and so has had its chance to save."""
    oldest = now - _RESENT_SECONDS - _MARK_EVERY_SECONDS
    if marks := metadata.get("accepted_since"):
        metadata.set("accepted_since", [mark for mark in marks if mark[0] > oldest])


def send_recent_events_again(metadata: Metadata) -> int:
    """Put back what a broker accepted lately, and may not have saved. Gives how many."""
    if not (marks := metadata.get("accepted_since")):
        return 0
    answered = metadata.events_answered
    start = min(answered, max(min(seq for _, seq in marks), answered - _MOST_RESENT))
    refused = [pair for pair in metadata.get("events_refused", []) if pair[0] <= start]
    _record(metadata, start, dict(refused))
    return answered - start


def _record(metadata: Metadata, answered: int, refused: dict[int, str]) -> None:
    metadata.set("events_answered", answered)
    metadata.set("events_refused", [list(pair) for pair in refused.items()])
    metadata.set("events_sent", min(refused, default=answered + 1) - 1)


class Outbox:
    """The events on one connection.

    An event that the broker refuses while it takes others is passed over, and offered again from
    time to time. While the broker refuses them all, they wait in order.
    """

    def __init__(self, connection: Connection, topic: str, store: Store, metadata: Metadata):
        self._connection, self._topic = connection, topic
        self._store, self._metadata = store, metadata
        self._blocked_by: str | None = None
        self.start_again()

    def start_again(self) -> None:
        """Go on from what the metadata says."""
        self._offered_seq = self._metadata.events_answered
        self._refused: dict[int, str] = dict(self._metadata.get("events_refused", []))
        self._answers: dict[int, str] = {}
        self._to_retry: deque[int] = deque()
        self._is_empty = False
        self._resume_at = self._retry_at = 0.0

    @property
    def is_idle(self) -> bool:
        return self._is_empty or time.monotonic() < self._resume_at

    @property
    def refusal(self) -> str | None:
        """Why an event waits."""
        return self._blocked_by or next(iter(self._refused.values()), None)

    def note_new_events(self) -> None:
        self._is_empty, self._resume_at = False, 0.0

    def send(self) -> None:
        connection = self._connection
        while connection.room > 0 and not self.is_idle and not self._awaits_verdict():
            rows = self._store.events_after(self._offered_seq, connection.room)
            self._is_empty = len(rows) < connection.room
            self._answers |= {seq: _UNANSWERED for seq, _ in rows}
            self._offered_seq = rows[-1][0] if rows else self._offered_seq
            for seq, event in rows:
                then = functools.partial(self._answered, seq)
                connection.publish(self._topic, event.encode(), then=then)
        if self._refused:
            self._retry()

    def _awaits_verdict(self) -> bool:
        """After a refusal, what is in flight shows whether it holds for all events."""
        return any(a not in (_UNANSWERED, _ACCEPTED, TOO_LARGE) for a in self._answers.values())

    def _retry(self) -> None:
        if not self._to_retry and time.monotonic() >= self._retry_at:
            self._to_retry.extend(self._refused)
            pause = REFUSAL_PAUSE_SECONDS + _PAUSE_AN_EVENT_SECONDS * len(self._refused)
            self._retry_at = time.monotonic() + pause
        # One at a time, which leaves the window to new events.
        while self._to_retry and not self._connection.publishing:
            seq = self._to_retry.popleft()
            for _, event in self._store.events_after(seq - 1, 1):
                then = functools.partial(self._retry_answered, seq)
                self._connection.publish(self._topic, event.encode(), then=then)

    def _retry_answered(self, seq: int, refusal: str | None) -> None:
        if refusal is None and seq in self._refused:
            del self._refused[seq]
            _record(self._metadata, self._metadata.events_answered, self._refused)

    def _answered(self, seq: int, refusal: str | None) -> None:
        answers, metadata = self._answers, self._metadata
        if seq not in answers:
            return
        answers[seq], was_refused = refusal or _ACCEPTED, self.refusal
        if refusal is None:
            self._blocked_by = None
            self._mark_acceptance()
        for first, answer in list(answers.items()):
            if answer == _UNANSWERED or not (answer == TOO_LARGE or _ACCEPTED in answers.values()):
                break
            del answers[first]
            if answer != _ACCEPTED:
                self._refused[first] = answer
                self._retry_at = max(self._retry_at, time.monotonic() + REFUSAL_PAUSE_SECONDS)
            _record(metadata, first, self._refused)
        if answers and _UNANSWERED not in answers.values():
            self._blocked_by = next(iter(answers.values()))
            answers.clear()
            self._offered_seq, self._is_empty = metadata.events_answered, False
            self._resume_at = time.monotonic() + REFUSAL_PAUSE_SECONDS
        if self.refusal and not was_refused:
            metadata.add("refused_by_broker")

    def _mark_acceptance(self) -> None:
        """A mark is a time, and the last event that the broker had answered by then."""
        marks, now = self._metadata.get("accepted_since", []), time.time()
        if not marks or abs(now - marks[-1][0]) > _MARK_EVERY_SECONDS:
            # Marks pile up only while the bridge is down, and then the oldest matters most.
            kept = marks[:1] + marks[1:][2 - _MARKS_KEPT :]
            mark = [round(now), self._metadata.events_answered]
            self._metadata.set("accepted_since", [*kept, mark])
