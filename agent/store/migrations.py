"""The tables of the store, as migrations. A released migration is never edited: add another."""

from pathlib import Path

from sqlite_utils import Database, Migrations

from agent.core.errors import AgentError

migrations = Migrations("navaid-agent")
VERSION = 1
"""The number of migrations, which each one also writes to `user_version`."""


@migrations()
def m001_first_tables(db: Database) -> None:
    for statement in (
        # A checkpoint of each detector, which includes its inputs up to `through`.
        """CREATE TABLE detectors (
            key INTEGER PRIMARY KEY, name TEXT NOT NULL, kind TEXT NOT NULL,
            retired INTEGER NOT NULL, through INTEGER NOT NULL,
            spec TEXT NOT NULL, tally TEXT NOT NULL, state TEXT NOT NULL)""",
        # The history for `export`, and the journal that brings a checkpoint up to date.
        """CREATE TABLE inputs (
            seq INTEGER PRIMARY KEY, detector INTEGER NOT NULL, time REAL NOT NULL,
            arrived REAL NOT NULL, late INTEGER NOT NULL DEFAULT 0,
            lasting INTEGER NOT NULL DEFAULT 0, advanced_to REAL,
            value REAL, age REAL, unit TEXT, event TEXT, id TEXT)""",
        # Time comes first, so that a commit writes one page of this index, not one a detector.
        "CREATE INDEX inputs_by_time ON inputs (time, detector)",
        "CREATE INDEX inputs_by_id ON inputs (detector, id) WHERE id IS NOT NULL",
        # Those after the fact `events_sent` are the outbox.
        """CREATE TABLE events (
            seq INTEGER PRIMARY KEY AUTOINCREMENT, stored REAL NOT NULL, event TEXT NOT NULL)""",
        "CREATE TABLE receipts (expiry INTEGER PRIMARY KEY, batch BLOB NOT NULL)",
        "CREATE TABLE facts (name TEXT PRIMARY KEY, value TEXT NOT NULL)",
        "PRAGMA user_version = 1",
    ):
        db.execute(statement)


def check_release(db: Database, path: Path) -> bool:
    """Refuse a database that is not this release's or an older one's. False if it is empty."""
    applied = migrations.applied(db)
    if len(applied) > VERSION or db.execute("PRAGMA user_version").fetchone()[0] > VERSION:
        raise AgentError(
            f"{path} was written by a newer release and is left untouched; "
            "upgrade the agent, or restore a backup from this release"
        )
    if not applied and set(db.table_names()) - {migrations.migrations_table}:
        raise AgentError(f"{path} is another program's database; set another store.path")
    return bool(applied)
