"""A life distribution from data alone.

Over the ages at which units were observed, the hazard is the data's. Before and after those, and
between two failures, it follows a reference distribution: the Weibull fit in the estimate, and in
each resample a Weibull or a lognormal one, by their likelihoods. With too few failures to fit a
shape, it is exponential. Complete data has a Parzen estimate instead. Resamples are never smoothed,
since that hides much of their spread.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from agent.analysis.generators.parzen import choose_bandwidth, fit_density
from agent.analysis.generators.prior import PriorKnowledge
from agent.analysis.generators.prior_check import check_prior
from agent.analysis.system.lifetimes.families import FAMILIES
from agent.analysis.system.lifetimes.fits import fit
from agent.analysis.system.lifetimes.hazards import (
    hazards_of_exact_lives,
    hazards_of_inspected_lives,
    mean_at_risk,
)
from agent.analysis.system.lifetimes.life_data import LifeData
from agent.analysis.system.lifetimes.lives import Parametric, Tabulated
from agent.analysis.system.lifetimes.prior import apply_prior, prior_knots
from agent.core.arrays import Floats
from agent.core.errors import InputError

_LARGEST_HAZARD = 1e6
_MOST_VALUES = 100_000
_REFERENCE_SLACK = 1e-3


@dataclass(frozen=True)
class NonparametricFit:
    """A life distribution that was estimated from data alone."""

    life: Tabulated
    reference: str
    """The name of the distribution that fills the gaps in the record."""
    doubt: str | None
    """A warning, if the prior fits the data badly."""


@dataclass(frozen=True)
class _ReferenceFits:
    weibull: Parametric
    lognormal: Parametric
    is_lognormal: np.ndarray

    def hazard(self, ages: Floats) -> Floats:
        """Cumulative, with a row for each version."""
        rows = np.empty((len(self.is_lognormal), len(ages)))
        for life, used in ((self.weibull, ~self.is_lognormal), (self.lognormal, self.is_lognormal)):
            location, spread = life.location[used, None], life.spread[used, None]
            rows[used] = -life.family.log_survival(ages, location, spread)
        return np.minimum(rows, _LARGEST_HAZARD)


def life_from_data(
    data: LifeData,
    prior: PriorKnowledge,
    end_share: float,
    resamples: int,
    rng: np.random.Generator,
) -> NonparametricFit:
    prior = prior.model_copy(update={"lower": max(prior.lower or 0.0, 0.0)})
    reference = _reference_fits(data, resamples, rng)
    edges, rises = _hazards(data, reference, end_share, resamples, rng)
    try:
        return _with_prior(data, prior, reference, edges, rises)
    except InputError as error:
        raise InputError(error.problem, key=f"prior.{error.key or ''}".rstrip(".")) from None


def _with_prior(
    data: LifeData, prior: PriorKnowledge, reference: _ReferenceFits, edges: Floats, rises: Floats
) -> NonparametricFit:
    knots = [edges, _between(edges, reference), prior_knots(prior)]
    doubt = None
    if data.complete:
        doubt = check_prior(data.low, data.count, prior, data.failures)
        parzen = fit_density(data.low, data.count, prior, _bandwidth(data))
        knots.append(parzen.quantile(special.expit(np.linspace(-12, 12, 241))))
        knots.append(parzen.quantile([0, 1]))
    ages = np.unique(np.concatenate(knots))
    curves = np.exp(-_cumulative_hazard(ages, edges, rises, reference))
    curves[:, -1] = 0
    curves = apply_prior(ages, curves, data, prior)
    if data.complete:
        curves[0] = np.minimum.accumulate(1 - parzen.cdf(ages)) * (ages < parzen.quantile(1))
    return NonparametricFit(Tabulated(ages, curves), reference.weibull.family.name, doubt)


def _bandwidth(data: LifeData) -> float:
    """That of `generate`, but within the quartiles' spread, whatever a far outlier does to it."""
    copies = np.ceil(data.count * min(1, _MOST_VALUES / data.failures)).astype(int)
    values = np.repeat(data.low, copies)
    quartiles = float(np.ptp(np.quantile(values, [0.25, 0.75]))) or np.inf
    return min(choose_bandwidth(values), 1.2 * quartiles * float(len(values) ** -0.2))


def _reference_fits(data: LifeData, resamples: int, rng: np.random.Generator) -> _ReferenceFits:
    try:
        weibull = fit(FAMILIES["weibull"], data, resamples, rng, _REFERENCE_SLACK)
        lognormal = fit(FAMILIES["lognormal"], data, resamples, rng, _REFERENCE_SLACK)
    except InputError:
        if data.complete:
            raise
        weibull = lognormal = fit(FAMILIES["exponential"], data, resamples, rng, _REFERENCE_SLACK)
    chance = special.expit(lognormal.log_likelihood - weibull.log_likelihood)
    return _ReferenceFits(
        weibull.life, lognormal.life, np.append(False, rng.random(resamples) < chance)
    )


def _hazards(
    data: LifeData,
    reference: _ReferenceFits,
    end_share: float,
    resamples: int,
    rng: np.random.Generator,
) -> tuple[Floats, Floats]:
    power = 1 / float(reference.weibull.spread[0])
    if (data.exact == data.failed).all():
        edges, rises = hazards_of_exact_lives(data, power, end_share, resamples, rng)
        # Half a unit in each outer gap puts the estimate midway up Kaplan and Meier's steps.
        rises[0] = hazards_of_exact_lives(data, power, 0.5, 0, rng)[1][0]
    else:
        edges, rises = hazards_of_inspected_lives(data, resamples, rng)
    if data.oldest > edges[-1]:
        # No unit failed in this last stretch, which tells against what the reference expects there.
        stretch = np.array([edges[-1], data.oldest])
        expected = np.diff(reference.hazard(stretch))[:, 0]
        scale = expected / (1 + expected * mean_at_risk(data, stretch, power))
        rise = np.append(np.log1p(scale[0]) / 2, rng.gamma(end_share, scale[1:]))
        edges, rises = np.append(edges, data.oldest), np.column_stack([rises, rise])
    return edges, rises


def _between(edges: Floats, reference: _ReferenceFits) -> Floats:
    """Further knots: before the first edge, within wide cells, and far into the tail."""
    first, last = edges[edges > 0][0], edges[-1]
    reach = float(np.clip(reference.weibull.spread[0], 1e-6, 2))
    outward = np.geomspace(0.02, 60, 48) * reach
    head, tail = first * np.exp(-outward[outward < 25]), last * np.exp(outward[outward < 25])
    return np.concatenate([[0], head, np.linspace(first, last, 60), tail])


def _cumulative_hazard(
    ages: Floats, edges: Floats, rises: Floats, reference: _ReferenceFits
) -> Floats:
    guided = reference.hazard(ages)
    steps = np.diff(guided, axis=1)
    at = np.searchsorted(ages, edges)
    seen, sizes = slice(at[0], at[-1]), np.diff(at)
    # Where the reference has no hazard to share out, the cell's rise is spread evenly.
    weights = np.maximum(steps[:, seen], 0) + 1e-30 * np.diff(ages / ages[-1])[seen]
    totals = np.add.reduceat(weights, at[:-1] - at[0], axis=1)
    steps[guided[:, :-1] >= _LARGEST_HAZARD] = _LARGEST_HAZARD
    steps[:, seen] = weights * np.repeat(rises / totals, sizes, axis=1)
    return np.column_stack([np.zeros(len(steps)), steps.cumsum(axis=1)])
