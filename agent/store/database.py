"""Opening the SQLite file, telling what is wrong with it, and setting a damaged one aside."""

import itertools
import sqlite3
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from sqlite_utils import Database

from agent.core.errors import AgentError
from agent.store.migrations import check_release, migrations

_LARGEST_CHECKED_BYTES = 50 * 10**6
"""Checking a larger store would hold up the start. Its damage is found when it is read."""
_BUSY_SECONDS = 2.0
_SETTINGS = (
    # A commit writes whole pages, and small ones spare the flash card.
    "page_size = 1024",
    "journal_mode = WAL",
    # With less, a power cut could undo a commit whose messages were acknowledged.
    "synchronous = FULL",
    "wal_autocheckpoint = 2000",
    "journal_size_limit = 4000000",
    # Debian's SQLite would overwrite each pruned page with zeros.
    "secure_delete = OFF",
    # The system caches the file too.
    "cache_size = -256",
    "temp_store = MEMORY",
)


class DamagedStoreError(AgentError):
    """The store holds something that the agent cannot have written."""


def is_damage(error: Exception) -> bool:
    """Whether the file is at fault, rather than a disk that is full, read-only or busy."""
    code = getattr(error, "sqlite_errorcode", 0) & 0xFF
    faults = (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB, sqlite3.SQLITE_CONSTRAINT)
    misread = str(error).startswith(("no such table", "no such column", "Could not decode"))
    return isinstance(error, DamagedStoreError) or code in faults or misread


def open_for_writing(path: Path) -> Database:
    """The store, created or migrated as needed."""
    if path.exists():
        with closing(_connect_read_only(path)) as db:
            check_release(db, path)
            if path.stat().st_size <= _LARGEST_CHECKED_BYTES:
                verdict = db.execute("PRAGMA quick_check(1)").fetchone()[0]
                if verdict != "ok":
                    raise DamagedStoreError(" ".join(verdict.split()))
    db = Database(sqlite3.connect(path, timeout=_BUSY_SECONDS), execute_plugins=False)
    try:
        for setting in _SETTINGS:
            db.execute(f"PRAGMA {setting}")
        migrations.apply(db)
    except sqlite3.Error:
        db.close()
        raise
    return db


@contextmanager
def open_for_reading(path: Path) -> Iterator[Database | None]:
    """The store, or None if the agent has not made it yet. Nothing is created or changed."""
    if not path.exists():
        yield None
        return
    try:
        with closing(_connect_read_only(path)) as db:
            yield db if check_release(db, path) else None
    except (sqlite3.DatabaseError, DamagedStoreError) as error:
        cure = "; the agent sets a damaged store aside" if is_damage(error) else ""
        raise AgentError(f"cannot read {path}: {error}{cure}") from None


def _connect_read_only(path: Path) -> Database:
    uri = f"{path.resolve().as_uri()}?mode=ro"
    connection = sqlite3.connect(uri, uri=True, timeout=_BUSY_SECONDS)
    try:
        connection.execute("PRAGMA schema_version")
    except sqlite3.Error as error:
        connection.close()
        if is_damage(error) or Path(f"{path.resolve()}-wal").exists():
            raise
        # A reader that may not create the WAL files can only read the store as a closed file.
        connection = sqlite3.connect(f"{uri}&immutable=1", uri=True)
    return Database(connection, execute_plugins=False)


def set_aside(path: Path) -> Path:
    """Rename the store and its WAL, and give the new name. Nothing is overwritten."""
    path = path.resolve()
    stem = f"{path}.damaged-{time.strftime('%Y%m%dT%H%M%SZ', time.gmtime())}"
    names = (f"{stem}-{n}" if n else stem for n in itertools.count())
    target = next(name for name in names if not Path(name).exists())
    for suffix in ("-wal", "-shm", ""):
        if Path(f"{path}{suffix}").exists():
            Path(f"{path}{suffix}").rename(f"{target}{suffix}")
    return Path(target)
