"""The table of F thresholds: plain simulation for short runs, and a checked tail for long ones."""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np

from agent.calibrate.trend_runs import (
    RING_WINDOWS,
    sample_crossings,
    simulate_waits,
    waits_from_crossings,
)
from agent.calibrate.workers import Progress, run_jobs
from agent.core.arrays import Floats
from agent.core.errors import AgentError
from agent.detect.stats.tables import REGRESSORS, f_of_evidence

WINDOWS = (10, 12, 14, 16, 20, 24, 30, 40, 60, 100, 200, 400, 1000, 3000, 10_000)
# Run lengths, in windows.
PLAIN_RUNS = np.array([2, 2.25, 2.5, 3, 3.5, 4, 5, 6, 8, 10, 15])
TAIL_RUNS = np.array([20, 30, 50, 100, 300, *10.0 ** np.arange(3, 10)])
FITTED_RUNS = (10, 3e9)
# Levels of evidence.
PLAIN_LEVELS = np.arange(0.5, 9, 0.125)
TAIL_LEVELS = np.arange(2, 28, 0.25)

BATCHES = 16
MOST_STANDARD_ERRORS = 5
# What the cubic and the steady hazard may cost, however small the sampling error is.
TAIL_FORM_ERROR = 0.02

Batch = tuple[Floats, Floats]
"""Plain waits at PLAIN_LEVELS, and sampled crossings at TAIL_LEVELS."""


@dataclass(frozen=True)
class Curve:
    """One model and window: a threshold for each of PLAIN_RUNS and TAIL_RUNS."""

    model: str
    window: int
    thresholds: list[float]
    errors: Floats
    """The relative standard error of the run length at each threshold."""
    miss: float
    """Where the tail begins, the share by which plain simulation ran longer than it says."""


def make_trend_table(seed: int, progress: Progress, effort: float = 1.0) -> list[str]:
    """The lines of the CSV file, its notes first. `effort` scales the amount of simulation."""
    simulated = simulate_curves(seed, progress, effort)
    curves = [fit_curve(model, window, batches) for (model, window), batches in simulated.items()]
    runs = [*((run, "simulation") for run in PLAIN_RUNS), *((run, "tail") for run in TAIL_RUNS)]
    return [
        "# Thresholds of the windowed F-test, by the mean number of samples from an empty window"
        " to a false alarm in white noise.",
        "# method simulation: plain simulation.",
        "# method tail: importance sampling, smoothed by a cubic in the logarithm of the evidence.",
        "# accuracy: standard_error is that of the run length, as a share of it; at most"
        f" {max(curve.errors.max() for curve in curves):.1%}.",
        f"# check: at {TAIL_RUNS[0]:g} windows, where both methods work, they differ by at most"
        f" {max(abs(curve.miss) for curve in curves):.1%}.",
        "model,window,samples_to_false_alarm,threshold,standard_error,method",
        *(
            f"{curve.model},{curve.window},{run * curve.window:g},{f:.6g},{error:.4f},{method}"
            for curve in curves
            for (run, method), f, error in zip(runs, curve.thresholds, curve.errors, strict=True)
        ),
    ]


def simulate_curves(
    seed: int, progress: Progress, effort: float
) -> dict[tuple[str, int], list[Batch]]:
    """Independent batches for each model and window."""
    cases = [(model, window) for model in REGRESSORS for window in WINDOWS]
    jobs = [partial(simulate_batch, *case, effort) for _ in range(BATCHES) for case in cases]
    batches = run_jobs(jobs, seed, progress)
    return {case: batches[at :: len(cases)] for at, case in enumerate(cases)}


def simulate_batch(model: str, window: int, effort: float, rng: np.random.Generator) -> Batch:
    # Long windows cost more, and get fewer runs.
    share = effort / BATCHES * min(1.0, (100 / window) ** 0.6)
    rings = math.ceil(share * 240_000 / RING_WINDOWS)
    paths = math.ceil(share * 360_000)
    return (
        simulate_waits(model, window, PLAIN_LEVELS, rings, rng),
        sample_crossings(model, window, TAIL_LEVELS, paths, rng),
    )


def fit_curve(model: str, window: int, batches: list[Batch]) -> Curve:
    plain, tail = _log_runs(window, batches)
    plain_levels = np.interp(np.log(PLAIN_RUNS), plain, PLAIN_LEVELS)
    tail_levels = np.interp(np.log(TAIL_RUNS), tail, TAIL_LEVELS)
    _, errors = measure_runs(window, batches, plain_levels, tail_levels)
    (plain_run, tail_run), both_errors = measure_runs(
        window, batches, tail_levels[:1], tail_levels[:1]
    )
    miss = plain_run / tail_run - 1
    if not abs(miss) <= TAIL_FORM_ERROR + MOST_STANDARD_ERRORS * math.hypot(*both_errors):
        raise AgentError(
            f"plain and importance sampling differ by {miss:.0%} for {model} with a window of "
            f"{window}; no table was written"
        )
    thresholds = [f_of_evidence(model, window, x) for x in (*plain_levels, *tail_levels)]
    return Curve(model, window, thresholds, errors, miss)


def measure_runs(
    window: int, batches: list[Batch], plain_levels: Floats, tail_levels: Floats
) -> tuple[Floats, Floats]:
    """Run lengths in samples at both sets of levels, each by its own method, and their relative
    standard errors from leaving out each batch in turn."""

    def log_runs(some: list[Batch]) -> Floats:
        plain, tail = _log_runs(window, some)
        return np.append(
            np.interp(plain_levels, PLAIN_LEVELS, plain), np.interp(tail_levels, TAIL_LEVELS, tail)
        )

    without_one = [log_runs(batches[:at] + batches[at + 1 :]) for at in range(len(batches))]
    errors = np.std(without_one, axis=0) * math.sqrt(len(batches) - 1)
    return window * np.exp(log_runs(batches)), errors


def _log_runs(window: int, batches: list[Batch]) -> tuple[Floats, Floats]:
    """The logarithm of the run length in windows, at PLAIN_LEVELS and at TAIL_LEVELS."""
    plain = np.mean([waits for waits, _ in batches], axis=0)
    sampled = waits_from_crossings(window, np.mean([tail for _, tail in batches], axis=0))
    fitted = (sampled > FITTED_RUNS[0] * window) & (sampled < FITTED_RUNS[1] * window)
    # The wait is exp(evidence) times a slowly changing factor: mostly the size of a clump.
    levels = TAIL_LEVELS[fitted]
    factor = np.polynomial.Polynomial.fit(np.log(levels), np.log(sampled[fitted]) - levels, 3)
    tail = np.exp(TAIL_LEVELS + factor(np.log(TAIL_LEVELS)))
    return np.log((plain + window - 1) / window), np.log((tail + window - 1) / window)
