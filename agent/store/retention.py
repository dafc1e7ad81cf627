"""Keeping the store within `keep` and `max_size`.

Never pruned: failures, changes of status, each day's first inspection, unsent events, and inputs
that no checkpoint includes yet. The work comes in short steps, with messages handled in between.
"""

import math
from collections.abc import Generator, Iterator
from typing import Protocol

from sqlite_utils import Database

from agent.core.clock import Clock
from agent.core.durations import HOUR
from agent.spec.services import StoreSpec
from agent.store.store import Store

_ROWS_A_STEP = 2000


class Writer(Protocol):
    """What pruning needs to know of the engine that writes the store."""

    @property
    def journal_span(self) -> tuple[int, int]:
        """The first input that a restart would need, and the last that is stored."""

    def newest_stamps(self) -> dict[int, float | None]:
        """For every detector key in the store. None if it is retired or has had no input."""

    def checkpoint_all(self) -> None: ...


class Pruner:
    """Deletes old rows, a step at a time."""

    def __init__(self, store: Store, spec: StoreSpec, writer: Writer, clock: Clock) -> None:
        self._store, self._spec, self._writer, self._clock = store, spec, writer, clock
        self._db = store.db
        self.used_bytes = _used_bytes(self._db)
        self.is_over_size = False
        self._steps: Iterator[None] | None = None
        self._due_at = -math.inf
        self._size_due_seq = self._age_due_seq = 0

    @property
    def is_busy(self) -> bool:
        return self._steps is not None

    def step(self) -> None:
        """Call this only when everything is committed."""
        seq, monotonic = self._writer.journal_span[1], self._clock.monotonic
        is_time = monotonic >= self._due_at
        if self._steps is None and (is_time or seq >= self._size_due_seq):
            self._size_due_seq = seq + _ROWS_A_STEP
            self._steps = self._prune(by_age=is_time or seq >= self._age_due_seq)
        if self._steps and next(self._steps, "done") == "done":
            self._steps = None

    def _prune(self, *, by_age: bool) -> Iterator[None]:
        writer, db, spec = self._writer, self._db, self._spec
        # Not the metadata's, which may be ahead: a crash would then leave a gap in the outbox.
        sent = self._store.last_sent_seq()
        if by_age:
            self._due_at = self._clock.monotonic + min(max(spec.keep / 10, 1.0), HOUR)
            if (yield from self._prune_old_inputs()):
                writer.checkpoint_all()
                yield from self._prune_old_inputs()
            # Only from the front: `status` and the outbox count on seq having no gaps.
            db.execute(
                "DELETE FROM events WHERE seq <= ? AND seq < "
                "coalesce((SELECT seq FROM events WHERE stored >= ? ORDER BY seq LIMIT 1), 9e18)",
                (sent, self._clock.now - spec.keep),
            )
        for table, prunable, limit in (
            ("inputs", "seq < ? AND NOT lasting", writer.journal_span[0]),
            ("events", "seq <= ?", sent),
        ):
            oldest = f"SELECT seq FROM {table} WHERE {prunable} ORDER BY seq LIMIT {_ROWS_A_STEP}"
            delete = f"DELETE FROM {table} WHERE seq IN ({oldest})"
            while _used_bytes(db) > spec.max_size and db.execute(delete, (limit,)).rowcount:
                yield
        self.used_bytes = _used_bytes(db)
        self.is_over_size = self.used_bytes > spec.max_size

    def _prune_old_inputs(self) -> Generator[None, None, bool]:
        """Gives whether some had to stay for want of a checkpoint."""
        writer, db = self._writer, self._db
        # Age goes by the data's own time, so that a wrong clock here cannot empty the store.
        now, keep = self._clock.now, self._spec.keep
        cutoffs = {key: (newest or now) - keep for key, newest in writer.newest_stamps().items()}
        query = (
            "SELECT time, detector, seq, lasting FROM inputs "
            "WHERE (time, detector, seq) > (?, ?, ?) AND time < ? ORDER BY 1, 2, 3 LIMIT ?"
        )
        position, latest = (-math.inf, 0, 0), max(cutoffs.values())
        needs_checkpoint, passed_over = False, 0
        while rows := db.execute(query, (*position, latest, _ROWS_A_STEP)).fetchall():
            position, start = rows[-1][:3], writer.journal_span[0]
            old = [seq for time, key, seq, lasting in rows if time < cutoffs[key] and not lasting]
            needs_checkpoint |= any(seq >= start for seq in old)
            passed_over += len(rows) - len(old)
            with db.atomic():
                prunable = ((seq,) for seq in old if seq < start)
                db.conn.executemany("DELETE FROM inputs WHERE seq = ?", prunable)
            yield
        # The more there is to pass over, the rarer the passes, so they cost little an input.
        self._age_due_seq = writer.journal_span[1] + _ROWS_A_STEP + passed_over
        return needs_checkpoint


def _used_bytes(db: Database) -> int:
    """The size of the file without its free pages, which SQLite fills before it grows."""
    pages, free, page_bytes = (
        db.execute(f"PRAGMA {name}").fetchone()[0]
        for name in ("page_count", "freelist_count", "page_size")
    )
    return int((pages - free) * page_bytes)
