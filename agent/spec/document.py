"""A YAML file validated by a pydantic model, with errors that name file, line, key and cure."""

import difflib
import re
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


class Spec(BaseModel):
    """A strict, frozen model. A field's description is the cure when its key is missing."""

    model_config = ConfigDict(
        extra="forbid", allow_inf_nan=False, frozen=True, use_attribute_docstrings=True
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


def load_document(path: Path, model: type[Model]) -> Document[Model]:
    """Read and validate a file. A validator may raise `InputError(problem, key=…)`."""
    tree, lines = read_tree(path)
    try:
        value = model.model_validate(tree, context={"folder": path.absolute().parent})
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
    return _located(path, lines, at, _in_plain_words(details))


def _in_plain_words(details: ErrorDetails) -> str:
    given = details["input"]
    if details["type"] in ("model_type", "dict_type", "model_attributes_type"):
        return "should hold keys and values, as in {key: value} or indented lines of key: value"
    if given is None:
        return "has no value; give one, or remove the key"
    if details["type"] == "path_type":
        return "should be the name of one file"
    if details["type"] == "too_short":
        return f"has too few entries; give at least {details['ctx']['min_length']}"
    message = details["msg"].removeprefix("Value error, ").removeprefix("Input ")
    message = message.partition(", unable to")[0]
    message = re.sub(r"[0-9.]{16,}", lambda number: f"{float(number[0]):g}", message)
    if details["type"] == "float_parsing":
        message = "should be a number with a decimal point and no unit, such as 0.015"
    return f"{message}, not {quoted(given)}" if isinstance(given, str) else message
