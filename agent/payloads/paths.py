"""Following a path into a JSON value, whose keys may hold dots themselves."""

import re
from collections.abc import Callable, Iterator
from typing import Any

from agent.spec.matching import Conditions, match_key

Finder = Callable[[Any, Any], Any]
"""Takes a record and the message around it. Gives what the first of them has, or `ABSENT`."""
ABSENT: Any = object()
"""What a path leads to where it leads nowhere. A null is None."""


def finder(path: str) -> Finder:
    """A function that follows `path`. At each level it tries one step as the key, then several.

    >>> finder("Monitor.PM2.5")({"Monitor": {"PM2.5": 7}}, None)
    7
    """
    steps = list(re.finditer(r"[^.\[\]]+", path))
    # From each step on, the keys that one or more steps could be.
    keys = [
        [(path[step.start() : last.end()], after) for after, last in enumerate(steps[at:], at + 1)]
        for at, step in enumerate(steps)
    ]
    indices = [int(s[0]) if s[0].isascii() and s[0].isdigit() else None for s in steps]
    end = len(steps)

    def follow(node: Any, at: int) -> Any:
        if at == end:
            return node
        if type(node) is dict:
            for key, after in keys[at]:
                if key in node and (found := follow(node[key], after)) is not ABSENT:
                    return found
        elif type(node) is list and (index := indices[at]) is not None and index < len(node):
            return follow(node[index], at + 1)
        return ABSENT

    def find(record: Any, message: Any) -> Any:
        if type(record) is dict and path in record:
            return record[path]
        found = follow(record, 0)
        if found is ABSENT and type(message) is dict and message is not record:
            return find(message, None)
        return found

    return find


def key_finder(path: str) -> Callable[[Any, Any], str]:
    """Like `finder`, but it gives the text that conditions compare."""
    find = finder(path)

    def find_key(record: Any, message: Any) -> str:
        found = find(record, message)
        return "" if found is ABSENT else match_key(found)

    return find_key


def matcher(conditions: Conditions) -> Callable[[Any, Any], bool] | None:
    """A test of whether a record meets all the conditions. None where there are none."""
    tests = [(key_finder(path), set(map(match_key, values))) for path, values in conditions.items()]

    def matches(record: Any, message: Any) -> bool:
        return all(find(record, message) in allowed for find, allowed in tests)

    return matches if tests else None


def leaves(node: Any, path: str = "") -> Iterator[tuple[str, Any]]:
    """The path and value of everything in nested objects that is no object itself."""
    if type(node) is not dict:
        yield path, node
        return
    for key, inner in node.items():
        yield from leaves(inner, f"{path}.{key}" if path else key)
