"""Life distributions that follow from others: a share of a hazard, a subsystem, a cold standby."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special
from scipy.interpolate import PchipInterpolator

from agent.analysis.system.figures.uncertainty import coarse_times
from agent.analysis.system.lifetimes.lives import ESTIMATE, Life, Tabulated
from agent.analysis.system.solvers.bdd import DecisionDiagram
from agent.analysis.system.solvers.curve import SurvivalCurve, trace
from agent.core.arrays import Floats

_KNOTS_OF_THE_ESTIMATE, _KNOTS_OF_A_RESAMPLE = 81, 13


def curve_of(life: Life, panels: int = 800) -> SurvivalCurve:
    return trace(lambda times: life.survival(times)[0], panels)


class DerivedLife:
    """A distribution that is known by its survival function, which is inverted by interpolation."""

    def survival(self, times: Floats, versions: slice) -> Floats:
        raise NotImplementedError

    @cached_property
    def curve(self) -> SurvivalCurve:
        return curve_of(Life(self))

    def outlived_by(self, shares: Floats, version: int) -> Floats:
        times, values = self.curve.times, self.curve.values
        if version:
            times = coarse_times(self.curve, ())
            values = self.survival(times, slice(version, version + 1))[0]
        ages = np.interp(-shares, -np.minimum.accumulate(values), times)
        return np.where(shares < self.curve.at_the_end, np.inf, ages)


@dataclass(frozen=True)
class HazardShare(DerivedLife):
    """The life whose hazard is the sum of these lives' hazards, each with its weight."""

    terms: Sequence[tuple[Life, float]]

    def survival(self, times: Floats, versions: slice) -> Floats:
        result = np.ones((1, len(times)))
        for life, weight in self.terms:
            result = result * np.maximum(life.survival(times, versions), 0) ** weight
        return result


@dataclass(frozen=True)
class Subsystem(DerivedLife):
    """The life of a block of independent elements."""

    diagram: DecisionDiagram
    lives: Mapping[str, Life]

    def survival(self, times: Floats, versions: slice) -> Floats:
        rows = np.broadcast_arrays(
            *(life.survival(times, versions) for life in self.lives.values())
        )
        working = {name: row.ravel() for name, row in zip(self.lives, rows, strict=True)}
        return self.diagram.reliability(working).reshape(rows[0].shape)


@dataclass(frozen=True)
class Interpolated(DerivedLife):
    """A life that is read off a table, so that an integral over it holds no second integral."""

    life: Life

    @cached_property
    def curve(self) -> SurvivalCurve:
        return curve_of(self.life)

    def survival(self, times: Floats, versions: slice) -> Floats:
        if versions != ESTIMATE:
            knots = coarse_times(self.curve, ())
            return Tabulated(knots, self.life.survival(knots, versions)).survival(
                times, slice(None)
            )
        values = self._spline(np.minimum(times, self.curve.times[-1]))
        return np.where(times > self.curve.times[-1], self.curve.at_the_end, values)[None]

    @cached_property
    def _spline(self) -> PchipInterpolator:
        return PchipInterpolator(self.curve.times, self.curve.values)


@dataclass(frozen=True)
class ColdStandby(DerivedLife):
    """`first` runs, and then `spare` if the switch works: the convolution of their lives.

    `common` is the life until a failure of the running part that takes the spare with it.
    """

    first: Life
    spare: Life
    switch: float
    common: Life

    def survival(self, times: Floats, versions: slice) -> Floats:
        times = np.minimum(times, 1e300)
        count = _KNOTS_OF_THE_ESTIMATE if versions == ESTIMATE else _KNOTS_OF_A_RESAMPLE
        ages = self._changeover_ages(times, count)

        def at(life: Life, points: Floats) -> Floats:
            return life.survival(points.ravel(), versions).reshape(-1, *points.shape)

        first, unharmed = at(self.first, ages), at(self.common, ages)
        lasting = unharmed * at(self.spare, np.maximum(times[:, None] - ages, 0))
        lasting, failed = np.broadcast_arrays(lasting, -first)
        # The trapezoid rule with Richardson's correction, and what has failed from the start.
        fine, coarse = (np.trapezoid(lasting[..., ::n], failed[..., ::n]) for n in (1, 2))
        taken_over = (4 * fine - coarse) / 3 + (1 - first[..., 0]) * lasting[..., 0]
        still_first = first[..., -1] * unharmed[..., -1]
        return np.asarray(np.clip(still_first + self.switch * taken_over, 0, 1))

    def _changeover_ages(self, times: Floats, count: int) -> Floats:
        """A row for each time, dense wherever either life falls. Every second is a midpoint."""
        shares = special.expit(2.3 * np.sinh(np.linspace(-2.5, 2.5, count)))
        first, spare = (curve.failure_quantiles(shares) for curve in self._curves)
        end = times[:, None]
        ends = np.hstack([np.minimum(first, end), end - spare, end * np.linspace(0, 1, count // 3)])
        ends = np.sort(np.maximum(ends, 0))
        ages = np.repeat(ends, 2, axis=1)[:, :-1]
        ages[:, 1::2] = (ends[:, :-1] + ends[:, 1:]) / 2
        return ages

    @cached_property
    def _curves(self) -> list[SurvivalCurve]:
        return [curve_of(life, 120) for life in (self.first, self.spare)]
