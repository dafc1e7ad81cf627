"""Which of the windows' histories to fit: the fastest that holds the whole drift."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from agent.core.arrays import Floats
from agent.detect.drift.projection.onset_fit import OnsetFit

FEWEST_POINTS = 8
EARLY_SHARE = 0.15
"""An onset within this share of a history's start may really lie before it."""

History = tuple[Floats, Floats]
"""Times and values, oldest first."""


def fit_drift(
    histories: Sequence[History],
    wander: float = 0.0,
    *,
    is_slow: bool = False,
    least_span: float = 0.0,
) -> tuple[OnsetFit, float]:
    """The best fit, and the standard deviation of one sample about it.

    `histories` go from fast to slow. `wander` is how far the healthy signal moves.
    One stair of a coarse sensor is no drift of its own. Nor is the upswing of a daily cycle, where
    only a slow window has seen the drift (`is_slow`) and a slower history shows it well. No
    history shorter than `least_span` is fitted if there is a longer one.
    """
    fit = fastest = OnsetFit(*histories[0], wander)
    stairs = 2 * _stair(histories[0][1])
    for times, values in histories[1:]:
        if len(times) < FEWEST_POINTS or times[0] >= fit.times[0]:
            break
        wider = OnsetFit(times, values, wander)
        if fit.span_seconds < least_span:
            fit = wider
            continue
        shows_it_well = len(times) - wider.best[1] > FEWEST_POINTS
        if _holds_the_drift(fit, wider, max(stairs, wander if is_slow and shows_it_well else 0)):
            break
        if wider.is_significant:
            fit = wider
    return fit, fastest.sigma


def _holds_the_drift(fit: OnsetFit, wider: OnsetFit, harmless: float) -> bool:
    shows_drift = fit.is_significant and bool(np.ptp(fit.curve(fit.times)) > harmless)
    if not wider.is_significant:
        return shows_drift
    if fit.has_levelled:
        # It may be one step of a longer climb.
        return bool(wider.best_onset >= fit.times[0])
    if shows_drift and wider.best_onset > fit.times[0] + EARLY_SHARE * fit.span_seconds:
        return True
    return fit.contradicts(wider, harmless) and (shows_drift or not wider.has_levelled)


def _stair(values: Floats) -> float:
    """The least distance between values, where there are only a few of them. Otherwise 0."""
    if len(distinct := set(values.tolist())) > len(values) / 4:
        return 0.0
    return min((high - low for low, high in pairwise(sorted(distinct))), default=0.0)
