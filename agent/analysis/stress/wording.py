"""A study's answers in sentences and tables, for the terminal and the report alike."""

import math

import numpy as np

from agent.analysis.stress.study import (
    HIGH_SHARE,
    WEAK_SHARE,
    Estimate,
    LoadCase,
    StressStudy,
    rows_behind_failures,
)
from agent.core.durations import format_duration
from agent.core.text import percent
from agent.report.model import Table
from agent.report.text import number, one_line

FEWEST_ROWS_BEHIND_FAILURES = 5
_MOST_DECIMALS = 12
_CYCLE_TOLERANCE = 1.5
_FEWEST_CYCLES_COMPARED = 10


def cases(study: StressStudy) -> dict[str, LoadCase]:
    """By the name of a table's column. One load has nothing to be independent of."""
    if study.independent is study.dependent:
        return {"simulated": study.dependent}
    return {"dependent loads": study.dependent, "as if independent": study.independent}


def introduction(study: StressStudy) -> list[str]:
    model = study.model
    rows = f"{len(model.record.values):,} rows of {model.spec.record.name}"
    if model.step_seconds:
        length = format_duration(model.step_seconds * len(model.record.values))
        rows += f", {format_duration(model.step_seconds)} apart ({length})"
    return [
        f"Loads: {', '.join(model.record.names)}; {rows}.",
        f"Stress{unit_note(study)}: {one_line(model.spec.stress, 2000)}",
        f"Strength{unit_note(study)}: {model.strength.description}; "
        f"mean {number(model.strength.mean)}.",
        f"{study.runs:,} draws with seed {study.seed}. "
        f"In brackets, {100 * study.confidence:g} % intervals.",
    ]


def unit_note(study: StressStudy) -> str:
    return f", {one_line(study.model.spec.unit, 30)}" if study.model.spec.unit else ""


def main_table(study: StressStudy) -> Table:
    shown = cases(study).values()
    rows = [["no failure under one load", *(_survival(case.failure) for case in shown)]]
    if study.period:
        failures = [case.period.failure for case in shown if case.period]
        label = f"no failure in {format_duration(study.period.seconds)}"
        rows.append([label, *map(_survival, failures)])
    high, weak = percent(HIGH_SHARE), percent(WEAK_SHARE)
    rows += [
        ["safety factor, means", *(_with_interval(case.safety_factor) for case in shown)],
        [f"safety factor, {weak} over {high}", *(number(c.tail_safety_factor, 3) for c in shown)],
        [f"mean stress{unit_note(study)}", *(number(case.stress.mean()) for case in shown)],
        [f"{high} stress{unit_note(study)}", *(number(case.high_stress) for case in shown)],
    ]
    return Table(["", *cases(study)], rows)


def cycles_table(study: StressStudy) -> Table | None:
    if not (study.period and study.recorded_cycles):
        return None
    counts = [case.period.cycles for case in cases(study).values() if case.period]
    labels = [
        "all cycles",
        *(f"of range {each:.12g} or more" for each in study.period.ranges),
        *(f"rises to {each:.12g}" for each in study.period.levels),
    ]
    columns = [[c.total, *c.by_range, *c.crossings] for c in (*counts, study.recorded_cycles)]
    rows = [
        [label, *(number(count, 3) for count in row)]
        for label, *row in zip(labels, *columns, strict=True)
    ]
    header = f"load cycles in {format_duration(study.period.seconds)}"
    return Table([header, *cases(study), "at the record's rate"], rows)


def cautions(study: StressStudy) -> list[str]:
    """What the figures rest on, where that is little."""
    model, found = study.model, []
    stress, strength = model.recorded_stress, model.strength
    behind = rows_behind_failures(model)
    if behind == 0:
        found.append(
            f"No recorded stress reaches the strength (the highest is {number(stress.max())}), so "
            "the record cannot say how rare failure is: go by the low end of the interval, which "
            "assumes a long tail beyond the record."
        )
    elif behind < FEWEST_ROWS_BEHIND_FAILURES:
        found.append(
            f"The failures rest on about {behind:.0f} of the record's rows: go by the interval, "
            "whose low end assumes a long tail beyond the record."
        )
    if study.period and study.period.steps > 1.01 * len(stress):
        chance = study.period.steps / (study.period.steps + len(stress))
        odds = f"about {100 * chance:.0f} %" if chance < 0.99 else "over 99 %"
        found.append(
            f"The period is longer than the record, so with a chance of {odds} "
            "it brings a higher stress than any recorded. The draws go little beyond the record, "
            "so the estimate for the period is on the hopeful side."
        )
    if strength.tests is not None and np.quantile(stress, 0.5) < strength.tests[0]:
        found.append(
            f"About one part in {len(strength.tests) + 1} is weaker than the weakest of the "
            f"tests, {number(strength.tests[0])}. The low ends allow for it."
        )
    found += _cycle_cautions(study)
    if stress.min() < 0 and -stress.min() > stress.max():
        found.append(
            "The largest stresses are negative, and those cannot fail the part; "
            "put abs() round the formula if they can."
        )
    return found


def _cycle_cautions(study: StressStudy) -> list[str]:
    """How far the drawn cycles are from the record's, at ranges where it has enough to tell."""
    period, recorded = study.period, study.recorded_cycles
    if not (period and recorded):
        return []
    rates = np.append(recorded.total, recorded.by_range)
    enough = rates * len(study.model.recorded_stress) / period.steps >= _FEWEST_CYCLES_COMPARED
    kinds = ["cycles", *(f"cycles of range {each:.12g} or more" for each in period.ranges)]
    found = {}
    for name, case in cases(study).items():
        assert case.period
        drawn = np.append(case.period.cycles.total, case.period.cycles.by_range)
        ratios = np.where(enough, drawn / np.maximum(rates, 1e-300), 1.0)
        off = np.abs(np.log(np.maximum(ratios, 1e-9)))
        if off[worst := int(off.argmax())] > math.log(_CYCLE_TOLERANCE):
            found[name] = f"{number(ratios[worst], 2)} times as many {kinds[worst]}"
    sentences = []
    if own := found.get(next(iter(cases(study)))):
        sentences.append(
            f"The draws have {own} as the record, as happens when it is coarsely rounded or "
            "changes its behaviour. For cycles, go by the record's rate."
        )
    if independent := found.get("as if independent"):
        sentences.append(
            f"Loads drawn as if independent have {independent} as the record; that column is for "
            "comparison only."
        )
    return sentences


def _survival(failure: Estimate) -> str:
    """With decimals enough to show two digits of each probability of failure."""

    def shown(chance: float) -> str:
        if chance < 10.0**-_MOST_DECIMALS:
            return "1"
        return f"{1 - chance:.{max(3, 1 - math.floor(math.log10(chance)))}f}"

    estimate = shown(failure.estimate) if failure.estimate else "no draw failed"
    return f"{estimate} ({shown(failure.high)} to {shown(failure.low)})"


def _with_interval(value: Estimate) -> str:
    if math.isnan(value.estimate):
        return "none: the mean stress is not positive"
    high = number(value.high, 3) if math.isfinite(value.high) else "any"
    return f"{number(value.estimate, 3)} ({number(value.low, 3)} to {high})"
