"""Watching the monitoring itself: each process's health, each site's bridge, and our own broker."""

import math
from dataclasses import dataclass
from typing import Any

from agent.core.errors import InputError
from agent.core.events import Json
from agent.core.stamps import format_stamp, parse_stamp
from agent.notify.episodes import Episodes, key_of
from agent.notify.state import State

AGENT, BRIDGE, BROKER = "agent", "bridge", "broker"
DEFAULT_HEARTBEAT_SECONDS = 60.0
"""For health that has no `next_due`."""
HEARTBEATS_TO_SILENCE = 2.5
_LONGEST_HEARTBEAT_SECONDS = 86_400.0
_DEBOUNCE_SECONDS = 10.0
"""A restart takes less than this, and wakes nobody."""
_LINK_DEBOUNCE_SECONDS = 60.0
_DEGRADED_HELPER_SECONDS = 300.0
"""`poll` and `notify` are degraded by one failed read or send, which usually passes."""
_MOST_WATCHED = 10_000
_TEXTS = {
    (AGENT, "down"): "it has stopped or lost the broker, so no alarm can be raised",
    (BRIDGE, "down"): "the link between the site's broker and the centre is down",
}


@dataclass
class _Watch:
    status: str = "unknown"
    text: str = ""
    since: float = 0.0
    """When the status began. For a fault, when the first of a run of faults began."""
    silent_at: float = math.inf


class Liveness:
    """Raises and clears an alarm for each thing watched. What has once been heard stays watched."""

    def __init__(self, state: State, episodes: Episodes, site: str, *, has_agent: bool) -> None:
        """`site` is our own, and `has_agent` whether its agent is expected on this broker."""
        self._state, self._episodes, self._site = state, episodes, site
        self._has_agent = has_agent
        self._watches = {(name, what): _Watch() for name, what in state.table("watched").values()}
        if has_agent:
            self._watches[site, AGENT] = _Watch()

    def restart_timers(self, now: float, site: str | None = None) -> None:
        """After a time in which health could not arrive, silence counts from now."""
        deadline = now + HEARTBEATS_TO_SILENCE * DEFAULT_HEARTBEAT_SECONDS
        for (name, what), watch in self._watches.items():
            if site in (None, name) and what not in (BRIDGE, BROKER):
                watch.silent_at = deadline

    def on_health(self, site: str, what: str, health: Any, now: float, *, retained: bool) -> None:
        """`health` is None for an emptied topic, which ends the watch."""
        if health is None:
            self._forget(site, what, now)
            return
        if not isinstance(health, dict) or health.get("status") not in ("up", "degraded", "down"):
            raise InputError("the payload is not health")
        problems = health.get("problems")
        text = "; ".join(map(str, problems))[:600] if isinstance(problems, list) else ""
        heartbeat, age = _timing(health, now)
        # Live health is timed by its arrival, so that the site's clock does not matter.
        silent_at = now - (age if retained else 0) + HEARTBEATS_TO_SILENCE * heartbeat
        self._set(site, what, health["status"], text, now).silent_at = silent_at

    def on_bridge(self, site: str, document: Any, now: float) -> None:
        if document is None:
            self._forget(site, BRIDGE, now)
        elif document in (0, 1):
            if document and self._is_cut_off(site):
                self.restart_timers(now, site)
            self._set(site, BRIDGE, "up" if document else "down", "", now)
        else:
            raise InputError("a bridge's state is 0 or 1")

    def on_broker(self, problem: str | None, now: float) -> None:
        self._set(self._site, BROKER, "down" if problem else "up", problem or "", now)
        self._judge(self._site, BROKER, now)

    def advance(self, now: float) -> None:
        """Call this only while health can arrive."""
        for site, what in self._watches:
            if what == BRIDGE or not self._is_cut_off(site):
                self._judge(site, what, now)

    def _is_cut_off(self, site: str) -> bool:
        """Behind a bridge that is down, the bridge's alarm says all that is known."""
        is_local = site == self._site and self._has_agent
        return not is_local and self._watches.get((site, BRIDGE), _Watch()).status == "down"

    def _set(self, site: str, what: str, status: str, text: str, now: float) -> _Watch:
        if (site, what) not in self._watches:
            if len(self._watches) >= _MOST_WATCHED:
                raise InputError(f"more than {_MOST_WATCHED:,} processes and bridges report")
            self._state.put("watched", key_of(site, "", what), [site, what])
        watch = self._watches.setdefault((site, what), _Watch())
        if status != watch.status and (status == "up" or watch.status in ("up", "unknown")):
            watch.since = now
        watch.status, watch.text = status, text
        return watch

    def _forget(self, site: str, what: str, now: float) -> None:
        self._watches.pop((site, what), None)
        self._state.remove("watched", key_of(site, "", what))
        self._clear(site, what, "it is no longer watched", now)

    def _judge(self, site: str, what: str, now: float) -> None:
        watch, key = self._watches[site, what], key_of(site, "", what)
        status, since = watch.status, watch.since
        if status != "down" and now >= watch.silent_at:
            status, since = "silent", watch.silent_at
        if status == "up":
            self._clear(site, what, "it is up again", now)
        if status in ("up", "unknown") or abs(now - since) < _debounce(what, status):
            return
        alarm = self._episodes.alarm(key)
        if alarm and alarm["details"]["status"] == status:
            return
        text = (
            "its health is overdue; check the computer and its network"
            if status == "silent"
            else watch.text
        )
        is_minor = status == "degraded" and what == "poll"
        condition = {
            "id": f"{key} {status} {now}",
            "site": site,
            "detector": "",
            "alarm": what,
            "state": "raised",
            "severity": "minor" if is_minor else "major",
            "time": format_stamp(round(since)),
            "text": text or _TEXTS.get((what, status), "it has stopped or lost the broker"),
            "details": {"status": status},
        }
        self._episodes.update(key, condition, now)

    def _clear(self, site: str, what: str, text: str, now: float) -> None:
        if self._episodes.alarm(key := key_of(site, "", what)):
            self._episodes.clear(key, {"time": format_stamp(now), "text": text, "details": {}}, now)


def _debounce(what: str, status: str) -> float:
    if what in (BRIDGE, BROKER):
        return _LINK_DEBOUNCE_SECONDS
    return _DEGRADED_HELPER_SECONDS if status == "degraded" and what != AGENT else _DEBOUNCE_SECONDS


def _timing(health: Json, now: float) -> tuple[float, float]:
    """The seconds from this health to the next, and its age."""
    sent = parse_stamp(health["time"]) if health.get("time") else now
    heartbeat = DEFAULT_HEARTBEAT_SECONDS
    if health.get("next_due"):
        heartbeat = min(max(parse_stamp(health["next_due"]) - sent, 1), _LONGEST_HEARTBEAT_SECONDS)
    return heartbeat, max(0.0, now - sent)
