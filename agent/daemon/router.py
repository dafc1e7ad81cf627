"""Which detectors listen to a topic."""

from collections.abc import Iterable
from typing import NamedTuple

from agent.daemon.topics import Topics, wildcard_levels
from agent.daemon.track import Track

_TOPICS_CACHED = 4096
_LONGEST_CACHED = 200


class Route(NamedTuple):
    track: Track
    unit: str
    """The levels of the topic that the detector's wildcards matched."""


class Router:
    def __init__(self, tracks: Iterable[Track], own: Topics) -> None:
        self._own = own
        self._plain: dict[str, list[Route]] = {}
        self._wild: dict[str, list[Track]] = {}
        self._cache: dict[str, list[Route]] = {}
        for track in tracks:
            pattern = track.monitor.spec.topic
            if "+" in pattern or "#" in pattern:
                self._wild.setdefault(pattern, []).append(track)
            else:
                self._plain.setdefault(pattern, []).append(Route(track, ""))

    def routes(self, topic: str) -> list[Route]:
        routes = self._cache.get(topic)
        if routes is None:
            routes = [] if self._own.is_own(topic) else self._find(topic)
            if len(self._cache) >= _TOPICS_CACHED:
                self._cache.clear()
            if len(topic) <= _LONGEST_CACHED:
                self._cache[topic] = routes
        return routes

    def _find(self, topic: str) -> list[Route]:
        routes = list(self._plain.get(topic, []))
        for pattern, tracks in self._wild.items():
            if (levels := wildcard_levels(pattern, topic)) is not None:
                routes += [Route(track, "/".join(levels)) for track in tracks]
        return routes
