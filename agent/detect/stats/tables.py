"""Look-up in the precomputed threshold tables. It only interpolates, and refuses what is outside.

Each table is a family of curves: one for each d, or for each model and window. A curve between
two of them is a cubic through the nearest four, and a point on a curve is found linearly, on
scales where the curves are nearly straight. So each look-up is the exact inverse of its opposite.
"""

import csv
import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, lru_cache
from pathlib import Path

import numpy as np

from agent.core.arrays import Floats
from agent.core.errors import AgentError, InputError

_IN_WHEEL = Path(__file__).parents[2] / "precomputed_tables"
SHIPPED = _IN_WHEEL if _IN_WHEEL.is_dir() else Path(__file__).parents[3] / "precomputed_tables"
CUSUM_FILE = "cusum.csv"
TREND_FILE = "trend.csv"

D_RANGE = (1.1, 10.0)
MOST_FAILURES = 1e6
WINDOW_RANGE = (10, 10_000)
FEWEST_WINDOWS = 2
MOST_SAMPLES = 1e10
REGRESSORS = {"linear": 1, "two_segment": 2}
BEYOND_TABLES = "is outside the tables, so no false-alarm interval can be promised"

# The CUSUM is never below 0, so a threshold of exactly 0 would fire at every failure.
_LEAST_CUSUM_THRESHOLD = 1e-9
# A bound that has been through a change of units is still inside.
_ROUNDING = 1e-9


@dataclass(frozen=True)
class CusumDesign:
    """A threshold H with its mean run lengths from 0: N_fa when healthy, N_del at d times that."""

    d: float
    threshold: float
    failures_to_false_alarm: float
    failures_to_detect: float

    @property
    def efficiency(self) -> float:
        """The mean time to a false alarm over the mean delay."""
        return self.d * self.failures_to_false_alarm / self.failures_to_detect


def cusum_range(d: float) -> tuple[float, float]:
    """The least and the most failures to a false alarm that can be asked for."""
    if not _within(d, *D_RANGE):
        raise InputError(f"the tables hold d from {D_RANGE[0]:g} to {D_RANGE[1]:g}, not {d:g}")
    return -1 / math.expm1(-math.log(d) / (d - 1)), MOST_FAILURES


def cusum_for_run_length(
    d: float, failures_to_false_alarm: float, folder: Path = SHIPPED
) -> CusumDesign:
    least, most = cusum_range(d)
    if not _within(failures_to_false_alarm, least, most):
        raise InputError(
            f"with d = {d:g}, a false alarm can come every {_inward(least, most)} failures, "
            f"not every {failures_to_false_alarm:,.7g}"
        )
    thresholds, log_healthy, log_delays = _cusum_curve(d, folder)
    threshold = float(np.interp(math.log(failures_to_false_alarm), log_healthy, thresholds))
    delay = math.exp(np.interp(threshold, thresholds, log_delays))
    return CusumDesign(d, max(threshold, _LEAST_CUSUM_THRESHOLD), failures_to_false_alarm, delay)


def cusum_for_threshold(d: float, threshold: float, folder: Path = SHIPPED) -> CusumDesign:
    highest = cusum_for_run_length(d, MOST_FAILURES, folder).threshold
    if not _within(threshold, math.ulp(0), highest):
        raise InputError(
            f"with d = {d:g}, the threshold must be above 0 and at most "
            f"{_rounded(highest, up=False)} (a false alarm every {MOST_FAILURES:,.0f} failures), "
            f"not {threshold:g}"
        )
    thresholds, *log_runs = _cusum_curve(d, folder)
    healthy, delay = (math.exp(np.interp(threshold, thresholds, runs)) for runs in log_runs)
    return CusumDesign(d, threshold, healthy, delay)


def trend_range(window: int) -> tuple[float, float]:
    """The least and the most samples to a false alarm that can be asked for."""
    shortest, longest = WINDOW_RANGE
    if not shortest <= window <= longest:
        raise InputError(f"the tables hold windows of {shortest} to {longest:,}, not {window:,}")
    return float(FEWEST_WINDOWS * window), MOST_SAMPLES


def trend_threshold(
    model: str, window: int, samples_to_false_alarm: float, folder: Path = SHIPPED
) -> float:
    """The threshold of F with this mean run length in white noise, from an empty window."""
    least, most = trend_range(window)
    if not _within(samples_to_false_alarm, least, most):
        raise InputError(
            f"with a window of {window:,}, a false alarm can come every {least:,.0f} to "
            f"{most:,.0f} samples, not every {samples_to_false_alarm:,.7g}"
        )
    log_windows, evidence = _trend_curve(model, window, folder)
    needed = np.interp(math.log(samples_to_false_alarm / window), log_windows, evidence)
    return f_of_evidence(model, window, float(needed))


def trend_run_length(model: str, window: int, threshold: float, folder: Path = SHIPPED) -> float:
    """The mean number of samples from an empty window to a false alarm in white noise."""
    least, most = trend_range(window)
    lowest, highest = (trend_threshold(model, window, run, folder) for run in (least, most))
    if not _within(threshold, lowest, highest):
        raise InputError(
            f"for {model} with a window of {window:,}, the threshold can be "
            f"{_inward(lowest, highest)} (a false alarm every {least:,.0f} to {most:,.0f} "
            f"samples), not {threshold:g}"
        )
    log_windows, evidence = _trend_curve(model, window, folder)
    given = evidence_of_f(model, window, threshold)
    return window * math.exp(np.interp(given, evidence, log_windows))


def degrees_of_freedom(model: str, window: int) -> int:
    return window - REGRESSORS[model] - 1


def evidence_of_f(model: str, window: int, f: float) -> float:
    """F as −(ν/2)·ln(1 − R²), which is close to −ln(p-value) at every window."""
    freedom = degrees_of_freedom(model, window)
    return freedom / 2 * math.log1p(REGRESSORS[model] * f / freedom)


def f_of_evidence(model: str, window: int, evidence: float) -> float:
    freedom = degrees_of_freedom(model, window)
    return freedom / REGRESSORS[model] * math.expm1(2 * evidence / freedom)


@lru_cache(maxsize=256)
def _cusum_curve(d: float, folder: Path) -> tuple[Floats, Floats, Floats]:
    """H, ln N_fa and ln N_del. Curves have kinks at multiples of ln d, so H/ln d is held fixed."""
    steps, log_healthy, log_delays = _between(_cusum_curves(folder), math.log(d))
    return steps * math.log(d), log_healthy, log_delays


@lru_cache(maxsize=256)
def _trend_curve(model: str, window: int, folder: Path) -> tuple[Floats, Floats]:
    """The logarithm of the run length in windows, and the evidence that gives it."""
    if model not in REGRESSORS:
        raise InputError(f"the tables hold the models {' and '.join(REGRESSORS)}, not {model}")
    log_windows, evidence = _between(_trend_curves(model, folder), math.log(window))
    return log_windows, evidence


def _between(curves: dict[float, Floats], at: float) -> Floats:
    """The curve at a key between those of `curves`, by Lagrange's cubic."""
    keys = sorted(curves)
    first = min(max(int(np.searchsorted(keys, at)) - 2, 0), len(keys) - 4)
    near = keys[first : first + 4]
    weights = [math.prod((at - b) / (a - b) for b in near if b != a) for a in near]
    points = min(curves[key].shape[1] for key in near)
    terms = [weight * curves[key][:, :points] for weight, key in zip(weights, near, strict=True)]
    return np.asarray(sum(terms))


@cache
def _cusum_curves(folder: Path) -> dict[float, Floats]:
    path = folder / CUSUM_FILE
    points = []
    try:
        for row in _rows(path):
            jump = math.log(float(row["d"]))
            runs = float(row["failures_to_false_alarm"]), float(row["failures_to_detect"])
            points.append((jump, float(row["threshold"]) / jump, *map(math.log, runs)))
        return _curves(points, D_RANGE, runs_row=1, longest_run=MOST_FAILURES)
    except _FAULTS as error:
        raise _damaged(path, error) from None


@cache
def _trend_curves(model: str, folder: Path) -> dict[float, Floats]:
    path = folder / TREND_FILE
    points = []
    try:
        for row in _rows(path):
            if row["model"] == model:
                window = int(row["window"])
                windows = float(row["samples_to_false_alarm"]) / window
                evidence = evidence_of_f(model, window, float(row["threshold"]))
                points.append((math.log(window), math.log(windows), evidence))
        return _curves(points, WINDOW_RANGE, runs_row=0, longest_run=MOST_SAMPLES / WINDOW_RANGE[0])
    except _FAULTS as error:
        raise _damaged(path, error) from None


_FAULTS = (OSError, csv.Error, ArithmeticError, KeyError, TypeError, ValueError)


def _rows(path: Path) -> list[dict[str, str]]:
    with path.open(encoding="utf-8-sig", newline="") as lines:
        return list(csv.DictReader(line for line in lines if not line.startswith("#")))


def _curves(
    points: Sequence[tuple[float, ...]],
    span: tuple[float, float],
    runs_row: int,
    longest_run: float,
) -> dict[float, Floats]:
    """Points by their first number. Interpolation would hide a missing or disordered row."""
    grouped: dict[float, list[list[float]]] = {}
    for key, *point in points:
        grouped.setdefault(key, []).append(point)
    curves = {key: np.array(rows).T for key, rows in grouped.items()}
    if len(curves) < 4 or (min(curves), max(curves)) != tuple(map(math.log, span)):
        raise ValueError("curves are missing")
    if not all(np.isfinite(c).all() and (np.diff(c) > 0).all() for c in curves.values()):
        raise ValueError("a curve does not rise")
    grid = max((curve[0] for curve in curves.values()), key=len)
    for curve in curves.values():
        is_short = curve[runs_row, -1] < math.log(longest_run) - _ROUNDING
        if is_short or not np.allclose(curve[0], grid[: curve.shape[1]], rtol=1e-4):
            raise ValueError("rows are missing or out of step")
    return curves


def _damaged(path: Path, error: Exception) -> AgentError:
    reason = f"no column {error}" if isinstance(error, KeyError) else error
    return AgentError(
        f"{path}: this table cannot be used ({getattr(error, 'strerror', reason)}); "
        f"make it again with: navaid-agent calibrate tables --out {path.parent}"
    )


def _within(value: float, least: float, most: float) -> bool:
    return least * (1 - _ROUNDING) <= value <= most * (1 + _ROUNDING)


def _inward(least: float, most: float) -> str:
    """A range whose printed ends can be typed back in."""
    return f"{_rounded(least, up=True)} to {_rounded(most, up=False)}"


def _rounded(value: float, *, up: bool) -> str:
    thousandths = math.ceil(value * 1000) if up else math.floor(value * 1000)
    return f"{thousandths / 1000:,.12g}"
