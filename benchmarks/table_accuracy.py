"""How true the shipped tables are between their grid points, by methods that did not make them
where there are any: the run-length equation at each d itself, and long plain simulations.
"""

import math
from functools import partial

import numpy as np

from agent.calibrate import trend_table
from agent.calibrate.cusum_runs import exact_run_lengths
from agent.calibrate.trend_runs import simulate_waits
from agent.calibrate.workers import run_jobs
from agent.detect import tables
from benchmarks._common import print_table

SEED = 2
CASES = (
    ("linear", 13),
    ("linear", 75),
    ("linear", 1777),
    ("two_segment", 11),
    ("two_segment", 47),
    ("two_segment", 555),
)
PLAIN_SAMPLES = (1e4, 1e5, 1e6)
SAMPLED_SAMPLES = (1e8, 1e10)
RING_SAMPLES = 8_000_000
RINGS = 40


def cusum_rows(rng):
    worst = np.zeros(2)
    for d in np.exp(np.exp(rng.uniform(*np.log(np.log(tables.D_RANGE)), 300))):
        asked = np.exp(rng.uniform(*np.log(tables.cusum_range(d)), 300))
        designs = [tables.cusum_for_run_length(d, failures) for failures in asked]
        thresholds = np.array([design.threshold for design in designs])
        stated = [asked, [design.failures_to_detect for design in designs]]
        exact = np.array([exact_run_lengths(d, factor, thresholds) for factor in (1, d)])
        worst = np.maximum(worst, np.abs(exact / stated - 1).max(axis=1))
    return [["90,000", *(f"{error:.2%}" for error in worst)]]


def levels(model, window, runs):
    thresholds = [tables.trend_threshold(model, window, samples) for samples in runs]
    return np.array([tables.evidence_of_f(model, window, f) for f in thresholds])


def trend_row(model, window, rng):
    at = levels(model, window, PLAIN_SAMPLES)
    waits = [
        simulate_waits(model, window, at, 1, rng, RING_SAMPLES // window) for _ in range(RINGS)
    ]
    runs = np.array(waits) + window - 1
    errors = runs.std(axis=0, ddof=1) / runs.mean(axis=0) / math.sqrt(RINGS)
    batches = [
        trend_table.simulate_batch(model, window, 0.3, rng) for _ in range(trend_table.BATCHES)
    ]
    at = levels(model, window, SAMPLED_SAMPLES)
    far, far_errors = trend_table.measure_runs(window, batches, np.array([]), at)
    ratios = np.append(runs.mean(axis=0), far) / (PLAIN_SAMPLES + SAMPLED_SAMPLES)
    cells = zip(ratios, np.append(errors, far_errors), strict=True)
    return [f"{model}, {window}", *(f"{ratio:.3f} ± {error:.3f}" for ratio, error in cells)]


def main():
    print_table(
        ["random pairs of d and N_fa", "worst error of the interval", "of the delay"],
        cusum_rows(np.random.default_rng(SEED)),
    )
    print("True run length over the one asked for, with one standard error:\n")
    print_table(
        [
            "model, window",
            *(f"1e{math.log10(samples):.0f}, plain" for samples in PLAIN_SAMPLES),
            *(f"1e{math.log10(samples):.0f}, importance" for samples in SAMPLED_SAMPLES),
        ],
        run_jobs([partial(trend_row, *case) for case in CASES], SEED, lambda share: None),
    )


if __name__ == "__main__":
    main()
