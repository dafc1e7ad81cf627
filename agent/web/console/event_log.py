"""The log of what happened and who did what: the events, and the pauses, which cause none."""

import heapq
import json
import sqlite3
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import islice

from agent.core.events import Json
from agent.core.inputs import Mark, Reading
from agent.core.stamps import format_minute, format_stamp
from agent.store.store import Store
from agent.web.console.local_site import LocalSite, entries_at

_ROWS_A_QUERY = 2000


@dataclass(frozen=True)
class LogFilter:
    """An empty field lets everything through. `show` is `alarms` or `actions`."""

    detector: str = ""
    show: str = ""
    text: str = ""
    most: int = 100

    def apply(self, newest_first: Iterable[Json]) -> Json:
        found = list(islice(filter(self._passes, newest_first), self.most + 1))
        return {"events": found[: self.most], "more": len(found) > self.most}

    def _passes(self, event: Json) -> bool:
        words = " ".join(event[key] or "" for key in ("site", "text", "state", "severity", "alarm"))
        is_of_an_alarm = event["state"] in ("raised", "cleared")
        return (
            self.detector in ("", event["detector"])
            and {"alarms": is_of_an_alarm, "actions": "who" in event["details"]}.get(
                self.show, True
            )
            and self.text.casefold() in words.casefold()
        )


def site_log(site: LocalSite, wanted: LogFilter) -> Json:
    with site.store() as store:
        if store is None:
            return wanted.apply([])
        events = stored_events(store.db.conn, wanted.detector)
        both = heapq.merge(events, _pauses(site, store), key=lambda pair: pair[0], reverse=True)
        return wanted.apply(event for _, event in both)


def stored_events(sql: sqlite3.Connection, detector: str = "") -> Iterator[tuple[float, Json]]:
    """Newest first, each with the time at which it was stored."""
    query = (
        "SELECT stored, event FROM events WHERE seq <= ?1 AND seq > ?1 - ?2 "
        "AND (?3 = '' OR json_extract(event, '$.detector') = ?3) ORDER BY seq DESC"
    )
    ends = "SELECT (SELECT min(seq) FROM events), (SELECT max(seq) FROM events)"
    first, last = sql.execute(ends).fetchone()
    for seq in range(last or 0, (first or 1) - 1, -_ROWS_A_QUERY):
        for stored, event in sql.execute(query, (seq, _ROWS_A_QUERY, detector)).fetchall():
            yield stored, json.loads(event)


def _pauses(site: LocalSite, store: Store) -> Iterator[tuple[float, Json]]:
    """Newest first, in the form of events."""
    names = dict(store.db.execute("SELECT key, name FROM detectors").fetchall())
    for entry in entries_at(store, site.summary.pause_seqs()[::-1], Reading):
        mark, name = entry.item, names[entry.detector]
        assert isinstance(mark, Mark)
        text = f"{name} {mark.action}d by {mark.who}"
        if mark.start is not None and mark.until is not None:
            text += f" from {format_minute(mark.start)}" if mark.start > mark.time else ""
            text += f" until {format_minute(mark.until)}"
        event = {
            "id": f"mark-{entry.seq}",
            "site": site.name,
            "detector": name,
            "alarm": None,
            "state": f"{mark.action}d",
            "severity": None,
            "time": format_stamp(mark.time),
            "text": f"{text}: {mark.why}" if mark.why else text,
            "details": {"who": mark.who, "why": mark.why},
        }
        yield entry.arrived, event
