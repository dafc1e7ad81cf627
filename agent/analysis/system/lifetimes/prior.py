"""Prior knowledge, applied to every version of a survival curve that came from data alone."""

import numpy as np

from agent.analysis.generators.prior import PriorKnowledge, reweight
from agent.analysis.system.lifetimes.life_data import LifeData
from agent.core.arrays import Floats
from agent.core.errors import InputError

_LEAST_HIDDEN = 0.05
_LONGEST_STRETCH = 20
_CURE = "check the figure and its unit, or leave it out"


def prior_knots(prior: PriorKnowledge) -> Floats:
    """The ages at which a curve needs a knot to meet the prior exactly."""
    ages = np.array([*prior.bounds, *prior.quantile.values()])
    if prior.symmetric and prior.centre is not None:
        ages = np.append(ages, 2 * prior.centre - ages)
    return np.asarray(ages[np.isfinite(ages) & (ages >= 0)])


def apply_prior(ages: Floats, curves: Floats, data: LifeData, prior: PriorKnowledge) -> Floats:
    if prior.bounds == (0, np.inf) and not prior.statements():
        return curves
    _check_bounds(data, prior)
    middles = (ages[:-1] + ages[1:]) / 2
    allowed = (middles > prior.bounds[0]) & (middles < prior.bounds[1])
    if data.running:
        curves = _tail_stretched(ages, curves, data.oldest, prior)
    masses = -np.diff(curves)
    # A bound squeezes what is assumed beyond the record, and leaves the recorded shares alone.
    for outer in (middles > data.oldest, middles < data.high.min()):
        kept = (masses + 1e-30 * np.diff(ages / ages[-1])) * (allowed & outer)
        if kept.any():
            masses[:, outer] = (_normalised(kept) * (masses @ outer)[:, None])[:, outer]
    masses = _normalised(masses * allowed)
    if not data.complete:
        _check_figures(middles, masses, prior)
    if prior.symmetric:
        masses = _normalised(np.array([_mirrored(ages, row, prior) for row in masses]) * allowed)
    if prior.centre is not None or prior.variance is not None or prior.quantile:
        masses = _reweighted(middles, masses, data, prior)
    remaining = masses[:, ::-1].cumsum(axis=1)[:, ::-1]
    return np.column_stack([remaining / remaining[:, :1], np.zeros(len(masses))])


def _tail_stretched(ages: Floats, curves: Floats, oldest: float, prior: PriorKnowledge) -> Floats:
    """A hidden tail is only assumed, so it gives way to a known mean or late quantile first."""
    start = int(np.searchsorted(ages, oldest))
    beyond, tails = ages[start:] - oldest, curves[:, start:]
    share, age = max(prior.quantile.items(), default=(0, 0))
    if tails[0, 0] < _LEAST_HIDDEN or (prior.centre is None and age <= oldest):
        return curves
    if prior.centre is not None:
        assumed = np.trapezoid(tails, beyond)
        wanted = prior.centre - np.trapezoid(curves, ages) + assumed
    else:
        assumed = np.array([np.interp(share - 1, -tail, beyond) for tail in tails])
        wanted = np.full(len(tails), age - oldest)
    stretches = np.clip(wanted / np.maximum(assumed, 1e-9 * oldest), 1e-9, _LONGEST_STRETCH)
    tails = np.array(
        [np.interp(beyond / k, beyond, t) for k, t in zip(stretches, tails, strict=True)]
    )
    tails[:, -1] = 0
    return np.column_stack([curves[:, :start], tails])


def _normalised(masses: Floats) -> Floats:
    return np.asarray(masses / masses.sum(axis=1, keepdims=True))


def _check_bounds(data: LifeData, prior: PriorKnowledge) -> None:
    lower, upper = prior.bounds
    if (shortest := data.high.min()) < lower:
        problem = f"{lower:g} contradicts the data, in which a unit failed by {shortest:g}"
        raise InputError(f"{problem}; {_CURE}", key="lower")
    if (longest := data.low.max()) > upper:
        problem = f"{upper:g} contradicts the data, in which a unit lasted {longest:g}"
        raise InputError(f"{problem}; {_CURE}", key="upper")


def _check_figures(middles: Floats, masses: Floats, prior: PriorKnowledge) -> None:
    """A figure that lies beyond that of every resample contradicts censored data."""
    means = masses @ middles
    figures = [
        ("mean", "a mean", prior.centre, means),
        ("variance", "a variance", prior.variance, masses @ middles**2 - means**2),
        *(
            ("quantile", f"a share below {age:g}", share, masses @ (middles < age))
            for share, age in prior.quantile.items()
        ),
    ]
    for key, what, known, values in figures:
        if known is not None and not 0.98 * values.min() <= known <= 1.02 * values.max():
            allowed = f"{what} from {values.min():.4g} to {values.max():.4g}"
            raise InputError(
                f"{known:g} contradicts the data, which allow {allowed}; {_CURE}", key=key
            )


def _mirrored(ages: Floats, masses: Floats, prior: PriorKnowledge) -> Floats:
    """The masses and their mirror image, without what the image would put below zero."""
    centre = masses @ (ages[:-1] + ages[1:]) / 2 if prior.centre is None else prior.centre
    below = np.append(0, masses.cumsum())
    image = -np.diff(np.interp(2 * centre - ages, ages, below))
    return np.asarray(np.maximum(image, 0) + masses * (ages[:-1] < 2 * centre))


def _reweighted(middles: Floats, masses: Floats, data: LifeData, prior: PriorKnowledge) -> Floats:
    """By empirical likelihood. A resample that cannot meet the prior gives way to one that can."""
    known = max([data.oldest, *prior.quantile.values()])
    beyond = int(np.searchsorted(middles, known))
    results = []
    for version, row in enumerate(masses):
        # The far tail moves as one, or a tiny mass out there could meet any mean at no cost.
        far = np.count_nonzero(row[::-1].cumsum() > 1 / (data.failures + data.running))
        group = np.minimum(np.arange(len(row)), max(beyond, int(far)))
        weights = np.bincount(group, row)
        held = weights > 1e-12
        values = np.bincount(group, row * middles)[held] / weights[held]
        change = np.zeros(len(weights))
        try:
            change[held] = reweight(values, weights[held], prior) / weights[held]
            results.append(row * change[group])
        except InputError:
            if version == 0:
                raise
    return np.resize(results, masses.shape)
