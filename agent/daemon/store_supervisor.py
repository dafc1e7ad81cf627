"""Keeping an engine at work on a store that may be full, read-only, damaged or deleted."""

import contextlib
import logging
import sqlite3
from collections.abc import Callable
from pathlib import Path

from sqlite_utils import Database

from agent.core.clock import Clock
from agent.core.errors import AgentError
from agent.daemon.intake import Intake
from agent.daemon.publisher import note_retained_topics
from agent.daemon.store_recovery import StoreReplacement
from agent.daemon.subscriptions import note_filters
from agent.engine.engine import Engine
from agent.spec.site import SiteSpec
from agent.store.database import DamagedStoreError, is_damage, open_for_writing
from agent.store.retention import Pruner
from agent.store.salvage import copy_path
from agent.store.store import Store

log = logging.getLogger(__name__)

STORE_ERRORS = (sqlite3.DatabaseError, DamagedStoreError)
_FIRST_BACKOFF_SECONDS = 0.5
_LONGEST_BACKOFF_SECONDS = 10.0
_STEADY_SECONDS = 60.0


class StoreSupervisor:
    """Opens the store, and opens it again with backoff after a failure.

    `engine`, `intake` and `pruner` are None while it fails, and `problem` then says why.
    """

    def __init__(self, site: SiteSpec, clock: Clock, heartbeat: Callable[[], None]) -> None:
        self.site = site
        self.engine: Engine | None = None
        self.problem: str | None = None
        self.pruner: Pruner | None = None
        self.intake: Intake | None = None
        self._clock, self._heartbeat = clock, heartbeat
        self._path: Path = site.store.path
        self._db: Database | None = None
        self._inodes: list[int | None] = []
        self._replacement = StoreReplacement.interrupted(self._path)
        self._backoff_seconds = _FIRST_BACKOFF_SECONDS
        self._next_attempt = 0.0

    def start(self) -> None:
        """Open the store. One that cannot be created is a mistake in the configuration."""
        self.try_to_open()
        while self._replacement and self._clock.monotonic >= self._next_attempt:
            self.try_to_open()
        if self.problem and not (self._path.is_file() and self._path.stat().st_size):
            raise AgentError(f"{self.problem}; set store.path to a place where the agent may write")

    def try_to_open(self) -> bool:
        """Open the store if it is time to try. True if that has made a new engine."""
        if self._clock.monotonic < self._next_attempt:
            return False
        try:
            if self._db is None:
                self._db = self._open()
            store = Store(self._db)
            if self.problem:
                store.prove_writable()
            self.engine = self._start_engine(store)
            self.pruner = Pruner(store, self.site.store, self.engine, self._clock)
            self.intake = Intake(self.engine, self._clock)
        except STORE_ERRORS as error:
            self.fail(error)
            return False
        if self._replacement:
            self._replacement.finish()
        self.problem = self._replacement = None
        return True

    def _open(self) -> Database:
        with contextlib.suppress(OSError):
            if self._replacement:
                self._replacement.discard_attempt()
            elif not self._path.exists():
                # It belongs to a store that somebody has removed in order to start afresh.
                copy_path(self._path).unlink()
        db = self._db = open_for_writing(self._path)
        self._inodes = _inodes(self._path)
        if self._replacement:
            self._replacement.fill(db, self._heartbeat)
        return db

    def _start_engine(self, store: Store) -> Engine:
        engine = Engine(self.site, store, self._clock, self._heartbeat)
        if self._replacement:
            engine.metadata.add("stores_set_aside")
            engine.metadata.report(self._clock.now, "store_damaged", self._replacement.describe())
        elif self.problem:
            engine.metadata.report(self._clock.now, "store_failed", f"now over: {self.problem}")
        note_filters(self.site, engine.metadata)
        note_retained_topics(engine, state_lost=bool(self._replacement))
        # Written at every start, so that a store that cannot be written shows at once.
        engine.metadata.set("started", self._clock.now)
        engine.commit()
        return engine

    def fail(self, error: Exception) -> None:
        """Drop the engine, and with it all that was not committed."""
        self.engine = self.pruner = self.intake = None
        problem = f"the store {self._path} cannot be written ({error})"
        if self._clock.monotonic - self._next_attempt > _STEADY_SECONDS:
            self._backoff_seconds = _FIRST_BACKOFF_SECONDS
        self._next_attempt = self._clock.monotonic + self._backoff_seconds
        self._backoff_seconds = min(2 * self._backoff_seconds, _LONGEST_BACKOFF_SECONDS)
        if self._replacement:
            self._replacement.take_less(is_damage=is_damage(error))
            if is_damage(error) and self._replacement.has_more_to_try:
                self._next_attempt = 0.0
        elif is_damage(error):
            # Renamed while still open, so that SQLite does not write its WAL into the evidence.
            with contextlib.suppress(OSError):
                self._replacement = StoreReplacement.begin(self._path, error)
                self._next_attempt = 0.0
        if problem != self.problem and self._next_attempt:
            log.error("%s; no message is acknowledged until it can", problem)
        self.problem = problem
        self.close()

    def close(self) -> None:
        if self._db:
            with contextlib.suppress(sqlite3.Error):
                self._db.close()
        self._db = None

    def check_file(self) -> None:
        """SQLite would go on writing to a file that has been deleted, and lose it all."""
        if _inodes(self._path) != self._inodes:
            raise sqlite3.OperationalError("the file or its WAL was deleted or replaced")


def _inodes(store: Path) -> list[int | None]:
    return [_inode(f"{store.resolve()}{suffix}") for suffix in ("", "-wal")]


def _inode(name: str) -> int | None:
    try:
        return Path(name).stat().st_ino
    except OSError:
        return None
