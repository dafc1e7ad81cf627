"""The description of an audit's report."""

from pathlib import PurePath

import numpy as np

from agent.analysis.audit import wording
from agent.analysis.audit.design import AuditDesign, PowerCurves, detection_curves
from agent.analysis.audit.finding import CONFIDENCE, Finding
from agent.analysis.audit.study import Audit
from agent.core.text import percent
from agent.report.model import Block, Heading, HeatMap, Level, Line, Paragraph, Plot, Report, Span

_FACTOR = "true factor a of the failure rate"
_CHANGE = "first interval k at the new rate"
_DETECTION = "probability of detection"
_SET = f"{percent(CONFIDENCE)} confidence"


def audit_report(study: Audit) -> Report:
    """A single unit has its curves drawn, asked for or not."""
    several = len(study.results) > 1
    blocks: list[Block] = [Paragraph(wording.several_units(study.results))] if several else []
    for name, result in study.results.items():
        if several:
            blocks.append(Heading(f"Unit {wording.unit_name(name)}"))
        blocks.append(Paragraph(wording.verdict(result)))
        if isinstance(result, Finding):
            blocks += map(Paragraph, wording.particulars(result))
            blocks += [_failures_plot(result), _ratio_plot(result)]
            if name in study.curves or not several:
                curves = study.curves.get(name) or detection_curves(result.design)
                blocks += _curve_plots(result.design, curves)
    return Report(f"Audit of {PurePath(study.source).name}", blocks)


def design_report(design: AuditDesign, curves: PowerCurves) -> Report:
    return Report(
        f"What an audit of {design.shape.n} intervals can detect",
        [
            Paragraph(wording.detection_sentence(design)),
            Paragraph(wording.threshold_sentence(design)),
            *_curve_plots(design, curves),
            wording.curves_table(curves),
        ],
    )


def _failures_plot(finding: Finding) -> Plot:
    name, size = wording.time_unit(finding)
    n = finding.design.shape.n
    times = np.cumsum([0, *finding.log.seconds, finding.log.tail_seconds]) / size
    counts = np.append(np.arange(n + 1), n)
    corners = [0, finding.change_at - 1, -1] if finding.changed else [0, -1]
    layers: list[Line | Span] = [
        Line(times, counts, "failures", "steps"),
        Line(times[corners], counts[corners], "fitted rate", "dashed"),
    ]
    if finding.changed:
        first, last = times[finding.confidence_set[[0, -1]] - 1]
        change = times[finding.change_at - 1]
        layers += [Span(first, last, _SET), Span(change, change, "change", "alert")]
    return Plot("Failures so far", f"operating time, {name}", "failures", layers)


def _ratio_plot(finding: Finding) -> Plot:
    layers: list[Line | Level | Span] = [
        Line(finding.tried, finding.ratios, "evidence"),
        Level(finding.design.threshold, "threshold"),
    ]
    if finding.changed:
        layers.append(Span(finding.confidence_set[0], finding.confidence_set[-1], _SET))
    return Plot("Evidence for a change at each interval", _CHANGE, "log-likelihood ratio", layers)


def _curve_plots(design: AuditDesign, curves: PowerCurves) -> list[Block]:
    factor, change_at = design.typical_change
    alpha = Level(design.alpha, "α", "muted")
    both_ways = design.question.looks_for != "worse"
    return [
        Plot(
            f"D(a): detection of a change at interval {change_at} of {design.shape.n}",
            _FACTOR,
            _DETECTION,
            [Line(curves.factors, curves.by_factor), alpha],
            x_scale="log",
            y_range=(0, 1.02),
        ),
        Plot(
            f"D(k): detection of {factor:g} times the failure rate",
            _CHANGE,
            _DETECTION,
            [Line(curves.change_at, curves.by_change), alpha],
            y_range=(0, 1.02),
        ),
        HeatMap(
            "D(a, k): detection by size and place of the change",
            _CHANGE,
            "doublings of the failure rate, log₂ a" if both_ways else _FACTOR,
            _DETECTION,
            curves.change_at,
            np.log2(curves.factors) if both_ways else curves.factors,
            curves.detection.T,
        ),
    ]
