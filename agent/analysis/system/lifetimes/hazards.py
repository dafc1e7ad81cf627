"""The hazard that lives show, cell by cell, with no distribution assumed.

Both `hazards_of` functions return the cells' edges and the rise in cumulative hazard across each
cell, with a row for the estimate and one for each resample. The cells run from the earliest age on
record to the last failure.
"""

import numpy as np
from scipy import sparse, special

from agent.analysis.system.lifetimes.life_data import LifeData
from agent.core.arrays import Floats

MOST_CELLS = 300
MOST_INSPECTION_CELLS = 60
_SINGLE_CELLS_AT_EACH_END = 50
_INSTANT = 1e-9
_MOST_ROUNDS = 300


def hazards_of_exact_lives(
    data: LifeData, power: float, end_share: float, resamples: int, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """Between two failures the hazard rises by an exponential variable over the units at risk.

    For complete data that is the true law of the order statistics: a Bayesian bootstrap over the
    n + 1 gaps. The two outer gaps count `end_share` each. Tied failures make a step.
    """
    times, same = np.unique(data.low[data.failed], return_inverse=True)
    ties = np.bincount(same, data.count[data.failed]) - 1
    edges = np.append(data.entry.min(), times)
    outer = 1 - end_share
    present = _count_below(data.entry, data.count, times) - _count_below(
        data.low, data.count, times
    )
    at_risk = np.maximum(mean_at_risk(data, edges, power), 1) - outer
    first = np.append(end_share, np.ones(len(times) - 1))
    many, few = present - outer, present - outer - ties
    means = np.column_stack([first / at_risk, special.digamma(many) - special.digamma(few)])
    variances = np.column_stack(
        [first / at_risk**2, special.polygamma(1, few) - special.polygamma(1, many)]
    )
    before = np.maximum(times * (1 - _INSTANT), (edges[:-1] + times) / 2)
    ends = np.column_stack([np.where(ties > 0, before, times), times])
    used = means > 0
    ends, means, variances = ends[used], means[used], variances[used]

    last = _kept(len(ends))
    starts = np.append(0, last[:-1] + 1)
    means, variances = np.add.reduceat(means, starts), np.add.reduceat(variances, starts)
    shape, scale = means**2 / variances, variances / means
    rises = np.vstack([shape * np.log1p(scale), rng.gamma(shape, scale, (resamples, len(last)))])
    return np.append(edges[0], ends[last]), rises


def plotting_positions(data: LifeData) -> tuple[Floats, Floats]:
    """The ages of exact failures, and the survival after each by Herd and Johnson's mean ranks."""
    times, same = np.unique(data.low[data.failed], return_inverse=True)
    entered = _count_below(data.entry, data.count, times)
    failures = np.bincount(same, data.count[data.failed])
    at_risk = np.maximum(entered - _count_below(data.low, data.count, times), failures)
    return times, np.cumprod(1 - failures / (at_risk + 1))


def mean_at_risk(data: LifeData, edges: Floats, power: float) -> Floats:
    """The mean number of units at risk in each cell, with time measured as age to `power`."""
    moments, at = np.unique(np.concatenate([data.entry, data.low, edges]), return_inverse=True)
    changes = np.concatenate([data.count, -data.count, np.zeros(len(edges))])
    on_watch = np.bincount(at, changes).cumsum()[:-1]
    cell = np.searchsorted(edges, moments[:-1], side="right") - 1
    inside = (cell >= 0) & (cell < len(edges) - 1)
    cell, cell_end = cell[inside], edges[cell[inside] + 1]
    spans = (moments[1:][inside] / cell_end) ** power - (moments[:-1][inside] / cell_end) ** power
    spans = np.maximum(spans, 1e-300)
    return np.asarray(np.bincount(cell, spans * on_watch[inside]) / np.bincount(cell, spans))


def _count_below(ages: Floats, counts: Floats, limits: Floats) -> Floats:
    order = np.argsort(ages)
    return np.asarray(np.append(0, counts[order].cumsum())[np.searchsorted(ages[order], limits)])


def _kept(cells: int) -> np.ndarray:
    """The last of each run of cells that act as one. The tails keep their detail."""
    ends = np.arange(min(cells, _SINGLE_CELLS_AT_EACH_END))
    even = np.linspace(0, cells - 1, min(cells, MOST_CELLS)).round().astype(int)
    return np.unique(np.concatenate([ends, even, cells - 1 - ends]))


def hazards_of_inspected_lives(
    data: LifeData, resamples: int, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """Turnbull's estimate, by EM, under the weights of a Bayesian bootstrap of the units.

    Resamples get half a unit that fails first and half a unit that outlasts all, as in Jeffreys's
    interval. Without them, an interval in which no unit failed would seem certain to be safe.
    """
    failed = data.failed
    ages = np.concatenate([data.low[failed], data.high[failed], [data.entry.min()]])
    edges = np.unique(ages)
    if len(edges) > MOST_INSPECTION_CELLS:
        shares = np.linspace(0, 1, MOST_INSPECTION_CELLS)
        edges = np.unique(np.quantile(ages, shares, method="nearest"))
    cells = len(edges) - 1
    # A unit is at risk in a cell if it was under observation at the cell's middle.
    middles = (edges[:-1] + edges[1:]) / 2
    high = np.searchsorted(edges, data.high)
    low = np.minimum(np.searchsorted(edges, data.low, side="right") - 1, high - 1)
    low = np.where(failed, low, np.searchsorted(middles, data.low))
    entry = np.minimum(np.searchsorted(middles, data.entry), low)
    rows, same = np.unique(np.column_stack([entry, low, high]), axis=0, return_inverse=True)
    counts = np.bincount(same, data.count)
    weights = np.column_stack([counts, rng.gamma(counts, size=(resamples, len(counts))).T])
    unseen = np.column_stack([np.zeros(2), rng.gamma(0.5, size=(2, resamples))])
    weights = np.vstack([weights, unseen])
    entry, low, high = np.vstack([rows, (0, 0, 1), (0, cells, cells + 1)]).T
    ended = high <= cells

    def totals(index: np.ndarray) -> sparse.csr_array:
        places = (index, np.arange(len(index)))
        return sparse.csr_array((np.ones(len(index)), places), shape=(cells + 1, len(index)))

    on_watch = (totals(entry) @ weights - totals(low[~ended]) @ weights[~ended]).cumsum(axis=0)
    opening = totals(low[ended]) - totals(high[ended])
    chance = np.full((cells, resamples + 1), 1 / (cells + 1))
    for _ in range(_MOST_ROUNDS):
        alive = np.vstack([np.ones(resamples + 1), np.cumprod(1 - chance, axis=0)])
        claims = weights[ended] / np.maximum(alive[low[ended]] - alive[high[ended]], 1e-12)
        deaths = np.maximum(alive[:-1] * chance * (opening @ claims).cumsum(axis=0)[:-1], 0)
        at_risk = on_watch[:-1] - (deaths.cumsum(axis=0) - deaths)
        # A little of a unit stays at risk, so that no cell ends every life.
        before, chance = chance, deaths / (np.maximum(at_risk, deaths) + 1e-3)
        if np.abs(alive[:-1] * (chance - before)).max() < 1e-4:
            break
    # Half a unit outlasts the estimate's last cell, or its failures would crowd at the start.
    left = max(float(at_risk[-1, 0]), 0)
    chance[-1, 0] = min(chance[-1, 0], left / (left + 0.5))
    return edges, -np.log1p(-chance.T)
