"""Whether a sample could have come from a distribution with the known properties."""

import math

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from agent.analysis.generators.likelihood import Floats
from agent.analysis.generators.prior import Prior, as_sample, moments, tilt_to_prior, with_prior
from agent.errors import InputError

REFUSED_BELOW = 1e-4
DOUBTED_BELOW = 0.01


def check_prior(
    values: ArrayLike, weights: ArrayLike | None, prior: Prior, sample_size: float
) -> str | None:
    """Refuse knowledge that contradicts the sample. Returns a warning if it is only doubtful.

    `sample_size` is the number of independent observations behind the weights.
    """
    with_prior(values, weights, prior)
    values, base = as_sample(values, weights)
    values, base = values[base > 0], base[base > 0]
    p_value = _p_of_figures(values, base, prior, sample_size)
    if prior.symmetric:
        p_value = min(p_value, _p_of_symmetry(values, base, prior, sample_size))
    if p_value >= DOUBTED_BELOW:
        return None
    claim = f"the knowledge ({', '.join(prior.statements())})"
    chance = f"p = {p_value:.1g}" if p_value > 1e-12 else "p < 1e-12"
    evidence = f"the data, which have {_observed(values, base, prior)} ({chance})"
    if p_value < REFUSED_BELOW:
        raise InputError(f"{claim} contradicts {evidence}; correct it, or leave it out")
    return f"{claim} is used, but fits badly with {evidence}"


def _p_of_figures(values: Floats, base: Floats, prior: Prior, size: float) -> float:
    """The empirical likelihood ratio, against F: χ² refuses too many small samples."""
    count = (prior.mean is not None) + (prior.variance is not None) + len(prior.quantile)
    if not 0 < count < size - 1:
        return 1.0
    found = tilt_to_prior(values, base, prior.model_copy(update={"symmetric": False}))
    if found is None:
        return 1.0  # it takes the mirror images to meet the figures, so symmetry's test decides
    statistic = 2 * size * max(found.divergence, 0) * (size - count) / (count * (size - 1))
    return float(special.fdtrc(count, size - count, statistic))


def _p_of_symmetry(values: Floats, base: Floats, prior: Prior, size: float) -> float:
    """The score test n·ψ̄ᵀΛ⁻¹ψ̄ for two odd functions of the distance from the centre."""
    mean, variance = moments(values, base)
    distance = (values - (mean if prior.centre is None else prior.centre)) / (
        math.sqrt(variance) or 1.0
    )
    odd = np.array([distance, np.tanh(2 * distance)])
    means = odd @ base
    statistic = size * means @ np.linalg.lstsq((odd * base) @ odd.T, means)[0]
    return float(special.chdtrc(1 if prior.centre is None else 2, max(statistic, 0)))


def _observed(values: Floats, base: Floats, prior: Prior) -> str:
    mean, variance = moments(values, base)
    facts = [f"mean {mean:.4g}"]
    if prior.variance is not None:
        facts.append(f"variance {variance:.4g}")
    places = sorted(prior.quantile.values())
    if prior.symmetric and prior.centre not in places:
        places.append(mean if prior.centre is None else prior.centre)
    facts += [f"{100 * base[values < place].sum():.3g} % below {place:.4g}" for place in places]
    return ", ".join(facts)
