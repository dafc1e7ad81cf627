"""False alarms of the real drift detector on simulated healthy noise, over the budget.

It learns from 14 days of minute samples. The budget is the time spent armed over the interval
asked for. Years are too long to feed sample by sample, so there the statistic is first worked out
for all at once, and the detector gets only what lies near a threshold crossing.
"""

import sys
from multiprocessing import Pool

import numpy as np

from agent.core.arrays import Floats
from agent.detect.drift.baseline.alarm_rates import sliding_fit
from agent.detect.monitor import Monitor
from benchmarks._common import print_table
from benchmarks._signals import DAY_SAMPLES, NOISES, drift_monitor, feed

LEARNED = 14 * DAY_SAMPLES
WINDOW = 60
CHUNK = 1 << 18
BUDGETS = {2: 60, 7: 40, 365: 12}
"""Days asked for, and how many alarms each run's length would hold."""


def count_alarms(monitor: Monitor, values: Floats, first_sample: int) -> tuple[int, int]:
    """Alarms raised, and samples spent in alarm."""
    observe, is_active, alarmed = monitor.detector.observe, monitor.alarms.is_active, 0
    for sample, value in enumerate(values.tolist(), first_sample):
        observe((60.0 * sample, value))
        alarmed += is_active("drift")
    return sum((e.alarm, e.state) == ("drift", "raised") for e in monitor.take_events()), alarmed


def count_rare_alarms(monitor: Monitor, values: Floats, first_sample: int) -> tuple[int, int]:
    baseline = monitor.save()["detector"]["lesson"]["baseline"]
    explained, variance = sliding_fit(values, "linear", WINDOW)
    statistic = explained / np.maximum(variance, baseline["noise_floor"] ** 2)
    raised = alarmed = fed = 0
    for crossing in np.flatnonzero(statistic > baseline["threshold"]) + WINDOW - 1:
        if crossing >= fed:
            start = fed if crossing - fed < 5 * WINDOW else crossing - 3 * WINDOW
            fed = crossing + 10 * WINDOW
            counts = count_alarms(monitor, values[start:fed], first_sample + int(start))
            raised, alarmed = raised + counts[0], alarmed + counts[1]
    return raised, alarmed


def run(noise: str, days: int, seed: int) -> float:
    rng = np.random.default_rng([seed, days])
    monitor = drift_monitor(false_alarm_every=f"{days}d")
    feed(monitor, NOISES[noise](rng, LEARNED))
    samples = BUDGETS[days] * days * DAY_SAMPLES
    count = count_alarms if days < 30 else count_rare_alarms
    raised = alarmed = 0
    for done in range(0, samples, CHUNK):
        values = NOISES[noise](rng, min(CHUNK, samples - done))
        # A day between the pieces, so that their join is not taken for a drift.
        counts = count(monitor, values, LEARNED + done + DAY_SAMPLES * (1 + done // CHUNK))
        raised, alarmed = raised + counts[0], alarmed + counts[1]
    return raised / ((samples - alarmed) / (days * DAY_SAMPLES))


def main() -> None:
    seeds = int(sys.argv[1]) if sys.argv[1:] else 20
    print(f"False alarms over the budget in {seeds} runs: median (10th to 90th percentile)\n")
    with Pool() as pool:

        def cell(noise: str, days: int) -> str:
            ratios = pool.starmap(run, [(noise, days, seed) for seed in range(seeds)])
            low, median, high = np.quantile(ratios, [0.1, 0.5, 0.9])
            return f"{median:.2f} ({low:.2f} to {high:.2f})"

        print_table(
            ["noise", *(f"one in {days} days" for days in BUDGETS)],
            ([noise, *(cell(noise, days) for days in BUDGETS)] for noise in NOISES),
        )


if __name__ == "__main__":
    main()
