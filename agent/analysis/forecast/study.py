"""A whole forecast: the two files, the model learned from one, and the outcomes for the other."""

from collections.abc import Callable
from dataclasses import dataclass

from agent.analysis.forecast.histories import Histories
from agent.analysis.forecast.learning import Learned, Settings, learn
from agent.analysis.forecast.outcome import Aim, Outcome, forecast_unit
from agent.errors import InputError, quoted

MOST_UNITS = 2000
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
    fleet: Histories,
    units: Histories | None,
    aim: Aim,
    settings: Settings,
    runs: int,
    done: Callable[[float], None],
) -> Study:
    for histories in filter(None, (fleet, units)):
        if len(histories.units) > MOST_UNITS:
            problem = f"has over {MOST_UNITS:,} units; check the column unit, or give a sample"
            raise InputError(problem, file=histories.source)
    wanted = units.units if units else {}
    learning = 40 / (40 + len(wanted))
    try:
        learned = learn(fleet.units, settings, lambda share: done(learning * share))
    except InputError as error:
        raise error if error.key else InputError(error.problem, file=fleet.source) from None
    outcomes = {}
    for name, history in wanted.items():
        outcomes[name] = outcome = forecast_unit(learned.model, history, aim, runs, settings.seed)
        whole = fleet.units.get(name)
        if whole and 1 < len(history.ages) < len(whole.ages) and history.starts(whole):
            outcome.warnings.append(
                f"the fleet holds the later readings of {quoted(name)}, which flatters the "
                "forecast; take them out to test it"
            )
        done(learning + (1 - learning) * len(outcomes) / len(wanted))
    time_unit = fleet.time_unit or (units.time_unit if units else None)
    return Study(fleet, time_unit, aim, learned, outcomes)
