"""A named distribution fitted to lives by maximum likelihood, and resamples of its parameters.

Resamples come from the posterior under a prior that is flat in the location and in the logarithm
of the spread. For complete data, such intervals have exactly their stated coverage.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import optimize, special, stats

from agent.analysis.system.lifetimes.families import Family
from agent.analysis.system.lifetimes.life_data import LifeData
from agent.analysis.system.lifetimes.lives import Parametric
from agent.core.arrays import Floats
from agent.core.errors import InputError

_PROPOSALS = 3000
_TERMS_A_ROUND = 10_000_000
_TERMS_AT_ONCE = 200_000
_WIDEST_LOG_SPREAD = 20.0
_NARROWEST_LOG_SPREAD = 1e-6
_TAIL_DEGREES = 4


@dataclass(frozen=True)
class Fit:
    """A maximum-likelihood fit, with resamples of its parameters."""

    life: Parametric
    log_likelihood: float


@dataclass(frozen=True)
class _Likelihood:
    """In coordinates that stay nearly independent under heavy censoring.

    The first is the normal score of a typical failure's age, and the second the logarithm of the
    spread. A uniform distribution has its two ends instead.
    """

    family: Family
    data: LifeData

    @cached_property
    def failure_moments(self) -> tuple[float, float]:
        ages, counts = self.data.ages[self.data.failed], self.data.count[self.data.failed]
        places = np.log(ages) if self.family.logarithmic else ages
        mean = np.average(places, weights=counts)
        return float(mean), float(np.sqrt(np.average((places - mean) ** 2, weights=counts)))

    @cached_property
    def mean_entry(self) -> float:
        return float(np.average(self.data.entry, weights=self.data.count))

    def starts(self) -> Floats:
        if self.family.name == "uniform":
            return np.array([[0.5 * self.data.low.min() / self.data.oldest, 1.5]])
        scores = np.linspace(-6, 3, 10)
        if self.family.name == "exponential":
            return scores[:, None]
        return np.array([(score, log) for score in scores for log in (-4, -2, 0, 1, 2, 4, 7)])

    def parameters(self, points: Floats) -> tuple[Floats, Floats, Floats]:
        """Location, spread and the logarithm of the prior, for each row of coordinates."""
        family, score = self.family, points[:, 0]
        if family.name == "uniform":
            low, spread = score * self.data.oldest, (points[:, 1] - score) * self.data.oldest
            return low, spread, np.where((low >= 0) & (spread > 0), -np.log(spread), -np.inf)
        centre, deviation = self.failure_moments
        spread = np.ones(len(points))
        if family.name != "exponential":
            spread = np.exp(points[:, 1]) * (1 if family.spread_is_shape else deviation)
        z = family.z_outlived_by(special.ndtr(-score), spread)
        prior = np.log(family.unit(spread)) - score**2 / 2 - family.z_log_density(z, spread)
        width = spread**-0.5 if family.spread_is_shape else spread
        width = width if family.logarithmic else width / self.data.oldest
        prior[(width > _WIDEST_LOG_SPREAD) | (width < _NARROWEST_LOG_SPREAD)] = -np.inf
        location = centre - family.unit(spread) * z
        if family.name != "exponential" and self.data.entry.any():
            # Late entry also fits distributions under which nearly all units fail before entry,
            # which makes the posterior improper. Dividing by the hazard before entry mends that.
            prior -= np.log1p(-family.log_survival(self.mean_entry, location, spread))
        return location, spread, prior

    def __call__(self, points: Floats, *, with_prior: bool = False) -> Floats:
        location, spread, prior = self.parameters(points)
        step = max(1, _TERMS_AT_ONCE // len(self.data.low))
        parts = (slice(start, start + step) for start in range(0, len(points), step))
        total = np.concatenate([self._sum(location[p, None], spread[p, None]) for p in parts])
        possible = np.isfinite(total + prior)
        return np.where(possible, total + (prior if with_prior else 0), -np.inf)

    def _sum(self, location: Floats, spread: Floats) -> Floats:
        data, exact = self.data, self.data.exact
        total = self.family.log_density(data.low[exact], location, spread) @ data.count[exact]
        if not exact.all():
            low, high = data.low[~exact], data.high[~exact]
            terms = np.where(low > 0, self.family.log_survival(low, location, spread), 0)
            ended = np.isfinite(high)
            after = self.family.log_survival(high[ended], location, spread)
            terms[:, ended] += np.log(-np.expm1(after - terms[:, ended]))
            total += terms @ data.count[~exact]
        if (late := data.entry > 0).any():
            total -= self.family.log_survival(data.entry[late], location, spread) @ data.count[late]
        return total


def fit(
    family: Family, data: LifeData, resamples: int, rng: np.random.Generator, slack: float = 1e-11
) -> Fit:
    """The search stops within about `slack` of the greatest log-likelihood."""
    likelihood = _Likelihood(family, data)
    one_age_would_do = data.low.max() <= data.high.min()
    if family.name != "exponential" and (one_age_would_do or np.ptp(data.ages[data.failed]) == 0):
        raise InputError(
            "the data cannot show how lives spread, which takes failures at two or more different "
            "ages; add data, write fit: exponential, or give a named distribution"
        )
    with np.errstate(all="ignore"):
        best = _maximum(likelihood, slack)
        widths = _widths(likelihood, best)
        if not np.isfinite(widths).all():
            raise InputError(
                f"the data does not settle the parameters of a {family.name} distribution; add "
                "lives with closer ages of failure, or give a named distribution"
            )
        points = np.vstack([best, _posterior(likelihood, best, widths, resamples, rng)])
        location, spread, _ = likelihood.parameters(points)
        return Fit(Parametric(family, location, spread), float(likelihood(best[None])[0]))


def _maximum(likelihood: _Likelihood, slack: float) -> Floats:
    starts = likelihood.starts()
    best = starts[likelihood(starts).argmax()]
    # The simplex can collapse early at the edge of a uniform, so there it starts again.
    for size in (0.3, 0.03, 0.003) if likelihood.family.name == "uniform" else (0.5,):
        simplex = best + size * np.vstack([np.zeros(len(best)), np.eye(len(best))])
        best = optimize.minimize(
            lambda point: -likelihood(point[None])[0],
            best,
            method="Nelder-Mead",
            options={"initial_simplex": simplex, "xatol": 0.03, "fatol": slack},
        ).x
    return np.asarray(best)


def _widths(likelihood: _Likelihood, best: Floats) -> Floats:
    """At what distance on each axis the log-likelihood falls by 0.5; infinite if it never does."""
    steps = np.geomspace(1e-7, 8, 28)
    top = likelihood(best[None])[0]
    widths = np.zeros(len(best))
    for axis, direction in enumerate(np.eye(len(best))):
        for sign in (-1, 1):
            points = best + sign * steps[:, None] * direction
            fallen = likelihood(points) < top - 0.5
            first = int(fallen.argmax())
            allowed = np.isfinite(likelihood.parameters(points)[2][first])
            settled = fallen.any() and (allowed or likelihood.family.name == "uniform")
            widths[axis] = max(widths[axis], steps[first] if settled else np.inf)
    return widths


def _posterior(
    likelihood: _Likelihood, centre: Floats, widths: Floats, count: int, rng: np.random.Generator
) -> Floats:
    """Importance sampling from a Student distribution, which is refitted to the weights twice."""
    proposals = int(np.clip(_TERMS_A_ROUND // len(likelihood.data.low), 300, _PROPOSALS))
    root = np.diag(widths)
    student = stats.multivariate_t(np.zeros(len(centre)), df=_TAIL_DEGREES)
    for size in (proposals // 3, proposals // 3, proposals):
        standard = student.rvs(size, random_state=rng).reshape(size, -1)
        points = centre + standard @ root.T
        weights = special.softmax(likelihood(points, with_prior=True) - student.logpdf(standard))
        centre = weights @ points
        covariance = (weights * (points - centre).T) @ (points - centre)
        root = np.linalg.cholesky(covariance + 0.05 * root @ root.T)
    picks = np.searchsorted(weights.cumsum(), (np.arange(count) + rng.random()) / count)
    return np.asarray(points[rng.permutation(np.minimum(picks, proposals - 1))])
