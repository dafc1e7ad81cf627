"""What the benchmarks share: the public data, timing, and Markdown tables."""

import time
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

DATA = Path(__file__).resolve().parents[2] / "shared" / "data"


def has_data() -> bool:
    """Whether the public data is there; says so when it is not."""
    if not DATA.is_dir():
        print("Skipped: the public data is not in ../shared/data.")
    return DATA.is_dir()


def best_seconds(*jobs: Callable[[], object], repeats: int = 5) -> list[float]:
    """The shortest time of each job. They take turns, so that a busy machine slows all alike."""
    best = [float("inf")] * len(jobs)
    for _ in range(repeats):
        for index, job in enumerate(jobs):
            started = time.perf_counter()
            job()
            best[index] = min(best[index], time.perf_counter() - started)
    return best


def print_table(columns: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    print("| " + " | ".join(columns) + " |\n|" + "---|" * len(columns))
    for row in rows:
        print("| " + " | ".join(map(str, row)) + " |", flush=True)
    print()
