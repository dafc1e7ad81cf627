"""The agent's own topics, and the algebra of topic filters."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import zip_longest

from agent.spec.site import SiteSpec

BROKER_DROPPED = "$SYS/broker/publish/messages/dropped"


@dataclass(frozen=True)
class Topics:
    """The topics under `<prefix>/<site>`."""

    root: str

    @classmethod
    def of(cls, site: SiteSpec) -> "Topics":
        return cls(f"{site.mqtt.prefix}/{site.site}")

    @property
    def events(self) -> str:
        return f"{self.root}/events"

    @property
    def health(self) -> str:
        return f"{self.root}/health"

    @property
    def commands(self) -> str:
        return f"{self.root}/commands"

    @property
    def replies(self) -> str:
        return f"{self.root}/replies"

    def state(self, detector: str) -> str:
        return f"{self.root}/state/{detector}"

    def alarm(self, detector: str, alarm: str) -> str:
        return f"{self.root}/alarms/{detector}/{alarm}"

    def is_own(self, topic: str) -> bool:
        """Whether the topic is the agent's, so that a wide filter must not take it for input."""
        single = (self.events, self.health, self.commands, self.replies)
        return topic in single or topic.startswith((self.state(""), f"{self.root}/alarms/"))


def wildcard_levels(pattern: str, topic: str) -> list[str] | None:
    """The levels of `topic` that the wildcards of `pattern` match, or None if it does not match."""
    if topic.startswith("$") and pattern[0] in "+#":
        return None
    levels = topic.split("/")
    matched: list[str] = []
    for index, (wanted, level) in enumerate(zip_longest(pattern.split("/"), levels)):
        if wanted == "#":
            return matched + levels[index:]
        if wanted == "+" and level is not None:
            matched.append(level)
        elif wanted != level:
            return None
    return matched


def disjoint_filters(patterns: Iterable[str]) -> list[str]:
    """Filters that match whatever `patterns` match, and no topic twice.

    A broker may send a copy of a message for each filter that matches it, and copies of an
    unstamped message cannot be told from new ones. So overlapping filters become one wider one.
    """
    unique = sorted(set(patterns))
    plain = [pattern for pattern in unique if "+" not in pattern and "#" not in pattern]
    wild: list[str] = []
    for pattern in sorted(set(unique) - set(plain)):
        while overlap := next(((f, u) for f in wild if (u := _union(f, pattern))), None):
            wild.remove(overlap[0])
            pattern = overlap[1]
        wild.append(pattern)
    return wild + [t for t in plain if all(wildcard_levels(f, t) is None for f in wild)]


def _union(first: str, second: str) -> str | None:
    """The narrowest filter that covers both, or None if no topic matches both."""
    if first.startswith("$") != second.startswith("$"):
        return None
    levels: list[str] = []
    for one, other in zip_longest(first.split("/"), second.split("/")):
        if "#" in (one, other):
            return "/".join([*levels, "#"])
        if one is None or other is None or (one != other and "+" not in (one, other)):
            return None
        levels.append(one if one == other else "+")
    return "/".join(levels)
