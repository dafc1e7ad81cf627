"""How true the shipped tables are between their grid points, by methods that did not make them
where there are any: the equation at each d itself, long plain simulations, the real detectors.
"""

import math
from functools import partial

import numpy as np

from agent.calibrate import trend_table
from agent.calibrate.cusum_runs import exact_run_lengths
from agent.calibrate.detector_runs import from_each_clear
from agent.calibrate.trend_runs import simulate_waits
from agent.calibrate.verify import check_failures
from agent.calibrate.workers import run_jobs
from agent.core.durations import MINUTE
from agent.detect.drift.spec import DriftSpec
from agent.detect.stats import tables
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
FAILURE_CASES = ((1.22, 13), (1.7, 7), (2.7, 45), (7.7, 25))
FAILURE_RUNS = 40_000
DRIFT_CASES = (("linear", 25, 3000), ("linear", 60, 10_000), ("two_segment", 75, 5000))
DRIFT_RUNS = 600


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


def failure_detector_row(d, failures, rng):
    checks = check_failures(tables.SHIPPED, d, failures, FAILURE_RUNS, rng)
    cells = (f"{c.measured / c.asked:.3f} ± {c.standard_error:.3f}" for c in checks)
    return [f"{d:g}, {failures}", *cells]


def drift_detector_row(model, window, samples, rng):
    keys = {"kind": "drift", "topic": "t", "sample_every": "1min", "sigma": 1}
    keys |= {"model": model, "window": window, "false_alarm_every": f"{samples}min"}
    row = [f"{model}, {window}, {samples:,}"]
    for limits in ({}, {"nominal": 0, "limits": {"lower": -30, "upper": 30}}):
        spec = DriftSpec.model_validate(keys | limits)
        spells = from_each_clear(spec, DRIFT_RUNS, 3 * DRIFT_RUNS * samples, rng)
        ratios = np.array(spells) / MINUTE / samples
        row.append(f"{ratios.mean():.2f} ± {ratios.std() / math.sqrt(len(ratios)):.2f}")
    return row


def on_all_cores(row, cases):
    return run_jobs([partial(row, *case) for case in cases], SEED, lambda share: None)


def print_detectors():
    print("The real detectors, armed again at each clear; measured over stated:\n")
    print_table(
        ["d, N_fa", "false-alarm interval", "delay"],
        on_all_cores(failure_detector_row, FAILURE_CASES),
    )
    print_table(
        ["model, window, samples", "false-alarm interval", "with limits 30σ away"],
        on_all_cores(drift_detector_row, DRIFT_CASES),
    )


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
        on_all_cores(trend_row, CASES),
    )
    print_detectors()


if __name__ == "__main__":
    main()
