"""The active alarms, and which routes have been told of each.

Invariants:
- A route is told of an episode once, and then only reminded.
- A route is told of a clear if, and only if, it was told of the raise.
"""

import math

from agent.core.events import Json
from agent.notify.outbox import Notice, Outbox
from agent.notify.state import State
from agent.spec.notify import RouteSpec

_TABLE = "episodes"


def key_of(site: str, detector: str, alarm: str) -> str:
    """A fault of the monitoring itself has no detector, and its `alarm` names what failed."""
    return f"{site}/{detector}/{alarm}"


class Episodes:
    """Alarms are JSON with the fields of a `raised` event, and an up-to-date `state`."""

    def __init__(self, state: State, routes: dict[str, RouteSpec]) -> None:
        self.outboxes = {name: Outbox(state, name) for name in routes}
        self.paused_until: dict[tuple[str, str], float] = {}
        """By site and detector."""
        self._state, self._routes = state, routes
        self._active = state.table(_TABLE)

    def __len__(self) -> int:
        return len(self._active)

    def keys(self) -> list[str]:
        return list(self._active)

    def alarm(self, key: str) -> Json | None:
        return self._active[key]["alarm"] if key in self._active else None

    def update(self, key: str, alarm: Json, now: float) -> None:
        """Begin an episode, or bring one up to date. One that it replaces ends without a word."""
        before = self._active.get(key, {"alarm": None, "told": {}})
        if alarm != before["alarm"]:
            self._state.put(_TABLE, key, before | {"alarm": alarm})
            self._tell(key, now)

    def refresh(self, key: str, figures: Json) -> None:
        """New figures for later notices. They come often, and are not worth a write to disk."""
        self._active[key]["alarm"] = self._active[key]["alarm"] | figures

    def clear(self, key: str, cleared: Json, now: float) -> None:
        episode = self._active[key]
        self._state.remove(_TABLE, key)
        for route, told in episode["told"].items():
            if route in self.outboxes:
                self.outboxes[route].withdraw_reminder(told["id"])
                self.outboxes[route].add(Notice("cleared", episode["alarm"], cleared), now)

    def advance(self, now: float) -> None:
        """Tell new routes and those that a pause kept quiet, and queue due reminders."""
        for key in self.keys():
            self._tell(key, now, may_remind=True)

    def _tell(self, key: str, now: float, *, may_remind: bool = False) -> None:
        episode = self._active[key]
        alarm = episode["alarm"]
        site, detector = alarm["site"], alarm["detector"]
        is_paused = now < self.paused_until.get((site, detector), -math.inf)
        is_quiet = is_paused or alarm["state"] == "shelved"
        for name, route in self._routes.items():
            outbox, told = self.outboxes[name], episode["told"].get(name)
            if told is None or told["id"] != alarm["id"]:
                if is_quiet or not route.takes(site, detector or None, alarm["severity"]):
                    continue
                if told:
                    outbox.withdraw_reminder(told["id"])
                outbox.add(Notice("raised", alarm), now)
            elif is_quiet or alarm["state"] == "acknowledged":
                outbox.withdraw_reminder(alarm["id"])
                continue
            elif may_remind and abs(now - told["at"]) >= (route.remind_every or math.inf):
                outbox.remind(alarm, now)
            else:
                continue
            episode["told"][name] = {"id": alarm["id"], "at": now}
            self._state.put(_TABLE, key, episode)
