"""Reading one message for every source that listens to its topic."""

from collections.abc import Callable, Iterable
from typing import Generic, NamedTuple, TypeVar

from agent.core.errors import InputError
from agent.core.inputs import BadQuality, Decoded, SetupWarning
from agent.core.message import Message
from agent.core.topic_filters import wildcard_levels
from agent.payloads.decode import Decoder, decoder
from agent.payloads.parse import parse_payload
from agent.spec.source import SourceSpec

_TOPICS_CACHED = 4096
_LONGEST_CACHED = 200

Target = TypeVar("Target")
"""Whatever the caller knows a source by."""
Result = Decoded | BadQuality | SetupWarning | InputError


class _Route(NamedTuple, Generic[Target]):
    target: Target
    decode: Decoder
    unit: str
    """The levels of the topic that the source's wildcards matched."""


class MessageReader(Generic[Target]):
    """Routes a message by its topic, parses it once, and decodes it for each source.

    `is_excluded` names the topics that no source gets, however wide its filter.
    """

    def __init__(
        self, sources: Iterable[tuple[Target, SourceSpec]], is_excluded: Callable[[str], bool]
    ) -> None:
        self._is_excluded = is_excluded
        self._plain: dict[str, list[_Route[Target]]] = {}
        self._wild: dict[str, list[_Route[Target]]] = {}
        self._cache: dict[str, list[_Route[Target]]] = {}
        for target, spec in sources:
            routes = self._wild if "+" in spec.topic or "#" in spec.topic else self._plain
            routes.setdefault(spec.topic, []).append(_Route(target, decoder(spec), ""))

    def listens_to(self, topic: str) -> bool:
        return bool(self._routes(topic))

    def read(self, message: Message, arrived: float) -> list[tuple[Target | None, Result]]:
        """Each input or error, with its source. An error of the whole message has no source."""
        try:
            document = parse_payload(message.payload)
        except InputError as error:
            return [(None, error)]
        results: list[tuple[Target | None, Result]] = []
        for target, decode, unit in self._routes(message.topic):
            try:
                results.append((target, decode(document, unit, arrived, message.retained)))
            except InputError as error:
                results.append((target, error))
        return results

    def _routes(self, topic: str) -> list[_Route[Target]]:
        routes = self._cache.get(topic)
        if routes is None:
            routes = [] if self._is_excluded(topic) else self._find(topic)
            if len(self._cache) >= _TOPICS_CACHED:
                self._cache.clear()
            if len(topic) <= _LONGEST_CACHED:
                self._cache[topic] = routes
        return routes

    def _find(self, topic: str) -> list[_Route[Target]]:
        found = list(self._plain.get(topic, []))
        for pattern, routes in self._wild.items():
            if (levels := wildcard_levels(pattern, topic)) is not None:
                found += [route._replace(unit="/".join(levels)) for route in routes]
        return found
