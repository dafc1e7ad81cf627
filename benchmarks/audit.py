"""Whether `audit` keeps its α and its confidence, on simulated logs; and public logs."""

import resource
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from agent.analysis.audit import wording
from agent.analysis.audit.design import ErrorRates, design_test
from agent.analysis.audit.finding import Finding, audit
from agent.analysis.audit.likelihood import ChangeHypothesis, LogShape, log_ratio
from agent.analysis.audit.simulation import tested_points
from agent.files.failures.intervals import Intervals
from agent.files.failures.log import read_failure_log
from agent.files.options import ReadOptions
from benchmarks._common import DATA, has_data, print_table

MODES = {
    "MTBF and factor 2 given": ChangeHypothesis(1.0, 2.0),
    "MTBF and factor 0.5 given": ChangeHypothesis(1.0, 0.5),
    "MTBF given": ChangeHypothesis(1.0),
    "factor 2 given": ChangeHypothesis(factor=2.0),
    "nothing given": ChangeHypothesis(),
    "nothing given, worse only": ChangeHypothesis(direction="worse"),
}
LENGTHS = (10, 30, 100, 1000)
BATCH = 200


def measured_alpha(question: ChangeHypothesis, n: int, alpha: float, logs: int) -> float:
    """The share of fresh healthy logs of n intervals that reach the threshold."""
    random = np.random.default_rng(n)
    threshold = design_test(question, LogShape(n), ErrorRates(alpha), 1).threshold
    points = tested_points(question, LogShape(n))
    reached = 0
    for _ in range(logs // BATCH):
        times = np.pad(random.exponential(size=(BATCH, n)).cumsum(axis=1), ((0, 0), (1, 0)))
        before = times[:, points]
        ratios = log_ratio(question, n, points, before, times[:, -1:] - before)
        reached += int((ratios.max(axis=1) >= threshold).sum())
    return reached / logs


def _alpha_of_kept_logs(question: ChangeHypothesis, mtbfs: int, tick: float, logs: int) -> float:
    """Logs that end at a fixed time, with their stamps rounded to `tick` MTBFs."""
    random = np.random.default_rng(mtbfs)
    changed = []
    for _ in range(logs):
        times = np.sort(random.uniform(0, mtbfs, random.poisson(mtbfs))) // tick * tick
        log = Intervals(np.diff(times, prepend=0), None, mtbfs - times.max(initial=0))
        found = audit(log, question, ErrorRates(), 1)
        changed.append(isinstance(found, Finding) and found.changed)
    return float(np.mean(changed))


def _coverage(n: int, factor: float) -> list[str]:
    random = np.random.default_rng(n)
    means = np.repeat([factor, 1.0], n // 2)
    held = []
    for _ in range(1000):
        found = audit(
            Intervals(random.exponential(means), None, 0), ChangeHypothesis(), ErrorRates(), 1
        )
        if isinstance(found, Finding) and found.changed:
            old, new = found.before, found.after
            point = n // 2 + 1 in found.confidence_set
            held.append((point, old.low < factor < old.high, new.low < 1 < new.high))
    return [f"{share:.0%}" for share in (len(held) / 1000, *np.mean(held, axis=0))]


def _public_logs() -> None:
    rows = []
    for name in ("coal_disasters", "halfbeak_engine", "grampus_engine"):
        (log,) = read_failure_log(str(DATA / f"{name}.csv"), ReadOptions()).by_unit.values()
        rows.append([name, wording.verdict(audit(log, ChangeHypothesis(), ErrorRates(), 1))])
    print_table(["public log, nothing given", "answer"], rows)


def _fleet_seconds() -> None:
    """Processor time of the whole command, for 100 units of 10 to 150 intervals."""
    random = np.random.default_rng(1)
    rows = [
        f"u{unit},{hours:.1f}"
        for unit, n in enumerate(random.integers(10, 151, 100))
        for hours in random.exponential(np.where((np.arange(n) > n / 2) & (unit < 10), 100, 400))
    ]
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "fleet.csv").write_text("\n".join(["unit,interval_hours", *rows]))

        def seconds(*flags: str) -> str:
            before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
            command = [sys.executable, "-m", "agent", "audit", "fleet.csv", *flags]
            subprocess.run(command, cwd=folder, check=True, stdout=subprocess.DEVNULL)
            return f"{sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before:.1f}"

        cases = [(), ("--json",), ("--mtbf", "400h", "--factor", "2"), ("--report", "fleet.html")]
        print_table(
            ["100 units", "seconds"], ([" ".join(c) or "no flag", seconds(*c)] for c in cases)
        )


def main() -> None:
    _fleet_seconds()
    print("Measured α, asked 0.05 / 0.01, on 100,000 / 300,000 simulated healthy logs:\n")
    print_table(
        ["mode", *(f"n = {n:,}" for n in LENGTHS), "fixed end, rounded stamps"],
        (
            [
                mode,
                *(
                    f"{measured_alpha(question, n, 0.05, 100_000):.4f} / "
                    f"{measured_alpha(question, n, 0.01, 300_000):.4f}"
                    for n in LENGTHS
                ),
                f"{_alpha_of_kept_logs(question, 25, 0.02, 8000):.3f}",
            ]
            for mode, question in MODES.items()
        ),
    )
    print("How often the 90 % statements hold, where a change half way was found:\n")
    print_table(
        ["n", "factor", "found", "change point", "MTBF before", "MTBF after"],
        ([n, factor, *_coverage(n, factor)] for n, factor in ((20, 5), (60, 2), (60, 3), (200, 2))),
    )


if __name__ == "__main__":
    main()
    if has_data():
        _public_logs()
