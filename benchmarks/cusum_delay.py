"""The CUSUM's delay when the true rise is not d, and when it is gradual: a help in choosing d.

Simulated, from a statistic of 0. Times are in healthy times between the group's failures.
"""

import math

import numpy as np

from agent.calibrate.cusum_runs import simulate_run_lengths
from agent.detect.stats.tables import cusum_for_run_length
from benchmarks._common import print_table

RUNS = 100_000
FALSE_ALARM_INTERVALS = (30, 1000)
DESIGNS = (1.25, 1.5, 2, 3, 5)
STEPS = (1.25, 1.5, 2, 3, 5, 10)
DOUBLING_TIMES = (3, 10, 30, 100)


def step_delay(d, threshold, factor, rng):
    return simulate_run_lengths(d, factor, threshold, RUNS, rng).mean() / factor


def ramp_delay(d, threshold, doubling_time, rng):
    """The rate is 1 + t/doubling_time. Failures are a unit Poisson stream in its integral."""
    statistic, time, integral = np.zeros((3, RUNS))
    total = 0.0
    while time.size:
        integral = integral + rng.exponential(size=time.size)
        now = doubling_time * (np.sqrt(1 + 2 * integral / doubling_time) - 1)
        statistic = np.maximum(0, statistic + math.log(d) - (d - 1) * (now - time))
        going = statistic < threshold
        total += now[~going].sum()
        statistic, time, integral = statistic[going], now[going], integral[going]
    return total / RUNS


def rows(interval, rng):
    delays = []
    for d in DESIGNS:
        threshold = cusum_for_run_length(d, interval).threshold
        delays.append(
            [step_delay(d, threshold, factor, rng) for factor in STEPS]
            + [ramp_delay(d, threshold, time, rng) for time in DOUBLING_TIMES]
        )
    for d, row, loss in zip(DESIGNS, delays, delays / np.min(delays, axis=0) - 1, strict=True):
        yield [f"{d:g}", *(f"{delay:#.3g}".rstrip(".") for delay in row), f"{loss.max():.0%}"]


def main():
    rng = np.random.default_rng(1)
    columns = [
        "d",
        *(f"step ×{factor:g}" for factor in STEPS),
        *(f"ramp {time}" for time in DOUBLING_TIMES),
        "most above the best d",
    ]
    print(f"Mean delay over {RUNS:,} runs. On `ramp T` the rate rises linearly, to double at T.\n")
    for interval in FALSE_ALARM_INTERVALS:
        print(f"A false alarm every {interval:,} healthy times between failures:\n")
        print_table(columns, rows(interval, rng))


if __name__ == "__main__":
    main()
