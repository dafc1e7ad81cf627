"""Replacing a damaged store, and keeping the copy of the detectors that this may need."""

import math
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from sqlite_utils import Database

from agent.core.clock import Clock
from agent.core.durations import DAY
from agent.core.events import Json
from agent.engine.engine import Engine
from agent.store.database import set_aside
from agent.store.salvage import Salvaged, copy_path, salvage, write_copy

_LEAST_PAUSE_SECONDS = 600.0
_FROM_BOTH, _FROM_THE_COPY, _AFRESH = range(3)


class StoreReplacement:
    """The work from finding damage until a new store runs. A note beside the store outlasts a kill.

    What was saved may prove to be damaged too. Each further attempt then takes less.
    """

    def __init__(self, store: Path, aside: Path, why: str) -> None:
        self._store, self._aside, self._why = store, aside, why
        self._attempt = _FROM_BOTH
        self._salvaged = Salvaged()

    @classmethod
    def begin(cls, store: Path, error: Exception) -> "StoreReplacement":
        aside = set_aside(store)
        with suppress(OSError):
            _note_path(store).write_text(aside.name)
        return cls(store, aside, f"was damaged ({error}) and is set aside as {aside}")

    @classmethod
    def interrupted(cls, store: Path) -> "StoreReplacement | None":
        try:
            aside = store.resolve().with_name(_note_path(store).read_text())
        except (OSError, ValueError):
            return None
        return cls(store, aside, f"was damaged and is set aside as {aside}")

    def discard_attempt(self) -> None:
        for suffix in ("-wal", "-shm", ""):
            Path(f"{self._store.resolve()}{suffix}").unlink(missing_ok=True)

    def fill(self, db: Database, heartbeat: Callable[[], None]) -> None:
        self._salvaged = Salvaged()
        if self._attempt < _AFRESH:
            damaged = self._aside if self._attempt == _FROM_BOTH else None
            self._salvaged = salvage(db, damaged, copy_path(self._store), heartbeat)

    def take_less(self, *, is_damage: bool) -> None:
        """A disk that has no room for a second store may have room for the detectors."""
        self._attempt = self._attempt + 1 if is_damage else max(self._attempt, _FROM_THE_COPY)

    @property
    def has_more_to_try(self) -> bool:
        return self._attempt <= _AFRESH

    def describe(self) -> str:
        saved = self._salvaged
        if not any(saved):
            return f"the store {self._why}; nothing could be saved, so the detectors start afresh"
        return (
            f"the store {self._why}; saved from it: detectors {saved.detectors:,}, "
            f"inputs {saved.inputs:,}, events {saved.events:,}; "
            f"detectors from their last copy: {saved.detectors_from_copy:,}"
        )

    def finish(self) -> None:
        _note_path(self._store).unlink(missing_ok=True)


def _note_path(store: Path) -> Path:
    return Path(f"{store.resolve()}.replacing")


class DetectorCopy:
    """Copies the detectors when one has ended learning, and otherwise once a day."""

    def __init__(self, store: Path, clock: Clock) -> None:
        self._store, self._clock = store, clock
        self._learning: set[str] = set()
        self._earliest = -math.inf
        self._due_at = clock.monotonic + _LEAST_PAUSE_SECONDS
        self._has_changed = False

    def note(self, states: dict[str, Json]) -> None:
        learning = {name for name, state in states.items() if state["phase"] == "learning"}
        self._has_changed |= bool(self._learning - learning)
        self._learning = learning

    @property
    def is_due(self) -> bool:
        return self._clock.monotonic >= (self._earliest if self._has_changed else self._due_at)

    def write(self, engine: Engine) -> None:
        """Call this only when every message that was read is committed."""
        engine.checkpoint_all()
        write_copy(engine.store.db, self._store)
        self._has_changed, now = False, self._clock.monotonic
        self._earliest, self._due_at = now + _LEAST_PAUSE_SECONDS, now + DAY
