"""Emptying one route's outbox, in a thread of its own so that a slow service holds up no other."""

import logging
import time
from concurrent.futures import Future, ThreadPoolExecutor

from agent.core.events import Json
from agent.notify.destination import Destination
from agent.notify.outbox import Batch, Outbox
from agent.notify.wording import compose

log = logging.getLogger(__name__)

_FIRST_BACKOFF_SECONDS = 1.0
LONGEST_BACKOFF_SECONDS = 60.0


class Sender:
    """Sends one message at a time, and tries again with backoff for as long as it takes."""

    def __init__(self, name: str, destination: Destination, outbox: Outbox) -> None:
        self.name = name
        self.problem: str | None = None
        self._destination, self._outbox = destination, outbox
        self._thread = ThreadPoolExecutor(1)
        self._sending: tuple[Batch, Future[str | None]] | None = None
        self._backoff_seconds, self._retry_at = _FIRST_BACKOFF_SECONDS, 0.0
        self._sent = 0

    @property
    def is_sending(self) -> bool:
        return self._sending is not None

    def figures(self) -> Json:
        return {"sent": self._sent, "waiting": len(self._outbox)}

    def start_next(self, now: float) -> None:
        if self._sending or time.monotonic() < self._retry_at:
            return
        if batch := self._outbox.next_batch(now):
            message = compose(list(batch.notices.values()), self._destination.room)
            self._sending = batch, self._thread.submit(self._destination.send, message)
        elif not self._outbox:
            self.problem = None

    def collect(self, now: float) -> None:
        """Record the result of a send that has ended."""
        if not self._sending or not self._sending[1].done():
            return
        (batch, future), self._sending = self._sending, None
        # Only an exception's type is shown, since its text may quote the URL.
        error = future.exception()
        failure = f"Apprise failed with {type(error).__name__}" if error else future.result()
        problem = failure and f"route {self.name}: {failure}"
        if problem:
            if problem != self.problem:
                log.warning("%s; trying again", problem)
            self._retry_at = time.monotonic() + self._backoff_seconds
            self._backoff_seconds = min(2 * self._backoff_seconds, LONGEST_BACKOFF_SECONDS)
        else:
            self._outbox.record_sent(batch, now)
            self._sent += 1
            self._backoff_seconds = _FIRST_BACKOFF_SECONDS
            log.info("route %s: sent %d of its notices", self.name, len(batch.notices))
        self.problem = problem
