"""The audit of a file, unit by unit."""

from dataclasses import dataclass

from agent.analysis.audit.design import ErrorRates, PowerCurves, detection_curves
from agent.analysis.audit.finding import Finding, TooShort, audit
from agent.analysis.audit.likelihood import ChangeHypothesis
from agent.analysis.progress import Progress, no_progress
from agent.files.failures.log import FailureLog

MOST_UNITS_IN_DETAIL = 12


@dataclass(frozen=True)
class Audit:
    """The results for all the units of one failure log."""

    source: str
    results: dict[str, Finding | TooShort]
    """By unit, in the file's order. There is at least one."""
    curves: dict[str, PowerCurves]
    """Of the units that were judged, if asked for."""

    @property
    def in_detail(self) -> list[str]:
        """All the units of a small fleet, and those of a large one that changed or have curves."""
        return [
            name
            for name, found in self.results.items()
            if len(self.results) <= MOST_UNITS_IN_DETAIL
            or name in self.curves
            or (isinstance(found, Finding) and found.changed)
        ]


def run_audit(
    log: FailureLog,
    question: ChangeHypothesis,
    risk: ErrorRates,
    seed: int,
    progress: Progress = no_progress,
    *,
    with_curves: bool = False,
) -> Audit:
    logs = log.by_unit
    found: dict[str, Finding | TooShort] = {}
    curves = {}
    # Logs of one shape share a simulation, whose cache is small, so they are taken together.
    for name in sorted(logs, key=lambda name: (len(logs[name].seconds), logs[name].tail_seconds)):
        found[name] = result = audit(logs[name], question, risk, seed)
        if with_curves and isinstance(result, Finding):
            curves[name] = detection_curves(result.design)
        progress(len(found) / len(logs))
    results = {name: found[name] for name in logs} or {"": TooShort(0, "it has no failure")}
    return Audit(log.source, results, curves)
