"""What is known of a distribution beforehand, and the weights that make a sample agree with it."""

import itertools
import math
from typing import Annotated, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field, model_validator

from agent.analysis.generators.empirical_likelihood import Tilt, tilt
from agent.core.arrays import Floats
from agent.core.errors import InputError
from agent.spec.document import Spec
from agent.spec.source import LARGEST_VALUE, Value

MOST_QUANTILES = 20


class PriorKnowledge(Spec):
    """Knowledge that does not come from the sample. Every key is optional."""

    mean: Value | None = None
    """The true mean."""
    variance: Annotated[float, Field(gt=0, le=LARGEST_VALUE)] | None = None
    """The true variance."""
    quantile: dict[float, Value] = Field(default_factory=dict, max_length=MOST_QUANTILES)
    """Shares and the values that they lie below, such as {0.1: 800, 0.5: 3000}."""
    symmetric: bool = False
    """Symmetric about the mean or the median, or about a centre estimated from the sample."""
    lower: Value | None = None
    """No value is less."""
    upper: Value | None = None
    """No value is greater."""

    @property
    def bounds(self) -> tuple[float, float]:
        return (
            -math.inf if self.lower is None else self.lower,
            math.inf if self.upper is None else self.upper,
        )

    @property
    def centre(self) -> float | None:
        """The mean, where it is given or follows from symmetry."""
        return next(iter(self._centres()), None)

    def statements(self) -> list[str]:
        """The knowledge in words, bounds apart."""
        return [
            *([] if self.mean is None else [f"mean {self.mean:g}"]),
            *([] if self.variance is None else [f"variance {self.variance:g}"]),
            *(f"{100 * p:g} % below {value:g}" for p, value in sorted(self.quantile.items())),
            *(["symmetry"] if self.symmetric else []),
        ]

    def in_words(self) -> list[str]:
        bounds = (("at least", self.lower), ("at most", self.upper))
        return self.statements() + [f"{side} {at:g}" for side, at in bounds if at is not None]

    def _centres(self) -> list[float]:
        pairs = itertools.combinations_with_replacement(self.quantile.items(), 2)
        implied = [(a + b) / 2 for (p, a), (q, b) in pairs if math.isclose(p + q, 1)]
        return ([] if self.mean is None else [self.mean]) + (implied if self.symmetric else [])

    @model_validator(mode="before")
    @classmethod
    def _no_median(cls, given: object) -> object:
        """Or the unknown key would be taken for a misspelt mean."""
        if isinstance(given, dict) and "median" in given:
            raise InputError("write a median of 1200 as quantile: {0.5: 1200}", key="median")
        return given

    @model_validator(mode="after")
    def _agrees_with_itself(self) -> Self:
        lower, upper = self.bounds
        if lower >= upper:
            raise InputError(f"must be above the lower bound, {lower:g}", key="upper")
        between = f"must lie between the bounds, {lower:g} and {upper:g}"
        if self.mean is not None and not lower < self.mean < upper:
            raise InputError(f"{self.mean:g} {between}", key="mean")
        for share, value in self.quantile.items():
            if not 0 < share < 1:
                problem = f"the share {share:g} must lie between 0 and 1; the median's is 0.5"
                raise InputError(problem, key="quantile")
            if not lower < value < upper:
                raise InputError(f"{value:g} {between}", key="quantile")
        for (p, a), (q, b) in itertools.pairwise(sorted(self.quantile.items())):
            if a >= b:
                problem = f"the value for {q:g} must be above that for {p:g}, which is {a:g}"
                raise InputError(problem, key="quantile")
        centres = self._centres()
        if other := [each for each in centres if not math.isclose(each, centres[0])]:
            raise InputError(
                f"the mean and the quantiles put the centre at both {centres[0]:g} and "
                f"{other[0]:g}; correct one of them",
                key="symmetric",
            )
        return self


NO_PRIOR = PriorKnowledge()


def reweight(values: ArrayLike, weights: ArrayLike | None, prior: PriorKnowledge) -> Floats:
    """Weights, summing to 1, as near to `weights` as the known mean, variance and quantiles allow.

    Weights cannot make a sample symmetric: `with_prior` and `parzen.fit_density` do that too.
    InputError says why no weights will do. That depends on the values that have weight, not on
    how much, so a Bayesian bootstrap fails only if its sample does. `check_prior`
    also refuses what is possible but too unlikely.

    >>> reweight([1, 2, 4], None, PriorKnowledge(mean=2)).round(3)
    array([0.444, 0.333, 0.222])
    """
    values, base = as_sample(values, weights)
    held = base > 0
    _check_bounds(values[held], prior)
    result = np.zeros(len(values))
    found = tilt_to_prior(values[held], base[held], prior)
    if found is None:
        raise _contradiction(values[held], prior)
    result[held] = found.weights
    return result


def with_prior(
    values: ArrayLike, weights: ArrayLike | None, prior: PriorKnowledge
) -> tuple[Floats, Floats]:
    """Values and weights that agree with all of the prior. Symmetry adds the mirror images."""
    values, base = as_sample(values, weights)
    values, base = values[base > 0], base[base > 0]
    if not prior.symmetric:
        return values, reweight(values, base, prior)
    _check_bounds(values, prior)
    for centre in _possible_centres(values, base, prior):
        both = np.concatenate([values, np.clip(2 * centre - values, *prior.bounds)])
        if found := _tilt_about(centre, both, np.tile(base / 2, 2), prior):
            return both, found.weights
    raise _contradiction(values, prior)


def as_sample(values: ArrayLike, weights: ArrayLike | None) -> tuple[Floats, Floats]:
    """Arrays, with weights that sum to 1. None gives equal ones."""
    numbers = np.asarray(values, dtype=float)
    base = np.ones(len(numbers)) if weights is None else np.asarray(weights, dtype=float)
    return numbers, base / base.sum()


def moments(values: Floats, weights: Floats) -> tuple[float, float]:
    """Mean and variance. Those of a constant are exact."""
    mean = float(values[0] + weights @ (values - values[0]))
    return mean, float(weights @ (values - mean) ** 2)


def quantile_conditions(prior: PriorKnowledge, centre: float) -> list[tuple[float, float]]:
    """Each known (share, value), and its mirror image under symmetry."""
    known = list(prior.quantile.items())
    mirrored = [(1 - share, 2 * centre - value) for share, value in known if share != 0.5]
    return known + (mirrored if prior.symmetric else [])


def tilt_to_prior(values: Floats, base: Floats, prior: PriorKnowledge) -> Tilt | None:
    """Empirical likelihood under the prior. A variance without a mean takes the likeliest mean."""
    if prior.centre is not None or prior.variance is None:
        return _tilt_about(prior.centre, values, base, prior)
    for mean in _nearest_first(moments(values, base)[0], values.min(), values.max()):
        if best := _tilt_about(mean, values, base, prior):
            break
    else:
        return None
    # The divergence falls along the first multiplier, and is roughly quadratic in the mean.
    reach = math.sqrt(prior.variance)
    for _ in range(12):
        step = reach * float(np.clip(best.multipliers[0], -1, 1))
        if abs(step) < 1e-3 * math.sqrt(prior.variance):
            break
        trial = _tilt_about(mean + step, values, base, prior)
        if trial and trial.divergence < best.divergence:
            mean, best = mean + step, trial
        else:
            reach /= 3
    return best


def _tilt_about(
    mean: float | None, values: Floats, base: Floats, prior: PriorKnowledge
) -> Tilt | None:
    columns = []
    if mean is not None:
        scale = math.sqrt(prior.variance or moments(values, base)[1]) or 1.0
        columns.append((values - mean) / scale)
        if np.abs(columns[0]).max() > 1e30:
            return None
        if prior.variance is not None:
            columns.append(columns[0] ** 2 - 1)
    quantiles = prior.quantile.items() if mean is None else quantile_conditions(prior, mean)
    # A value on the quantile counts half, as it will once it is smoothed.
    slack = 1e-9 * np.ptp(values)
    for share, value in quantiles:
        below = np.where(np.abs(values - value) <= slack, 0.5, values < value)
        columns.append(below - share)
    return tilt(base, np.array(columns).reshape(-1, len(values)).T)


def _nearest_first(estimate: float, low: float, high: float) -> list[float]:
    others = np.linspace(low, high, 41)[1:-1]
    return [min(max(estimate, low), high), *others[np.argsort(np.abs(others - estimate))]]


def _possible_centres(values: Floats, base: Floats, prior: PriorKnowledge) -> list[float]:
    """Centres about which no mirror image crosses a bound, the likeliest first."""
    lower, upper = prior.bounds
    low, high = (values.max() + lower) / 2, (values.min() + upper) / 2
    if prior.centre is None:
        return _nearest_first(
            moments(values, base)[0], max(low, values.min()), min(high, values.max())
        )
    if not low <= prior.centre <= high:
        value, bound = (values.max(), lower) if prior.centre < low else (values.min(), upper)
        raise InputError(
            f"symmetry about {prior.centre:g} contradicts the data: the mirror image of {value:g} "
            f"is beyond the bound {bound:g}; drop the symmetry or move the bound",
            key="symmetric",
        )
    return [prior.centre]


def _check_bounds(values: Floats, prior: PriorKnowledge) -> None:
    lower, upper = prior.bounds
    for key, bound, beyond, farthest in (
        ("lower", lower, values < lower, values.min()),
        ("upper", upper, values > upper, values.max()),
    ):
        if beyond.any():
            raise InputError(
                f"the bound {bound:g} contradicts the data, which go to {farthest:g} "
                f"({beyond.sum()} beyond it); move the bound or correct the data",
                key=key,
            )


def _contradiction(values: Floats, prior: PriorKnowledge) -> InputError:
    low, high = values.min(), values.max()
    cure = "check the figure and its unit, or leave it out"
    places = [("quantile", value) for value in prior.quantile.values()]
    for key, value in ([] if prior.mean is None else [("mean", prior.mean)]) + places:
        if not low < value < high:
            problem = f"{value:g} contradicts the data, which all lie from {low:g} to {high:g}"
            return InputError(f"{problem}; {cure}", key=key)
    if prior.variance is not None:
        mean = (low + high) / 2 if prior.centre is None else prior.centre
        most = (mean - low) * (high - mean)
        if prior.symmetric:
            most = max(mean - low, high - mean) ** 2
        if prior.variance >= most:
            return InputError(
                f"{prior.variance:g} contradicts the data: values from {low:g} to {high:g} cannot "
                f"have a variance above {most:.4g} about a mean of {mean:g}; {cure}",
                key="variance",
            )
    return InputError(
        f"the knowledge contradicts the data: no weighting of the {len(values)} values from "
        f"{low:g} to {high:g} has {' and '.join(prior.statements())}; {cure}"
    )
