"""The report of `stress`."""

import itertools
from collections.abc import Iterator
from typing import Literal

import numpy as np

from agent.analysis.generators.copula import rank_correlations
from agent.analysis.stress import wording
from agent.analysis.stress.study import ServicePeriod, StressStudy
from agent.core.arrays import Floats
from agent.core.durations import DAY, HOUR, format_duration
from agent.report.model import Block, Heading, Line, Paragraph, Plot, Report, Span, Tone
from agent.report.text import number

MOST_PAIRS_PLOTTED = 2
_STEPS_SHOWN = 500


def stress_report(study: StressStudy) -> Report:
    blocks: list[Block] = [
        Paragraph("\n".join(wording.introduction(study))),
        Heading("Probability of no failure, and safety factor"),
        wording.main_table(study),
        *map(Paragraph, wording.cautions(study)),
        _tails(study),
    ]
    if len(study.model.record.names) > 1:
        blocks += _dependence(study)
    if study.period:
        blocks += _cycles(study, study.period)
    return Report(f"Load and strength: {study.model.document.path.name}", blocks)


def _tails(study: StressStudy) -> Plot:
    strength = study.model.strength
    layers: list[Line | Span] = [
        _share_above(case.stress, f"stress, {name}") for name, case in wording.cases(study).items()
    ]
    layers.append(_share_above(np.sort(study.model.recorded_stress), "recorded stress", "muted"))
    recorded, drawn = study.model.recorded_stress.max(), study.dependent.stress[-1]
    if drawn > recorded:
        layers.append(Span(recorded, drawn, "extrapolated beyond the record"))
    if len(strength.levels) == 1:
        layers.append(Span(strength.mean, strength.mean, "strength", "alert"))
    else:
        below = strength.shares.cumsum()
        shown = (below > 0.1 / study.runs) & (below < 0.999)
        layers.append(Line(strength.levels[shown], below[shown], "strength", "dashed", "alert"))
    return Plot(
        "Stress against strength: failures come from where they overlap",
        f"stress{wording.unit_note(study)}",
        "share of stresses above, and of strengths below",
        layers,
        y_scale="log",
        y_range=(1 / study.runs, 1.5),
    )


def _share_above(ordered: Floats, label: str, tone: Tone = "auto") -> Line:
    above = np.unique(np.geomspace(1, len(ordered), 400).round().astype(int))[::-1]
    style: Literal["points", "solid"] = "points" if tone == "muted" else "solid"
    return Line(ordered[-above], above / len(ordered), label, style, tone)


def _dependence(study: StressStudy) -> Iterator[Block]:
    record = study.model.record
    correlations = np.nan_to_num(rank_correlations(record.values))
    pairs = itertools.combinations(range(len(record.names)), 2)
    yield Heading("Dependence between the loads")
    for x, y in sorted(pairs, key=lambda pair: -abs(correlations[pair]))[:MOST_PAIRS_PLOTTED]:
        first, second = record.names[x], record.names[y]
        x_label, y_label = (study.model.columns[k] for k in (x, y))
        recorded = record.values[:: max(1, len(record.values) // len(study.dependent.some_loads))]
        for name, case in wording.cases(study).items():
            drawn = case.some_loads[: max(len(recorded), 1000)]
            layers = [
                Line(drawn[:, x], drawn[:, y], name, "points"),
                Line(recorded[:, x], recorded[:, y], "recorded", "points", "muted"),
            ]
            correlation = f"recorded rank correlation {number(correlations[x, y], 2)}"
            yield Plot(
                f"{second} against {first}, {name} ({correlation})", x_label, y_label, layers
            )


def _cycles(study: StressStudy, period: ServicePeriod) -> Iterator[Block]:
    over, table = study.dependent.period, wording.cycles_table(study)
    assert over is not None
    assert table is not None
    yield Heading("Load cycles")
    yield Paragraph(
        f"Cycles are counted by the rainflow method. The dependence interval, in steps, is "
        f"{over.memories[0]}. Swings between two rows of the record, such as gusts, are not seen."
    )
    yield table
    unit = wording.unit_note(study)
    layers = [
        Line(period.ranges, case.period.cycles.by_range, name)
        for name, case in wording.cases(study).items()
        if case.period
    ]
    if study.recorded_cycles and len(period.ranges):
        layers.append(Line(period.ranges, study.recorded_cycles.by_range, "recorded", "points"))
        title = f"Cycles of at least a range, in {format_duration(period.seconds)}"
        yield Plot(title, f"range{unit}", "cycles", layers, y_scale="log")
    recorded = study.model.recorded_stress
    shown = min(len(recorded), len(over.example), _STEPS_SHOWN)
    seconds = np.arange(shown) * period.seconds / period.steps
    scale, name = (DAY, "days") if seconds[-1] > 3 * DAY else (HOUR, "hours")
    layers = [
        Line(seconds / scale, over.example[:shown], "simulated"),
        Line(seconds / scale, recorded[:shown], "recorded", tone="muted"),
    ]
    yield Plot("A simulated stretch beside the start of the record", name, f"stress{unit}", layers)
