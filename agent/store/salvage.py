"""Filling a new store with what a damaged one still holds, and with a copy of the detectors.

The copy is a file of its own, since damage to a store's first page leaves nothing to read.
"""

import json
import logging
import os
import sqlite3
from collections.abc import Callable, Iterator
from contextlib import closing, suppress
from pathlib import Path
from typing import Any, NamedTuple

from sqlite_utils import Database

from agent.store.store import Changes, Store

log = logging.getLogger(__name__)

_TABLES = {
    # For each, the columns that hold JSON, and how many rows to hold in memory.
    "detectors": (("spec", "tally", "state"), 10),
    "facts": (("value",), 100),
    "events": (("event",), 1000),
    "receipts": ((), 1000),
    "inputs": ((), 5000),
}
_LARGEST_ROWID = 2**62
_EVENTS_SENT_AGAIN = 100
_UNREADABLE = (sqlite3.DatabaseError, UnicodeError, MemoryError)


class Salvaged(NamedTuple):
    """How many of each were saved."""

    detectors: int = 0
    detectors_from_copy: int = 0
    inputs: int = 0
    events: int = 0


def copy_path(store: Path) -> Path:
    return Path(f"{store.resolve()}.detectors")


def write_copy(db: Database, store: Path) -> None:
    """Copy every detector's checkpoint. A failure leaves the last copy, and stops nothing."""
    draft = Path(f"{copy_path(store)}.new")
    schema, rows = db.table("detectors").schema, db.execute("SELECT * FROM detectors")
    try:
        draft.unlink(missing_ok=True)
        with closing(sqlite3.connect(draft)) as copy, copy:
            copy.execute("PRAGMA journal_mode = OFF")
            copy.execute("PRAGMA cache_size = 20")
            copy.execute(schema)
            marks = ", ".join("?" * len(rows.description))
            copy.executemany(f"INSERT INTO detectors VALUES ({marks})", rows)
        with draft.open("rb") as file:
            os.fsync(file.fileno())
        draft.replace(copy_path(store))
    except (OSError, sqlite3.Error) as error:
        log.warning("cannot write %s (%s)", copy_path(store), error)
        with suppress(OSError):
            draft.unlink()


def salvage(
    db: Database, damaged: Path | None, copy: Path, heartbeat: Callable[[], None]
) -> Salvaged:
    """Fill the empty `db`. The copy gives the detectors that `damaged` does not."""
    if damaged:
        for table in _TABLES:
            _copy_table(damaged, db, table, heartbeat)
    detectors = db.table("detectors").count
    _copy_table(copy, db, "detectors", heartbeat)
    _make_consistent(db, newest_is_known=bool(detectors) and detectors == db["detectors"].count)
    from_copy = db.table("detectors").count - detectors
    return Salvaged(detectors, from_copy, db.table("inputs").count, db.table("events").count)


def _copy_table(source: Path, db: Database, table: str, heartbeat: Callable[[], None]) -> None:
    json_columns, most = _TABLES[table]
    columns = list(db.table(table).columns_dict)
    checked = [columns.index(name) for name in json_columns]
    insert = f"INSERT OR IGNORE INTO {table} VALUES ({', '.join('?' * len(columns))})"
    for rows in _readable_rows(source, table, columns, most):
        with db.atomic():
            for row in rows:
                with suppress(ValueError, TypeError, RecursionError, sqlite3.IntegrityError):
                    for index in checked:
                        json.loads(row[index])
                    db.conn.execute(insert, row)
        heartbeat()


def _readable_rows(source: Path, table: str, columns: list[str], most: int) -> Iterator[list[Any]]:
    """The rows in pieces. After an error it looks ever further ahead for one that can be read."""
    if not source.is_file():
        return
    try:
        old = sqlite3.connect(f"{source.as_uri()}?mode=ro", uri=True)
    except sqlite3.Error:
        return
    query = f"SELECT rowid, {', '.join(columns)} FROM {table} WHERE rowid > ? ORDER BY 1 LIMIT ?"
    with closing(old):
        with suppress(*_UNREADABLE):
            # Otherwise SQLite refuses the whole of a file that has been cut short.
            old.execute("PRAGMA writable_schema = ON")
        after, stride = 0, 1
        while after < _LARGEST_ROWID:
            rows, has_failed = [], False
            try:
                for rowid, *row in old.execute(query, (after, most)):
                    if rowid > after:
                        rows.append(row)
                        after = rowid
            except _UNREADABLE:
                has_failed = True
            if rows:
                stride = 1
                yield rows
            elif not has_failed:
                return
            else:
                # Python reads one row ahead, so the error may be that of the row after the next.
                with suppress(*_UNREADABLE):
                    if first := old.execute(query, (after, 1)).fetchone():
                        yield [first[1:]]
                after, stride = after + stride, stride + 1 + stride // 8


def _make_consistent(db: Database, *, newest_is_known: bool) -> None:
    """Bring the facts that point into the tables in line with the rows that were saved."""

    def figure(query: str) -> int:
        return int(db.execute(query).fetchone()[0] or 0)

    with db.atomic():
        db.execute("DELETE FROM inputs WHERE detector NOT IN (SELECT key FROM detectors)")
    store = Store(db)
    facts = store.facts()
    progress = dict(facts.get("progress", {}))
    progress["seq"] = max(
        figure("SELECT max(seq) FROM inputs"), figure("SELECT max(through) FROM detectors")
    )
    if not newest_is_known or "journal_start" not in progress:
        progress["journal_start"] = figure("SELECT min(through) FROM detectors WHERE NOT retired")
    progress["journal_start"] = min(progress["journal_start"], progress["seq"] + 1)
    last = store.last_event_seq()
    sent = min(facts.get("events_sent", max(0, last - _EVENTS_SENT_AGAIN)), last)
    mended: dict[str, Any] = {"events_sent": sent, "events_answered": sent, "events_refused": []}
    if "progress" not in facts:
        # They expire by a count that is lost.
        with db.atomic():
            db.execute("DELETE FROM receipts")
    store.commit(Changes(facts=mended | {"progress": progress}), 0.0, 0)
