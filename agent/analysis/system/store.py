"""Studies kept in SQLite: each with its model, its data, its seed and all its results."""

import json
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from pydantic import TypeAdapter, ValidationError

from agent import __version__
from agent.analysis.system.model import SystemModel
from agent.analysis.system.results import SystemStudy
from agent.core.errors import AgentError, InputError

APPLICATION_ID = 0x4E415653
FORMAT = 1
_TABLES = (
    """CREATE TABLE studies (
        id INTEGER PRIMARY KEY, created TEXT NOT NULL, version TEXT NOT NULL,
        model_path TEXT NOT NULL, model TEXT NOT NULL, seed TEXT NOT NULL, results TEXT NOT NULL
    )""",
    """CREATE TABLE lives (
        study INTEGER NOT NULL REFERENCES studies, element TEXT NOT NULL, time REAL NOT NULL,
        event TEXT NOT NULL, count INTEGER NOT NULL, entry REAL NOT NULL, time_from REAL
    )""",
    "CREATE INDEX lives_of_a_study ON lives (study)",
)
_LIFE_COLUMNS = ("time", "event", "count", "entry", "time_from")
_STUDY = TypeAdapter(SystemStudy)


@dataclass(frozen=True)
class StoredStudy:
    """A study as the store holds it, with the text of its model."""

    id: int
    created: str
    version: str
    model_path: str
    model: str
    study: SystemStudy

    def as_json(self) -> dict[str, Any]:
        about = {key: getattr(self, key) for key in ("id", "created", "version", "model_path")}
        return about | self.study.as_json()


def save_study(path: Path, model: SystemModel, study: SystemStudy) -> int:
    """Add a study, whole or not at all, and return its number."""
    created = datetime.now(UTC).strftime("%Y-%m-%dT%H:%M:%SZ")
    results = json.dumps(study.as_json(), allow_nan=False)
    # A file's name need not be valid text.
    model_path = str(model.path.absolute()).encode(errors="replace").decode()
    with _opened(path, writing=True) as db:
        cursor = db.execute(
            "INSERT INTO studies VALUES (NULL, ?, ?, ?, ?, ?, ?)",
            (created, __version__, model_path, model.text, str(study.question.seed), results),
        )
        number = cursor.lastrowid or 0
        db.executemany("INSERT INTO lives VALUES (?, ?, ?, ?, ?, ?, ?)", _lives(number, model))
    return number


def _lives(number: int, model: SystemModel) -> Iterator[tuple[object, ...]]:
    repairs = {f"{name}.repair": e.repair for name, e in model.elements.items() if e.repair}
    for name, element in (repairs | model.elements).items():
        for low, high, entry, count in element.data.rows.tolist() if element.data else ():
            if high == float("inf"):
                yield number, name, low, "running", int(count), entry, None
            else:
                yield number, name, high, "failed", int(count), entry, low if low < high else None


def load_studies(path: Path, numbers: tuple[int, ...] = ()) -> list[StoredStudy]:
    """Those with these numbers, or all."""
    with _opened(path) as db:
        known = [number for (number,) in db.execute("SELECT id FROM studies ORDER BY id")]
        found = []
        for number in numbers or known:
            if number not in known:
                problem = f"holds no study {number}; list them with: navaid-agent studies {path}"
                raise InputError(problem, file=path)
            created, version, model_path, model, results = db.execute(
                "SELECT created, version, model_path, model, results FROM studies WHERE id = ?",
                (number,),
            ).fetchone()
            try:
                study = _STUDY.validate_json(results)
            except ValidationError:
                raise InputError(f"study {number} is damaged; run it again", file=path) from None
            found.append(StoredStudy(number, created, version, model_path, model, study))
    return found


def load_lives(path: Path, number: int) -> dict[str, list[dict[str, object]]]:
    """Each element's data, in the columns of a table of lives."""
    lives: dict[str, list[dict[str, object]]] = {}
    with _opened(path) as db:
        query = f"SELECT element, {', '.join(_LIFE_COLUMNS)} FROM lives WHERE study = ?"
        for name, *row in db.execute(query, (number,)):
            lives.setdefault(name, []).append(dict(zip(_LIFE_COLUMNS, row, strict=True)))
    return lives


@contextmanager
def _opened(path: Path, *, writing: bool = False) -> Iterator[sqlite3.Connection]:
    """One transaction, on a file that is a store of studies or is about to be."""
    if not (path.absolute().parent.is_dir() if writing else path.is_file()):
        cure = "make its folder first" if writing else "make it with: system MODEL --store FILE"
        raise InputError(f"does not exist; {cure}", file=path)
    try:
        with closing(sqlite3.connect(path.absolute(), timeout=30, isolation_level=None)) as db:
            db.execute("BEGIN IMMEDIATE" if writing else "BEGIN")
            if writing and not db.execute("SELECT 1 FROM sqlite_master").fetchone():
                marks = (f"application_id = {APPLICATION_ID}", f"user_version = {FORMAT}")
                for statement in (*_TABLES, *(f"PRAGMA {mark}" for mark in marks)):
                    db.execute(statement)
            if db.execute("PRAGMA application_id").fetchone()[0] != APPLICATION_ID:
                raise InputError("is not a store of studies; choose another file", file=path)
            if db.execute("PRAGMA user_version").fetchone()[0] > FORMAT:
                raise InputError("is from a newer release; upgrade navaid-agent", file=path)
            yield db
            db.execute("COMMIT")
    except sqlite3.OperationalError as error:
        raise AgentError(f"{path}: the store cannot be used: {error}") from None
    except sqlite3.DatabaseError as error:
        problem = f"is not a store of studies ({error}); choose another file"
        raise InputError(problem, file=path) from None
