"""Plain dicts, lists and text written as YAML, as a person would write a model."""

import json
import re
from typing import Any

INDENT = 2
_WIDEST = 100
_PLAIN = re.compile(r"(?:-?\w|\./)(?:[\w ./+()-]*[\w.)])?")
_READ_AS_NULL = ("null", "Null", "NULL")
_NEEDS_ESCAPE = re.compile("[\x7f-\xa0\u2028\u2029\ufeff\ufffe\uffff]")


def flow(value: Any) -> str:
    """On one line."""
    if isinstance(value, dict):
        return "{" + ", ".join(f"{flow(key)}: {flow(each)}" for key, each in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(flow, value)) + "]"
    if value is None:
        return "null"
    if _PLAIN.fullmatch(value) and value not in _READ_AS_NULL:
        return str(value)
    text = json.dumps(value, ensure_ascii=False)
    return _NEEDS_ESCAPE.sub(lambda found: f"\\u{ord(found[0]):04x}", text)


def entry(key: str | None, value: Any, column: int) -> str:
    """The lines of a key with its value, or of a list's item if `key` is None."""
    head = " " * column + ("-" if key is None else f"{flow(key)}:")
    line = f"{head} {flow(value)}\n"
    is_long = column == 0 or len(line) > _WIDEST or (column == INDENT and _is_nested(value))
    if not value or not isinstance(value, dict | list):
        return line
    if key is None and isinstance(value, dict) and len(value) == 1:
        return f"{head} {block(value, column + INDENT).lstrip()}"
    return f"{head}\n{block(value, column + INDENT)}" if is_long else line


def block(value: dict[str, Any] | list[Any], column: int = 0) -> str:
    pairs = value.items() if isinstance(value, dict) else ((None, each) for each in value)
    return "".join(entry(key, each, column) for key, each in pairs)


def _is_nested(value: Any) -> bool:
    return isinstance(value, list) and not all(isinstance(each, str) for each in value)
