"""The two errors that reach a user as a sentence rather than a traceback."""

from collections.abc import Iterator
from contextlib import contextmanager
from os import PathLike


class AgentError(Exception):
    """The work could not be done, through no fault of the input. Commands exit with 1."""


class InputError(AgentError, ValueError):
    """Bad input. Commands exit with 2.

    `problem` says what is wrong and what would be right; the other arguments name the place.
    It is a ValueError, so pydantic reports one that a validator raises at the validator's key.
    """

    def __init__(
        self,
        problem: str,
        *,
        file: str | PathLike[str] | None = None,
        line: int | None = None,
        key: str | None = None,
    ) -> None:
        self.problem = problem
        self.file = file
        self.line = line
        self.key = key
        place = [str(file)] if file else []
        if line is not None:
            place = [f"{file}:{line}" if file else f"line {line}"]
        super().__init__(": ".join([*place, *([key] if key else []), problem]))


def quoted(value: object, longest: int = 40) -> str:
    """A user's value as an error shows it: quoted, escaped and cut short."""
    text = str(value)
    return repr(text if len(text) <= longest else text[:longest] + "…")


@contextmanager
def errors_at(key: str) -> Iterator[None]:
    """Report an `InputError` that is raised inside at this key or flag."""
    try:
        yield
    except InputError as error:
        raise InputError(error.problem, key=key) from None
