"""The report of `generate`: the data and the draws side by side."""

import math
from collections.abc import Iterator
from dataclasses import astuple
from pathlib import PurePath

import numpy as np

from agent.analysis.generators.comparison import Comparison, compare_columns, compare_pairs
from agent.analysis.generators.generate import Generated
from agent.analysis.generators.prior import NO_PRIOR
from agent.analysis.generators.process import NeighbourBootstrap, autocorrelation
from agent.core.arrays import Floats
from agent.report.model import Band, Block, Heading, Line, Paragraph, Plot, Report, Span, Table
from agent.report.text import number

MOST_COLUMNS_PLOTTED = 8
MOST_PAIRS_PLOTTED = 6
_SIGNIFICANT = 0.05


def generate_report(result: Generated) -> Report:
    record = result.record
    source = PurePath(record.source).name
    kind = "steps of a process" if result.process else "independent rows"
    comparisons = compare_columns(result)
    blocks: list[Block] = [
        Paragraph(
            f"{len(result.draws):,} simulated {kind}, drawn with seed {result.request.seed} from "
            f"the {len(record.values):,} rows of {source}."
        ),
        *(Paragraph(f"Note: {remark}.") for remark in result.remarks),
        *_tests(result, comparisons),
    ]
    if result.process:
        blocks += _dependence_interval(result.process)
    if len(record.names) > 1:
        blocks += _pairs(result)
    for column, name in enumerate(record.names):
        blocks += _column(result, column, comparisons[name])
    return Report(f"Draws from {source}", blocks)


def _tests(result: Generated, comparisons: dict[str, Comparison]) -> Iterator[Block]:
    yield Heading("Do the draws resemble the data?")
    rows = []
    for name, each in comparisons.items():
        differ = min(each.smirnov.p_value, each.mann_whitney.p_value) < _SIGNIFICANT
        figures = (*astuple(each.smirnov), *astuple(each.mann_whitney))
        verdict = "they differ" if differ else "no difference found"
        rows.append([name, *(f"{figure:.3f}" for figure in figures), verdict])
    yield Table(["column", "Smirnov D", "p", "Mann–Whitney U/nm", "p", "at the 5 % level"], rows)
    text = (
        "D is the greatest distance between the two distribution functions. U/nm is how often a "
        "recorded value exceeds a draw, 0.5 at best. The draws come from these very data, so the "
        "tests check the generator, not whether the record is typical."
    )
    if any(prior.statements() for prior in result.request.priors.values()):
        text += " Prior knowledge moves the draws away from the data on purpose."
    if result.process:
        text += " Each series counts for the number of independent values that it is worth."
    yield Paragraph(text)


def _dependence_interval(process: NeighbourBootstrap) -> Iterator[Block]:
    yield Heading("Dependence interval")
    yield Paragraph(
        f"Each step is drawn given the last {process.memory}, which leaves "
        f"{100 * process.errors[process.memory]:.3g} % of the variance unpredicted."
        if process.memory
        else "The past does not help to predict a step, so the steps are drawn independently."
    )
    memories, errors = list(process.errors), list(process.errors.values())
    yield Plot(
        "Error of one-step prediction",
        "steps remembered",
        "share of the variance",
        [
            Line(memories, errors, "error"),
            Line(memories, errors, "error", "points"),
            Span(process.memory, process.memory, "used", "good"),
        ],
        y_scale="log" if 0 < min(errors) < 0.1 else "linear",
    )


def _pairs(result: Generated) -> Iterator[Block]:
    pairs = sorted(compare_pairs(result), key=lambda pair: -np.nan_to_num(abs(pair.data)))
    yield Heading("Dependence between columns")
    yield Table(
        ["columns", "rank correlation of the data", "of the draws"],
        [[" and ".join(p.columns), number(p.data, 3), number(p.draws, 3)] for p in pairs],
    )
    data = result.record.values
    draws = result.draws[:: max(1, len(result.draws) // max(2000, len(data)))]
    for first, second in (pair.columns for pair in pairs[:MOST_PAIRS_PLOTTED]):
        x, y = map(result.record.names.index, (first, second))
        layers = [
            Line(data[:, x], data[:, y], "data", "points"),
            Line(draws[:, x], draws[:, y], "draws", "points", "muted"),
        ]
        yield Plot(f"{second} against {first}", first, second, layers)


def _column(result: Generated, column: int, comparison: Comparison) -> Iterator[Block]:
    name = result.record.names[column]
    data, draws = result.record.values[:, column], result.draws[:, column]
    known = ", ".join(result.request.priors.get(name, NO_PRIOR).in_words()) or "none"
    yield Heading(name)
    yield Paragraph(f"Bandwidth {number(comparison.bandwidth, 3)}. Prior knowledge: {known}.")
    digits = 4 + int(np.log10(1 + abs(data.mean()) / (10 * data.std() or np.inf)))
    yield Table(
        ["", "n", "mean", "sd", "least", "5 %", "median", "95 %", "most"],
        [
            [label, f"{summary.n:,}", *(number(each, digits) for each in astuple(summary)[1:])]
            for label, summary in (("data", comparison.data), ("draws", comparison.draws))
        ],
    )
    if column >= MOST_COLUMNS_PLOTTED or not np.ptp(data):
        return
    steps = [_steps(data, "data"), _steps(draws, "draws")]
    yield Plot(f"Distribution function of {name}", name, "share at or below", steps)
    yield _histograms(name, data, draws)
    if result.process:
        yield from _series(name, data, draws)


def _steps(values: Floats, label: str) -> Line:
    ordered = np.sort(values)
    return Line(np.append(ordered[0], ordered), np.linspace(0, 1, len(values) + 1), label, "steps")


def _histograms(name: str, data: Floats, draws: Floats) -> Plot:
    low, high = min(data.min(), draws.min()), max(data.max(), draws.max())
    # Bins of whole recording steps, or rounded data would look like a comb.
    step = max(float(np.diff(np.unique(data)).min()), (high - low) / 1e6)
    width = step * math.ceil((high - low) / min(60, 3 * len(data) ** (1 / 3) + 3) / step)
    start = data.min() - step / 2 - width * math.ceil((data.min() - low) / width - 1e-3)
    edges = start + width * np.arange(math.ceil((high - start) / width) + 1)
    x = np.repeat(edges, 2)
    recorded, drawn = (
        np.pad(np.repeat(np.histogram(values, edges)[0] / len(values) / width, 2), 1)
        for values in (data, draws)
    )
    layers = (Line(x, recorded, "data"), Band(x, 0, recorded, "data"), Line(x, drawn, "draws"))
    return Plot(f"Density of {name}", name, "density", layers)


def _series(name: str, data: Floats, draws: Floats) -> Iterator[Block]:
    shown = min(len(data), len(draws), 500)
    both = (("data", data), ("draws", draws))
    layers = [Line(np.arange(shown), values[:shown], label) for label, values in both]
    yield Plot(f"The first {shown} steps of {name}", "step", name, layers)
    lags = min(shown // 4, 60)
    layers = [Line(np.arange(lags + 1), autocorrelation(each, lags), label) for label, each in both]
    yield Plot(f"Autocorrelation of {name}", "lag, steps", "correlation", layers)
