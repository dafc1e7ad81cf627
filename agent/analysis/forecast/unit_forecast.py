"""The forecast of one unit: its band, its chance of staying within limits, and its life left."""

import math
from dataclasses import dataclass

import numpy as np

from agent.analysis.forecast.histories import UnitHistory
from agent.core.arrays import Floats
from agent.detect.wear.outlook import QUANTILES, FleetModel, Lives, Standing
from agent.detect.wear.past import place


@dataclass(frozen=True)
class ForecastTarget:
    """The limits, infinite where open, and the age to forecast to; else the fleet's last."""

    lower: float = -math.inf
    upper: float = math.inf
    until: float | None = None
    ahead: float | None = None
    """In place of `until`: this long after the unit's newest reading."""

    @property
    def has_limits(self) -> bool:
        return math.isfinite(self.lower) or math.isfinite(self.upper)


@dataclass(frozen=True)
class UnitForecast:
    """One unit's prediction band and its distribution of remaining life."""

    history: UnitHistory
    standing: Standing
    until: float
    warnings: list[str]
    ages: Floats
    band: Floats
    """`[quantile, step]`, for `QUANTILES`."""
    lives: Lives | None
    """None without limits, or without a forecast."""
    present: Floats | None = None
    """The quantiles of the true value at the newest reading."""

    @property
    def age(self) -> float:
        """At the newest reading."""
        return float(self.history.ages[-1])

    @property
    def value(self) -> float:
        return float(self.history.values[-1])

    @property
    def probability_within(self) -> float | None:
        """None when the fleet's ages end before `until` and some futures are still within."""
        if self.lives is None:
            return None
        probability = self.lives.probability_within(self.until)
        return None if probability and self.until > self.lives.last_age else probability


def forecast_unit(
    model: FleetModel, history: UnitHistory, aim: ForecastTarget, runs: int, seed: int
) -> UnitForecast:
    age, value = float(history.ages[-1]), float(history.values[-1])
    last_age = float(model.grid[-1])
    until = age + aim.ahead if aim.ahead else max(last_age, age) if aim.until is None else aim.until
    standing = model.standing(age, value)
    warnings = [caution] if (caution := model.caution(age, value)) else []
    nothing = np.empty(0), np.empty((len(QUANTILES), 0))
    lives = Lives.ended(age) if model.is_beyond(value, aim.lower, aim.upper) else None
    if not model.covers(age):
        return UnitForecast(history, standing, until, warnings, *nothing, lives)
    readings = place(model.grid, history.ages, history.values).condensed(model.noise > 0)
    warnings += filter(None, [model.jump_caution(readings)])
    futures = model.futures(readings, age, runs, seed)
    if aim.has_limits and lives is None:
        lives = futures.lives(aim.lower, aim.upper)
        extremes = history.values.min(), history.values.max()
        if any(model.is_beyond(extreme, aim.lower, aim.upper) for extreme in extremes):
            warnings.append("an earlier reading was beyond a limit; only what is to come counts")
    if until <= age:
        warnings.append(f"it has been read up to age {age:.6g}, so nothing is left to forecast")
        return UnitForecast(history, standing, until, warnings, *nothing, lives)
    if until > last_age:
        warnings.append(f"the fleet's ages end at {last_age:.6g}, and so does the forecast")
    end = min(until, last_age)
    ages = np.append(futures.ages[(futures.ages > age) & (futures.ages < end)], end)
    paths = np.vstack([futures.paths[: len(ages)], futures.at(end)])
    band = np.quantile(paths, list(QUANTILES.values()), axis=1)
    return UnitForecast(history, standing, until, warnings, ages, band[:, 1:], lives, band[:, 0])
