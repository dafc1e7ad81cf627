"""Paths into a message, and the conditions of `where` and `good` on what they lead to."""

import re
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, Field, WithJsonSchema

from agent.core.errors import InputError, quoted

_PATH = re.compile(r"(?:[^.\[\]]+|\[[0-9]{1,6}\])(?:\.[^.\[\]]+|\[[0-9]{1,6}\])*")
_WHOLE_NUMBER = re.compile(r"(-?[0-9]+)\.0+")


def path_steps(path: str) -> tuple[str, ...]:
    """The steps of a path into JSON: `a.b[0]` and `a.b.0` both give `("a", "b", "0")`."""
    return tuple(re.findall(r"[^.\[\]]+", path))


def is_path(text: str) -> bool:
    return len(text) <= 200 and _PATH.fullmatch(text) is not None


def check_path(path: str) -> str:
    if not is_path(path):
        raise InputError(f"{quoted(path)} is not a path; write it like course.ddm or levels[0]")
    return path


def match_key(value: object) -> str:
    """What a condition compares: a value's text, whatever its case and type. Null is empty.

    >>> [match_key(value) for value in (" Good", True, 2.0, "2.0", None)]
    ['good', 'true', '2', '2', '']
    """
    text = "" if value is None else str(value).strip().casefold()
    whole = text.endswith("0") and _WHOLE_NUMBER.fullmatch(text)
    return whole[1] if whole else text


def as_list(given: Any) -> Any:
    """One value stands for a list of one."""
    return given if isinstance(given, list | tuple) else [given]


def _as_texts(given: Any) -> list[str]:
    values = as_list(given)
    if any(isinstance(value, dict | list) for value in values):
        raise InputError("should be a value or a list of values; write a nested key as tags.tx")
    return ["" if value is None else str(value) for value in values]


_SCALAR = {"type": ["string", "number", "boolean", "null"]}

PayloadPath = Annotated[str, AfterValidator(check_path)]
Conditions = Annotated[
    dict[
        PayloadPath,
        Annotated[
            tuple[str, ...],
            Field(min_length=1),
            BeforeValidator(_as_texts),
            WithJsonSchema({"anyOf": [_SCALAR, {"type": "array", "items": _SCALAR}]}),
        ],
    ],
    Field(max_length=20),
]
"""For each path, the values of which it must have one. Null stands for a key that is absent."""
