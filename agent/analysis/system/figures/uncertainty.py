"""How a system's figures vary with the resamples of its data, and with the error of a simulation.

All versions are computed on one coarse grid. Only their departure from version 0 is kept, so the
grid's own error cancels.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import stats

from agent.analysis.progress import Progress
from agent.analysis.system.lifetimes.elements import RESAMPLES
from agent.analysis.system.lifetimes.lives import Life, Tabulated
from agent.analysis.system.solvers.curve import SurvivalCurve
from agent.analysis.system.solvers.exact import ExactSolver
from agent.analysis.system.solvers.monte_carlo import BATCHES, MonteCarloSolver
from agent.core.arrays import Floats

FEWEST_RESAMPLES = 300
_STATES_OF_ALL_RESAMPLES = 8_000_000

Statistic = Callable[[Floats, Floats], Floats]
"""From times, and rows of P(t), a figure for each row."""


@dataclass(frozen=True)
class ResampledCurves:
    """The survival curves whose scatter gives the confidence intervals."""

    times: Floats
    versions: Floats | None
    """P(t) of the estimate and of each resample, if any element rests on data."""
    batches: Floats | None
    """P(t) of each batch, if the estimate is simulated."""

    def departures(self, statistic: Statistic) -> Floats:
        """Equally likely errors of a figure, from both causes."""
        result = np.zeros(RESAMPLES)
        if self.versions is not None:
            figures = statistic(self.times, self.versions)
            with np.errstate(invalid="ignore"):
                result = np.nan_to_num(figures[1:] - figures[0], posinf=np.inf, neginf=-np.inf)
        if error := self.standard_error(statistic):
            order = np.random.default_rng(0).permutation(len(result))
            result = result + error * stats.t.ppf((order + 0.5) / len(result), BATCHES - 1)
        return result

    def standard_error(self, statistic: Statistic) -> float:
        """Of the simulation alone."""
        if self.batches is None:
            return 0.0
        figures = statistic(self.times, self.batches)
        return float(stats.sem(figures)) if np.isfinite(figures).all() else 0.0


def resample_curves(
    lives: Mapping[str, Life],
    times: Floats,
    solver: ExactSolver | MonteCarloSolver,
    simulation: MonteCarloSolver,
    resampled: bool,
    progress: Progress,
) -> ResampledCurves:
    batches = solver.batches(lives, times) if isinstance(solver, MonteCarloSolver) else None
    if not resampled:
        return ResampledCurves(times, None, batches)
    count = (
        _STATES_OF_ALL_RESAMPLES // (solver.diagram.size + 1)
        if isinstance(solver, ExactSolver)
        else 0
    )
    if count < FEWEST_RESAMPLES:
        solver, count = simulation, FEWEST_RESAMPLES
    count = min(count, RESAMPLES) + 1
    rows: list[Floats] = []
    for part in solver.versions(lives, times, count):
        rows.extend(part)
        progress(len(rows) / count)
    return ResampledCurves(times, _recentred(np.array(rows), lives, times, solver), batches)


def _recentred(
    rows: Floats, lives: Mapping[str, Life], times: Floats, solver: ExactSolver | MonteCarloSolver
) -> Floats:
    """The resamples, without the bias that many fitted elements add up to.

    A fit's resampled hazard is right in its median, but skewed. So the median of a sum is above
    the sum of the medians, which is as far again above the truth. Left in, the bias grows with
    each element in series, until the intervals lie wholly below the truth.
    """
    fitted = {name: life for name, life in lives.items() if life.is_fitted}
    if len({id(life.shape) for life in fitted.values()}) < 2:
        return rows
    some = slice(0, FEWEST_RESAMPLES)
    at_medians = dict(lives)
    for name, life in fitted.items():
        median = np.median(life.survival(times, some), axis=0)
        at_medians[name] = Life(Tabulated(times, np.broadcast_to(median, rows[some].shape)))
    steady = np.vstack(list(solver.versions(at_medians, times, FEWEST_RESAMPLES)))
    medians = np.median([steady, rows[some]], axis=1)
    wanted, found = np.log(medians.clip(1e-300, 1 - 1e-15))
    power = np.where(((medians > 0) & (medians < 1)).all(axis=0), (wanted / found) ** 2, 1)
    return np.vstack([rows[0], np.minimum.accumulate(rows[1:].clip(0, 1) ** power, axis=1)])


def coarse_times(curve: SurvivalCurve, asked: Sequence[float]) -> Floats:
    """Dense where the estimate falls, and reaching far out for resamples that fall elsewhere."""
    ages = curve.failure_quantiles(np.linspace(0, 1, 41)[1:-1] ** 1.5)
    early, middle, late = np.log(
        np.maximum(curve.failure_quantiles(np.array([0.2, 0.5, 0.8])), 1e-20)
    )
    steps = np.clip((late - early + 1e-6) / 2 * np.sinh(np.linspace(-6, 6, 141)), -25, 25)
    times = np.concatenate([[0], ages, np.exp(middle + steps), asked])
    return np.unique(times[np.isfinite(times)])


def mean_of(times: Floats, rows: Floats) -> Floats:
    return np.asarray(np.trapezoid(rows, times))


def variance_of(times: Floats, rows: Floats) -> Floats:
    masses = -np.diff(rows, prepend=1, append=0)
    places = np.concatenate([[0], (times[:-1] + times[1:]) / 2, times[-1:]])
    return np.asarray((masses * (places - (masses @ places)[:, None]) ** 2).sum(axis=1))


def life_outlived_by(share: float) -> Statistic:
    def statistic(times: Floats, rows: Floats) -> Floats:
        after = np.clip((rows >= share).sum(axis=1), 1, len(times) - 1)
        above, below = np.take_along_axis(rows, np.column_stack([after - 1, after]), axis=1).T
        part = np.clip((above - share) / np.maximum(above - below, 1e-300), 0, 1)
        ages = times[after - 1] + part * (times[after] - times[after - 1])
        return np.where(rows[:, -1] >= share, np.inf, ages)

    return statistic


def survival_at(time: float) -> Statistic:
    return lambda times, rows: Tabulated(times, rows).survival(np.array([time]), slice(None))[:, 0]


def in_logarithms(statistic: Statistic) -> Statistic:
    return lambda times, rows: np.log(np.maximum(statistic(times, rows), 1e-300))
