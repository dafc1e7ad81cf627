"""A YAML file as plain dicts, lists and text, with the line of every key.

Scalars stay text, because YAML's own guesses (`no`, `12:30`, `010`, `1e-4`) are wrong for a
configuration: the model converts them. Anchors and `<<` work, within a bounded expansion.
"""

import codecs
import re
from pathlib import Path

import yaml

from agent.core.errors import InputError, quoted

LARGEST_FILE_BYTES = 1024 * 1024
DEEPEST_NESTING = 64
MOST_VALUES = 200_000
MOST_CHARACTERS = 10_000_000

KeyPath = tuple[str | int, ...]
_NULLS = ("", "~", "null", "Null", "NULL")
_HARMLESS_TAGS = {
    None,
    *(f"tag:yaml.org,2002:{kind}" for kind in ("str", "int", "float", "bool", "map", "seq")),
}
_CONTROL = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f\u2028\u2029\ufffe\uffff]")
_UNSTORABLE = re.compile(r"[\x00\ud800-\udfff]")
# Text pasted from a web page or a word processor has these for spaces, where YAML needs real ones.
_PASTED_SPACES = re.compile(r"^[ \xa0-]+|(?<=[:,])\xa0+|\xa0(?=[ \xa0]{0,9}(?:#|$))", re.MULTILINE)
_LOADER = getattr(yaml, "CBaseLoader", yaml.BaseLoader)


def read_tree(path: Path, raw: bytes | None = None) -> tuple[object, dict[KeyPath, int]]:
    """The content of the file, or of `raw` in its place, and the line of each key or list item."""
    text = _decoded(read_bytes(path) if raw is None else raw, path)
    try:
        _check_events(text, path)
        root = yaml.compose(text, Loader=_LOADER)
    except yaml.MarkedYAMLError as error:
        # The parser's own message quotes the line, which may hold a secret.
        mark = error.problem_mark
        line = min(mark.line + 1, text.rstrip().count("\n") + 1) if mark else None
        context = error.context_mark
        begun = f" ({error.context} on line {context.line + 1})" if context else ""
        problem = f"this is not valid YAML: {error.problem}{begun}; {_cure(error)}"
        raise InputError(problem, file=path, line=line) from None
    if root is None:
        raise InputError("the file is empty; start from an example in config/", file=path, line=1)
    builder = _Builder(path)
    return builder.build(root, ()), {(): root.start_mark.line + 1} | builder.lines


def _cure(error: yaml.MarkedYAMLError) -> str:
    said = f"{error.context} {error.problem}"
    if "escape" in said or "hexdecimal" in said or "hexadecimal" in said:
        return "put text that holds a backslash, such as a Windows path, in 'single quotes'"
    if "nesting depth" in said:
        return f"nothing may be nested more than {DEEPEST_NESTING} deep"
    if "single document" in said:
        return "keep one document, and remove the --- that starts another"
    if "undefined alias" in said or "duplicate anchor" in said:
        return "define each &name once, above its *name, and quote other text that starts with *"
    return (
        "indent with spaces, not tabs, close every bracket and quote, and quote text that "
        "holds ': ' or starts with a symbol"
    )


def read_bytes(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            raw = file.read(LARGEST_FILE_BYTES + 1)
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"cannot be read: {reason}; check the path", file=path) from None
    if len(raw) > LARGEST_FILE_BYTES:
        raise InputError("is larger than the limit of 1 MiB; is it the right file?", file=path)
    return raw


def _decoded(raw: bytes, path: Path) -> str:
    encoding = "utf-8-sig"
    if raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    elif b"\0" in raw[:2]:
        encoding = "utf-16-be" if raw[0] == 0 else "utf-16-le"
    # A Windows code page is harmless in a comment. `_Builder` refuses it in a value.
    text = raw.decode(encoding, errors="replace").removesuffix("\x1a")
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    if control := _CONTROL.search(text):
        raise InputError(
            f"there is a control character here, {quoted(control[0])}; remove it, and save the "
            "file as plain UTF-8",
            file=path,
            line=text.count("\n", 0, control.start()) + 1,
        )
    return _PASTED_SPACES.sub(lambda spaces: spaces[0].replace("\xa0", " "), text)


def _check_events(text: str, path: Path) -> None:
    # Composing recurses, and overflows the C stack on deep input; parsing does not.
    depth, line = 0, 1
    try:
        for event in yaml.parse(text, Loader=_LOADER):
            line = event.start_mark.line + 1 if event.start_mark else line
            depth += isinstance(event, yaml.CollectionStartEvent)
            depth -= isinstance(event, yaml.CollectionEndEvent)
            if depth > DEEPEST_NESTING:
                raise _too_deep(path, line)
            if getattr(event, "tag", None) not in _HARMLESS_TAGS:
                problem = "tags such as !include are not supported; quote text that starts with !"
                raise InputError(problem, file=path, line=line)
    except InputError:
        raise
    except (ValueError, OverflowError):
        # Without libyaml, an escape beyond Unicode gets past the parser's own checks.
        problem = "an escape on or after this line is out of range; use 'single quotes'"
        raise InputError(problem, file=path, line=line) from None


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
        self.characters_left = MOST_CHARACTERS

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
        self.characters_left -= len(node.value)
        if self.characters_left < 0:
            raise self._error(
                node, f"expands to more than {MOST_CHARACTERS:,} characters; use fewer aliases"
            )
        if _UNSTORABLE.search(node.value):
            raise self._error(
                node, "an escape here makes a NUL or half a character; use 'single quotes'"
            )
        if "\ufffd" in node.value:
            raise self._error(node, "this text is in a Windows code page; save the file as UTF-8")
        return str(node.value)

    def _error(self, node: yaml.Node, problem: str, key: str | None = None) -> InputError:
        return InputError(problem, file=self.path, line=node.start_mark.line + 1, key=key)
