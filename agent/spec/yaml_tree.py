"""A YAML file as plain dicts, lists and text, with the line of every key.

Scalars stay text, because YAML's own guesses (`no`, `12:30`, `010`, `1e-4`) are wrong for a
configuration: the model converts them. Anchors and `<<` work, within a bounded expansion.
"""

import codecs
from pathlib import Path

import yaml

from agent.errors import InputError

LARGEST_FILE_BYTES = 1024 * 1024
DEEPEST_NESTING = 64
MOST_VALUES = 200_000

KeyPath = tuple[str | int, ...]
_NULLS = ("", "~", "null", "Null", "NULL")
_LOADER = getattr(yaml, "CBaseLoader", yaml.BaseLoader)


def read_tree(path: Path) -> tuple[object, dict[KeyPath, int]]:
    """The file's content, and the line on which each key or list item stands."""
    text = _read_text(path)
    try:
        _check_nesting(text, path)
        root = yaml.compose(text, Loader=_LOADER)
    except yaml.MarkedYAMLError as error:
        # The parser's own message quotes the line, which may hold a secret.
        mark = error.problem_mark
        line = min(mark.line + 1, text.rstrip().count("\n") + 1) if mark else None
        context = error.context_mark
        begun = f" ({error.context} on line {context.line + 1})" if context else ""
        raise InputError(
            f"this is not valid YAML: {error.problem}{begun}; indent with spaces, not tabs, close "
            "every bracket and quote, and quote text that holds ': ' or starts with a symbol",
            file=path,
            line=line,
        ) from None
    except yaml.reader.ReaderError as error:
        line = text.count("\n", 0, error.position) + 1
        raise InputError(
            "there is a control character here; save the file as plain UTF-8", file=path, line=line
        ) from None
    if root is None:
        raise InputError("the file is empty; start from an example in config/", file=path, line=1)
    builder = _Builder(path)
    return builder.build(root, ()), {(): root.start_mark.line + 1} | builder.lines


def _read_text(path: Path) -> str:
    try:
        with path.open("rb") as file:
            raw = file.read(LARGEST_FILE_BYTES + 1)
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}; check the path", file=path) from None
    if len(raw) > LARGEST_FILE_BYTES:
        raise InputError("is larger than the limit of 1 MiB; is it the right file?", file=path)
    encoding = "utf-8-sig"
    if raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    elif b"\0" in raw[:2]:
        encoding = "utf-16-be" if raw[0] == 0 else "utf-16-le"
    # A Windows code page is harmless in a comment. `_Builder` refuses it in a value.
    text = raw.decode(encoding, errors="replace").removesuffix("\x1a")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _check_nesting(text: str, path: Path) -> None:
    # Composing recurses, and overflows the C stack on deep input; parsing does not.
    depth = 0
    for event in yaml.parse(text, Loader=_LOADER):
        depth += isinstance(event, yaml.CollectionStartEvent)
        depth -= isinstance(event, yaml.CollectionEndEvent)
        if depth > DEEPEST_NESTING:
            raise _too_deep(path, event.start_mark.line + 1)


def _too_deep(path: Path, line: int) -> InputError:
    return InputError(
        f"is nested more than {DEEPEST_NESTING} deep, or an alias contains itself; flatten it",
        file=path,
        line=line,
    )


class _Builder:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.lines: dict[KeyPath, int] = {}
        self.values_left = MOST_VALUES

    def build(self, node: yaml.Node, at: KeyPath, depth: int = 0) -> object:
        self.values_left -= 1
        if self.values_left < 0:
            raise self._error(
                node, f"expands to more than {MOST_VALUES:,} values; use fewer aliases"
            )
        if depth > DEEPEST_NESTING:
            raise _too_deep(self.path, node.start_mark.line + 1)
        if isinstance(node, yaml.ScalarNode):
            return None if not node.style and node.value in _NULLS else self._text(node)
        if isinstance(node, yaml.MappingNode):
            return self._mapping(node, at, depth + 1)
        self.lines.update({(*at, i): item.start_mark.line + 1 for i, item in enumerate(node.value)})
        return [self.build(item, (*at, i), depth + 1) for i, item in enumerate(node.value)]

    def _mapping(self, node: yaml.Node, at: KeyPath, depth: int) -> dict[str, object]:
        pairs: dict[str, tuple[yaml.Node, yaml.Node]] = {}
        for key_node, value_node in node.value:
            if not isinstance(key_node, yaml.ScalarNode):
                raise self._error(key_node, "a key must be plain text, not a list or a mapping")
            key = self._text(key_node)
            if key in pairs:
                first = pairs[key][0].start_mark.line + 1
                raise self._error(key_node, f"is given twice, first on line {first}; keep one", key)
            pairs[key] = key_node, value_node
        result = self._merged(pairs.pop("<<")[1], at, depth) if "<<" in pairs else {}
        for key, (key_node, value_node) in pairs.items():
            self.lines[*at, key] = key_node.start_mark.line + 1
            result[key] = self.build(value_node, (*at, key), depth)
        return result

    def _merged(self, node: yaml.Node, at: KeyPath, depth: int) -> dict[str, object]:
        result: dict[str, object] = {}
        for source in reversed(node.value if isinstance(node, yaml.SequenceNode) else [node]):
            inherited = self.build(source, at, depth)
            if not isinstance(inherited, dict):
                raise self._error(node, "takes an alias of a mapping, such as *common", "<<")
            result.update(inherited)
        return result

    def _text(self, node: yaml.Node) -> str:
        if "\ufffd" in node.value:
            raise self._error(node, "this text is in a Windows code page; save the file as UTF-8")
        return str(node.value)

    def _error(self, node: yaml.Node, problem: str, key: str | None = None) -> InputError:
        return InputError(problem, file=self.path, line=node.start_mark.line + 1, key=key)
