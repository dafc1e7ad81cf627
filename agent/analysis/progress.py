"""How long work tells its caller what share of it is done, from 0 to 1."""

from collections.abc import Callable

Progress = Callable[[float], None]


def no_progress(share: float) -> None:
    pass


def part_of(progress: Progress, index: int, parts: int) -> Progress:
    """The progress of one of some equal parts."""
    return lambda share: progress((index + share) / parts)
