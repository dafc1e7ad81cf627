"""The sources that share a topic filter and a format, and so the records of each message.

A message is split once. An index on `where` then hands each record to the sources that want it, so
the work grows with the records, and not with the records times the sources.
"""

from collections import defaultdict
from collections.abc import Callable
from typing import Any, Generic, TypeVar

from agent.core.errors import InputError
from agent.core.inputs import BadQuality, Decoded, SetupWarning
from agent.core.message import Message
from agent.payloads import diagnosis
from agent.payloads.decode import AbsentError, decoder
from agent.payloads.paths import finder, key_finder, matcher
from agent.payloads.records import splitter
from agent.spec.matching import match_key
from agent.spec.source import SourceSpec

Target = TypeVar("Target")
"""Whatever the caller knows a source by."""
Result = Decoded | BadQuality | SetupWarning | InputError

_STAMP_SEARCHES = 10
_REPEATS_BEFORE_WARNING = 3
_VALUES_REMEMBERED = 1000
_UNKNOWN = "?"


class _Source(Generic[Target]):
    """One source, with what is known so far of how well its keys fit the messages."""

    def __init__(self, target: Target, spec: SourceSpec) -> None:
        self.target, self.spec, self.decode = target, spec, decoder(spec)
        self.matches: Callable[[Any, Any], bool] | None = None
        """Tests the conditions of `where` that the index does not."""
        self.arrays: list[tuple[str, Callable[[Any, Any], Any], set[int]]] = []
        self._stamp_searches = _STAMP_SEARCHES
        self._warnings: dict[str, str | None] = {}

    def read(
        self, records: list[Any], document: Any, message: Message, levels: str, arrived: float
    ) -> list[Result]:
        inputs: list[Decoded] = []
        others: list[Result] = []
        absent = error = None
        for record in records:
            try:
                result = self.decode(record, levels, arrived, message.retained, document)
            except AbsentError as lack:
                absent = lack
            except InputError as fault:
                error = error or fault
            else:
                if type(result) is Decoded:
                    inputs.append(result)
                else:
                    others.append(result)
        if error := error or (None if inputs or others else absent):
            others.append(diagnosis.with_cure(error, self.spec, message.topic, document))
        if len(inputs) > 1:
            inputs.sort(key=lambda decoded: decoded.item[0])
        if self._stamp_searches and inputs:
            others += self._check_stamp(inputs[0].stamped, records[0], document)
        if self.arrays:
            others += self._check_arrays(document)
        return others + inputs

    def read_whole(self, document: Any, message: Message, levels: str, arrived: float) -> Result:
        """`read` for a message that is one record, once the source `is_checking` no more."""
        try:
            return self.decode(document, levels, arrived, message.retained)
        except InputError as error:
            return diagnosis.with_cure(error, self.spec, message.topic, document)

    @property
    def is_checking(self) -> bool:
        """Whether a message could still raise or withdraw a warning."""
        return bool(self._stamp_searches or self.arrays)

    def warn(self, name: str, text: str | None) -> list[Result]:
        """The warning, if it is news. A first withdrawal is news: the store may hold an old one."""
        if self._warnings.get(name, _UNKNOWN) == text:
            return []
        self._warnings[name] = text
        return [SetupWarning(name, text)]

    def _check_stamp(self, stamped: bool, record: Any, document: Any) -> list[Result]:
        if stamped:
            self._stamp_searches = 0
            return self.warn("time", None)
        if self._warnings.get("time"):
            return []
        text = diagnosis.unread_stamp(self.spec, record, document)
        self._stamp_searches -= not text
        return self.warn("time", text)

    def _check_arrays(self, document: Any) -> list[Result]:
        for path, find, indices_read in self.arrays:
            if text := diagnosis.unread_records(path, find(document, None), indices_read):
                self.arrays = []
                return self.warn("records", text)
        return []


class SourceGroup(Generic[Target]):
    """Reads messages for sources whose `topic`, `format` and `records` are the same."""

    def __init__(self, sources: list[tuple[Target, SourceSpec]]) -> None:
        self._sources = [_Source(target, spec) for target, spec in sources]
        self._split = splitter(sources[0][1].format, sources[0][1].records)
        self._take_all = [source for source in self._sources if not source.spec.where]
        self._indexes: list[tuple[Callable[[Any, Any], str], dict[str, list[_Source[Target]]]]] = []
        self._unmatched: dict[_Source[Target], str] = {}
        """The sources whose `where` has yet to match, each with the path that it is indexed by."""
        self._seen: dict[str, set[str]] = {}
        self._repeats = 0
        self._is_new = True
        self._index_by_where()
        shape = sources[0][1]
        self._is_one_record = shape.format == "json" and not (shape.records or self._indexes)
        self._is_simple = False
        indices_read: dict[str, set[int]] = defaultdict(set)
        for source in self._sources:
            for path, index in diagnosis.indexed_arrays(source.spec):
                indices_read[path].add(index)
                source.arrays.append((path, finder(path), indices_read[path]))

    def read(
        self, document: Any, message: Message, levels: str, arrived: float
    ) -> list[tuple[Target | None, Result]]:
        if self._is_simple and message.payload:
            # Most messages are one record for sources that need no more checks.
            return [
                (source.target, source.read_whole(document, message, levels, arrived))
                for source in self._sources
            ]
        results = self._read_records(document, message, levels, arrived)
        self._is_simple = self._is_one_record and not any(s.is_checking for s in self._sources)
        return results

    def _read_records(
        self, document: Any, message: Message, levels: str, arrived: float
    ) -> list[tuple[Target | None, Result]]:
        results = self._withdraw_old_warnings() if self._is_new else []
        cleared = [] if message.payload else self._clear(message, levels, arrived, results)
        if len(cleared) == len(self._sources):
            return results
        try:
            records, error = self._split(document)
        except InputError as fault:
            records, error = [], fault
        if error:
            first = self._sources[0]
            error = diagnosis.with_cure(error, first.spec, message.topic, document)
            results.append((first.target if len(self._sources) == 1 else None, error))
        chosen = dict.fromkeys(self._take_all, records)
        if self._indexes:
            chosen |= self._select(records, document)
        for source, own in chosen.items():
            if own and source not in cleared:
                for result in source.read(own, document, message, levels, arrived):
                    results.append((source.target, result))
        if self._unmatched and records:
            results += self._check_where(chosen, records, document)
        return results

    def _index_by_where(self) -> None:
        """Each source is indexed by its path that tells the most sources apart."""
        variety: dict[str, set[tuple[str, ...]]] = defaultdict(set)
        for source in self._sources:
            for path, values in source.spec.where.items():
                variety[path].add(values)
        indexes: dict[str, dict[str, list[_Source[Target]]]] = defaultdict(dict)
        for source in self._sources:
            if where := dict(source.spec.where):
                path = self._unmatched[source] = max(where, key=lambda path: len(variety[path]))
                for key in set(map(match_key, where.pop(path))):
                    indexes[path].setdefault(key, []).append(source)
                source.matches = matcher(where)
        self._indexes = [(key_finder(path), index) for path, index in indexes.items()]
        self._seen = {path: set() for path in indexes}

    def _select(self, records: list[Any], document: Any) -> dict[_Source[Target], list[Any]]:
        chosen: dict[_Source[Target], list[Any]] = defaultdict(list)
        for find_key, index in self._indexes:
            for record in records:
                for source in index.get(find_key(record, document), ()):
                    if source.matches is None or source.matches(record, document):
                        chosen[source].append(record)
        return chosen

    def _clear(
        self,
        message: Message,
        levels: str,
        arrived: float,
        results: list[tuple[Target | None, Result]],
    ) -> list[_Source[Target]]:
        """Adds what an empty message means to the sources for which it clears, and gives those."""
        cleared = [s for s in self._sources if message.retained or s.spec.empty == "clear"]
        results += [(s.target, up) for s in cleared if (up := s.decode.cleared(levels, arrived))]
        return cleared

    def _withdraw_old_warnings(self) -> list[tuple[Target | None, Result]]:
        """Those of an earlier configuration. Any that still holds is soon found again."""
        self._is_new = False
        names = ("records", "where")
        return [(s.target, w) for s in self._sources for n in names for w in s.warn(n, None)]

    def _check_where(
        self, chosen: dict[_Source[Target], list[Any]], records: list[Any], document: Any
    ) -> list[tuple[Target | None, Result]]:
        """A gateway may send its tags in turn, so a warning waits until they begin to repeat."""
        matched = [source for source in chosen if self._unmatched.pop(source, None)]
        results: list[tuple[Target | None, Result]] = [
            (source.target, withdrawn)
            for source in matched
            for withdrawn in source.warn("where", None)
        ]
        if self._repeats >= _REPEATS_BEFORE_WARNING:
            return results
        self._repeats += 1
        for (find_key, _), seen in zip(self._indexes, self._seen.values(), strict=True):
            new = {find_key(record, document)[:100] for record in records} - seen
            if new and len(seen) < _VALUES_REMEMBERED:
                seen |= new
                self._repeats = 0
        if self._repeats == _REPEATS_BEFORE_WARNING:
            for source, path in self._unmatched.items():
                text = diagnosis.unmatched_where(source.spec, path, self._seen[path])
                results += [(source.target, warning) for warning in source.warn("where", text)]
        return results
