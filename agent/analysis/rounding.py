"""Round steps for tables and grids."""

import math
from collections.abc import Sequence


def round_up(size: float, digits: Sequence[float] = (1, 2, 2.5, 5)) -> float:
    """The least number from `size` on that is one of `digits` times a power of ten."""
    decade = 10.0 ** math.floor(math.log10(size))
    return next(digit * decade for digit in (*digits, 10) if digit * decade >= size)
