"""Matching and merging MQTT topic filters."""

from collections.abc import Iterable
from itertools import zip_longest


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
