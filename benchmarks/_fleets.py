"""Fleets for the benchmark and the tests of `forecast`, and how a forecast of them is judged."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from agent.analysis.forecast.histories import UnitHistory, read_histories
from agent.analysis.forecast.learning import FitSettings, learn
from agent.analysis.forecast.unit_forecast import ForecastTarget, UnitForecast, forecast_unit
from agent.detect.wear.outlook import DEFAULT_RUNS
from agent.files.options import ReadOptions


@dataclass(frozen=True)
class Result:
    coverage: float
    brier: float
    error: float
    """Mean distance of the median from the truth."""

    def cells(self) -> list[str]:
        return [f"{self.coverage:.0%}", f"{self.brier:.3f}", f"{self.error:.3g}"]


def judge(outcomes: list[UnitForecast], truths: list[UnitHistory], upper: float) -> Result:
    covered, misses, errors = [], [], []
    for outcome, truth in zip(outcomes, truths, strict=True):
        values = np.interp(outcome.ages, truth.ages, truth.values)
        covered += list((outcome.band[0] <= values) & (values <= outcome.band[2]))
        errors += list(np.abs(outcome.band[1] - values))
        misses.append(outcome.probability_within - (values.max() <= upper))
    return Result(np.mean(covered), np.mean(np.square(misses)), np.mean(errors))


def up_to(history: UnitHistory, age: float) -> UnitHistory:
    return UnitHistory(history.ages[history.ages <= age], history.values[history.ages <= age])


def lasers(data: Path) -> dict[str, UnitHistory]:
    return read_histories(data / "gaas_laser.csv", ReadOptions()).units


def cracks(data: Path, on_grid: bool = True) -> dict[str, UnitHistory]:
    """Every 20,000 cycles to 220,000, or as they were recorded."""
    units = read_histories(data / "virkler_crack.csv", ReadOptions()).units
    grid = np.arange(12) * 20_000.0
    gridded = {
        name: UnitHistory(grid, np.interp(grid, h.ages, h.values)) for name, h in units.items()
    }
    return gridded if on_grid else units


def leave_one_out(
    units: dict[str, UnitHistory], known: float, aim: ForecastTarget, settings: FitSettings
) -> Result:
    """The whole procedure, selection included, is run again without each unit."""
    outcomes = []
    for name, history in units.items():
        model = learn({n: h for n, h in units.items() if n != name}, settings).model
        outcomes.append(forecast_unit(model, up_to(history, known), aim, DEFAULT_RUNS, 1))
    return judge(outcomes, list(units.values()), aim.upper)


def straight_line(units: dict[str, UnitHistory], known: float, aim: ForecastTarget) -> Result:
    """Least squares through the unit's own points, with its Student prediction interval."""
    from scipy import stats

    covered, misses, errors = [], [], []
    for history in units.values():
        seen, whole = up_to(history, known), up_to(history, aim.until)
        ages, values = whole.ages[len(seen.ages) :], whole.values[len(seen.ages) :]
        line, count = np.polyfit(seen.ages, seen.values, 1), len(seen.ages)
        spread = np.std(seen.values - np.polyval(line, seen.ages), ddof=2)
        leverage = (1 + (ages - seen.ages.mean()) ** 2 / seen.ages.var()) / count
        law = stats.t(count - 2, np.polyval(line, ages), spread * np.sqrt(1 + leverage))
        covered += list((law.ppf(0.05) <= values) & (values <= law.ppf(0.95)))
        errors += list(np.abs(law.median() - values))
        misses.append(law.cdf(aim.upper)[-1] - (values.max() <= aim.upper))
    return Result(np.mean(covered), np.mean(np.square(misses)), np.mean(errors))


def steady_wear(random: np.random.Generator, units: int, steps: int = 30) -> np.ndarray:
    """Paths `[unit, step]`, each with a rate of its own and a random walk."""
    changes = random.normal(1, 0.25, (units, 1)) + random.normal(0, 0.3, (units, steps))
    return np.pad(changes.cumsum(axis=1), ((0, 0), (1, 0)))


def nonlinear_wear(random: np.random.Generator, units: int, steps: int = 12) -> np.ndarray:
    """A part that is off centre, either way, wears faster."""
    paths = np.zeros((units, steps + 1))
    paths[:, 0] = random.uniform(-2, 2, units)
    for step in range(steps):
        now = paths[:, step]
        paths[:, step + 1] = (
            now + 0.05 + 0.1 * np.minimum(now**2, 6) + random.normal(0, 0.05, units)
        )
    return paths


def histories(paths: np.ndarray) -> list[UnitHistory]:
    return [UnitHistory(np.arange(len(path), dtype=float), path) for path in paths]


def simulated(
    process: Callable[[np.random.Generator, int], np.ndarray],
    known: int,
    upper: float,
    settings: FitSettings,
    *,
    fleet_noise: float = 0.0,
    unit_noise: float = 0.0,
    spoil: Callable[[UnitHistory, np.random.Generator], UnitHistory] = lambda history, random: (
        history
    ),
    fleet_size: int = 80,
    seed: int = 1,
) -> Result:
    """Learn from one simulated fleet and forecast 200 fresh units, judged on their true values."""
    random = np.random.default_rng(seed)
    fleet, truth = process(random, fleet_size), process(random, 200)
    read = histories(fleet + random.normal(0, fleet_noise, fleet.shape))
    model = learn({str(n): spoil(h, random) for n, h in enumerate(read)}, settings).model
    aim = ForecastTarget(upper=upper, until=min(truth.shape[1] - 1, model.grid[-1]))
    units = histories(truth + random.normal(0, unit_noise, truth.shape))
    outcomes = [forecast_unit(model, up_to(unit, known), aim, 300, 1) for unit in units]
    return judge(outcomes, histories(truth), upper)


def missing_half(history: UnitHistory, random: np.random.Generator) -> UnitHistory:
    kept = random.random(len(history.ages)) < 0.5
    return UnitHistory(history.ages[kept], history.values[kept])


def ending_at(limit: float) -> Callable[[UnitHistory, np.random.Generator], UnitHistory]:
    def end(history: UnitHistory, random: np.random.Generator) -> UnitHistory:
        beyond = history.ages[history.values > limit]
        return up_to(history, beyond[0]) if len(beyond) else history

    return end


def read_at_odd_times(history: UnitHistory, random: np.random.Generator) -> UnitHistory:
    """At gaps of two to four steps."""
    gaps = random.integers(2, 5, len(history.ages))
    kept = np.append(0, gaps.cumsum())
    kept = kept[kept < len(history.ages)]
    return UnitHistory(history.ages[kept], history.values[kept])
