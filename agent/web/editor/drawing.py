"""A model as the page holds it: blocks and junctions, joined by arrows, and the elements."""

from collections.abc import Iterator
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, JsonValue, model_validator

from agent.analysis.system.spec import MOST_ELEMENTS, MOST_PLACES, Name
from agent.core.errors import InputError
from agent.spec.document import Spec

Tree = dict[str, Any]
"""A model file's content. Every scalar is text, as `read_tree` gives it."""
GROUPS = ("series", "parallel", "k_of_n", "standby")
_DEEPEST_GROUP = 30


def members(part: Any) -> list[Any]:
    """The parts of a group, such as `{k_of_n: {k: 2, of: [a, b, c]}}`."""
    (content,) = part.values()
    return list(content["of"] if isinstance(content, dict) else content)


def names_in(part: Any) -> Iterator[str]:
    if isinstance(part, str):
        yield part
    elif part is not None:
        for member in members(part):
            yield from names_in(member)


def _as_text(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _as_text(each) for key, each in value.items()}
    if isinstance(value, list):
        return [_as_text(each) for each in value]
    return value if value is None or isinstance(value, str) else str(value).lower()


def checked_part(part: Any, depth: int = 0) -> Any:
    """Only its shape is checked: a drawing with a mistake can still be shown and saved."""
    if isinstance(part, str) and part:
        return part
    if isinstance(part, dict) and len(part) == 1 and depth < _DEEPEST_GROUP:
        ((kind, content),) = part.items()
        inner = content.get("of") if isinstance(content, dict) else content
        has_keys = isinstance(content, dict) == (kind in GROUPS[2:])
        if kind in GROUPS and has_keys and isinstance(inner, list) and inner:
            for member in inner:
                checked_part(member, depth + 1)
            return _as_text(part)
    raise InputError(f"should be an element's name, or one of the blocks {', '.join(GROUPS)}")


DrawnPart = Annotated[Any, BeforeValidator(checked_part)]
Keys = Annotated[dict[str, JsonValue], BeforeValidator(_as_text)]
Coordinate = Annotated[float, Field(ge=-1e7, le=1e7)]


class Node(Spec):
    """A block has a `part`: an element's name, or a group as the model file writes it."""

    id: Name
    kind: Literal["source", "sink", "junction", "block"]
    part: DrawnPart | None = None
    name: Name | None = None
    """What the file's `network` calls this node."""
    x: Coordinate | None = None
    y: Coordinate | None = None


class Drawing(Spec):
    """It works while working blocks lead from the source to the sink."""

    time_unit: Name = "h"
    directed: bool = True
    elements: list[tuple[Name, Keys]] = Field(max_length=MOST_ELEMENTS)
    """Pairs, because JavaScript would reorder names that are numbers."""
    nodes: list[Node] = Field(max_length=4 * MOST_PLACES)
    edges: list[tuple[Name, Name]] = Field(max_length=4 * MOST_PLACES)
    common_cause: list[Keys] = Field(default_factory=list, max_length=MOST_ELEMENTS)

    def terminal(self, kind: str) -> Node:
        return next(node for node in self.nodes if node.kind == kind)

    @model_validator(mode="after")
    def _check(self) -> Self:
        ids, kinds = {node.id for node in self.nodes}, [node.kind for node in self.nodes]
        if len(ids) < len(self.nodes) or (kinds.count("source"), kinds.count("sink")) != (1, 1):
            raise InputError("a drawing needs one source, one sink, and an id for each node")
        if any((node.kind == "block") == (node.part is None) for node in self.nodes):
            raise InputError("a block needs a part, and no other node may have one")
        if any(start == end or not {start, end} <= ids for start, end in self.edges):
            raise InputError("a connection must join two different nodes of the drawing")
        if len(dict(self.elements)) < len(self.elements):
            raise InputError("two elements have the same name")
        return self


def unique(wanted: str, taken: set[str]) -> str:
    """`wanted`, or else `wanted 2` and so on. The result is added to `taken`."""
    name, number = wanted, 1
    while name in taken:
        number += 1
        name = f"{wanted[:90]} {number}"
    taken.add(name)
    return name
