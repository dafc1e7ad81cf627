"""What the agent shows of itself, at a bounded rate: each detector's state, and its health."""

import math

from agent import __version__
from agent.core.stamps import format_stamp
from agent.daemon.clock import Clock
from agent.daemon.engine import Engine
from agent.daemon.keeper import Keeper
from agent.daemon.ledger import Ledger
from agent.daemon.outlet import Outlet
from agent.daemon.track import Track
from agent.detect.contract import Json

STATE_EVERY_SECONDS = 2.0
HEARTBEAT_SECONDS = 60.0
_STATES_AT_ONCE = 25


class Board:
    """Another thread may read `health` and `states`: values are replaced, never changed."""

    def __init__(self, site: str, clock: Clock) -> None:
        self.site = site
        self.health: Json = {}
        self.states: dict[str, Json] = {}
        self._clock = clock
        self._started = format_stamp(round(clock.now))
        self._lasting: Json = {"events_waiting": 0, "store_bytes": 0} | Ledger({}).describe()
        self._outdated: dict[Track, None] = {}
        self._shown_at: dict[Track, float] = {}
        self._health_shown: tuple[float, Json] = (-math.inf, {})

    def show_all(self, engine: Engine, outlet: Outlet | None) -> None:
        self._outdated, self._shown_at = {}, {}
        self.states = {name: track.describe() for name, track in engine.tracks.items()}
        for name, track in engine.tracks.items():
            if outlet:
                outlet.show(track, self.states[name], urgent=False)

    def committed(self, engine: Engine, outlet: Outlet | None) -> None:
        """A detector with an event is shown at once. The others wait for `show_outdated`."""
        for track, had_event in engine.touched.items():
            if had_event:
                self._show(track, outlet, urgent=True)
            else:
                self._outdated[track] = None
        engine.touched.clear()

    def show_outdated(self, outlet: Outlet | None) -> None:
        before = self._clock.monotonic - STATE_EVERY_SECONDS
        due = [track for track in self._outdated if self._shown_at.get(track, before) <= before]
        for track in due[:_STATES_AT_ONCE]:
            self._show(track, outlet, urgent=False)

    def _show(self, track: Track, outlet: Outlet | None, *, urgent: bool) -> None:
        self._outdated.pop(track, None)
        self._shown_at[track] = self._clock.monotonic
        self.states[track.name] = track.describe()
        if outlet:
            outlet.show(track, self.states[track.name], urgent=urgent)

    def update_health(self, keeper: Keeper, problems: list[str], mqtt: str | None) -> None:
        """Without an engine, the counts stay as they were last committed."""
        if (engine := keeper.engine) and keeper.pruner:
            waiting = engine.store.last_event_seq() - engine.ledger.get("events_sent", 0)
            figures = {"events_waiting": waiting, "store_bytes": keeper.pruner.used_bytes}
            self._lasting = figures | engine.ledger.describe()
        self.health = {
            "status": "degraded" if problems else "up",
            "problems": problems,
            "site": self.site,
            "version": __version__,
            "started": self._started,
            "mqtt": mqtt,
            **self._lasting,
        }

    def take_health(self, *, at_once: bool) -> Json | None:
        """Health, if it is time to publish it."""
        shown_at, shown = self._health_shown
        pause = HEARTBEAT_SECONDS if self.health == shown else STATE_EVERY_SECONDS
        at_once = at_once or self.health["problems"] != shown.get("problems")
        if not at_once and self._clock.monotonic - shown_at < pause:
            return None
        self._health_shown = self._clock.monotonic, self.health
        return self.health | {"time": format_stamp(round(self._clock.now))}
