"""Ridge regression of the reading on its covariates' lagged means and their squares.

It is fitted to differences over some hours, with an intercept. A slow drift barely enters those,
whereas a fit on levels would take a drift in autumn for an effect of temperature. Only sums are
kept, so memory does not grow with the record.

A covariate may only share a daily cycle with the reading, as the air does with a solar battery. It
then fits those differences well, and would add a season of its own. So the fit is also tried on the
changes from one day's mean to the next, and a covariate that makes those larger is left out.
"""

import numpy as np

from agent.core.arrays import Floats
from agent.core.events import Json
from agent.detect.drift.spec import LAGS

TERMS = 2 * (LAGS + 1)
"""For each covariate: the linear terms, then the squares."""
OVERLAP = 6
"""Differences span this many blocks, so as many in a row count as one."""
FEWEST_DIFFERENCES = 4 * OVERLAP
REMEMBERED_DIFFERENCES = 20_000
SQUARE_PRIOR = 0.03
"""The prior variance of a square's share of the effect, where that of a linear term is 1."""
LEAST_GAIN = 0.05
"""A covariate is left out unless it explains this share of what the others leave."""
SIGNIFICANT = 12.0
"""It must also gain this many noise variances."""
HUBER_SIGMAS = 3.0
FEWEST_SLOW_DIFFERENCES = 7


class Regression:
    """The weighted sums of squares and products of [1, terms, reading]."""

    def __init__(self, covariates: int) -> None:
        self._covariates = covariates
        self._sums = np.zeros((TERMS * covariates + 2,) * 2)
        self._slow_sums = np.zeros_like(self._sums)
        self._rows: list[list[float]] = []

    @property
    def count(self) -> float:
        return float(self._sums[0, 0]) + len(self._rows)

    def add(self, differences: list[float]) -> None:
        """Those of the terms, and last that of the reading."""
        self._rows.append([1.0, *differences])

    def add_slow(self, differences: list[float]) -> None:
        """The same between two longer means. They check the fit, and take no part in it."""
        row = np.array([1.0, *differences])
        with np.errstate(all="ignore"):
            sums = self._slow_sums + np.outer(row, row)
        self._slow_sums = sums if np.isfinite(sums).all() else self._slow_sums

    def fit(self) -> Floats:
        """The coefficients, a row for each covariate. One that explains nothing has zeros."""
        rows, self._rows = np.array(self._rows).reshape(-1, len(self._sums)), []
        earlier = self._sums * max(1 - len(rows) / REMEMBERED_DIFFERENCES, 0.0)
        used = list(range(self._covariates))
        with np.errstate(all="ignore"):
            # Huber's weights keep a step or an outlier from bending the fit.
            weights, beta = np.ones(len(rows)), np.zeros(len(earlier) - 2)
            sigma = np.inf
            if earlier[0, 0] >= FEWEST_DIFFERENCES:
                beta, rss = _solve(earlier, used)
                sigma = np.sqrt(rss / earlier[0, 0])
            for _ in range(1 if sigma < np.inf else 4) if len(rows) else ():
                sizes = np.abs(rows[:, -1] - rows[:, 1:-1] @ beta)
                scale = 1.5 * np.median(sizes)
                reach = HUBER_SIGMAS * (max(sigma, scale) if sigma < np.inf else scale)
                weights = np.where(sizes > reach, (reach / sizes) ** 2, 1.0)
                sums = earlier + (rows.T * weights) @ rows
                self._sums = sums if np.isfinite(sums).all() else earlier
                if sigma == np.inf:
                    beta = _solve(self._sums, used)[0]
            return self._selected().reshape(self._covariates, TERMS)

    def save(self) -> Json:
        upper = np.triu_indices(len(self._sums))
        sums, slow = self._sums[upper].tolist(), self._slow_sums[upper].tolist()
        return {"sums": sums, "slow": slow, "rows": list(self._rows)}

    def restore(self, state: Json) -> None:
        rows, columns = np.triu_indices(len(self._sums))
        for sums, name in ((self._sums, "sums"), (self._slow_sums, "slow")):
            sums[rows, columns] = sums[columns, rows] = state[name]
        self._rows = list(state["rows"])

    def _selected(self) -> Floats:
        """Backward elimination of the covariates that add nothing, or do harm."""
        sums = self._sums = np.triu(self._sums) + np.triu(self._sums, 1).T
        used = list(range(self._covariates)) if sums[0, 0] >= FEWEST_DIFFERENCES else []
        beta, rss = _solve(sums, used)
        while used:
            significant_gain = SIGNIFICANT * OVERLAP * rss / sums[0, 0]
            simpler_fits = []
            for one in used:
                fewer = [other for other in used if other != one]
                fewer_beta, fewer_rss = _solve(sums, fewer)
                adds_nothing = fewer_rss - rss <= max(LEAST_GAIN * fewer_rss, significant_gain)
                if adds_nothing or self._is_worse_slowly(beta, fewer_beta):
                    simpler_fits.append((fewer_rss, fewer, fewer_beta))
            if not simpler_fits:
                break
            rss, used, beta = min(simpler_fits, key=lambda fit: fit[0])
        return beta

    def _is_worse_slowly(self, beta: Floats, other: Floats) -> bool:
        """Whether `beta` leaves more of the slow differences, by a standard error of that ratio."""
        count, centred = float(self._slow_sums[0, 0]), _centred(self._slow_sums)
        if count < FEWEST_SLOW_DIFFERENCES:
            return False
        rss, other_rss = (w @ centred @ w for w in (np.append(-b, 1.0) for b in (beta, other)))
        return bool(rss > (1 + 2 / np.sqrt(count)) * other_rss)


def _centred(sums: Floats) -> Floats:
    """Sums of squares and products about the means, without the row and column of the 1."""
    count = max(float(sums[0, 0]), 1e-9)
    centred: Floats = sums[1:, 1:] - np.outer(sums[0, 1:], sums[0, 1:]) / count
    return centred


def _solve(sums: Floats, used: list[int]) -> tuple[Floats, float]:
    """Coefficients and the residual sum of squares, with only the covariates that are `used`."""
    beta, count = np.zeros(len(sums) - 2), max(float(sums[0, 0]), 1e-9)
    centred = _centred(sums)
    total, spreads = max(float(centred[-1, -1]), 0.0), np.diag(centred)
    terms = [n for one in used for n in range(one * TERMS, (one + 1) * TERMS) if spreads[n] > 0]
    if not terms or not total:
        return beta, total
    scales = np.sqrt(spreads[terms])
    correlations = centred[np.ix_(terms, terms)] / np.outer(scales, scales)
    products = centred[terms, -1] / scales
    prior = np.where(np.array(terms) % TERMS < TERMS // 2, 1.0, SQUARE_PRIOR)
    rss = total
    for _ in range(2):
        # The ridge is the noise over the prior, and the first pass estimates the noise.
        ridge = (OVERLAP * rss / total / count + 1e-9) / prior
        scaled = np.linalg.solve(correlations + np.diag(ridge), products)
        rss = max(total - float(scaled @ (2 * products - correlations @ scaled)), 0.0)
    beta[terms] = scaled / scales
    return (beta, rss) if np.isfinite(beta).all() else (np.zeros(len(beta)), total)
