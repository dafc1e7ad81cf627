"""The named distributions, as plain formulas that take whole arrays of parameters at once.

Each has a `location` and a `spread`, and all but two work on the logarithm of time:

    exponential  ln mean, 1          weibull  ln scale, 1/shape      normal   mean, sd
    lognormal    ln median, sigma    gamma    ln scale, shape        uniform  low, high − low

scipy.stats has the same distributions, but it checks its arguments at every call. With it a fit
took 3 times as long, and drawing or evaluating lives 6 times.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from agent.core.arrays import Floats

_Formula = Callable[[Any, Any], Any]


@dataclass(frozen=True)
class Family:
    """A location-scale family. The formulas take `z` or a share, and the spread."""

    name: str
    logarithmic: bool
    z_log_survival: _Formula
    z_log_density: _Formula
    z_outlived_by: _Formula
    spread_is_shape: bool = False

    def log_survival(self, time: Any, location: Any, spread: Any) -> Floats:
        with np.errstate(all="ignore"):
            return np.asarray(self.z_log_survival(self._z(time, location, spread), spread))

    def log_density(self, time: Any, location: Any, spread: Any) -> Floats:
        with np.errstate(all="ignore"):
            standard = self.z_log_density(self._z(time, location, spread), spread)
            stretch = np.log(self.unit(spread)) + (np.log(time) if self.logarithmic else 0)
            return np.asarray(standard - stretch)

    def outlived_by(self, share: Any, location: Any, spread: Any) -> Floats:
        """The time that this share outlives."""
        with np.errstate(all="ignore"):
            place = location + self.unit(spread) * self.z_outlived_by(share, spread)
            return np.asarray(np.exp(place) if self.logarithmic else np.maximum(place, 0))

    def unit(self, spread: Any) -> Any:
        return 1.0 if self.spread_is_shape else spread

    def _z(self, time: Any, location: Any, spread: Any) -> Any:
        return ((np.log(time) if self.logarithmic else time) - location) / self.unit(spread)


_EXTREME: tuple[_Formula, _Formula, _Formula] = (
    lambda z, _: -np.exp(z),
    lambda z, _: z - np.exp(z),
    lambda share, _: np.log(-np.log(share)),
)
_GAUSS: tuple[_Formula, _Formula, _Formula] = (
    lambda z, _: special.log_ndtr(-z),
    lambda z, _: -(z**2 + math.log(2 * math.pi)) / 2,
    lambda share, _: -special.ndtri(share),
)
_GAMMA: tuple[_Formula, _Formula, _Formula] = (
    lambda z, shape: np.log(special.gammaincc(shape, np.exp(z))),
    lambda z, shape: shape * z - np.exp(z) - special.gammaln(shape),
    lambda share, shape: np.log(special.gammainccinv(shape, share)),
)
_FLAT: tuple[_Formula, _Formula, _Formula] = (
    lambda z, _: np.log(np.clip(1 - z, 0, 1)),
    lambda z, _: np.where((z >= 0) & (z <= 1), 0.0, -np.inf),
    lambda share, _: 1 - share,
)
FAMILIES = {
    family.name: family
    for family in (
        Family("exponential", True, *_EXTREME),
        Family("weibull", True, *_EXTREME),
        Family("normal", False, *_GAUSS),
        Family("lognormal", True, *_GAUSS),
        Family("gamma", True, *_GAMMA, spread_is_shape=True),
        Family("uniform", False, *_FLAT),
    )
}


def from_parameters(name: str, given: Mapping[str, float]) -> tuple[float, float]:
    """Location and spread, from the parameters that a model file uses."""
    match name:
        case "exponential":
            return math.log(given["mean"] if "mean" in given else 1 / given["rate"]), 1.0
        case "weibull":
            return math.log(given["scale"]), 1 / given["shape"]
        case "normal":
            return given["mean"], given["sd" if "sd" in given else "sigma"]
        case "lognormal":
            return given["mu"] if "mu" in given else math.log(given["median"]), given["sigma"]
        case "gamma":
            return math.log(given["scale"]), given["shape"]
    return given["low"], given["high"] - given["low"]


def to_parameters(name: str, location: float, spread: float) -> dict[str, float]:
    match name:
        case "exponential":
            return {"mean": math.exp(location)}
        case "weibull":
            return {"shape": 1 / spread, "scale": math.exp(location)}
        case "normal":
            return {"mean": location, "sd": spread}
        case "lognormal":
            return {"median": math.exp(location), "sigma": spread}
        case "gamma":
            return {"shape": spread, "scale": math.exp(location)}
    return {"low": location, "high": location + spread}
