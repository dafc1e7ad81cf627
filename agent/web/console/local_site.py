"""The site whose file and store are on this computer. Both are only read."""

import json
import logging
import sqlite3
import time
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from agent.core.errors import AgentError
from agent.core.events import Json
from agent.core.inputs import Input
from agent.detect.monitor import Monitor
from agent.detect.site import load_site
from agent.engine.instance import InputStats
from agent.engine.spec_record import fits
from agent.spec.site import SiteSpec
from agent.spec.source import SourceSpec
from agent.store.database import open_for_reading
from agent.store.store import Entry, Store
from agent.web.console.summary import Summary

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class StoredDetector:
    """One detector in an open store."""

    site: str
    name: str
    spec: SourceSpec
    key: int
    store: Store
    summary: Summary

    @property
    def sql(self) -> sqlite3.Connection:
        connection: sqlite3.Connection = self.store.db.conn
        return connection

    @property
    def now(self) -> float:
        """The time on its own clock, which follows the stamps of its inputs."""
        (stats,) = self.sql.execute(
            "SELECT tally FROM detectors WHERE key = ?", (self.key,)
        ).fetchone()
        return InputStats(**json.loads(stats)).now(time.time())

    def reports(self) -> list[Input]:
        """Its failure reports and marks, in order of arrival."""
        entries = entries_at(self.store, self.summary.report_seqs(self.key), self.spec.input_type)
        return [entry.item for entry in entries]

    def checkpoint(self) -> tuple[Monitor, int] | None:
        """The detector as last saved, and its last input then. None if its spec has changed."""
        query = "SELECT through, spec, state FROM detectors WHERE key = ?"
        through, spec, state = self.sql.execute(query, (self.key,)).fetchone()
        if not fits(json.loads(spec), self.spec):
            return None
        monitor = Monitor(self.site, self.name, self.spec)
        monitor.restore(json.loads(state))
        return monitor, through


class LocalSite:
    """Follows changes to the site file, as the agent does at a reload."""

    def __init__(self, config: Path, spec: SiteSpec) -> None:
        self._config, self._spec = config, spec
        self.name, self._path = spec.site, spec.store.path
        self.version = config.stat().st_mtime_ns
        self.summary = Summary(self._path)

    @property
    def spec(self) -> SiteSpec:
        try:
            if (version := self._config.stat().st_mtime_ns) != self.version:
                self.version = version
                self._spec = load_site(self._config)
        except (AgentError, OSError) as error:
            log.debug("the earlier site file stays in force: %s", error)
        return self._spec

    def settings(self) -> Json:
        """What the pages need of each detector's spec, by its configured name."""
        return {name: _settings(spec) for name, spec in self.spec.detectors.items()}

    @contextmanager
    def store(self) -> Iterator[Store | None]:
        """The store with the summary up to date, or None before the agent has made it."""
        with open_for_reading(self._path) as db:
            if db:
                self.summary.catch_up(db.conn)
            yield Store(db) if db else None

    @contextmanager
    def detector(self, name: str) -> Iterator[StoredDetector | None]:
        spec = self.spec.detector(name)
        with self.store() as store:
            key = store.detector_key(name, spec.kind) if store else None
            if store is None or key is None:
                yield None
            else:
                yield StoredDetector(self.name, name, spec, key, store, self.summary)

    def store_version(self) -> object:
        """It changes with each new input, and with the site file."""
        with self.store():
            return self.summary.position, self.spec

    def warm_up(self) -> None:
        """Read the store before the first page asks."""
        try:
            with self.store():
                pass
        except AgentError as error:
            log.warning("%s", error)


def entries_at(store: Store, seqs: list[int], input_type: type[Input]) -> Iterator[Entry]:
    """The inputs with these numbers, unless they have been pruned."""
    types: dict[int, type[Input]] = defaultdict(lambda: input_type)
    for seq in seqs:
        if (entry := next(store.journal(seq, types), None)) and entry.seq == seq:
            yield entry


def _settings(spec: SourceSpec) -> Json:
    limits = getattr(spec, "limits", None)
    return {
        "kind": spec.kind,
        "topic": spec.topic,
        "unit": getattr(spec, "unit_label", ""),
        "lower": limits and limits.lower,
        "upper": limits and limits.upper,
        "each": bool(spec.each),
    }
