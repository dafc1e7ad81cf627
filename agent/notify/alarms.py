"""Following the agents' alarms: by their events, and by their retained topics where those differ.

Events are exact and in order, but those from before the first start never come, nor do those that
a broker lost. Retained topics are the present state, but may overtake the events that led to it. So
a retained topic counts only once its site's events have stopped coming, and it still differs.
"""

import math
from typing import Any, NamedTuple

from pydantic import ValidationError

from agent.core.errors import InputError
from agent.core.events import Event, Json
from agent.core.stamps import format_stamp, parse_stamp
from agent.notify.episodes import Episodes, key_of
from agent.notify.state import State

SETTLE_SECONDS = 2.0
MOST_ALARMS = 10_000
_IDS_KEPT = 20_000
_LONGEST_TEXT = 600
_LONGEST_NAME = 200
_DETAILS = ("hours_to_limit", "start_maintenance_by", "safe_until", "updated", "command")
_STATE_AFTER = {"acknowledged": "acknowledged", "shelved": "shelved", "unshelved": "raised"}


class _Retained(NamedTuple):
    site: str
    alarm: Json | None
    since: float


class AlarmTracker:
    """Turns the messages of every site into changes of `Episodes`."""

    def __init__(self, state: State, episodes: Episodes) -> None:
        self._state, self._episodes = state, episodes
        self._seen = state.table("seen")
        """The ids of recent events, and `ended <id>` for each episode that a clear has ended."""
        self._unsettled: dict[str, _Retained] = {}
        self._last_event: dict[str, float] = {}
        self._active_by_state: dict[tuple[str, str], tuple[list[Any], float]] = {}
        self._raised_at: dict[str, float] = {}

    def on_connect(self) -> None:
        """The retained topics are about to come again."""
        self._unsettled.clear()
        self._active_by_state.clear()
        self._episodes.paused_until.clear()

    def on_event(self, site: str, document: Any, now: float) -> None:
        event = _read_event(site, document)
        self._last_event[site] = now
        if event["id"] in self._seen:
            return
        key = key_of(site, event["detector"], event["alarm"])
        alarm, retained = self._episodes.alarm(key), self._unsettled.get(key)
        if event["state"] == "raised":
            if retained and retained.alarm is None:
                del self._unsettled[key]
            is_known = alarm is not None and alarm["id"] == event["id"]
            if not is_known and f"ended {event['id']}" not in self._seen:
                self._begin(key, event, now)
        elif alarm and event["state"] == "cleared":
            self._remember(f"ended {alarm['id']}")
            self._end(key, event, now)
        elif alarm and "command" not in event["details"]:
            if retained and retained.alarm and retained.alarm["id"] == alarm["id"]:
                del self._unsettled[key]
            self._episodes.update(key, alarm | {"state": _STATE_AFTER[event["state"]]}, now)
        self._remember(event["id"])

    def on_retained_alarm(
        self, site: str, detector: str, name: str, document: Any, now: float
    ) -> None:
        """`document` is None for an emptied topic."""
        key = key_of(site, detector, name)
        retained = None if document is None else _read_event(site, document)
        if retained and (retained["detector"], retained["alarm"]) != (detector, name):
            raise InputError("the alarm is not that of its topic")
        alarm = self._episodes.alarm(key)
        if alarm and retained and alarm["id"] == retained["id"]:
            self._episodes.refresh(key, {"text": retained["text"], "details": retained["details"]})
        before = self._unsettled.get(key)
        if before and _identity(before.alarm) == _identity(retained):
            # Fresh figures must not put off the moment at which it counts.
            now = before.since
        elif len(self._unsettled) >= MOST_ALARMS:
            raise InputError(f"more than {MOST_ALARMS:,} alarms change at once")
        self._unsettled[key] = _Retained(site, retained, now)

    def on_state(self, site: str, detector: str, document: Any, now: float) -> None:
        state = document if isinstance(document, dict) else {"alarms": []}
        if isinstance(state.get("alarms"), list):
            self._active_by_state[site, detector] = state["alarms"][:20], now
        self._episodes.paused_until.pop((site, detector), None)
        if isinstance(pause := state.get("paused"), dict):
            until = parse_stamp(pause["until"]) if pause.get("until") else math.inf
            self._episodes.paused_until[site, detector] = until

    def on_agent_alive(self, site: str, now: float) -> None:
        """A running agent's states are current. An alarm that they lack has cleared unseen."""
        for key in self._episodes.keys():  # noqa: SIM118
            alarm = self._episodes.alarm(key)
            if alarm and alarm["site"] == site and key not in self._unsettled:
                names, at = self._active_by_state.get((site, alarm["detector"]), ([], -math.inf))
                if at > self._raised_at.get(key, 0.0) and alarm["alarm"] not in names:
                    self._unsettled[key] = _Retained(site, None, now)

    def reconcile(self, now: float) -> None:
        """Call this only when the broker has no backlog."""
        for key, (site, retained, since) in list(self._unsettled.items()):
            if any(abs(now - at) < SETTLE_SECONDS for at in (since, self._last_event.get(site, 0))):
                continue
            del self._unsettled[key]
            if retained is None:
                if self._episodes.alarm(key):
                    text = "it is no longer active; the event of its clear has not come"
                    self._end(key, {"time": format_stamp(now), "text": text, "details": {}}, now)
            elif f"ended {retained['id']}" not in self._seen and retained["state"] != "cleared":
                # A bridge does not repeat a deletion, so an alarm that has ended can come back.
                self._begin(key, retained, now)

    def _begin(self, key: str, alarm: Json, now: float) -> None:
        if not self._episodes.alarm(key) and len(self._episodes) >= MOST_ALARMS:
            raise InputError(f"more than {MOST_ALARMS:,} alarms are active")
        self._raised_at[key] = now
        self._episodes.update(key, alarm, now)

    def _end(self, key: str, cleared: Json, now: float) -> None:
        self._raised_at.pop(key, None)
        self._episodes.clear(key, cleared, now)

    def _remember(self, name: str) -> None:
        self._state.put("seen", name, 1)
        if len(self._seen) > _IDS_KEPT:
            self._state.remove("seen", next(iter(self._seen)))


def _identity(alarm: Json | None) -> tuple[str, str] | None:
    return (alarm["id"], alarm["state"]) if alarm else None


def _read_event(site: str, document: Any) -> Json:
    """The event, cut to what a notice needs. Its site is the topic's, which the ACL vouches for."""
    try:
        event = Event.model_validate(document)
    except ValidationError:
        raise InputError("the payload is not an event") from None
    names = event.id, event.detector, event.alarm
    if not all(0 < len(name) <= _LONGEST_NAME and name.isprintable() for name in names):
        raise InputError(f"an event's id and names are 1 to {_LONGEST_NAME} printable characters")
    details = {key: event.details[key] for key in _DETAILS if key in event.details}
    return event.model_dump() | {
        "site": site,
        "time": format_stamp(parse_stamp(event.time)),
        "text": event.text[:_LONGEST_TEXT],
        "details": {k: v for k, v in details.items() if len(str(v)) <= _LONGEST_TEXT},
    }
