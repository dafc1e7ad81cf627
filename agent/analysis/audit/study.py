"""The audit of a file, unit by unit."""

from dataclasses import dataclass

from agent.analysis.audit.design import Curves, Risk, detection_curves
from agent.analysis.audit.finding import Finding, TooShort, audit
from agent.analysis.audit.likelihood import Question
from agent.analysis.progress import Progress, unwatched
from agent.files.failure_log import FailureLog


@dataclass(frozen=True)
class Study:
    source: str
    results: dict[str, Finding | TooShort]
    """By unit, in the file's order. There is at least one."""
    curves: dict[str, Curves]
    """Of the units that were judged, if asked for."""


def run_study(
    log: FailureLog,
    question: Question,
    risk: Risk,
    seed: int,
    progress: Progress = unwatched,
    *,
    with_curves: bool = False,
) -> Study:
    logs = log.by_unit
    found: dict[str, Finding | TooShort] = {}
    curves = {}
    # Logs of one shape share a simulation, which is remembered only for a while.
    for name in sorted(logs, key=lambda name: (len(logs[name].seconds), logs[name].tail_seconds)):
        found[name] = result = audit(logs[name], question, risk, seed)
        if with_curves and isinstance(result, Finding):
            curves[name] = detection_curves(result.design)
        progress(len(found) / len(logs))
    results = {name: found[name] for name in logs} or {"": TooShort(0, "it has no failure")}
    return Study(log.source, results, curves)
