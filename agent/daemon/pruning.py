"""Keeping the store within `keep` and `max_size`.

Never pruned: failures and changes of status, unsent events, and inputs that no checkpoint
includes yet. The work comes in short steps, so that messages are handled in between.
"""

import math
from collections.abc import Iterator

from sqlite_utils import Database

_ROWS_A_STEP = 2000


def prune_old_inputs(db: Database, cutoffs: dict[int, float], before_seq: int) -> Iterator[None]:
    """Delete each detector's inputs that are stamped before its cutoff."""
    query = (
        "SELECT time, detector, seq, lasting FROM inputs "
        "WHERE (time, detector, seq) > (?, ?, ?) AND time < ? ORDER BY 1, 2, 3 LIMIT ?"
    )
    position, latest = (-math.inf, 0, 0), max(cutoffs.values())
    while rows := db.execute(query, (*position, latest, _ROWS_A_STEP)).fetchall():
        position = rows[-1][:3]
        old = [
            (seq,)
            for time, key, seq, lasting in rows
            if time < cutoffs.get(key, -math.inf) and seq < before_seq and not lasting
        ]
        with db.atomic():
            db.conn.executemany("DELETE FROM inputs WHERE seq = ?", old)
        yield


def prune_old_events(db: Database, cutoff: float, sent_seq: int) -> None:
    # Only from the front: `status` and the outbox count on seq having no gaps.
    db.execute(
        "DELETE FROM events WHERE seq <= ? AND seq < "
        "coalesce((SELECT seq FROM events WHERE stored >= ? ORDER BY seq LIMIT 1), 9e18)",
        (sent_seq, cutoff),
    )


def prune_to_size(db: Database, size: int, before_seq: int, sent_seq: int) -> Iterator[None]:
    """Delete the inputs that came first, then sent events, until the store fits or none is left."""
    for table, prunable, limit in (
        ("inputs", "seq < ? AND NOT lasting", before_seq),
        ("events", "seq <= ?", sent_seq),
    ):
        oldest = f"SELECT seq FROM {table} WHERE {prunable} ORDER BY seq LIMIT {_ROWS_A_STEP}"
        delete = f"DELETE FROM {table} WHERE seq IN ({oldest})"
        while used_bytes(db) > size and db.execute(delete, (limit,)).rowcount:
            yield


def used_bytes(db: Database) -> int:
    """The size of the file without its free pages, which SQLite fills before it grows."""
    pages, free, page_bytes = (
        db.execute(f"PRAGMA {name}").fetchone()[0]
        for name in ("page_count", "freelist_count", "page_size")
    )
    return int((pages - free) * page_bytes)
