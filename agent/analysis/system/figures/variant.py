"""The figures of one variant of a system, each with its interval."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from functools import cached_property

import numpy as np
from scipy import stats

from agent.analysis.progress import Progress
from agent.analysis.system.dependence.independent_form import IndependentForm
from agent.analysis.system.figures.uncertainty import (
    ResampledCurves,
    Statistic,
    coarse_times,
    in_logarithms,
    life_outlived_by,
    mean_of,
    resample_curves,
    survival_at,
    variance_of,
)
from agent.analysis.system.lifetimes.elements import Element
from agent.analysis.system.lifetimes.lives import Life
from agent.analysis.system.results import IntervalEstimate, LifeFigures, Reliability, StudyOptions
from agent.analysis.system.solvers.curve import SurvivalCurve
from agent.analysis.system.solvers.exact import ExactSolver
from agent.analysis.system.solvers.monte_carlo import MonteCarloSolver
from agent.core.arrays import Floats

MOST_ASSUMED = 0.1
"""The share of a mean life that may come from hidden tails before it counts as extrapolated."""
_NO_LIFE = 1e-6


@dataclass(frozen=True)
class SystemVariant:
    """A system with one set of element lives. Its figures are computed on demand."""

    elements: Mapping[str, Element]
    lives: Mapping[str, Life]
    independent: IndependentForm
    solver: ExactSolver | MonteCarloSolver
    """It solves the independent form."""
    simulation: MonteCarloSolver
    question: StudyOptions
    progress: Progress

    @cached_property
    def curve(self) -> SurvivalCurve:
        return self.curve_with(self.lives)

    def curve_with(self, lives: Mapping[str, Life], *, rough: bool = False) -> SurvivalCurve:
        return self.solver.curve(self.independent.lives(lives), rough=rough)

    @cached_property
    def gamma_life(self) -> float:
        return self.curve.outlived_by(self.question.gamma / 100)

    @cached_property
    def spread(self) -> ResampledCurves:
        near_gamma = self.gamma_life * np.geomspace(0.25, 4, 15)
        times = coarse_times(self.curve, [*self.question.at, *near_gamma])
        resampled = any(element.data is not None for element in self.elements.values())
        return resample_curves(
            self.independent.lives(self.lives),
            times,
            self.solver,
            self.simulation,
            resampled,
            self.progress,
        )

    @cached_property
    def on_record(self) -> "SystemVariant":
        """The system if no element outlived its record where censoring hides the tail."""
        return self._cut(lambda element: True)

    @cached_property
    def mean_on_record(self) -> "SystemVariant":
        """The same, sparing the elements whose mean is known."""
        return self._cut(lambda element: element.prior.centre is None)

    @cached_property
    def unassumed(self) -> "SystemVariant":
        """The same, sparing also those that have a named distribution."""
        return self._cut(lambda element: element.prior.centre is None and element.from_data_alone)

    def assumed_share(self, cut: "SystemVariant") -> float:
        if cut is self or not 0 < self.curve.mean < np.inf:
            return 0.0
        return 1 - cut.curve.mean / self.curve.mean

    def outcome(self, times: Sequence[float]) -> LifeFigures:
        mean = self.life_figure(self.curve.mean, mean_of)
        variance = self.life_figure(self.curve.variance, variance_of)
        if self.assumed_share(self.mean_on_record) > MOST_ASSUMED:
            mean, variance = (replace(each, extrapolated=True) for each in (mean, variance))
        if self.assumed_share(self.unassumed) > MOST_ASSUMED:
            # Nothing was stated about these tails, so the data gives only a lower bound.
            least = self.unassumed.life_figure(self.unassumed.curve.mean, mean_of).low
            mean, variance = replace(mean, low=least, high=None), replace(variance, high=None)
        quantiles = []
        for share in (self.question.gamma / 100, 0.5):
            age = self.curve.outlived_by(share)
            figure = self.life_figure(age, life_outlived_by(share))
            quantiles.append(replace(figure, extrapolated=self._beyond_the_record(age)))
        gamma, median = quantiles
        values = self.curve.survival(np.array(times, dtype=float))
        reliability = [
            Reliability(**asdict(self.probability(time, float(value))), time=time)
            for time, value in zip(times, values, strict=True)
        ]
        reliability = [
            replace(r, extrapolated=self._beyond_the_record(r.time)) for r in reliability
        ]
        return LifeFigures(mean, gamma, median, variance, reliability)

    def life_figure(self, estimate: float, statistic: Statistic) -> IntervalEstimate:
        times, versions, batches = self.spread.times, self.spread.versions, self.spread.batches
        if estimate < np.inf and batches is not None and not statistic(times, batches).all():
            # Batches that give zero have no logarithm.
            likely = np.maximum(estimate + self.spread.departures(statistic), 0)
            return self.figure(estimate, likely, self.spread.standard_error(statistic))
        if 0 < estimate < np.inf:
            logarithm = in_logarithms(statistic)
            with np.errstate(over="ignore"):
                likely = estimate * np.exp(self.spread.departures(logarithm))
            likely[likely < _NO_LIFE * estimate] = 0
            error = estimate * self.spread.standard_error(logarithm)
            return self.figure(estimate, likely, error)
        if versions is None or statistic in (mean_of, variance_of):
            return self.figure(estimate, np.array([estimate]))
        return self.figure(estimate, statistic(times, versions))

    def probability(self, time: float, estimate: float) -> IntervalEstimate:
        statistic, versions = survival_at(time), self.spread.versions
        if isinstance(self.solver, ExactSolver) and self.spread.versions is None:
            return IntervalEstimate(estimate, estimate, estimate)
        likely = np.clip(estimate + self.spread.departures(statistic), 0, 1)
        if isinstance(self.solver, ExactSolver):
            return self.figure(estimate, likely)
        runs = self.solver.runs
        figure = self.figure(estimate, likely, math.sqrt(estimate * (1 - estimate) / runs))
        # Batches show no spread where next to no run fails, so the binomial law bounds it too.
        counted = stats.binomtest(round(estimate * runs), runs)
        low, high = map(float, counted.proportion_ci(self.question.confidence, "wilson"))
        if versions is not None:
            low, high = min(low, figure.low or 0.0), max(high, figure.high or 0.0)
        return replace(figure, low=min(low, estimate), high=max(high, estimate))

    def figure(self, estimate: float, likely: Floats, error: float = 0.0) -> IntervalEstimate:
        tail = (1 - self.question.confidence) / 2
        low, high = np.quantile(likely, [tail, 1 - tail], method="nearest")
        ends = (estimate, min(low, estimate), max(high, estimate))
        estimated, least, most = (float(end) if end < np.inf else None for end in ends)
        return IntervalEstimate(estimated, least, most, simulation_error=error)

    def _cut(self, chosen: Callable[[Element], bool]) -> "SystemVariant":
        cut = {
            name: replace(self.lives[name], cut=element.hidden_after)
            for name, element in self.elements.items()
            if element.hidden_after is not None and chosen(element)
        }
        return replace(self, lives={**self.lives, **cut}) if cut else self

    def first_extrapolated(self, times: Floats) -> float | None:
        """The first of these times at which P(t) depends on tails that censoring hides."""
        if self.on_record is self:
            return None
        whole, recorded = (each.curve.survival(times) for each in (self, self.on_record))
        allowed = MOST_ASSUMED * np.minimum(whole, 1 - whole)
        return next(iter(times[(whole - recorded > allowed) & (allowed > 0)].tolist()), None)

    def _beyond_the_record(self, time: float) -> bool:
        return time < np.inf and self.first_extrapolated(np.array([time])) is not None
