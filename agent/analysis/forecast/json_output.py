"""A forecast as JSON."""

from agent.analysis.forecast import wording
from agent.analysis.forecast.cross_validation import Score
from agent.analysis.forecast.study import Forecast
from agent.analysis.forecast.unit_forecast import UnitForecast
from agent.core.events import Json
from agent.detect.wear.outlook import QUANTILES


def study_fields(study: Forecast) -> Json:
    selection, model = study.learned.selection, study.learned.model
    return {
        "text": wording.answer(study),
        "model": {
            **_score_fields(selection.chosen),
            "widening": selection.widening,
            "linear": _score_fields(selection.linear),
            "tried": [_score_fields(score) for score in selection.tried],
            "units": len(study.learned.fleet.readings),
            "steps": len(model.grid),
            "first_time": float(model.grid[0]),
            "last_time": float(model.grid[-1]),
            "time_unit": study.time_unit,
            "noise": model.noise,
            "warnings": wording.model_warnings(study),
        },
        "units": {name: _unit_fields(name, study) for name in study.outcomes},
    }


def _score_fields(score: Score) -> Json:
    return {key: getattr(score, key) for key in ("degree", "memory", "loss", "error", "coverage")}


def _unit_fields(name: str, study: Forecast) -> Json:
    outcome = study.outcomes[name]
    return {
        "text": wording.verdict(name, study),
        "probability_within": outcome.probability_within,
        "until": outcome.until,
        "time": outcome.age,
        "value": outcome.value,
        "remaining_life": outcome.lives.remaining(outcome.age) if outcome.lives else None,
        "standing": outcome.standing,
        "warnings": outcome.warnings,
        "steps": _step_fields(outcome),
    }


def _step_fields(outcome: UnitForecast) -> list[Json]:
    return [
        {
            "time": age,
            **dict(zip(QUANTILES, band, strict=True)),
            "probability_within": outcome.lives.probability_within(age) if outcome.lives else None,
        }
        for age, band in zip(outcome.ages.tolist(), outcome.band.T.tolist(), strict=True)
    ]
