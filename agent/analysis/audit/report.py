"""The description of an audit's report."""

from pathlib import PurePath
from typing import Literal

import numpy as np

from agent.analysis.audit import wording
from agent.analysis.audit.design import AuditDesign, PowerCurves, detection_curves
from agent.analysis.audit.finding import CONFIDENCE, Finding
from agent.analysis.audit.study import MOST_UNITS_IN_DETAIL, Audit
from agent.core.arrays import Floats
from agent.core.text import percent
from agent.report.model import Block, Heading, HeatMap, Level, Line, Paragraph, Plot, Report, Span

_FACTOR = "true factor a of the failure rate"
_CHANGE = "first interval k at the new rate"
_DETECTION = "probability of detection"
_SET = f"{percent(CONFIDENCE)} confidence"


def audit_report(study: Audit) -> Report:
    """A single unit has its curves drawn, asked for or not."""
    several = len(study.results) > 1
    blocks: list[Block] = []
    if several:
        blocks += [
            Paragraph(wording.several_units(study.results)),
            wording.fleet_table(study.results),
        ]
    detailed = set(study.in_detail)
    names = [name for name in wording.by_evidence(study.results) if name in detailed]
    if not study.curves and len(study.results) > MOST_UNITS_IN_DETAIL and names:
        names = names[:MOST_UNITS_IN_DETAIL]
        blocks.append(Paragraph(f"The first {len(names)} are drawn below; --where picks another."))
    for name in names:
        result = study.results[name]
        if several:
            blocks.append(Heading(f"Unit {wording.unit_name(name)}"))
        blocks.append(Paragraph(wording.verdict(result)))
        if isinstance(result, Finding):
            blocks += map(Paragraph, wording.particulars(result))
            blocks.append(_failures_plot(result))
            if len(study.results) <= MOST_UNITS_IN_DETAIL:
                blocks.append(_ratio_plot(result))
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


def _axis(finding: Finding) -> tuple[Floats, str, Literal["linear", "time"]]:
    """Where each interval begins and the last one ends, with the axis's label and scale."""
    log = finding.log
    if log.ends is None:
        name, size = wording.time_unit(finding)
        operated = np.cumsum([0, *log.seconds, log.tail_seconds])
        return operated / size, f"operating time, {name}", "linear"
    dates = [finding.start_of(1), *log.ends, log.ends[-1] + log.tail_seconds]
    return np.array(dates), "date (UTC)", "time"


def _failures_plot(finding: Finding) -> Plot:
    """The fits go by operating time, so against dates they bend where the unit was out."""
    x, label, scale = _axis(finding)
    n = finding.design.shape.n
    operated = np.cumsum([0, *finding.log.seconds, finding.log.tail_seconds])
    counts = np.append(np.arange(n + 1), n)
    corners = [0, finding.change_at - 1, -1] if finding.changed else [0, -1]
    layers: list[Line | Span] = [
        Line(x, counts, "failures", "steps"),
        Line(x, np.interp(operated, operated[corners], counts[corners]), "fitted rate", "dashed"),
    ]
    if trend := finding.trend:
        fine = np.linspace(0, operated[-1], 200)
        expected = n * (fine / operated[-1]) ** trend.beta
        layers.append(Line(np.interp(fine, operated, x), expected, "Crow-AMSAA", tone="muted"))
    if finding.changed:
        change = x[finding.change_at - 1]
        layers += [_confidence_span(finding, x), Span(change, change, "change", "alert")]
    return Plot("Failures so far", label, "failures", layers, x_scale=scale)


def _ratio_plot(finding: Finding) -> Plot:
    x, label, scale = _axis(finding)
    layers: list[Line | Level | Span] = [
        Line(x[finding.tried - 1], finding.ratios, "evidence"),
        Level(finding.design.threshold, "threshold"),
    ]
    if finding.changed:
        layers.append(_confidence_span(finding, x))
    title = "Evidence for a change at each failure"
    return Plot(title, label, "log-likelihood ratio", layers, x_scale=scale)


def _confidence_span(finding: Finding, x: Floats) -> Span:
    first, last = x[finding.confidence_set[[0, -1]] - 1]
    return Span(first, last, _SET)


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
