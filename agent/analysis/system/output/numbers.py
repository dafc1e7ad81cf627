"""Numbers as the notes, the terminal and the report show them."""

import math

from agent.report import text


def number(value: float | None, digits: int = 4) -> str:
    """Large figures are rounded too, since no life is known to the hour."""
    if value is None or not math.isfinite(value):
        return "unbounded"
    return text.number(float(f"{value:.{digits}g}"), digits)


def probability(value: float | None) -> str:
    """Near 1, it keeps three digits of the chance of failure."""
    if value is None or not 0.99 < value < 1 - 1e-13:
        return number(value)
    return f"{value:.{2 - math.floor(math.log10(1 - value))}f}".rstrip("0")
