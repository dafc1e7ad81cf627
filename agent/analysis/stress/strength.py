"""A strength's distribution as a fine grid of levels, dense in the weak tail."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from agent.analysis.generators.parzen import KernelDensity
from agent.analysis.stress.spec import StrengthDistribution
from agent.analysis.system.lifetimes.families import FAMILIES, from_parameters
from agent.core.arrays import Floats

_SCORES = np.linspace(-7.5, 6, 1801)
_BELOW = special.ndtr((_SCORES[1:] + _SCORES[:-1]) / 2)
_SHARES = np.diff(special.ndtr(_SCORES[1:-1]), prepend=0, append=1)


@dataclass(frozen=True)
class Strength:
    """A discrete distribution of strength."""

    levels: Floats
    """In ascending order."""
    shares: Floats
    description: str
    tests: Floats | None = None
    """The tested strengths in ascending order, where it rests on tests."""

    @property
    def mean(self) -> float:
        return float(self.levels @ self.shares)

    def quantile(self, share: float) -> float:
        return float(np.interp(share, self.shares.cumsum() - self.shares / 2, self.levels))


def fixed_strength(value: float) -> Strength:
    return Strength(np.array([value]), np.ones(1), f"{value:g}")


def named_strength(spec: StrengthDistribution) -> Strength:
    assert spec.distribution is not None
    parameters = spec.parameters
    location, spread = from_parameters(spec.distribution, parameters)
    levels = FAMILIES[spec.distribution].outlived_by(1 - _BELOW, location, spread)
    stated = ", ".join(f"{name} {value:g}" for name, value in parameters.items())
    return Strength(levels, _SHARES, f"{spec.distribution}, {stated}")


def strength_from_tests(tests: Floats, distribution: KernelDensity) -> Strength:
    description = f"from {len(tests):,} tests"
    return Strength(distribution.quantile(_BELOW), _SHARES, description, np.sort(tests))
