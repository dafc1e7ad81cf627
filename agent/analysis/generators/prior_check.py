"""Whether a sample could have come from a distribution with the known properties."""

import math

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from agent.analysis.generators.prior import (
    PriorKnowledge,
    as_sample,
    moments,
    tilt_to_prior,
    with_prior,
)
from agent.core.arrays import Floats
from agent.core.errors import InputError

REFUSED_BELOW = 1e-4
DOUBTED_BELOW = 0.01


def check_prior(
    values: ArrayLike, weights: ArrayLike | None, prior: PriorKnowledge, sample_size: float
) -> str | None:
    """Refuse knowledge that contradicts the sample. Returns a warning if it is only doubtful.

    `sample_size` is the number of independent observations behind the weights.
    """
    centre = moments(*with_prior(values, weights, prior))[0]
    values, base = as_sample(values, weights)
    values, base = values[base > 0], base[base > 0]
    p_value = _p_of_figures(values, base, prior, sample_size)
    if prior.symmetric:
        p_value = min(p_value, _p_of_symmetry(values, base, centre, sample_size))
    if p_value >= DOUBTED_BELOW:
        return None
    claim = f"the knowledge ({', '.join(prior.statements())})"
    chance = f"p = {p_value:.1g}" if p_value > 1e-12 else "p < 1e-12"
    evidence = f"the data, which have {_observed(values, base, prior, centre)} ({chance})"
    if p_value < REFUSED_BELOW:
        raise InputError(f"{claim} contradicts {evidence}; correct it, or leave it out")
    return f"{claim} is used, but fits badly with {evidence}"


def _p_of_figures(values: Floats, base: Floats, prior: PriorKnowledge, size: float) -> float:
    """The empirical likelihood ratio, against F: χ² refuses too many small samples."""
    count = (prior.mean is not None) + (prior.variance is not None) + len(prior.quantile)
    if not 0 < count < size - 1:
        return 1.0
    found = tilt_to_prior(values, base, prior.model_copy(update={"symmetric": False}))
    if found is None:
        return 1.0  # it takes the mirror images to meet the figures, so symmetry's test decides
    statistic = 2 * size * max(found.divergence, 0) * (size - count) / (count * (size - 1))
    p_value = float(special.fdtrc(count, size - count, statistic))
    variance = moments(values, base)[1]
    if prior.variance is None or prior.variance <= variance:
        return p_value
    # A small sample often misses a long tail. So a large variance stands if a sample with the
    # kurtosis of an exponential, whose variance has size / 4 degrees of freedom, could hide it.
    hidden = float(special.chdtr(size / 4, size / 4 * variance / prior.variance))
    others = _p_of_figures(values, base, prior.model_copy(update={"variance": None}), size)
    return max(p_value, min(hidden, others))


def _p_of_symmetry(values: Floats, base: Floats, centre: float, size: float) -> float:
    """The score test n·ψ̄ᵀΛ⁻¹ψ̄ for two odd functions of the distance from the centre."""
    mean, variance = moments(values, base)
    distance = (values - centre) / (math.sqrt(variance) or 1.0)
    odd = np.array([distance, np.tanh(2 * distance)])
    means = odd @ base
    statistic = size * means @ np.linalg.lstsq((odd * base) @ odd.T, means)[0]
    fitted = abs(centre - mean) <= 1e-6 * math.sqrt(variance)
    return float(special.chdtrc(1 if fitted else 2, max(statistic, 0)))


def _observed(values: Floats, base: Floats, prior: PriorKnowledge, centre: float) -> str:
    mean, variance = moments(values, base)
    facts = [f"mean {mean:.4g}"]
    if prior.variance is not None:
        facts.append(f"variance {variance:.4g}")
    places = sorted(prior.quantile.values())
    if prior.symmetric and 0.5 not in prior.quantile:
        places.append(centre)
    facts += [f"{100 * base[values < place].sum():.3g} % below {place:.4g}" for place in places]
    return ", ".join(facts)
