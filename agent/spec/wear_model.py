"""The file that `forecast --save` writes: a fleet's model as plain, versioned JSON."""

import hashlib
import json
import stat
from itertools import pairwise
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import BaseModel, ConfigDict, Field, ValidationError, model_validator

from agent.core.durations import UNIT_SECONDS, YEAR
from agent.core.errors import InputError, quoted
from agent.spec.document import in_plain_words

FORMAT = "navaid-agent wear model"
VERSION = 1
LARGEST_FILE_BYTES = 16 * 1024**2
MOST_STEPS = 400
MOST_DEGREE = 5

CYCLES = "cycles"
"""The unit of ages that are counted, and that no clock can tell."""
AGE_SECONDS = {**UNIT_SECONDS, "month": YEAR / 12}
AGE_UNITS = (*AGE_SECONDS, CYCLES)

_CURE = "make it again with forecast --save"

Number = Annotated[float, Field(ge=-1e120, le=1e120)]
Numbers = Annotated[list[Number], Field(fail_fast=True)]
Rows = Annotated[list[Numbers], Field(fail_fast=True)]


class _Part(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False, frozen=True, strict=True)


class SavedStep(_Part):
    """One age of the grid. docs/forecast.md describes each key."""

    age: Number
    lowest: Number
    highest: Number
    mean: Number
    root: Numbers
    lags: list[int] = Field(fail_fast=True)
    centre: Numbers
    scale: list[Annotated[Number, Field(gt=0)]] = Field(fail_fast=True)
    low: Numbers
    high: Numbers
    intercept: Number
    slopes: Rows = Field(min_length=1, max_length=MOST_DEGREE)
    outside: Numbers
    residuals: Numbers = Field(min_length=1)
    bandwidth: Number = Field(ge=0)

    def fits_at(self, index: int) -> bool:
        by_term = (self.centre, self.scale, self.low, self.high, self.outside, *self.slopes)
        return (
            len(self.root) == index + 1
            and bool(self.lags) == bool(index)
            and all(near < far <= index for near, far in pairwise([0, *self.lags]))
            and all(len(numbers) == len(self.lags) for numbers in by_term)
        )


class SavedModel(_Part):
    format: str = FORMAT
    version: int = VERSION
    time_unit: str
    units: int = Field(ge=1)
    degree: int = Field(ge=1)
    memory: int = Field(ge=1)
    coverage: float = Field(ge=0, le=1)
    noise: Number = Field(ge=0)
    steps: list[SavedStep] = Field(min_length=2, max_length=MOST_STEPS + 2, fail_fast=True)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.time_unit not in AGE_UNITS:
            raise ValueError(f"time_unit is not one of {', '.join(AGE_UNITS)}")
        for index, step in enumerate(self.steps):
            if not step.fits_at(index) or (index and step.age <= self.steps[index - 1].age):
                raise ValueError(f"steps.{index} does not fit the steps before it")
        return self

    @property
    def digest(self) -> str:
        """Of the content, so that other line ends or indentation make no other model."""
        return hashlib.sha256(json.dumps(self.model_dump()).encode()).hexdigest()[:16]

    def text(self) -> str:
        """A step a line."""
        head = self.model_dump()
        steps = ",\n".join(json.dumps(step, separators=(",", ":")) for step in head.pop("steps"))
        return f'{json.dumps(head)[:-1]}, "steps": [\n{steps}\n]}}\n'


def load_model(path: Path) -> SavedModel:
    document = _read_json(path)
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise InputError("is not a wear model; make one with forecast --save", file=path)
    if (version := document.get("version")) != VERSION:
        problem = f"has version {quoted(version)}, and this release reads {VERSION}"
        raise InputError(f"{problem}; upgrade the agent, or {_CURE}", file=path)
    try:
        return SavedModel.model_validate(document)
    except ValidationError as failure:
        first = failure.errors()[0]
        place = f" at {quoted('.'.join(map(str, first['loc'])))}" if first["loc"] else ""
        problem = f"is damaged{place} ({in_plain_words(first)})"
        raise InputError(f"{problem}; {_CURE}", file=path) from None


def _read_json(path: Path) -> Any:
    try:
        status = path.stat()
        is_small_file = stat.S_ISREG(status.st_mode) and status.st_size <= LARGEST_FILE_BYTES
        content = path.read_bytes() if is_small_file else None
    except OSError as error:
        problem = f"cannot be read: {error.strerror}; check the path, or make it with"
        raise InputError(f"{problem} forecast --save", file=path) from None
    if content is None:
        problem = f"is not a file of up to {LARGEST_FILE_BYTES // 1024**2} MiB, as a model is"
        raise InputError(f"{problem}; name the file that forecast --save wrote", file=path)
    try:
        return json.loads(content)
    except (ValueError, RecursionError):
        raise InputError(f"is not JSON, or is cut short; {_CURE}", file=path) from None
