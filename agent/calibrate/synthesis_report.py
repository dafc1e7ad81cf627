"""The synthesis curves: what each false-alarm interval costs in threshold and in delay."""

from collections.abc import Callable
from pathlib import Path

import numpy as np

from agent.calibrate.verify import Check, check_rows
from agent.detect.stats import tables
from agent.report.model import Block, Heading, Line, Paragraph, Plot, Report, Table

FACTORS = (1.1, 1.25, 1.5, 2, 3, 5, 10)
TABULATED_FAILURES = (5, 10, 30, 100, 1000, 10_000)
WINDOWS = (10, 20, 60, 200, 1000, 10_000)
_POINTS = 150
_INTERVAL = "mean time to a false alarm, in healthy times between failures"


def synthesis_report(folder: Path, checks: list[Check], seed: int) -> Report:
    """The curves of the tables in `folder`, and the checks that were made with `seed`, if any."""
    blocks = [*_failure_rate_blocks(folder), *_drift_blocks(folder)]
    if checks:
        blocks += [Heading(f"Checks, with seed {seed}"), Table(*check_rows(checks))]
    return Report("Threshold tables", blocks)


def _failure_rate_blocks(folder: Path) -> list[Block]:
    curves = {
        d: [
            tables.cusum_for_run_length(d, failures, folder)
            for failures in np.geomspace(*tables.cusum_range(d), _POINTS)
        ]
        for d in FACTORS
    }

    def lines(value: Callable[[tables.CusumDesign], float]) -> list[Line]:
        return [
            Line([p.failures_to_false_alarm for p in curve], list(map(value, curve)), f"d = {d:g}")
            for d, curve in curves.items()
        ]

    def cell(d: float, failures: float) -> str:
        design = tables.cusum_for_run_length(d, failures, folder)
        return f"{design.threshold:.3f} / {_delay(design):.3g}"

    return [
        Heading("Failure rate"),
        Paragraph(
            "The CUSUM looks for failures that come d times as often. Times are multiples of the "
            "group's healthy time between failures: for two units with an MTBF of 4,000 h that is "
            "2,000 h, so a false alarm every 10 years is at 44. Efficiency is the mean time to a "
            "false alarm over the mean delay."
        ),
        Plot("Threshold", _INTERVAL, "threshold H", lines(lambda p: p.threshold), "log"),
        Plot(
            "Delay when the rate is d times the healthy one",
            _INTERVAL,
            "mean delay, in the same unit",
            lines(_delay),
            "log",
            "log",
        ),
        Plot("Efficiency", _INTERVAL, "efficiency", lines(lambda p: p.efficiency), "log", "log"),
        Paragraph("Threshold / mean delay, by the mean time to a false alarm:"),
        Table(
            ["d", *(f"{failures:,}" for failures in TABULATED_FAILURES)],
            [[f"{d:g}", *(cell(d, failures) for failures in TABULATED_FAILURES)] for d in FACTORS],
        ),
    ]


def _delay(design: tables.CusumDesign) -> float:
    return design.failures_to_detect / design.d


def _drift_blocks(folder: Path) -> list[Block]:
    def line(model: str, window: int) -> Line:
        runs = np.geomspace(*tables.trend_range(window), _POINTS)
        thresholds = [tables.trend_threshold(model, window, run, folder) for run in runs]
        return Line(runs, thresholds, f"n = {window:,}")

    return [
        Heading("Drift"),
        Paragraph(
            "Thresholds of the F-test on white noise, for a window of n samples. Correlated noise "
            "needs higher ones, which a detector learns from healthy data."
        ),
        *(
            Plot(
                f"Threshold of the {model} model",
                "mean number of samples to a false alarm",
                "threshold of F",
                [line(model, window) for window in WINDOWS],
                "log",
                "log",
            )
            for model in tables.REGRESSORS
        ),
    ]
