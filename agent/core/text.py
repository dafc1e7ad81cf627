"""Percentages and users' names as every message writes them."""

import math
import unicodedata
from collections.abc import Sequence

from agent.core.errors import quoted


def percent(share: float, *, rounded: bool = False) -> str:
    """A share as a percentage: `rounded` to about two digits, or else as a cautious probability.

    A probability is rounded down, so that one just below a level does not seem to meet it, and is
    never shown as certain, which a simulation cannot prove.

    >>> percent(0.9499), percent(1), percent(0.9499, rounded=True), percent(0.0312, rounded=True)
    ('94.9 %', 'over 99.9 %', '95 %', '3.1 %')
    """
    if rounded:
        return f"{100 * share:.{0 if share >= 0.095 else 1}f} %"
    if not 0.001 <= share <= 0.999:
        return "under 0.1 %" if share < 0.5 else "over 99.9 %"
    return f"{math.floor(1000 * share + 1e-9) / 10:g} %"


def shown(name: str) -> str:
    """A name as it is, or in quotes if it is long or has characters that cannot be printed."""
    return name if name.isprintable() and len(name) <= 40 else quoted(name)


def listed(names: Sequence[str], most: int = 12) -> str:
    """The first names in quotes, and a count of the rest."""
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(map(quoted, names[:most])) + more


def width_in_letters(text: str) -> int:
    """A Chinese, Japanese or Korean letter is as wide as two Latin ones."""
    return sum(1 + (unicodedata.east_asian_width(letter) in "WF") for letter in text)
