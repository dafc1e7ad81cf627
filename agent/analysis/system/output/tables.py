"""A study in words and tables, as both the terminal and the report show it."""

from collections.abc import Callable, Mapping

import numpy as np

from agent.analysis.system.output.numbers import number, probability
from agent.analysis.system.output.probability_plots import parameters_in_words
from agent.analysis.system.results import ElementResult, IntervalEstimate, LifeFigures, SystemStudy
from agent.core.text import percent
from agent.report.model import Table

_Format = Callable[[float | None], str]


def headline(study: SystemStudy) -> str:
    question = study.question
    how = "P(t) is exact for the elements' distributions."
    if study.method == "simulation":
        error = max(each.simulation_error for each in study.reliability)
        how = f"P(t) is from {question.runs:,} simulated lives (standard error up to {error:.2g})."
    sure = "No element rests on data, so the figures have no interval."
    if study.resamples:
        sure = f"The intervals include the uncertainty of the data ({study.resamples:,} resamples)."
    elif study.method == "simulation":
        sure = "The intervals are those of the simulation."
    elif study.availability and study.availability.simulation_error:
        sure = "The intervals are those of the simulation of repairs."
    if study.availability:
        sure += " Availability and outages are with repair; the life and P(t) are without."
    return f"{how} {sure}{improvements(study, ' Improved: ', '.')}"


def improvements(study: SystemStudy, before: str = "", after: str = "") -> str:
    changes = ", ".join(f"{name} × {factor:g}" for name, factor in study.question.improve.items())
    return before + changes + after if changes else ""


def _figures(
    study: SystemStudy, outcome: LifeFigures
) -> dict[str, tuple[IntervalEstimate, _Format]]:
    unit = study.time_unit
    repaired: dict[str, tuple[IntervalEstimate | None, _Format]] = {
        "availability": (outcome.availability, probability),
        f"mean time between outages, {unit}": (outcome.mean_time_between_outages, number),
        f"mean down time, {unit}": (outcome.mean_down_time, number),
    }
    figures: dict[str, tuple[IntervalEstimate, _Format]] = {
        f"mean life, {unit}": (outcome.mean_life, number),
        f"{study.question.gamma:g} % life, {unit}": (outcome.gamma_life, number),
        f"median life, {unit}": (outcome.median_life, number),
        f"variance, {unit}²": (outcome.variance, number),
    }
    for each in outcome.reliability:
        figures[_at(each.time, unit)] = (each, probability)
    return figures | {label: (each, shown) for label, (each, shown) in repaired.items() if each}


def _at(time: float, unit: str) -> str:
    return f"P({number(time, 6)} {unit})"


def estimate(figure: IntervalEstimate, shown: _Format = number) -> str:
    return shown(figure.estimate) + (" (extrapolated)" if figure.extrapolated else "")


def _interval(figure: IntervalEstimate, shown: _Format) -> str:
    if figure.low == figure.high:
        return "–"
    if figure.high is None:
        return f"at least {shown(figure.low)}"
    return f"{shown(figure.low)} to {shown(figure.high)}"


def _both(figure: IntervalEstimate, shown: _Format) -> str:
    interval = "" if figure.low == figure.high else f" ({_interval(figure, shown)})"
    return shown(figure.estimate) + interval + (", extrapolated" if figure.extrapolated else "")


def figures_table(study: SystemStudy) -> Table:
    columns = ["figure", "estimate", f"{100 * study.question.confidence:g} % interval"]
    rows = [
        [label, estimate(figure, shown), _interval(figure, shown)]
        for label, (figure, shown) in _figures(study, study).items()
    ]
    if study.mode is not None:
        rows.insert(3, [f"mode, {study.time_unit}", number(study.mode, 3), "–"])
    if baseline := study.without_improvement:
        before = {label: _both(*each) for label, each in _figures(study, baseline).items()}
        if gain := baseline.mean_life_gain:
            rows.insert(1, ["gain in mean life, times", estimate(gain), _interval(gain, number)])
        columns.append("without improvement")
        rows = [[*row, before.get(row[0], "–")] for row in rows]
    kept = [i for i in range(len(columns)) if any(row[i] != "–" for row in rows)]
    return Table([columns[i] for i in kept], [[row[i] for i in kept] for row in rows])


def weakness_table(study: SystemStudy) -> Table:
    unit, mean = study.time_unit, study.mean_life.estimate
    importance = f"importance at {number(study.importance_time)} {unit}"
    columns = ["element", "share of failures", importance, f"mean life if doubled, {unit}", "rank"]
    rows = []
    for each in study.elements:
        doubled = "–"
        if mean and each.mean_life_if_doubled:
            gain = max(each.mean_life_if_doubled / mean - 1, 0)
            doubled = f"{number(each.mean_life_if_doubled)} (+{percent(gain, rounded=True)})"
        share, rank = (
            percent(each.share_of_failures, rounded=True),
            "little influence" if each.little_influence else each.rank.replace("ordinary", ""),
        )
        rows.append([each.name, share, number(each.importance, 3), doubled, rank])
    if study.availability:
        columns.insert(2, "share of outages")
        for row, each in zip(rows, study.elements, strict=True):
            row.insert(2, percent(each.share_of_outages or 0, rounded=True))
    return Table(columns, rows)


def sources_table(study: SystemStudy) -> Table:
    rows = [
        [each.name, _life(each), f"{each.data}: {each.failed:,} failed, {each.running:,} running"]
        if each.data
        else [each.name, _life(each), "–"]
        for each in study.elements
    ]
    if not study.availability:
        return Table(["element", "life", "data"], rows)
    for row, each in zip(rows, study.elements, strict=True):
        row.append("–" if each.mean_repair_time is None else number(each.mean_repair_time, 3))
    return Table(["element", "life", "data", f"mean repair, {study.time_unit}"], rows)


def assumptions(study: SystemStudy) -> str:
    sentences = [f"Times are in {study.time_unit}."]
    sentences += [
        f"Of the failures of {', '.join(cause.members)}, {percent(cause.beta)} are common to all."
        for cause in study.common_causes
    ]
    sentences.append(
        f"{'Otherwise, elements' if study.common_causes else 'Elements'} fail independently. A "
        "spare in a standby block does not age; every other element ages from the start."
    )
    sentences.append(
        "With repair, each element is repaired at once and by itself, and is then as new."
        if study.availability
        else "Nothing is repaired."
    )
    return " ".join([*sentences, f"The seed is {study.question.seed}."])


def _life(element: ElementResult) -> str:
    if element.data and not element.distribution:
        return "data, and known: " + ", ".join(element.prior) if element.prior else "data alone"
    if not element.distribution:
        return f"fixed reliability {probability(element.parameters['reliability'])}"
    parameters = ", ".join(f"{key} {number(value, 5)}" for key, value in element.parameters.items())
    parameters = parameters_in_words(element.fit) if element.fit else parameters
    return f"{'fitted ' if element.data else ''}{element.distribution}: {parameters}"


def paths_table(study: SystemStudy) -> Table | None:
    if (found := study.minimal_paths) is None:
        return None
    count = f"{len(found.paths):,}"
    title = f"all {count}" if found.complete else f"the first {count} found; the list is cut short"
    rows = [[str(n), ", ".join(path) or "wires only"] for n, path in enumerate(found.paths, 1)]
    return Table(["path", f"elements of the minimal paths ({title})"], rows)


def comparison_table(studies: Mapping[int, SystemStudy]) -> Table:
    moments = sorted({(s.time_unit, each.time) for s in studies.values() for each in s.reliability})
    columns = []
    for study in studies.values():
        about = {
            "model": study.model,
            "improved": improvements(study) or "–",
            "intervals": f"{100 * study.question.confidence:g} %",
            "weakest": study.elements[0].name,
        }
        read_off = {_at(time, unit): _read_off(study, time, unit) for unit, time in moments}
        asked = {label: _both(*each) for label, each in _figures(study, study).items()}
        columns.append(about | read_off | asked)
    last = dict.fromkeys(_at(time, unit) for unit, time in moments)
    labels = {label: None for column in columns for label in column if label not in last} | last
    rows = [[label, *(column.get(label, "–") for column in columns)] for label in labels]
    return Table(["figure", *(f"study {number}" for number in studies)], rows)


def _read_off(study: SystemStudy, time: float, unit: str) -> str:
    """P(t) at a time that only another study asked for."""
    table = study.distribution
    if unit != study.time_unit or not table.time[0] <= time <= table.time[-1]:
        return "–"
    return f"about {np.interp(time, table.time, table.reliability):.2f}"


def listing(studies: Mapping[int, SystemStudy], created: Mapping[int, str]) -> Table:
    rows = [
        [
            str(key),
            created[key],
            study.model,
            improvements(study) or "–",
            str(study.question.seed),
            f"{_both(study.mean_life, number)} {study.time_unit}",
            study.elements[0].name,
        ]
        for key, study in studies.items()
    ]
    return Table(["study", "made", "model", "improved", "seed", "mean life", "weakest"], rows)
