"""Reading one message for every source that listens to its topic."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from typing import Generic

from agent.core.errors import InputError
from agent.core.message import Message
from agent.core.topic_filters import wildcard_levels
from agent.payloads.parse import parse_payload
from agent.payloads.source_group import Result, SourceGroup, Target
from agent.spec.source import SourceSpec

_TOPICS_CACHED = 4096
_LONGEST_CACHED = 200


class MessageReader(Generic[Target]):
    """Routes a message by its topic, parses it once, and decodes its records for each source.

    `is_excluded` names the topics that no source gets, however wide its filter.
    """

    def __init__(
        self, sources: Iterable[tuple[Target, SourceSpec]], is_excluded: Callable[[str], bool]
    ) -> None:
        self._is_excluded = is_excluded
        self._plain: dict[str, list[SourceGroup[Target]]] = {}
        self._wild: dict[str, list[SourceGroup[Target]]] = {}
        self._cache: dict[str, list[tuple[SourceGroup[Target], str]]] = {}
        alike = defaultdict(list)
        for target, spec in sources:
            alike[spec.topic, spec.format, spec.records].append((target, spec))
        for (topic, *_), members in alike.items():
            groups = self._wild if "+" in topic or "#" in topic else self._plain
            groups.setdefault(topic, []).append(SourceGroup(members))

    def listens_to(self, topic: str) -> bool:
        return bool(self._routes(topic))

    def read(self, message: Message, arrived: float) -> list[tuple[Target | None, Result]]:
        """Each result with its source, a source's inputs oldest first.

        An error that concerns several sources has none.
        """
        try:
            document = parse_payload(message.payload)
        except InputError as error:
            return [(None, error)]
        results = []
        for group, levels in self._routes(message.topic):
            results += group.read(document, message, levels, arrived)
        return results

    def _routes(self, topic: str) -> list[tuple[SourceGroup[Target], str]]:
        """The groups that listen to a topic, each with the levels that its wildcards match."""
        routes = self._cache.get(topic)
        if routes is None:
            routes = [] if self._is_excluded(topic) else self._find(topic)
            if len(self._cache) >= _TOPICS_CACHED:
                self._cache.clear()
            if len(topic) <= _LONGEST_CACHED:
                self._cache[topic] = routes
        return routes

    def _find(self, topic: str) -> list[tuple[SourceGroup[Target], str]]:
        found = [(group, "") for group in self._plain.get(topic, [])]
        for pattern, groups in self._wild.items():
            if (levels := wildcard_levels(pattern, topic)) is not None:
                found += [(group, "/".join(levels)) for group in groups]
        return found
