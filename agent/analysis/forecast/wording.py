"""A forecast in sentences and tables."""

import math

import numpy as np

from agent.analysis.forecast.cross_validation import Score
from agent.analysis.forecast.study import LIKELY, Forecast
from agent.analysis.forecast.unit_forecast import UnitForecast
from agent.core.errors import quoted
from agent.core.text import listed, percent, shown
from agent.detect.wear.wording import life_text, limits_text
from agent.report.model import Table

_POOR_COVERAGE = 0.7
_SMALL_FLEET = 10


def answer(study: Forecast) -> str:
    """The first sentence."""
    outcomes, aim = study.outcomes, study.aim
    if len(outcomes) == 1:
        return verdict(next(iter(outcomes)), study)
    if not outcomes:
        return f"The model has learned from {len(study.learned.fleet.readings):,} units."
    if not aim.has_limits:
        return f"{len(outcomes):,} units are forecast; give --lower or --upper to judge them."
    chances = {name: outcome.probability_within for name, outcome in outcomes.items()}
    known = {name: chance for name, chance in chances.items() if chance is not None}
    safe = sum(chance >= LIKELY for chance in known.values())
    end = next(iter(outcomes.values())).until if aim.until is not None else None
    span = f"for {_age(aim.ahead, study)} more" if aim.ahead else _up_to(end, study)
    text = (
        f"{safe:,} of {len(outcomes):,} units will stay {limits_text(aim.lower, aim.upper)} "
        f"{span} with probability {percent(LIKELY)} or more"
    )
    if safe < len(known):
        worst = next(name for name in study.by_risk() if name in known)
        text += f"; the least likely is {shown(worst)}, at {percent(known[worst])}"
    if unknown := len(chances) - len(known):
        text += f"; for {unknown:,} the fleet's histories cannot tell"
    return text + "."


def verdict(name: str, study: Forecast) -> str:
    outcome, text = study.outcomes[name], _prospect(name, study)
    is_doubtful = outcome.standing == "outside_fleet" and outcome.probability_within != 0
    return text + " Doubt this: the fleet has shown no such reading." * is_doubtful


def _prospect(name: str, study: Forecast) -> str:
    outcome, aim = study.outcomes[name], study.aim
    unit, lives = "The unit" if name == "unit" else f"Unit {shown(name)}", outcome.lives
    is_beyond = study.learned.model.is_beyond(outcome.value, aim.lower, aim.upper)
    if not len(outcome.ages) and not is_beyond:
        return f"{unit} cannot be forecast: {outcome.warnings[-1]}."
    if lives is None:
        low, median, high = _values(outcome)[-1]
        return (
            f"{unit} will be at {median} ({low} to {high}) at age {_age(outcome.ages[-1], study)}."
        )
    limits = limits_text(aim.lower, aim.upper)
    if is_beyond:
        return f"{unit} is already beyond a limit: it reads {outcome.value:.10g}, not {limits}."
    end = outcome.until if outcome.probability_within is not None else lives.last_age
    later = "" if end == outcome.until else ", and the fleet's histories cannot tell what follows"
    return (
        f"{unit} will stay {limits} {_up_to(end, study)} with probability "
        f"{percent(lives.probability_within(end))}{later}; life left: {_life(outcome, study)}."
    )


def model_sentences(study: Forecast) -> list[str]:
    selection, grid = study.learned.selection, study.learned.model.grid
    chosen, linear = selection.chosen, selection.linear
    sentences = [
        f"Model: degree {chosen.degree}, memory {chosen.memory}, from "
        f"{len(study.learned.fleet.readings):,} units at {len(grid)} ages, {grid[0]:,.10g} to "
        f"{_age(grid[-1], study)}.",
        f"On units left out, {_score_text(chosen)}.",
        "That is the best linear model; no polynomial that was tried did clearly better."
        if chosen is linear and any(score.degree > 1 for score in selection.tried)
        else f"With the linear model (memory {linear.memory}), {_score_text(linear)}.",
    ]
    if selection.widening >= 1.05:
        sentences.append(f"The forecasts' scatter is widened by {selection.widening:.2f} for that.")
    return sentences


def model_warnings(study: Forecast) -> list[str]:
    learned, warnings = study.learned, []
    chosen, count = learned.selection.chosen, len(learned.fleet.readings)
    if learned.unused:
        names = listed(learned.unused, 5)
        warnings.append(f"left out of the fleet, as they were not read at two steps: {names}")
    for name, age, value in learned.spikes[:5]:
        warnings.append(
            f"the fleet's unit {quoted(name)} reads {value:.10g} at age {age:,.7g}, far from its "
            "neighbours; if that is a mistake, remove it, as it spoils every forecast"
        )
    if count < _SMALL_FLEET:
        warnings.append(f"{count} units say little about rare wear; trust no probability near 1")
    if (degree := max(len(step.slopes) for step in learned.model.steps)) < chosen.degree:
        warnings.append(f"the fleet is too small for degree {chosen.degree}; {degree} is used")
    if chosen.coverage < _POOR_COVERAGE:
        warnings.append(
            f"the 90 % band covered only {percent(chosen.coverage, rounded=True)} on units left "
            "out, so this model does not suit the fleet; check the histories, add more, or leave "
            "degree and memory open"
        )
    if not learned.model.noise and learned.fleet.scatter_dominates:
        warnings.append(
            f"the fleet's readings scatter by about {learned.fleet.scatter:.2g}; if that is error "
            f"of measurement, give --noise {learned.fleet.scatter:.2g}"
        )
    return warnings


def all_warnings(study: Forecast) -> list[str]:
    of_units = [
        f"unit {quoted(name)}: {warning}"
        for name, outcome in study.outcomes.items()
        for warning in outcome.warnings
    ]
    return model_warnings(study) + of_units


def units_table(study: Forecast) -> Table:
    rows = []
    for name in study.by_risk():
        outcome = study.outcomes[name]
        chance, end = outcome.probability_within, "-"
        if len(outcome.ages):
            low, median, high = _values(outcome)[-1]
            end = f"{median} ({low} to {high})"
        row = [shown(name), f"{outcome.age:,.7g}", f"{outcome.value:.10g}"]
        row += [f"{outcome.ages[-1] if len(outcome.ages) else outcome.until:,.7g}", end]
        row += ["unknown" if chance is None else percent(chance), _life(outcome, study)]
        rows.append(row if study.aim.has_limits else row[:-2])
    columns = ["unit", "age", "reading", "forecast to", "value then (90 %)"]
    return Table(columns + ["stays within", "life left (90 %)"] * study.aim.has_limits, rows)


def steps_table(outcome: UnitForecast) -> Table:
    lives = outcome.lives
    rows = [
        [f"{age:,.7g}", *values, *([percent(lives.probability_within(age))] if lives else [])]
        for age, values in zip(outcome.ages, _values(outcome), strict=True)
    ]
    return Table(["age", "5 %", "median", "95 %", *(["stays within"] if lives else [])], rows)


def scores_table(study: Forecast) -> Table:
    selection = study.learned.selection
    rows = [
        [
            *(str(score.degree), str(score.memory), f"{score.loss:.3g}", f"{score.error:.3g}"),
            *(percent(score.coverage, rounded=True), "chosen" * (score is selection.chosen)),
        ]
        for score in selection.tried
    ]
    return Table(["degree", "memory", "quantile loss", "mean error", "90 % band covers", ""], rows)


def _values(outcome: UnitForecast) -> list[list[str]]:
    """The band, with enough digits to show its width."""
    size, width = np.abs(outcome.band).max(initial=0), np.ptp(outcome.band, axis=0).max(initial=0)
    digits = int(np.clip(3 + math.log10(size / width), 3, 12)) if width else 6
    return [[f"{float(f'{v:.{digits}g}'):.12g}" for v in step] for step in outcome.band.T]


def _life(outcome: UnitForecast, study: Forecast) -> str:
    if (lives := outcome.lives) is None:
        return "unknown"
    return life_text(lives.remaining(outcome.age), lives.last_age - outcome.age, study.time_unit)


def _score_text(score: Score) -> str:
    covered = percent(score.coverage, rounded=True)
    return f"the median is off by {score.error:.3g} and the 90 % band covers {covered}"


def _up_to(age: float | None, study: Forecast) -> str:
    return f"up to age {_age(study.learned.model.grid[-1] if age is None else age, study)}"


def _age(age: float, study: Forecast) -> str:
    return f"{age:,.7g} {study.time_unit or ''}".rstrip()
