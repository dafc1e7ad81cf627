"""Each column's own smooth distribution, with what is known of it."""

from collections.abc import Callable, Sequence

import numpy as np

from agent.analysis.generators.parzen import KernelDensity, fit_density
from agent.analysis.generators.prior import PriorKnowledge
from agent.analysis.generators.prior_check import check_prior
from agent.core.arrays import Floats


def fit_marginal(
    values: Floats,
    prior: PriorKnowledge,
    remark: Callable[[str], None],
    *,
    sample_size: float,
    bandwidth: float | None = None,
) -> KernelDensity:
    """Refuses knowledge that contradicts the values. With no negative value, none is drawn."""
    if prior.lower is None and _zero_is_a_bound(values, prior):
        free = _checked(values, prior, remark, sample_size, bandwidth)
        if free.quantile(0) >= 0:
            return free
        bounded = prior.model_copy(update={"lower": 0.0})
        if not prior.symmetric or values.max() <= 2 * free.mean:
            remark("no value is negative, so no draw is; give a lower bound to change that")
            return fit_density(values, None, bounded, bandwidth)
        remark("no value is negative, but by symmetry some draws are; a lower bound forbids it")
        return free
    return _checked(values, prior, remark, sample_size, bandwidth)


def from_shares(marginals: Sequence[KernelDensity], shares: Floats) -> Floats:
    """Values from their places, 0 to 1, in each variable's distribution (the last axis)."""
    return np.stack([each.quantile(shares[..., k]) for k, each in enumerate(marginals)], axis=-1)


def _zero_is_a_bound(values: Floats, prior: PriorKnowledge) -> bool:
    known = [
        each for each in (prior.mean, prior.upper, *prior.quantile.values()) if each is not None
    ]
    return bool(values.min() >= 0) and all(each > 0 for each in known)


def _checked(
    values: Floats,
    prior: PriorKnowledge,
    remark: Callable[[str], None],
    sample_size: float,
    bandwidth: float | None,
) -> KernelDensity:
    if doubt := check_prior(values, None, prior, sample_size):
        remark(doubt)
    return fit_density(values, None, prior, bandwidth)
