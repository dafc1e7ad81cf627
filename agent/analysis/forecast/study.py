"""A whole forecast: the two files, the model learned from one, and the outcomes for the other."""

from dataclasses import dataclass

from agent.analysis.forecast.histories import USUAL_TIME_UNIT, Histories
from agent.analysis.forecast.learning import FleetFit, learn
from agent.analysis.forecast.request import ForecastRequest
from agent.analysis.forecast.unit_forecast import ForecastTarget, UnitForecast, forecast_unit
from agent.analysis.progress import Progress, no_progress
from agent.core.errors import InputError, quoted

LIKELY = 0.95


@dataclass(frozen=True)
class Forecast:
    """The fleet's model, and the forecast of each unit."""

    fleet: Histories
    time_unit: str | None
    aim: ForecastTarget
    learned: FleetFit
    outcomes: dict[str, UnitForecast]

    def by_risk(self) -> list[str]:
        """The units, from those least likely to stay within limits, through those left open."""

        def safety(name: str) -> tuple[float, float]:
            outcome = self.outcomes[name]
            chance, lives = outcome.probability_within, outcome.lives
            left = lives.remaining(outcome.age)["p05"] if lives else 0.0
            return LIKELY if chance is None else chance, left

        return sorted(self.outcomes, key=safety)


def run_forecast(
    request: ForecastRequest,
    fleet: Histories,
    units: Histories | None,
    progress: Progress = no_progress,
) -> Forecast:
    time_unit = fleet.time_unit or (units.time_unit if units else None)
    axis = time_unit or USUAL_TIME_UNIT
    aim, settings = request.aim(axis), request.settings(axis)
    wanted = units.units if units else {}
    learning = 40 / (40 + len(wanted))
    try:
        learned = learn(fleet.units, settings, lambda share: progress(learning * share))
    except InputError as error:
        raise error if error.key else InputError(error.problem, file=fleet.source) from None
    outcomes = {}
    for name, history in wanted.items():
        outcome = forecast_unit(learned.model, history, aim, request.runs, request.seed)
        outcomes[name] = outcome
        whole = fleet.units.get(name)
        if whole and 1 < len(history.ages) < len(whole.ages) and history.starts(whole):
            outcome.warnings.append(
                f"the fleet holds the later readings of {quoted(name)}, which flatters the "
                "forecast; take them out to test it"
            )
        progress(learning + (1 - learning) * len(outcomes) / len(wanted))
    return Forecast(fleet, time_unit, aim, learned, outcomes)
