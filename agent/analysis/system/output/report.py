"""The report of a study, and that of several side by side."""

from collections.abc import Mapping

import numpy as np

from agent.analysis.system.output import tables
from agent.analysis.system.output.diagram import lay_out
from agent.analysis.system.output.numbers import number, probability
from agent.analysis.system.output.probability_plots import probability_plots
from agent.analysis.system.results import ElementResult, SystemStudy
from agent.core.durations import UNIT_SECONDS
from agent.core.text import percent
from agent.report.model import (
    Band,
    Block,
    Diagram,
    Heading,
    Line,
    Paragraph,
    Plot,
    Report,
    Span,
    Table,
    Tone,
)

_TONES: dict[str, Tone] = {"weak": "alert", "ordinary": "muted", "strong": "good"}
_READING = (
    "The share of failures is how often an element's failure is the one that ends the system's "
    "life. Importance is Birnbaum's: the probability that the system works if and only if the "
    "element does. Doubling makes an element's life twice as long, or halves a fixed chance of "
    "failure. An element of little influence ends few lives only because it has mostly failed "
    "before."
)


def study_report(study: SystemStudy) -> Report:
    blocks: list[Block] = [Paragraph(tables.headline(study)), tables.figures_table(study)]
    if study.notes:
        blocks += [Heading("Assumptions and cautions"), *map(Paragraph, study.notes)]
    blocks += [Heading("Weak and strong elements"), _diagram(study), Paragraph(_READING)]
    blocks.append(tables.weakness_table(study))
    if len(study.distribution.time) > 1:
        blocks += [Heading("The system's life"), _survival(study), _density(study), _table(study)]
    blocks += [Heading("What the study rests on"), tables.sources_table(study)]
    blocks.append(Paragraph(tables.assumptions(study)))
    blocks += probability_plots(study)
    if paths := tables.paths_table(study):
        blocks += [Heading("Minimal paths"), paths]
    return Report(f"System reliability: {study.model}", blocks)


def comparison_report(studies: Mapping[int, SystemStudy]) -> Report:
    blocks: list[Block] = [tables.comparison_table(studies)]
    plots: dict[str, list[Line | Band]] = {}
    for key, study in studies.items():
        # Units of time share the first study's axis. Cycles and kilometres get their own.
        unit = next((u for u in plots if {u, study.time_unit} <= UNIT_SECONDS.keys()), None)
        scale = UNIT_SECONDS[study.time_unit] / UNIT_SECONDS[unit] if unit else 1
        table = study.distribution
        times = scale * np.array(table.time)
        label = f"study {key}{tables.improvements(study, ': ')}"
        layers = plots.setdefault(unit or study.time_unit, [])
        layers += _curve(study, table.reliability, label, scale)
        layers.append(Band(times, table.low, table.high, label))
    for unit, layers in plots.items():
        blocks.append(
            Plot(
                _titled("Survival", *studies.values()),
                f"time, {unit}",
                "P(t)",
                layers,
                y_range=(0, 1.02),
            )
        )
    for key, study in studies.items():
        blocks += [Heading(f"Study {key}"), *map(Paragraph, study.notes)]
        blocks.append(tables.weakness_table(study))
    return Report("System reliability: studies compared", blocks)


def _curve(study: SystemStudy, values: list[float], label: str, scale: float = 1) -> list[Line]:
    """It is dashed where it is extrapolated."""
    times, y = np.array(study.distribution.time), np.array(values)
    seen = int(np.searchsorted(times, study.extrapolated_from or np.inf))
    lines = [Line(scale * times[:seen], y[:seen], label)]
    if seen < len(times):
        start = max(seen - 1, 0)
        lines.append(Line(scale * times[start:], y[start:], label, "dashed"))
    return lines


def _titled(title: str, *studies: SystemStudy) -> str:
    is_dashed = any(study.extrapolated_from for study in studies)
    return f"{title}, dashed where it is extrapolated beyond the record" if is_dashed else title


def _shares(element: ElementResult) -> str:
    shares = (element.share_of_failures, element.share_of_outages)
    return " / ".join(percent(share, rounded=True) for share in shares if share is not None)


def _diagram(study: SystemStudy) -> Diagram:
    marks = {
        each.name: (
            f"{each.name}\n{_shares(each)}",
            _TONES[each.rank],
        )
        for each in study.elements
    }
    shares = "failures / outages" if study.availability else "failures"
    title = f"Structure, with shares of {shares}: weak in bold, strong in green"
    return lay_out(study.structure, marks, title)


def _survival(study: SystemStudy) -> Plot:
    table, question = study.distribution, study.question
    layers: list[Line | Band | Span] = [*_curve(study, table.reliability, "P(t)")]
    if table.low != table.high:
        label = f"{100 * question.confidence:g} % interval at each time"
        layers.append(Band(table.time, table.low, table.high, label))
    if baseline := study.without_improvement:
        layers.append(Line(table.time, baseline.curve, "without improvement", "dashed", "muted"))
    if life := study.gamma_life.estimate:
        layers.append(Span(life, life, f"{question.gamma:g} % life"))
    return Plot(
        _titled("Survival", study), f"time, {study.time_unit}", "P(t)", layers, y_range=(0, 1.02)
    )


def _density(study: SystemStudy) -> Plot:
    table, unit = study.distribution, study.time_unit
    layers: list[Line | Span] = [*_curve(study, table.density, "density")]
    if (mean := study.mean_life.estimate) and mean < table.time[-1]:
        layers.append(Span(mean, mean, "mean life"))
    top = 1.08 * max(table.density) or 1.0
    return Plot(
        _titled("Density of the life", study),
        f"time, {unit}",
        f"per {unit}",
        layers,
        y_range=(0, top),
    )


def _table(study: SystemStudy) -> Table:
    table, unit = study.distribution, study.time_unit
    columns = [f"time, {unit}", "P(t)", "low", "high", "failed by then", f"density, per {unit}"]
    rows = [
        [number(time, 8), *map(probability, shares), number(density, 3)]
        for time, *shares, density in zip(*vars(table).values(), strict=True)
    ]
    kept = [0, 1, 4, 5] if table.low == table.high else range(6)
    if start := study.extrapolated_from:
        for row, time in zip(rows, table.time, strict=True):
            row[0] += " (extrapolated)" * (time >= start)
    return Table([columns[i] for i in kept], [[row[i] for i in kept] for row in rows[::10]])
