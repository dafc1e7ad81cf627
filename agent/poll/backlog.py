"""The messages that the broker has yet to accept, kept in memory up to a bound."""

import contextlib
import functools
import socket
import threading
from collections import deque

from agent.core.events import Json
from agent.mqtt.connection import Connection, to_payload

MOST_BYTES = 20 * 10**6
_OVERHEAD_BYTES = 100
"""What Python needs to hold a message, beside its payload."""

_Message = tuple[str, bytes]


class Backlog:
    """Any thread may `add`, which makes `wake` readable. When full, it drops the oldest."""

    def __init__(self, most_bytes: int = MOST_BYTES) -> None:
        self.dropped = 0
        self.wake, self._waker = socket.socketpair()
        self.wake.setblocking(False)
        self._waker.setblocking(False)
        self._most_bytes, self._bytes = most_bytes, 0
        self._lock = threading.Lock()
        self._waiting: deque[_Message] = deque()
        self._in_flight: dict[object, _Message] = {}
        self._refusals: dict[str, str] = {}
        self._has_overflowed = False

    def __len__(self) -> int:
        return len(self._waiting) + len(self._in_flight)

    @property
    def problems(self) -> list[str]:
        found = [
            f"the broker refuses {topic} ({reason}); let this login write it in the ACL"
            for topic, reason in self._refusals.items()
        ]
        if self._has_overflowed:
            found.append("the backlog was full, so the oldest readings were dropped")
        return found

    def add(self, topic: str, document: Json) -> None:
        payload = to_payload(document)
        with self._lock:
            self._waiting.append((topic, payload))
            self._bytes += len(payload) + _OVERHEAD_BYTES
            while self._bytes > self._most_bytes:
                self._take()
                self.dropped += 1
                self._has_overflowed = True
        with contextlib.suppress(BlockingIOError):
            self._waker.send(b"\0")

    def resend(self) -> None:
        """Call this on a new connection. The stamps let the agent recognise a second copy."""
        with self._lock:
            for message in reversed(self._in_flight.values()):
                self._waiting.appendleft(message)
                self._bytes += len(message[1]) + _OVERHEAD_BYTES
            self._in_flight.clear()

    def publish(self, connection: Connection) -> None:
        """Publish what there is room for, oldest first."""
        with contextlib.suppress(BlockingIOError):
            self.wake.recv(65536)
        with self._lock:
            while self._waiting and connection.room > 0:
                ticket = object()
                message = self._in_flight[ticket] = self._take()
                connection.publish(*message, then=functools.partial(self._answered, ticket))

    def _take(self) -> _Message:
        message = self._waiting.popleft()
        self._bytes -= len(message[1]) + _OVERHEAD_BYTES
        return message

    def _answered(self, ticket: object, refusal: str | None) -> None:
        with self._lock:
            topic, _ = self._in_flight.pop(ticket)
            self._has_overflowed &= bool(self._waiting)
            if refusal:
                # Keeping it would hold up the other topics.
                self._refusals[topic] = refusal
                self.dropped += 1
            else:
                self._refusals.pop(topic, None)
