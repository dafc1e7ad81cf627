"""A YAML file validated by a pydantic model, with errors that name file, line, key and cure."""

import difflib
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Generic, Self, TypeVar

from pydantic import (
    AfterValidator,
    BaseModel,
    ConfigDict,
    ValidationError,
    ValidationInfo,
    model_validator,
)
from pydantic_core import ErrorDetails

from agent.core.errors import InputError, quoted
from agent.spec.yaml_tree import KeyPath, read_tree

MOST_ERRORS_SHOWN = 10
_PROBLEMS = {
    "float": "should be a number with a decimal point and no unit, such as 0.015",
    "finite_number": "should be a finite number",
    **dict.fromkeys(("int", "int_from_float", "int_parsing_size"), "should be a whole number"),
    "bool": "should be true or false",
    "string": "should be one piece of text",
    "path": "should be the name of one file",
    **dict.fromkeys(("list", "tuple", "set", "frozen_set"), "should be a list, such as [a, b]"),
    **dict.fromkeys(("literal_error", "enum"), "should be {expected}"),
    "greater_than": "should be above {gt:g}",
    "greater_than_equal": "should be at least {ge:g}",
    "less_than": "should be below {lt:g}",
    "less_than_equal": "should be at most {le:g}",
    "too_short": "has too few entries; give at least {min_length}",
    "too_long": "has too many entries; give at most {max_length:,}",
    "string_too_short": "is too short; give at least {min_length} characters",
    "string_too_long": "is too long; give at most {max_length:,} characters",
    "string_pattern_mismatch": "is not in the form that this key takes",
    "extra_forbidden": "is an unknown key; remove it",
}


class Spec(BaseModel):
    """A strict, frozen model. A field's description is the cure when its key is missing."""

    model_config = ConfigDict(
        extra="forbid",
        allow_inf_nan=False,
        frozen=True,
        use_attribute_docstrings=True,
        defer_build=True,
    )

    @model_validator(mode="before")
    @classmethod
    def _name_wrong_keys(cls, data: Any) -> Any:
        if not isinstance(data, dict):
            return data
        fields = {field.alias or name: field for name, field in cls.model_fields.items()}
        for key in data:
            if key not in fields:
                close = difflib.get_close_matches(str(key)[:100].lower(), fields, n=1)
                cure = f"did you mean {close[0]}?" if close else f"use {', '.join(fields)}"
                if str(key)[:1].isdigit() and data[key] is None:
                    cure = "write numbers with a decimal point, as a comma starts the next key"
                raise InputError(f"unknown key; {cure}", key=str(key))
        for key, field in fields.items():
            if field.is_required() and data.get(key) is None:
                cure = f": {' '.join(field.description.split())}" if field.description else ""
                raise InputError(f"is missing; add it{cure}", key=key)
        return data

    def one_of(self, *keys: str, required: bool = True) -> Self:
        """Refuse more than one of these keys, and none of them where one is `required`."""
        given = [key for key in keys if getattr(self, key) is not None]
        if len(given) > 1:
            raise InputError(f"cannot be used with {given[0]}; keep one of them", key=given[1])
        if required and not given:
            raise InputError(f"is missing; give {' or '.join(keys)}", key=keys[0])
        return self


def _beside_the_file(path: Path, info: ValidationInfo) -> Path:
    if any(character < " " for character in str(path)):
        raise InputError(
            f"{quoted(path)} holds a control character; put a path with backslashes in "
            "'single quotes'"
        )
    folder: Path = (info.context or {}).get("folder", Path())
    return folder / path


RelativePath = Annotated[Path, AfterValidator(_beside_the_file)]
"""A path that starts at the folder of the YAML file, unless it is absolute."""

Model = TypeVar("Model", bound=BaseModel)


@dataclass(frozen=True)
class Document(Generic[Model]):
    """A validated file, which can still point at a line for a mistake found later."""

    path: Path
    value: Model
    lines: dict[KeyPath, int]

    def error(self, at: KeyPath, problem: str) -> InputError:
        """An error at the key that `at` leads to, such as `("detectors", "course", "d")`."""
        return _located(self.path, self.lines, at, problem)


def load_document(
    path: Path, model: type[Model], folder: Path | None = None, *, raw: bytes | None = None
) -> Document[Model]:
    """Read and validate a file. A validator may raise `InputError(problem, key=…)`.

    Relative paths start at `folder`, which is the file's own unless the file is a copy.
    `raw` is read in place of the file: a draft that has not been saved.
    """
    tree, lines = read_tree(path, raw)
    try:
        value = model.model_validate(tree, context={"folder": folder or path.absolute().parent})
    except ValidationError as failure:
        found = failure.errors()[:MOST_ERRORS_SHOWN]
        first, *others = (_explain(path, lines, details) for details in found)
        problem = "\n".join([first.problem, *map(str, others)])
        raise InputError(problem, file=path, line=first.line, key=first.key) from None
    return Document(path, value, lines)


def _located(path: Path, lines: dict[KeyPath, int], at: KeyPath, problem: str) -> InputError:
    line = next(lines[at[:n]] for n in range(len(at), -1, -1) if at[:n] in lines)
    return InputError(problem, file=path, line=line, key=".".join(map(_shown, at)))


def _shown(step: str | int) -> str:
    text = str(step)
    return text if text.isprintable() and len(text) <= 80 else quoted(text)


def _explain(path: Path, lines: dict[KeyPath, int], details: ErrorDetails) -> InputError:
    at: KeyPath = ()
    for step in details["loc"]:
        # Pydantic also lists the branch of a union that it took, which is no key of the file.
        if (*at, step) in lines:
            at = (*at, step)
    context = details.get("ctx", {})
    cause = context.get("error")
    if isinstance(cause, InputError):
        if cause.file:
            return _located(path, lines, at, str(cause))
        return _located(path, lines, (*at, cause.key) if cause.key else at, cause.problem)
    if details["type"] == "union_tag_not_found" or context.get("tag") == "None":
        key = context["discriminator"].strip("'")
        return _located(path, lines, (*at, key), "is missing; add it to say what this is")
    if details["type"] == "union_tag_invalid":
        problem = f"{quoted(context['tag'])} is unknown; use one of {context['expected_tags']}"
        return _located(path, lines, (*at, context["discriminator"].strip("'")), problem)
    return _located(path, lines, at, in_plain_words(details))


def in_plain_words(details: ErrorDetails) -> str:
    """What is wrong with a value, in our own words: pydantic's speak of Python's types."""
    given, context = details["input"], details.get("ctx", {})
    if isinstance(cause := context.get("error"), ValueError):
        return cause.problem if isinstance(cause, InputError) else str(cause)
    kind = details["type"].removesuffix("_type").removesuffix("_parsing")
    if kind in ("model", "dict", "model_attributes"):
        return "should hold keys and values, as in {key: value} or indented lines of key: value"
    if given is None or kind == "missing":
        return (
            "has no value; give one, or remove the key" if given is None else "is missing; add it"
        )
    problem = _PROBLEMS.get(kind, "is not valid here").format_map(context)
    return f"{problem}, not {quoted(given)}" if isinstance(given, str) else problem
