"""The life cycle of one detector's alarms.

Invariants:
- Each `raised` event is followed by exactly one `cleared`, whatever an operator does between.
- A shelved alarm announces no new episode. One that is still there at the end of the shelving
  is announced then.
- An event's id depends only on the inputs and commands before it, and an operator's commands do
  not change the ids of `raised` and `cleared`.
"""

import hashlib
import json
import math
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, field
from typing import Literal

from agent.core.events import AlarmName, Event, EventState, Json, Severity, finite_or_null
from agent.core.stamps import format_minute, format_stamp

State = Literal["normal", "raised", "acknowledged", "shelved", "shelved_normal", "hidden"]
Action = Literal["raise", "clear", "acknowledge", "shelve", "unshelve"]

# (state, action): (next state, events). What is not listed does nothing.
TRANSITIONS: dict[tuple[State, Action], tuple[State, tuple[EventState, ...]]] = {
    ("normal", "raise"): ("raised", ("raised",)),
    ("normal", "shelve"): ("shelved_normal", ("shelved",)),
    ("raised", "clear"): ("normal", ("cleared",)),
    ("raised", "acknowledge"): ("acknowledged", ("acknowledged",)),
    ("raised", "shelve"): ("shelved", ("shelved",)),
    ("acknowledged", "clear"): ("normal", ("cleared",)),
    ("acknowledged", "shelve"): ("shelved", ("shelved",)),
    ("shelved", "clear"): ("shelved_normal", ("cleared",)),
    ("shelved", "shelve"): ("shelved", ("shelved",)),
    ("shelved", "unshelve"): ("raised", ("unshelved",)),
    ("shelved_normal", "raise"): ("hidden", ()),
    ("shelved_normal", "shelve"): ("shelved_normal", ("shelved",)),
    ("shelved_normal", "unshelve"): ("normal", ("unshelved",)),
    ("hidden", "clear"): ("shelved_normal", ()),
    ("hidden", "shelve"): ("hidden", ("shelved",)),
    ("hidden", "unshelve"): ("raised", ("unshelved", "raised")),
}
_ANNOUNCED: dict[State, EventState] = {
    "raised": "raised",
    "acknowledged": "acknowledged",
    "shelved": "shelved",
}


@dataclass
class _Alarm:
    state: State = "normal"
    episodes: int = 0
    commands: int = 0
    raised_at: float = 0.0
    updated_at: float = 0.0
    text: str = ""
    details: Json = field(default_factory=dict)
    shelved_until: float | None = None


class Alarms:
    """The alarms of one detector. Events gather in `events` until the caller takes them."""

    def __init__(self, site: str, detector: str, severities: Mapping[AlarmName, Severity]) -> None:
        self.site = site
        self.detector = detector
        self.severities = severities
        self.names = tuple(severities)
        self.events: list[Event] = []
        self.revision = 0
        """Goes up whenever `announced()` may have changed."""
        self._alarms = {name: _Alarm() for name in severities}

    def is_active(self, name: AlarmName) -> bool:
        state = self._alarms[name].state
        return state in _ANNOUNCED or state == "hidden"

    def raise_(self, name: AlarmName, time: float, text: str, details: Json) -> None:
        """Begin an episode, or update the figures of the one under way."""
        alarm = self._alarms[name]
        if not self.is_active(name):
            alarm.episodes += 1
            alarm.raised_at = time
        alarm.updated_at, alarm.text, alarm.details = time, text, finite_or_null(details)
        self.revision += 1
        self._apply(name, "raise", time, text, details)

    def clear(self, name: AlarmName, time: float, text: str, details: Json) -> None:
        """End the episode, if there is one."""
        self._apply(name, "clear", time, text, details)

    def command(
        self,
        name: AlarmName,
        action: Literal["acknowledge", "shelve", "unshelve"],
        time: float,
        *,
        who: str,
        why: str,
        until: float | None = None,
    ) -> bool:
        """An operator's action; `until` is for shelving. False when it changes nothing."""
        alarm = self._alarms[name]
        repeated = action == "shelve" and until == alarm.shelved_until
        if repeated or (alarm.state, action) not in TRANSITIONS:
            return False
        alarm.commands += 1
        alarm.shelved_until = until
        details: Json = {"who": who, "why": why}
        text = f"{name} alarm of {self.detector} {action}d by {who}"
        if until is not None:
            details["until"] = format_stamp(until)
            text += f" until {format_minute(until)}"
        self._apply(name, action, time, f"{text}: {why}" if why else text, details)
        return True

    def reset(self, time: float, *, who: str, why: str) -> None:
        """End every episode after maintenance.

        Where that announces nothing, an `acknowledged` event of the first alarm records the reset.
        """
        text = f"{self.detector} reset by {who}" + (f": {why}" if why else "")
        details = {"command": "reset", "who": who, "why": why}
        quiet = not self.announced()
        for name in self.names:
            self.clear(name, time, text, details)
        if quiet:
            self._alarms[self.names[0]].commands += 1
            self.events.append(self._event(self.names[0], "acknowledged", time, text, details))

    def dismiss(self, names: Iterable[AlarmName], time: float, *, who: str, why: str) -> None:
        """End episodes that an operator says were nothing."""
        text = f"{self.detector} dismissed by {who}" + (f": {why}" if why else "")
        for name in names:
            self.clear(name, time, text, {"command": "dismiss", "who": who, "why": why})

    def adopt(self, other: "Alarms", names: Iterable[AlarmName], time: float, why: str) -> None:
        """Raise and clear to agree with a detector that has been run again over its history."""
        for name in names:
            theirs = other._alarms[name]
            if other.is_active(name):
                at = theirs.updated_at if self.is_active(name) else theirs.raised_at
                self.raise_(name, at, theirs.text, theirs.details)
            else:
                text = f"{name} alarm of {self.detector} cleared: {why}"
                self.clear(name, time, text, {"who": "the agent", "why": why})

    @property
    def ever_raised(self) -> list[AlarmName]:
        return [name for name, alarm in self._alarms.items() if alarm.episodes]

    @property
    def shelved(self) -> dict[AlarmName, float]:
        """When each shelved alarm comes back."""
        return {n: a.shelved_until for n, a in self._alarms.items() if a.shelved_until is not None}

    @property
    def shelf_deadline(self) -> float:
        return min(self.shelved.values(), default=math.inf)

    def end_shelving(self, now: float) -> None:
        """Unshelve what is due. `now` is the operators' clock, not the data's."""
        for name, until in self.shelved.items():
            if until <= now:
                self.command(name, "unshelve", until, who="the agent", why="the time is up")

    def announced(self) -> dict[AlarmName, Event]:
        """The active alarms with fresh figures, each with the id and time of its `raised`."""
        return {
            name: self._raised(name).model_copy(
                update={
                    "state": _ANNOUNCED[alarm.state],
                    "details": alarm.details | {"updated": format_stamp(alarm.updated_at)},
                }
            )
            for name, alarm in self._alarms.items()
            if alarm.state in _ANNOUNCED
        }

    def save(self) -> Json:
        return {name: asdict(alarm) for name, alarm in self._alarms.items()}

    def restore(self, state: Json) -> None:
        self._alarms = {name: _Alarm(**state.get(name, {})) for name in self.names}

    def _apply(
        self, name: AlarmName, action: Action, time: float, text: str, details: Json
    ) -> None:
        alarm = self._alarms[name]
        alarm.state, states = TRANSITIONS.get((alarm.state, action), (alarm.state, ()))
        for state in states:
            self.revision += 1
            self.events.append(
                self._raised(name)
                if state == "raised"
                else self._event(name, state, time, text, details)
            )

    def _raised(self, name: AlarmName) -> Event:
        alarm = self._alarms[name]
        return self._event(name, "raised", alarm.raised_at, alarm.text, alarm.details)

    def _event(
        self, name: AlarmName, state: EventState, time: float, text: str, details: Json
    ) -> Event:
        alarm = self._alarms[name]
        serial = alarm.episodes if state in ("raised", "cleared") else alarm.commands
        stamp = format_stamp(time)
        identity = json.dumps([self.site, self.detector, name, state, stamp, serial])
        return Event(
            id=hashlib.sha256(identity.encode()).hexdigest()[:24],
            site=self.site,
            detector=self.detector,
            alarm=name,
            state=state,
            severity=self.severities[name],
            time=stamp,
            text=text,
            details=details,
        )
