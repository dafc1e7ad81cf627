"""A whole forecast: the two files, the model learned from one, and the outcomes for the other."""

from dataclasses import dataclass

from agent.analysis.forecast.histories import USUAL_TIME_UNIT, Histories
from agent.analysis.forecast.learning import Learned, learn
from agent.analysis.forecast.outcome import Aim, Outcome, forecast_unit
from agent.analysis.forecast.request import Request
from agent.analysis.progress import Progress, unwatched
from agent.core.errors import InputError, quoted

LIKELY = 0.95


@dataclass(frozen=True)
class Study:
    fleet: Histories
    time_unit: str | None
    aim: Aim
    learned: Learned
    outcomes: dict[str, Outcome]

    def by_risk(self) -> list[str]:
        """The units, from those least likely to stay within limits, through those left open."""

        def safety(name: str) -> tuple[float, float]:
            outcome = self.outcomes[name]
            chance, lives = outcome.probability_within, outcome.lives
            left = lives.remaining(outcome.age)["p05"] if lives else 0.0
            return LIKELY if chance is None else chance, left

        return sorted(self.outcomes, key=safety)


def run_study(
    request: Request, fleet: Histories, units: Histories | None, progress: Progress = unwatched
) -> Study:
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
    return Study(fleet, time_unit, aim, learned, outcomes)
