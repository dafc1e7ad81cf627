"""A YAML text changed to hold new values, with every other character left as it was.

The parser says where each value stands, and only those that differ are written anew. A round trip
through ruamel.yaml would not do: it drops the comments that follow an alias or a deleted key.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from difflib import SequenceMatcher
from itertools import pairwise, zip_longest
from typing import Any

import yaml

from agent.web.editor.yaml_text import block, entry, flow

_COMMENT = re.compile("#.*")
_Match = tuple[int | None, int | None]
"""The index of an old entry and that of the new one in its place. None is no entry."""


@dataclass
class _Node:
    """A value's place in the text. A mapping's children are its keys and values in turn."""

    event: Any
    start: int
    end: int
    children: list["_Node"] = field(default_factory=list)

    @property
    def is_block(self) -> bool:
        return isinstance(self.event, yaml.CollectionStartEvent) and not self.event.flow_style

    def walk(self) -> Iterator["_Node"]:
        yield self
        for child in self.children:
            yield from child.walk()


def edited(text: str, old: dict[str, Any], new: dict[str, Any]) -> str:
    """`old` is what `text` holds. Its lines must end in a line feed alone."""
    text += "" if text.endswith("\n") else "\n"
    editor = _Editor(text)
    root = editor.root
    if not root.is_block:
        return text if old == new else rewritten(text, new)
    first, last = editor.line_start(root.children[0].start), editor.line_end(root.end)
    body = editor.entries(root, old, new)
    return rewritten(text, new) if body is None else text[:first] + body + text[last:]


def rewritten(text: str, new: dict[str, Any]) -> str:
    """The comments of `text`, and below them `new` as if it were written for the first time."""
    return "".join(f"{comment}\n" for _, comment in _comments(text)) + block(new)


def _readable(text: str) -> str:
    """Of the same length, without what the parser refuses and our reader lets pass."""
    return re.sub("[\ud800-\udfff]", "?", text).replace("\xa0", " ")


def _comments(text: str) -> list[tuple[int, str]]:
    """Each with its place. They are what the scanner leaves between its tokens."""
    marks = map(_span, yaml.scan(_readable(text), Loader=yaml.BaseLoader))
    gaps = ((end, start) for (_, end), (start, _) in pairwise(marks))
    return [(found.start(), found[0]) for gap in gaps for found in _COMMENT.finditer(text, *gap)]


def _span(token: Any) -> tuple[int, int]:
    return token.start_mark.index, token.end_mark.index


def _node(event: Any, events: Iterator[Any]) -> _Node:
    node = _Node(event, *_span(event))
    if isinstance(event, yaml.CollectionStartEvent):
        while not isinstance(inner := next(events), yaml.CollectionEndEvent):
            node.children.append(_node(inner, events))
        node.end = node.children[-1].end if node.is_block else _span(inner)[1]
    return node


class _Editor:
    """It works from the top down, so an anchor's new value is known before any alias of it."""

    def __init__(self, text: str) -> None:
        self._text, self._comments = text, _comments(text)
        events: Iterator[Any] = yaml.parse(_readable(text), Loader=yaml.BaseLoader)
        self.root = _node(next(e for e in events if isinstance(e, yaml.NodeEvent)), events)
        self._kept_anchors: set[str] = set()
        self._changed_anchors: dict[str, Any] = {}

    def line_start(self, at: int) -> int:
        return self._text.rfind("\n", 0, at) + 1

    def line_end(self, at: int) -> int:
        return self._text.index("\n", at - 1) + 1

    def entries(self, node: _Node, old: Any, new: Any) -> str | None:
        """The lines of a block with its new content, or None if it must be written anew."""
        if not new or (pairs := self._pairs(node, old, new)) is None:
            return None
        starts = [self._entry_start(key, value) for key, value in pairs]
        column = starts[0] - self.line_start(starts[0])
        old_items, new_items = _items(old), _items(new)
        pieces, done = [], starts[0] - column
        for before, after in _matches(old, new):
            if before is None:
                assert after is not None
                pieces.append("\n" * (column == 0) + entry(*new_items[after], column))
                continue
            start, end = starts[before], self.line_end(pairs[before][1].end)
            pieces.append(self._text[done : start - column])
            lines = ""
            if after is not None:
                span = start, end, column
                lines = self._entry(*pairs[before], old_items[before], new_items[after], *span)
            lost = (text for at, text in self._comments if start <= at < end and text not in lines)
            pieces += [*(f"{' ' * column}{text}\n" for text in lost), lines]
            done = end
        return "".join(pieces)

    def _entry(
        self,
        key: _Node | None,
        value: _Node,
        old: tuple[str | None, Any],
        new: tuple[str | None, Any],
        start: int,
        end: int,
        column: int,
    ) -> str:
        text = self._text
        name = text[start : key.end if key else start] if old[0] == new[0] else flow(new[0])
        head, after_key = " " * column + name, key.end if key else start
        if self._stays(value, old[1], new[1]):
            return head + text[after_key:end]
        if not value.is_block:
            if not old[1]:
                return entry(*new, column)
            between = text[after_key : value.start]
            return head + between + self._flow(value, old[1], new[1]) + text[value.end : end]
        if (lines := self.entries(value, old[1], new[1])) is None:
            return entry(*new, column)
        first = value.children[0]
        inner = first.start if isinstance(old[1], dict) else self._entry_start(None, first)
        self._note_change(value, new[1])
        if self.line_start(inner) > start:
            return head + text[after_key : self.line_start(inner)] + lines
        # The first entry shares the line of its dash, as in `- series: [a, b]`.
        if lines.lstrip().startswith("#"):
            return f"{head}{text[after_key:inner].rstrip()}\n{lines}"
        return head + text[after_key:inner] + lines.lstrip()

    def _flow(self, node: _Node, old: Any, new: Any) -> str:
        if self._stays(node, old, new):
            return self._text[node.start : node.end]
        anchor, is_alias = node.event.anchor, isinstance(node.event, yaml.AliasEvent)
        if is_alias and self._changed_anchors.get(anchor, ...) == new:
            return f"*{anchor}"
        if is_alias or not anchor:
            return flow(new)
        self._note_change(node, new)
        return f"&{anchor} {flow(new)}"

    def _note_change(self, node: _Node, new: Any) -> None:
        if node.event.anchor:
            self._changed_anchors[node.event.anchor] = new

    def _stays(self, node: _Node, old: Any, new: Any) -> bool:
        """Whether its text can stay: its value is the same, and so is that of every alias in it."""
        if old != new:
            return False
        events = [each.event for each in node.walk() if each.event.anchor]
        defined = {event.anchor for event in events if not isinstance(event, yaml.AliasEvent)}
        if any(e.anchor not in defined and e.anchor not in self._kept_anchors for e in events):
            return False
        self._kept_anchors |= defined
        return True

    def _pairs(self, node: _Node, old: Any, new: Any) -> list[tuple[_Node | None, _Node]] | None:
        """The key and the value of each entry. None if they are not `old`'s, as under `<<`."""
        if type(old) is not type(new):
            return None
        if isinstance(old, list):
            return [(None, child) for child in node.children]
        keys, values = node.children[::2], node.children[1::2]
        if [getattr(key.event, "value", None) for key in keys] != list(old):
            return None
        return list(zip(keys, values, strict=True))

    def _entry_start(self, key: _Node | None, value: _Node) -> int:
        if key:
            return key.start
        dash = self._text.rfind("-", 0, value.start)
        while any(at < dash < at + len(text) for at, text in self._comments):
            dash = self._text.rfind("-", 0, dash)
        return dash


def _items(value: dict[str, Any] | list[Any]) -> list[tuple[str | None, Any]]:
    return list(value.items()) if isinstance(value, dict) else [(None, each) for each in value]


def _matches(old: Any, new: Any) -> list[_Match]:
    """In the order of the old entries. A new key where an old one has gone is a rename."""
    if isinstance(old, list):
        steps = SequenceMatcher(None, [*map(flow, old)], [*map(flow, new)], autojunk=False)
        return [
            match
            for _, a, b, c, d in steps.get_opcodes()
            for match in zip_longest(range(a, b), range(c, d))
        ]
    place = {key: index for index, key in enumerate(new)}
    added = {index: value for index, (key, value) in enumerate(new.items()) if key not in old}
    matches: list[_Match] = []
    previous = -1
    for index, (key, value) in enumerate(old.items()):
        after = place.get(key)
        if after is None and previous + 1 in added and _are_alike(value, added[previous + 1]):
            after = previous + 1
            del added[after]
        matches.append((index, after))
        previous = previous if after is None else after
    return matches + [(None, index) for index in added]


def _are_alike(old: Any, new: Any) -> bool:
    if isinstance(old, dict) and isinstance(new, dict):
        return bool(old.keys() & new.keys())
    return type(old) is type(new)
