"""What the broker retains of each site, numbered so that a page can ask what has changed."""

import json
import math
import secrets
import threading
from collections import deque
from typing import Any, NamedTuple

from agent.core.errors import InputError
from agent.core.events import Event, Json, finite_or_null
from agent.core.stamps import parse_stamp

GRACE_SECONDS = 15.0
"""Health is overdue this long after its `next_due`."""
EVENTS_KEPT = 1000
_DEFAULT_HEARTBEAT_SECONDS = 60.0
_LARGEST_PAYLOAD_BYTES = 64 * 1024
_MOST_TOPICS = 50_000
_STARTING = "the broker has yet to send what it retains"


class Key(NamedTuple):
    """`part` is health, state, alarms or bridge, as in the topic; or overdue, which we add."""

    site: str
    part: str
    name: str


class RetainedCache:
    """The broker's thread writes it, and requests read it. Values are replaced, never changed."""

    def __init__(self, prefix: str) -> None:
        self._prefix = f"{prefix}/"
        self._lock = threading.Lock()
        self._epoch = secrets.token_hex(4)
        self._revision = 0
        self._entries: dict[Key, tuple[int, Any]] = {}
        """In order of revision. An emptied topic stays, as None, so that pages hear of it."""
        self._due: dict[Key, float] = {}
        self._unconfirmed: set[Key] = set()
        self.events: deque[Json] = deque(maxlen=EVENTS_KEPT)
        """Those heard since the start."""
        self.problem: str | None = _STARTING
        """Why the cache may be out of date."""

    @property
    def cursor(self) -> str:
        return f"{self._epoch}-{self._revision}"

    @property
    def is_starting(self) -> bool:
        return self.problem == _STARTING

    def take(self, topic: str, payload: bytes, now: float) -> None:
        site, _, rest = topic.removeprefix(self._prefix).partition("/")
        part, _, name = rest.partition("/")
        key = Key(site, part, name)
        if not topic.startswith(self._prefix) or part not in _CHECKS:
            return
        value = _parse(part, payload) if payload else None
        if part == "events":
            if value and "unreadable" not in value:
                self.events.append(value)
            return
        self._unconfirmed.discard(key)
        self._put(key, value)
        if part == "health":
            self._due[key] = _due_at(value, now) if value else math.inf
            self._put(key._replace(part="overdue"), now > self._due[key] or None)

    def mark_overdue(self, now: float) -> None:
        for key, due in self._due.items():
            self._put(key._replace(part="overdue"), now > due or None)

    def set_problem(self, problem: str | None) -> None:
        if problem != self.problem:
            with self._lock:
                self.problem = problem
                self._revision += 1

    def begin_refresh(self) -> None:
        """A new connection gets every retained message again, but no word of those emptied."""
        self._unconfirmed = {key for key in self._entries if key.part != "overdue"}

    def end_refresh(self) -> None:
        for key in self._unconfirmed:
            if key.part == "health" and not key.name and self._entries[key][1]:
                # A site that the broker has forgotten must not drop out of sight.
                self._put(key, {"status": "unknown"})
            else:
                self._put(key, None)
        self._unconfirmed = set()

    def changes(self, cursor: str) -> Json:
        """Those after `cursor`. For a cursor that is not ours, everything, and `whole` is true."""
        epoch, _, number = cursor.partition("-")
        is_whole = epoch != self._epoch or not number.isdecimal() or len(number) > 18
        since, changes = 0 if is_whole else int(number), []
        with self._lock:
            for key, (revision, value) in reversed(self._entries.items()):
                if revision <= since:
                    break
                if value is not None or not is_whole:
                    changes.append([*key, value])
            changes.reverse()
            return {
                "cursor": self.cursor,
                "whole": is_whole,
                "changes": changes,
                "broker_problem": self.problem,
            }

    def sites(self, *expected: str) -> Json:
        """The sites as `/api/sites` gives them."""
        entries = self.changes("")["changes"]
        sites: Json = {
            name: {"health": None, "alarms": [], "detectors": {}}
            | {"processes": {}, "overdue": [], "bridge": None}
            for name in sorted({*expected, *(entry[0] for entry in entries)})
        }
        for site_name, part, name, value in entries:
            site = sites[site_name]
            if part == "alarms":
                site["alarms"].append(value)
            elif part == "overdue":
                site["overdue"].append(name or "agent")
            elif name:
                site["detectors" if part == "state" else "processes"][name] = value
            elif part != "state":
                site[part] = value
        return sites

    def _put(self, key: Key, value: Any) -> None:
        if value == self._entries.get(key, (0, None))[1]:
            return
        if len(self._entries) >= _MOST_TOPICS and key not in self._entries:
            raise OverflowError(f"the broker retains more than {_MOST_TOPICS:,} topics of sites")
        with self._lock:
            self._revision += 1
            self._entries.pop(key, None)
            self._entries[key] = self._revision, value


def _is_event(value: Any) -> bool:
    return bool(Event.model_validate(value))


_CHECKS = {
    "health": lambda value: isinstance(value, dict) and isinstance(value.get("status"), str),
    "state": lambda value: isinstance(value, dict),
    "bridge": lambda value: value in (0, 1),
    "alarms": _is_event,
    "events": _is_event,
}


def _parse(part: str, payload: bytes) -> Any:
    """What cannot be read is kept as such, so that the page says so and does not look calm."""
    try:
        if len(payload) <= _LARGEST_PAYLOAD_BYTES:
            value = finite_or_null(json.loads(payload))
            if _CHECKS[part](value):
                return value
    except (ValueError, RecursionError):
        pass
    return {"unreadable": payload[:100].decode(errors="replace")}


def _due_at(health: Json, now: float) -> float:
    """By the site's clock or by ours, whichever is sooner: a wrong clock must not hide silence."""
    try:
        sent = parse_stamp(health.get("time", now))
        due = parse_stamp(health.get("next_due", sent + _DEFAULT_HEARTBEAT_SECONDS))
    except InputError:
        return -math.inf
    return min(due, now + due - sent) + GRACE_SECONDS
