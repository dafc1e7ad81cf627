"""An element's life, in versions: version 0 is the estimate, and the others are its resamples.

`survival` gives a row for each version asked for, or one row if the life is known for certain.
`outlived_by` is its inverse, for one version.
"""

from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from agent.analysis.system.lifetimes.families import Family
from agent.core.arrays import Floats

ESTIMATE = slice(0, 1)


class Shape(Protocol):
    """A distribution of lives, in versions."""

    def survival(self, times: Floats, versions: slice) -> Floats: ...

    def outlived_by(self, shares: Floats, version: int) -> Floats: ...


@dataclass(frozen=True)
class Parametric:
    """A named distribution, with a location and a spread for each version."""

    family: Family
    location: Floats
    spread: Floats

    def survival(self, times: Floats, versions: slice) -> Floats:
        versions = versions if len(self.location) > 1 else ESTIMATE
        location, spread = self.location[versions, None], self.spread[versions, None]
        return np.exp(self.family.log_survival(times, location, spread))

    def outlived_by(self, shares: Floats, version: int) -> Floats:
        version = version if len(self.location) > 1 else 0
        return self.family.outlived_by(shares, self.location[version], self.spread[version])


@dataclass(frozen=True)
class Tabulated:
    """Survival at rising `knots`, from 1 down to 0, with straight lines between."""

    knots: Floats
    curves: Floats

    def survival(self, times: Floats, versions: slice) -> Floats:
        place = np.interp(times, self.knots, np.arange(len(self.knots)))
        left = np.minimum(place.astype(int), len(self.knots) - 2)
        curves = self.curves[versions]
        return np.asarray(
            curves[:, left] + (place - left) * (curves[:, left + 1] - curves[:, left])
        )

    def outlived_by(self, shares: Floats, version: int) -> Floats:
        return np.asarray(np.interp(-shares, -self.curves[version], self.knots))


@dataclass(frozen=True)
class Fixed:
    """Failed from the start, or working for ever."""

    reliability: float

    def survival(self, times: Floats, versions: slice) -> Floats:
        return np.full((1, len(times)), self.reliability)

    def outlived_by(self, shares: Floats, version: int) -> Floats:
        return np.where(shares < self.reliability, np.inf, 0.0)


@dataclass(frozen=True)
class Life:
    """A distribution, made `factor` times as long, and ended at the age `cut` at the latest."""

    shape: Shape
    factor: float = 1.0
    cut: float = np.inf

    @property
    def is_fitted(self) -> bool:
        return isinstance(self.shape, Parametric) and len(self.shape.location) > 1

    def survival(self, times: Floats, versions: slice = ESTIMATE) -> Floats:
        ages = times / self.factor
        return np.asarray(self.shape.survival(ages, versions) * (ages <= self.cut))

    def outlived_by(self, shares: Floats, version: int = 0) -> Floats:
        return self.factor * np.minimum(self.shape.outlived_by(shares, version), self.cut)

    def improved(self, factor: float) -> "Life":
        """A fixed reliability has no life to lengthen, so its chance of failure is divided."""
        if isinstance(self.shape, Fixed):
            return Life(Fixed(max(0.0, 1 - (1 - self.shape.reliability) / factor)))
        return replace(self, factor=self.factor * factor)
