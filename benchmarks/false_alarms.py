"""False alarms of the real drift detector on simulated stationary noise, over the budget.

It learns from 14 days of minute samples, and goes on learning. The budget is its own count of the
time spent armed, over the interval asked for.
"""

import sys
from multiprocessing import Pool

import numpy as np

from benchmarks._common import print_table
from benchmarks._signals import DAY_SAMPLES, NOISES, drift_monitor, feed

LEARNED_DAYS = 14
BUDGETS = {2: 30, 7: 20, 365: 3}
"""Days asked for, and how many alarms each run's length would hold."""


def run(noise: str, days: int, seed: int) -> tuple[int, float]:
    rng = np.random.default_rng([seed, days])
    monitor = drift_monitor(false_alarm_every=f"{days}d")
    feed(monitor, NOISES[noise](rng, (LEARNED_DAYS + BUDGETS[days] * days) * DAY_SAMPLES))
    raised = sum(
        (event.alarm, event.state) == ("drift", "raised") for event in monitor.take_events()
    )
    return raised, monitor.describe()["false_alarms"]["budget"]


def main() -> None:
    seeds = int(sys.argv[1]) if sys.argv[1:] else 4
    print(f"False alarms over the budget, in {seeds} runs together\n")
    with Pool() as pool:

        def cell(noise: str, days: int) -> str:
            results = pool.starmap(run, [(noise, days, seed) for seed in range(seeds)])
            raised, budget = np.sum(results, axis=0)
            return f"{raised / budget:.2f} ({raised:.0f} of {budget:.0f})"

        print_table(
            ["noise", *(f"one in {days} days" for days in BUDGETS)],
            ([noise, *(cell(noise, days) for days in BUDGETS)] for noise in NOISES),
        )


if __name__ == "__main__":
    main()
