"""The CUSUM table: run lengths from the exact equation, checked by simulation."""

import math

import numpy as np

from agent.calibrate.cusum_runs import CELLS_PER_JUMP, exact_run_lengths, simulate_run_lengths
from agent.core.arrays import Floats
from agent.core.errors import AgentError
from agent.detect.stats.tables import MOST_FAILURES

FACTORS = (
    *(1.1, 1.115, 1.13, 1.15, 1.175, 1.2, 1.25, 1.3, 1.35, 1.4, 1.5, 1.6, 1.75),
    *(2, 2.25, 2.5, 3, 3.5, 4, 5, 6, 7, 8.5, 10),
)
# H/ln d: the same for every d, densest where the curves bend, and with a point on each early kink.
STEPS = np.concatenate(
    [
        np.arange(0, 0.5, 1 / 16),
        np.arange(0.5, 0.75, 1 / 32),
        np.arange(0.75, 1, 1 / 64),
        np.arange(1, 1.5, 1 / 32),
        np.arange(1.5, 2, 1 / 16),
        np.arange(2, 4, 1 / 8),
        np.arange(4, 8, 1 / 4),
        np.arange(8, 16, 1 / 2),
        np.arange(16, 32, 1),
        np.arange(32, 101, 2),
    ]
)
CHECK_RUNS = 40_000
CHECK_FAILURES = 100
MOST_STANDARD_ERRORS = 5


def make_cusum_table(seed: int) -> list[str]:
    """The lines of the CSV file, its notes first."""
    rng = np.random.default_rng(seed)
    rows, reaches, halving, misses = [], [], [], []
    for index, d in enumerate(FACTORS):
        thresholds = STEPS * math.log(d)
        # N_fa is at least exp(H), so these thresholds go far enough.
        healthy = exact_run_lengths(d, 1, thresholds[thresholds < math.log(MOST_FAILURES) + 1])
        reaches.append(int(np.searchsorted(healthy, MOST_FAILURES)) + 1)
        # The look-up blends four neighbouring curves, so each must reach as far as the others.
        thresholds = thresholds[: reaches[max(0, index - 3)]]
        healthy, delays = _both_runs(d, thresholds, CELLS_PER_JUMP)
        coarse = _both_runs(d, thresholds, CELLS_PER_JUMP // 2)
        halving.append(np.abs(coarse / [healthy, delays] - 1).max())
        at = int(np.searchsorted(healthy, CHECK_FAILURES))
        misses.append(_miss(d, 1, thresholds[at], healthy[at], rng))
        misses.append(_miss(d, d, thresholds[at], delays[at], rng))
        rows += [
            f"{d:g},{h:.7g},{n_fa:.7g},{n_del:.7g},{d * n_fa / n_del:.5g},exact"
            for h, n_fa, n_del in zip(thresholds, healthy, delays, strict=True)
        ]
    if max(misses) > MOST_STANDARD_ERRORS:
        raise AgentError("the CUSUM's equation and its simulation disagree; no table was written")
    return [
        "# Mean run lengths of the failure-rate CUSUM from 0, in failures.",
        f"# method exact: the run-length equation, by the trapezoid rule on {CELLS_PER_JUMP} cells"
        " to each ln d.",
        f"# accuracy: half as many cells change no run length by more than {max(halving):.3%}.",
        f"# check: {len(misses)} simulations of {CHECK_RUNS} runs, near {CHECK_FAILURES} failures"
        f" to a false alarm, differ by at most {max(misses):.1f} standard errors.",
        "d,threshold,failures_to_false_alarm,failures_to_detect,efficiency,method",
        *rows,
    ]


def _both_runs(d: float, thresholds: Floats, cells: int) -> Floats:
    return np.array([exact_run_lengths(d, factor, thresholds, cells) for factor in (1, d)])


def _miss(
    d: float, factor: float, threshold: float, exact: float, rng: np.random.Generator
) -> float:
    """How far a simulation is from the exact value, in standard errors."""
    lengths = simulate_run_lengths(d, factor, threshold, CHECK_RUNS, rng)
    return float(abs(lengths.mean() - exact) / lengths.std() * math.sqrt(CHECK_RUNS))
