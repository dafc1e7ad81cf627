"""The description of a forecast's report."""

import math
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from agent.analysis.forecast import wording
from agent.analysis.forecast.study import Forecast
from agent.analysis.forecast.unit_forecast import UnitForecast
from agent.report.model import Band, Block, Heading, Level, Line, Paragraph, Plot, Report

MOST_UNITS_DRAWN = 12
_MOST_HISTORIES_DRAWN = 100


def forecast_report(study: Forecast) -> Report:
    return Report(f"Wear forecast from {Path(study.fleet.source).name}", list(_blocks(study)))


def _blocks(study: Forecast) -> Iterator[Block]:
    yield Paragraph(wording.answer(study))
    several, names = len(study.outcomes) > 1, study.by_risk()
    if several:
        yield wording.units_table(study)
    if len(names) > MOST_UNITS_DRAWN:
        yield Paragraph(f"The first {MOST_UNITS_DRAWN} of these are drawn below.")
    for name in names[:MOST_UNITS_DRAWN]:
        outcome = study.outcomes[name]
        if several:
            yield Heading(f"Unit {name}")
            yield Paragraph(wording.verdict(name, study))
        yield from (Paragraph(f"Warning: {warning}.") for warning in outcome.warnings)
        yield _path_plot(study, outcome)
        if outcome.lives and len(outcome.ages):
            ages = np.linspace(outcome.age, outcome.ages[-1], 200)
            line = Line(ages, [outcome.lives.probability_within(age) for age in ages])
            title = "Probability of staying within limits"
            yield Plot(title, _axis(study), "probability", [line], y_range=(-0.02, 1.02))
        if len(outcome.ages) and not several:
            yield wording.steps_table(outcome)
    yield Heading("The model")
    yield Paragraph(" ".join(wording.model_sentences(study)))
    yield from (Paragraph(f"Warning: {warning}.") for warning in wording.model_warnings(study))
    yield Plot(
        "The fleet", _axis(study), study.fleet.value_label, [_fleet_line(study), *_limits(study)]
    )
    yield wording.scores_table(study)


def _path_plot(study: Forecast, outcome: UnitForecast) -> Plot:
    history, model = outcome.history, study.learned.model
    fleet = Band(model.grid, model.lowest, model.highest, "range of the fleet", "muted")
    layers: list[Line | Band | Level] = [fleet, *_limits(study)]
    if outcome.present is not None:
        ages = np.append(outcome.age, outcome.ages)
        band = np.column_stack([outcome.present, outcome.band])
        layers += [Line(ages, band[1], "median"), Band(ages, band[0], band[2], "5 to 95 %")]
    layers.append(Line(history.ages, history.values, "readings", "points"))
    return Plot("Readings and forecast", _axis(study), study.fleet.value_label, layers)


def _fleet_line(study: Forecast) -> Line:
    histories = list(study.fleet.units.values())
    drawn = histories[:: math.ceil(len(histories) / _MOST_HISTORIES_DRAWN)]
    ages = np.concatenate([np.append(history.ages, np.nan) for history in drawn])
    values = np.concatenate([np.append(history.values, np.nan) for history in drawn])
    return Line(ages, values, "fleet", tone="muted")


def _limits(study: Forecast) -> list[Level]:
    return [Level(y, "limit") for y in (study.aim.lower, study.aim.upper) if math.isfinite(y)]


def _axis(study: Forecast) -> str:
    if study.fleet.age_label and study.fleet.time_unit == study.time_unit:
        return study.fleet.age_label
    return f"age, {study.time_unit}" if study.time_unit else "age"
