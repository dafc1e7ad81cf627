"""Checking the tables: by the real detectors where they can reach, and everywhere by other means.

A check fails when the measured value is further from the asked one than the table's tolerance
plus six standard errors. Chance alone does not do that.
"""

import itertools
import math
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from agent.calibrate.cusum_runs import exact_run_lengths
from agent.calibrate.cusum_table import FACTORS
from agent.calibrate.detector_runs import from_each_clear, from_the_start
from agent.calibrate.trend_table import PLAIN_RUNS, TAIL_RUNS, Batch, measure_runs, simulate_curves
from agent.calibrate.workers import Progress, run_jobs
from agent.core.arrays import Floats
from agent.core.durations import MINUTE
from agent.core.errors import InputError
from agent.detect.drift.spec import DriftSpec
from agent.detect.failure_rate.spec import FailureRateSpec
from agent.detect.stats import tables

CUSUM_TOLERANCE = 0.02
TREND_TOLERANCE = 0.05
STANDARD_ERRORS = 6

# Between grid points, but for the defaults. (d, failures to a false alarm, runs)
FAILURE_CASES = (
    (1.22, 40, 1500),
    (1.7, 7, 4000),
    (2, 100, 3000),
    (2.7, 450, 1500),
    (7.7, 25, 4000),
)
# (model, window, samples to a false alarm, runs)
DRIFT_CASES = (
    ("linear", 11, 700, 1000),
    ("linear", 60, 2500, 800),
    ("linear", 250, 1300, 600),
    ("two_segment", 17, 1500, 800),
    ("two_segment", 60, 450, 1000),
    ("two_segment", 135, 3200, 500),
)
# Of the simulation that makes the trend table, the share that checks all of it.
SWEEP_EFFORT = 0.04
# A CUSUM threshold this high is a mismatch already, and a higher one takes long to solve for.
_ABSURD_THRESHOLD = 16.0


@dataclass(frozen=True)
class Check:
    """One figure of a table beside an independent estimate of it."""

    case: str
    quantity: str
    method: str
    asked: float
    measured: float
    """Infinite when no alarm came."""
    standard_error: float
    """As a share of the measured value."""
    tolerance: float

    @property
    def strain(self) -> float:
        """The distance from asked to measured, over the most that is allowed."""
        allowed = math.log1p(self.tolerance) + STANDARD_ERRORS * self.standard_error
        return abs(math.log(self.measured / self.asked)) / allowed

    @property
    def matches(self) -> bool:
        return self.strain <= 1


def verify_tables(folder: Path, seed: int, progress: Progress, effort: float = 1.0) -> list[Check]:
    """Each run of a detector, then the worst point of each sweep over a whole table."""
    for name in (tables.CUSUM_FILE, tables.TREND_FILE):
        if folder != tables.SHIPPED and not (folder / name).is_file():
            raise InputError(
                f"holds no {name}; make the tables first: calibrate tables --out {folder}",
                file=folder,
            )
    jobs = [
        *(partial(check_drift, folder, m, w, n, round(effort * r)) for m, w, n, r in DRIFT_CASES),
        *(partial(check_failures, folder, d, n, round(effort * r)) for d, n, r in FAILURE_CASES),
    ]
    cusum = sweep_cusum(folder)
    detectors = run_jobs(jobs, seed, lambda share: progress(0.7 * share))
    curves = simulate_curves(seed, lambda share: progress(0.7 + 0.3 * share), effort * SWEEP_EFFORT)
    trend = [check for case in curves for check in sweep_trend(folder, *case, curves[case])]
    worst = [max(sweep, key=lambda check: check.strain) for sweep in (cusum, trend)]
    return [*itertools.chain(*detectors), *worst]


def check_failures(
    folder: Path, d: float, failures: float, runs: int, rng: np.random.Generator
) -> list[Check]:
    """A `failure_rate` detector's false-alarm interval, and its delay."""
    design = tables.cusum_for_run_length(d, failures, folder)
    keys = {"kind": "failure_rate", "topic": "t", "mtbf": "1min", "d": d, "since": "2000-01-01"}
    spec = FailureRateSpec.model_validate(keys | _aim(folder, failures, design.threshold))
    # Enough for a good table, with the time spent in alarm. A bad one must not run for ever.
    most_inputs = round(runs * (3 * failures + 100))
    healthy = np.array(from_each_clear(spec, runs, most_inputs, rng)) / MINUTE
    delays = np.array(from_the_start(spec, runs, most_inputs, rng, d)) / MINUTE * d
    check = partial(_check, f"d = {d:g}", runs, CUSUM_TOLERANCE)
    return [
        check("failures to a false alarm", failures, healthy),
        check("failures to detect", design.failures_to_detect, delays),
    ]


def check_drift(
    folder: Path, model: str, window: int, samples: float, runs: int, rng: np.random.Generator
) -> list[Check]:
    """A `drift` detector's false-alarm interval on white noise."""
    threshold = tables.trend_threshold(model, window, samples, folder)
    keys = {"kind": "drift", "topic": "t", "sample_every": "1min", "sigma": 1}
    spec = DriftSpec.model_validate(
        keys | {"model": model, "window": window} | _aim(folder, samples, threshold)
    )
    most_inputs = round(runs * (2 * samples))
    # Following each alarm to its clear would spend most of the time on forecasts.
    healthy = np.array(from_the_start(spec, runs, most_inputs, rng)) / MINUTE
    case = _trend_case(model, window)
    return [_check(case, runs, TREND_TOLERANCE, "samples to a false alarm", samples, healthy)]


def sweep_cusum(folder: Path) -> list[Check]:
    """The look-up against the exact equation, on every curve and half way between."""
    checks = []
    for d in (*FACTORS, *((a + b) / 2 for a, b in itertools.pairwise(FACTORS))):
        asked = np.geomspace(*tables.cusum_range(d), 200)
        designs = [tables.cusum_for_run_length(d, failures, folder) for failures in asked]
        thresholds = np.minimum([design.threshold for design in designs], _ABSURD_THRESHOLD)
        delays = np.array([design.failures_to_detect for design in designs])
        for quantity, factor, stated in (
            ("failures to a false alarm", 1, asked),
            ("failures to detect", d, delays),
        ):
            exact = exact_run_lengths(d, factor, thresholds)
            checks += [
                Check(f"d = {d:g}", quantity, "equation", value, true, 0.0, CUSUM_TOLERANCE)
                for value, true in zip(stated.tolist(), exact.tolist(), strict=True)
            ]
    return checks


def sweep_trend(folder: Path, model: str, window: int, batches: list[Batch]) -> list[Check]:
    """One curve of the trend table against a new simulation, out to the longest run."""
    asked = np.unique(np.minimum(np.append(PLAIN_RUNS, TAIL_RUNS) * window, tables.MOST_SAMPLES))
    thresholds = [tables.trend_threshold(model, window, samples, folder) for samples in asked]
    levels = np.array([tables.evidence_of_f(model, window, f) for f in thresholds])
    measured, errors = measure_runs(window, batches, *np.split(levels, [len(PLAIN_RUNS)]))
    labels = _trend_case(model, window), "samples to a false alarm", "simulation"
    return [
        Check(*labels, samples, run, error, TREND_TOLERANCE)
        for samples, run, error in np.column_stack([asked, measured, errors]).tolist()
    ]


def _aim(folder: Path, minutes: float, threshold: float) -> dict[str, object]:
    """Detectors look up only the shipped tables. Others reach them as a threshold."""
    if folder == tables.SHIPPED:
        return {"false_alarm_every": f"{minutes}min"}
    return {"threshold": threshold}


def _trend_case(model: str, window: int) -> str:
    return f"{model}, window {window}"


def _check(
    case: str, runs: int, tolerance: float, quantity: str, asked: float, lengths: Floats
) -> Check:
    # The error is that of the runs planned, so that a shortage of alarms cannot excuse itself.
    mean = float(lengths.mean()) if lengths.size else math.inf
    error = float(lengths.std()) / mean / math.sqrt(runs) if lengths.size else 0.0
    return Check(case, quantity, "detector", asked, mean, error, tolerance)


def check_rows(checks: list[Check]) -> tuple[list[str], list[list[str]]]:
    """The columns and rows of a table for people."""
    methods = {"equation": "equation, worst point", "simulation": "simulation, worst point"}
    rows = [
        [
            check.case,
            check.quantity,
            methods.get(check.method, check.method),
            _number(check.asked),
            _number(check.measured) if math.isfinite(check.measured) else "no alarm",
            f"±{check.standard_error:.1%}" if check.standard_error else "",
            "ok" if check.matches else "MISMATCH",
        ]
        for check in checks
    ]
    return ["case", "mean number of", "by", "asked", "measured", "error", "result"], rows


def _number(value: float) -> str:
    return f"{value:,.0f}" if 1000 <= value < 1e7 else f"{value:.4g}"
