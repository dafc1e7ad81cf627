"""What the flags of `generate` say about each column, as in `--mean wind:8`."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from pydantic import ValidationError

from agent.analysis.generators.prior import PriorKnowledge
from agent.core.errors import InputError, quoted
from agent.core.text import listed
from agent.files.cells.names import matches
from agent.spec.document import in_plain_words
from agent.spec.source import LARGEST_VALUE

_FOR_ALL_COLUMNS = ("lower", "upper")


def priors_and_bandwidths(
    flags: Mapping[str, Sequence[str]], names: Sequence[str], *, symmetric: bool
) -> tuple[dict[str, PriorKnowledge], dict[str, float]]:
    """`flags` has the texts given for `bandwidth` and for the keys of a `PriorKnowledge`."""
    known: dict[str, dict[str, Any]] = {name: {"quantile": {}} for name in names}
    for flag, texts in flags.items():
        # What is said of one column overrides what is said of all.
        for text in sorted(texts, key=lambda text: ":" in text):
            column, _, value = text.rpartition(":")
            for name in _columns_meant(flag, column, names):
                if flag == "quantile":
                    _add_quantile(known[name][flag], value)
                else:
                    known[name][flag] = _number(flag, value)
    bandwidths = {
        name: known[name].pop("bandwidth") for name in names if "bandwidth" in known[name]
    }
    return {name: _prior(each, symmetric) for name, each in known.items()}, bandwidths


def _add_quantile(known: dict[float, float], text: str) -> None:
    before, equals, after = text.partition("=")
    if not equals:
        problem = f"{quoted(text)} is not P=X; for a median of 1200, write 0.5=1200"
        raise InputError(problem, key="--quantile")
    share, place = _number("quantile", before), _number("quantile", after)
    if known.setdefault(share, place) != place:
        raise InputError(f"the share {share:g} is given twice; keep one", key="--quantile")


def _columns_meant(flag: str, column: str, names: Sequence[str]) -> Sequence[str]:
    found = matches(names, column) if column else names
    if len(found) == 1 or (not column and flag in _FOR_ALL_COLUMNS):
        return found
    raise InputError(
        f"needs one of the columns {listed(names)} before a colon, as in "
        f"{quoted(names[0] + ':…')}; or draw just one, with --columns",
        key=f"--{flag}",
    )


def _number(flag: str, text: str) -> float:
    try:
        number = float(text)
    except ValueError:
        number = math.nan
    if not abs(number) <= LARGEST_VALUE:
        problem = f"{quoted(text)} is not a number within ±1e100; write one such as 12.5"
        raise InputError(problem, key=f"--{flag}")
    if flag in ("variance", "bandwidth") and number < 1 / LARGEST_VALUE:
        raise InputError(f"must be above 0, not {quoted(text)}", key=f"--{flag}")
    return number


def _prior(known: dict[str, Any], symmetric: bool) -> PriorKnowledge:
    try:
        return PriorKnowledge(**known, symmetric=symmetric)
    except ValidationError as failure:
        first = failure.errors()[0]
        cause = first.get("ctx", {}).get("error")
        if isinstance(cause, InputError):
            raise InputError(cause.problem, key=f"--{cause.key}") from None
        raise InputError(in_plain_words(first), key=f"--{first['loc'][0]}") from None
