"""Reading and writing the store. What a batch changes goes in as one transaction."""

import json
import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple, get_args

from sqlite_utils import Database

from agent.core.events import Json
from agent.core.inputs import Covariate, Failure, Input, Inspection, Mark, MarkAction, Reading
from agent.store.database import DamagedStoreError

_ROWS_AT_ONCE = 1000
_SPARE_BYTES = 256 * 1024
_MARK_ACTIONS = frozenset(get_args(MarkAction))


class Checkpoint(NamedTuple):
    """A detector as it was after the input numbered `through`."""

    key: int
    name: str
    kind: str
    retired: bool
    through: int
    spec: Json
    stats: Json
    state: Json


class Entry(NamedTuple):
    """One input in the journal."""

    seq: int
    detector: int
    item: Input
    arrived: float
    late: bool = False
    lasting: bool = False
    """Never pruned."""
    advanced_to: float | None = None
    """How far the detector's timers had run since its previous input."""
    id: str | None = None


@dataclass
class Changes:
    """What one transaction writes."""

    entries: list[Entry] = field(default_factory=list)
    checkpoints: list[Checkpoint] = field(default_factory=list)
    events: list[str] = field(default_factory=list)
    receipts: list[tuple[int, bytes]] = field(default_factory=list)
    """Batches for the redelivery filter, each with the count of deliveries at which it expires."""
    facts: Json = field(default_factory=dict)


class Store:
    """The queries on an open store."""

    def __init__(self, db: Database) -> None:
        self.db = db
        self._sql = db.conn
        self._state_sizes: dict[int, int] = {}

    @property
    def state_bytes(self) -> int:
        """The size of the detectors' states, as far as they have been written since opening."""
        return sum(self._state_sizes.values())

    def commit(self, changes: Changes, now: float, deliveries: int) -> None:
        with self.db.atomic():
            self._insert(changes.entries)
            self._sql.executemany(
                "REPLACE INTO detectors VALUES (?, ?, ?, ?, ?, ?, ?, ?)",
                map(self._checkpoint_row, changes.checkpoints),
            )
            self._sql.executemany(
                "INSERT INTO events (stored, event) VALUES (?, ?)",
                ((now, event) for event in changes.events),
            )
            if changes.receipts:
                self._sql.execute("DELETE FROM receipts WHERE expiry <= ?", (deliveries,))
                batch = b"".join(batch for _, batch in changes.receipts)
                expiry = changes.receipts[-1][0]
                self._sql.execute("INSERT INTO receipts VALUES (?, ?)", (expiry, batch))
            self._sql.executemany(
                "INSERT INTO facts VALUES (?, ?) "
                "ON CONFLICT (name) DO UPDATE SET value = excluded.value",
                ((name, _to_json(value)) for name, value in changes.facts.items()),
            )

    def _checkpoint_row(self, saved: Checkpoint) -> tuple[object, ...]:
        texts = list(map(_to_json, saved[5:]))
        self._state_sizes[saved.key] = 0 if saved.retired else sum(map(len, texts))
        return (*saved[:5], *texts)

    def _insert(self, entries: list[Entry]) -> None:
        plain, others = [], []
        for seq, key, item, arrived, late, lasting, advanced_to, id_ in entries:
            # Binding a null or a boolean is slow, and most rows need neither.
            if type(item) is Reading and not late and advanced_to is None:
                plain.append((seq, key, item.time, arrived, item.value))
            else:
                row = (seq, key, item.time, arrived, late, lasting, advanced_to)
                others.append((*row, *_content(item), id_))
        self._sql.executemany(
            "INSERT INTO inputs (seq, detector, time, arrived, value) VALUES (?, ?, ?, ?, ?)", plain
        )
        self._sql.executemany(f"INSERT INTO inputs VALUES ({', '.join('?' * 12)})", others)

    def prove_writable(self) -> None:
        """Raise unless there is room for a batch, and not only for a counter."""
        with self.db.atomic():
            self._sql.execute("REPLACE INTO facts VALUES ('spare', ?)", ("0".ljust(_SPARE_BYTES),))
        with self.db.atomic():
            self._sql.execute("DELETE FROM facts WHERE name = 'spare'")

    def facts(self) -> Json:
        rows = self._sql.execute("SELECT name, value FROM facts")
        return {name: _from_json(value) for name, value in rows}

    def checkpoints(self) -> Iterator[Checkpoint]:
        for key, name, kind, retired, through, *texts in self._sql.execute(
            "SELECT * FROM detectors"
        ):
            yield Checkpoint(key, name, kind, bool(retired), through, *map(_from_json, texts))

    def names(self) -> list[str]:
        return [name for (name,) in self._sql.execute("SELECT name FROM detectors ORDER BY name")]

    def detector_key(self, name: str, kind: str) -> int | None:
        query = "SELECT max(key) FROM detectors WHERE name = ? AND kind = ?"
        key: int | None = self._sql.execute(query, (name, kind)).fetchone()[0]
        return key

    def journal(self, first_seq: int, types: dict[int, type[Input]]) -> Iterator[Entry]:
        """The inputs from `first_seq` on. `types` has each detector key's type of input."""
        rows = self._sql.execute("SELECT * FROM inputs WHERE seq >= ? ORDER BY seq", (first_seq,))
        for seq, key, time, arrived, late, lasting, advanced_to, *content, id_ in rows:
            item = _item(types[key], time, *content)
            yield Entry(seq, key, item, arrived, late, lasting, advanced_to, id_)

    def history(
        self, key: int, input_type: type[Input], *, by_time: bool = False, after_seq: int = 0
    ) -> Iterator[Input]:
        """A detector's inputs and marks, in order of arrival unless `by_time`.

        They are read in pieces: a slow reader with a query open would make the WAL grow.
        """
        after, order = ("(time, seq) > (?1, ?2)", "time, seq") if by_time else ("seq > ?2", "seq")
        query = (
            "SELECT seq, time, value, age, unit, event FROM inputs "
            f"WHERE {after} AND detector = ?3 ORDER BY {order} LIMIT ?4"
        )
        seq, time = after_seq, -math.inf
        while rows := self._sql.execute(query, (time, seq, key, _ROWS_AT_ONCE)).fetchall():
            seq, time = rows[-1][:2]
            yield from (_item(input_type, *row[1:]) for row in rows)

    def last_arrival(self, key: int | None) -> tuple[float, float] | None:
        """The stamp of a detector's newest input or mark, and when it arrived."""
        query = "SELECT time, arrived FROM inputs WHERE detector = ? ORDER BY time DESC LIMIT 1"
        row: tuple[float, float] | None = self._sql.execute(query, (key,)).fetchone()
        return row

    def mark_actions(self, key: int) -> set[str]:
        query = "SELECT DISTINCT event FROM inputs WHERE detector = ? AND event IS NOT NULL"
        return {event for (event,) in self._sql.execute(query, (key,))} & _MARK_ACTIONS

    def holds(self, key: int, item: Input) -> bool:
        """Whether the detector has had an input with this stamp and content."""
        query = (
            "SELECT 1 FROM inputs WHERE time = ? AND detector = ? AND value IS ? AND age IS ? "
            "AND unit IS ? AND (event = 'up') IS (? = 'up') AND id IS NULL"
        )
        return bool(self._sql.execute(query, (item.time, key, *_content(item))).fetchone())

    def holds_id(self, key: int, unit: str, id_: str) -> bool:
        query = "SELECT 1 FROM inputs WHERE detector = ? AND id = ? AND unit = ?"
        return bool(self._sql.execute(query, (key, id_, unit)).fetchone())

    def receipts(self) -> list[tuple[int, bytes]]:
        return self._sql.execute("SELECT expiry, batch FROM receipts ORDER BY expiry").fetchall()

    def events_after(self, seq: int, most: int) -> list[tuple[int, str]]:
        query = "SELECT seq, event FROM events WHERE seq > ? ORDER BY seq LIMIT ?"
        return self._sql.execute(query, (seq, most)).fetchall()

    def last_event_seq(self) -> int:
        query = "SELECT coalesce(max(seq), 0) FROM sqlite_sequence WHERE name = 'events'"
        return int(self._sql.execute(query).fetchone()[0])

    def last_sent_seq(self) -> int:
        row = self._sql.execute("SELECT value FROM facts WHERE name = 'events_sent'").fetchone()
        return int(_from_json(row[0])) if row else 0

    def recent_events(self, most: int) -> list[Json]:
        rows = self.events_after(self.last_event_seq() - most, most)
        return [_from_json(event) for _, event in rows]


def _content(item: Input) -> tuple[float | None, float | None, str | None, str | None]:
    """An input as the columns value, age, unit and event."""
    if isinstance(item, Failure):
        return None, None, item.unit, item.kind
    if isinstance(item, Covariate):
        return item.value, None, item.name, None
    if isinstance(item, Mark):
        return item.start, item.until, _to_json([item.who, item.why]), item.action
    return item.value, item.age if isinstance(item, Inspection) else None, None, None


def _item(
    input_type: type[Input], time: float, value: Any, age: Any, unit: Any, event: Any
) -> Input:
    if event in _MARK_ACTIONS:
        who, why = _from_json(unit)
        return Mark(time, event, who, why, value, age)
    if input_type is Failure:
        return Failure(time, unit, event)
    if unit is not None:
        return Covariate(time, value, unit)
    return Inspection(time, value, age) if input_type is Inspection else Reading(time, value)


def _to_json(value: object) -> str:
    return json.dumps(value, separators=(",", ":"))


def _from_json(text: str) -> Any:
    try:
        return json.loads(text)
    except (ValueError, TypeError) as error:
        raise DamagedStoreError(f"a stored value is not JSON ({error})") from None
