"""One update of each detector's statistic, beside a peer's."""

from collections import deque
from collections.abc import Callable

import numpy as np
from river.drift import PageHinkley

from agent.detect.stats.cusum import Cusum
from agent.detect.stats.trend import TrendTest
from benchmarks._common import best_seconds, print_table

UPDATES = 60_000
POLYFITS = 2000


def main() -> None:
    rng = np.random.default_rng(0)
    intervals, values = rng.exponential(size=UPDATES).tolist(), rng.normal(size=UPDATES).tolist()

    def updates(update: Callable[[float], object], inputs: list[float]) -> Callable[[], None]:
        def job() -> None:
            for item in inputs:
                update(item)

        return job

    window, index = deque(values[:60], maxlen=60), np.arange(60)

    def polyfit(value: float) -> None:
        window.append(value)
        np.polyfit(index, window, 1)

    seconds = best_seconds(
        updates(Cusum(2, 1, 5).update, intervals),
        updates(PageHinkley().update, intervals),
        updates(TrendTest("linear", 60).update, values),
        updates(TrendTest("two_segment", 60).update, values),
        updates(TrendTest("linear", 6000).update, values),
        updates(polyfit, values[:POLYFITS]),
        repeats=9,
    )
    cusum, hinkley, linear, bent, wide = (1e6 * took / UPDATES for took in seconds[:-1])
    fit = 1e6 * seconds[-1] / POLYFITS
    rows = [
        ("CUSUM", cusum, "river's PageHinkley", hinkley),
        ("trend test, window 60", linear, "numpy.polyfit", fit),
        ("the same, two_segment", bent, "numpy.polyfit", fit),
        ("trend test, window 6,000", wide, "window 60", linear),
    ]
    print_table(
        ["update", "µs", "beside", "µs", "times as fast"],
        ([a, f"{ours:.2f}", b, f"{peer:.2f}", f"{peer / ours:.2f}"] for a, ours, b, peer in rows),
    )


if __name__ == "__main__":
    main()
