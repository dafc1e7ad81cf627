"""What `notify` must remember across a kill: JSON values in memory, written through to SQLite.

It goes on working from memory while the disk is full, which is when it has most to tell.
"""

import json
import logging
import sqlite3
from collections import defaultdict
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from agent.core.errors import AgentError
from agent.store.database import is_damage, set_aside

log = logging.getLogger(__name__)

_FORMAT = 1


class State:
    """Tables of values by key, each in the order in which its keys were added."""

    def __init__(self, path: Path | str) -> None:
        self.problem: str | None = None
        self._path = path
        self._tables: defaultdict[str, dict[str, Any]] = defaultdict(dict)
        self._changed: dict[tuple[str, str], None] = {}
        try:
            self._open()
        except (sqlite3.Error, ValueError) as error:
            if isinstance(error, sqlite3.Error) and not is_damage(error):
                raise AgentError(f"cannot open {path}: {error}; check store.path") from None
            self._db.close()
            log.error("%s is damaged, and is kept as %s", path, set_aside(Path(path)))
            self._tables.clear()
            self._open()

    def _open(self) -> None:
        self._db = sqlite3.connect(self._path, timeout=1.0)
        if self._db.execute("PRAGMA user_version").fetchone()[0] > _FORMAT:
            raise AgentError(f"{self._path} is from a newer release; upgrade, or remove it")
        self._db.executescript(
            f"""
            PRAGMA journal_mode = WAL;
            PRAGMA synchronous = FULL;
            CREATE TABLE IF NOT EXISTS entries (
                seq INTEGER PRIMARY KEY, name TEXT, key TEXT, value TEXT, UNIQUE (name, key));
            PRAGMA user_version = {_FORMAT};
            """
        )
        rows = self._db.execute("SELECT name, key, value FROM entries ORDER BY seq")
        for name, key, value in rows:
            self._tables[name][key] = json.loads(value)

    def table(self, name: str) -> Mapping[str, Any]:
        """A live view. Change it only through `put` and `remove`."""
        return self._tables[name]

    def names(self) -> list[str]:
        return [name for name, table in self._tables.items() if table]

    def put(self, name: str, key: str, value: Any) -> None:
        self._tables[name][key] = value
        self._changed[name, key] = None

    def remove(self, name: str, key: str) -> None:
        if key in self._tables[name]:
            del self._tables[name][key]
            self._changed[name, key] = None

    def commit(self) -> bool:
        """Whether all is now on disk. What is not will be written by the next commit."""
        try:
            with self._db:
                for name, key in self._changed:
                    self._write(name, key)
        except sqlite3.Error as error:
            self.problem = f"cannot write {self._path}: {error}; free some space on its disk"
            return False
        self._changed.clear()
        self.problem = None
        return True

    def close(self) -> None:
        self._db.close()

    def _write(self, name: str, key: str) -> None:
        if key in self._tables[name]:
            self._db.execute(
                "INSERT INTO entries (name, key, value) VALUES (?, ?, ?) "
                "ON CONFLICT (name, key) DO UPDATE SET value = excluded.value",
                (name, key, json.dumps(self._tables[name][key])),
            )
        else:
            self._db.execute("DELETE FROM entries WHERE name = ? AND key = ?", (name, key))
