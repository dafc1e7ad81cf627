"""An hourly summary of the store's inputs, in memory, so that a year is drawn without reading it.

The store is read once, and after that only its new rows. Each query covers a bounded number of
rows and no transaction spans two, so the daemon's checkpoints never wait for long.
"""

import itertools
import math
import sqlite3
import threading
from collections import defaultdict, deque
from pathlib import Path

import numpy as np

from agent.core.arrays import Floats
from agent.core.durations import HOUR
from agent.web.console.buckets import AS_SQL, TIME, as_buckets, between, merged

_ROWS_A_QUERY = 10_000
_MOST_BUCKETS = 200_000
"""For all signals together, at 40 bytes each. Beyond it, buckets are widened."""
_FEWEST_BUCKETS = 400
_MOST_REPORTS = 20_000
_SAMPLES = "event IS NULL AND value IS NOT NULL"

Signal = tuple[int, str | None]
"""A detector's key, with the name of a covariate or None for its own readings."""


class Summary:
    """Call `catch_up` before asking. Any thread may call any method."""

    def __init__(self, path: Path) -> None:
        self._path, self._lock = path, threading.Lock()
        self._start_afresh(None)

    def _start_afresh(self, inode: int | None) -> None:
        self._inode, self._seq = inode, 0
        self._signals: dict[Signal, tuple[float, Floats]] = {}
        """The width of the buckets in seconds, and the buckets."""
        self._reports: dict[int, deque[int]] = defaultdict(lambda: deque(maxlen=_MOST_REPORTS))
        self._pauses: deque[int] = deque(maxlen=_MOST_REPORTS)

    def catch_up(self, sql: sqlite3.Connection) -> None:
        with self._lock:
            last = sql.execute("SELECT coalesce(max(seq), 0) FROM inputs").fetchone()[0]
            if (inode := self._path.stat().st_ino) != self._inode or last < self._seq:
                self._start_afresh(inode)
            following = "SELECT min(seq) FROM inputs WHERE seq > ?"
            while self._seq < last:
                first = sql.execute(following, (self._seq,)).fetchone()[0] or last
                end = min(first + _ROWS_A_QUERY, last)
                self._add(sql, first, end)
                self._seq = end

    @property
    def position(self) -> tuple[int | None, int]:
        """Which file it has read, and how far."""
        return self._inode, self._seq

    def report_seqs(self, key: int) -> list[int]:
        """The rows of a detector's latest failure reports and marks."""
        with self._lock:
            return list(self._reports.get(key, ()))

    def pause_seqs(self) -> list[int]:
        """The rows of the latest pauses and resumptions of all detectors."""
        with self._lock:
            return list(self._pauses)

    def hourly(self, signal: Signal) -> Floats:
        """The buckets as they are held, which may include readings since pruned."""
        return self._signals.get(signal, (HOUR, as_buckets([])))[1]

    def read(
        self, sql: sqlite3.Connection, signal: Signal, start: float, end: float, points: int
    ) -> Floats:
        """Buckets fine enough for a plot of `points`: ours if they will do, else the store's."""
        width, held = self._signals.get(signal, (HOUR, as_buckets([])))
        held = between(held, start - width, end + width)
        if not len(held):
            return held
        start, end = max(start, held[0, TIME] - width), min(end, held[-1, TIME] + width)
        first = sql.execute(
            "SELECT time FROM inputs INDEXED BY inputs_by_time WHERE time BETWEEN ? AND ? "
            f"AND detector = ? AND unit IS ? AND {_SAMPLES} ORDER BY time LIMIT 1",
            (start, end, *signal),
        ).fetchone()
        if first is None:
            return as_buckets([])
        start = first[0]
        if end - start < width * max(points / 2, 4):
            return _from_store(sql, signal, start, end, (end - start) / points / 2, width * 24)
        # The buckets at the two ends reach beyond the range, so those parts come from the store.
        inner = math.ceil(start / width) * width, math.floor(end / width) * width
        return np.vstack(
            [
                _from_store(sql, signal, start, math.nextafter(inner[0], -math.inf), width, width),
                between(held, inner[0], math.nextafter(inner[1], -math.inf)),
                _from_store(sql, signal, inner[1], end, width, width),
            ]
        )

    def _add(self, sql: sqlite3.Connection, first: int, last: int) -> None:
        rows = sql.execute(
            f"SELECT detector, unit, {AS_SQL} FROM inputs WHERE seq BETWEEN ? AND ? AND {_SAMPLES} "
            f"GROUP BY detector, unit, CAST(time / {HOUR} AS INTEGER)",
            (first, last),
        ).fetchall()
        reports = sql.execute(
            "SELECT seq, detector, event FROM inputs "
            "WHERE seq BETWEEN ? AND ? AND event != 'standby' AND NOT late",
            (first, last),
        ).fetchall()
        for signal, group in itertools.groupby(rows, key=lambda row: row[:2]):
            self._extend(signal, as_buckets([row[2:] for row in group]))
        for seq, key, event in reports:
            self._reports[key].append(seq)
            if event in ("pause", "resume"):
                self._pauses.append(seq)

    def _extend(self, signal: Signal, new: Floats) -> None:
        width, held = self._signals.get(signal, (HOUR, as_buckets([])))
        kept = np.searchsorted(held[:, TIME], new[:, TIME].min() // width * width)
        buckets = np.vstack([held[:kept], merged(np.vstack([held[kept:], new]), width)])
        most = max(min(_MOST_BUCKETS // (len(self._signals) + 1), 20_000), _FEWEST_BUCKETS)
        while len(buckets) > most:
            width *= 2
            buckets = merged(buckets, width)
        self._signals[signal] = width, buckets


def _from_store(
    sql: sqlite3.Connection, signal: Signal, start: float, end: float, width: float, step: float
) -> Floats:
    """In buckets of `width` seconds, by one query for each `step` seconds."""
    query = (
        f"SELECT {AS_SQL} FROM inputs INDEXED BY inputs_by_time WHERE time >= ?1 AND time < ?2 "
        f"AND detector = ?3 AND unit IS ?4 AND {_SAMPLES} "
        "GROUP BY CAST((time - ?1) / ?5 AS INTEGER) ORDER BY 1"
    )
    rows, beyond = [], math.nextafter(end, math.inf)
    while start < beyond:
        stop = min(start + step, beyond)
        rows += sql.execute(query, (start, stop, *signal, max(width, 1e-3))).fetchall()
        start = stop
    return as_buckets(rows)
