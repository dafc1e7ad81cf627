import numpy as np
import pytest
from scipy import stats

from agent.analysis.generators.copula import fit_copula
from agent.analysis.generators.marginals import from_shares
from agent.analysis.generators.parzen import fit_density
from agent.analysis.generators.prior import PriorKnowledge

pytestmark = pytest.mark.filterwarnings("error")
A, B = np.random.default_rng(1).multivariate_normal([0, 0], [[1, 0.7], [0.7, 1]], 200).T
RECORDS = {
    "skewed": (np.exp(1.5 * A), np.exp(B)),
    "often zero": (np.exp(A), np.maximum(0, B - 0.7)),
    "one a function of the other": (np.exp(A), np.exp(3 * A)),
    "twenty rows": (A[:20], -B[:20]),
    "three columns": (A, B, A - B),
}


def fitted(*columns):
    marginals = [
        fit_density(c, None, PriorKnowledge(lower=0 if c.min() >= 0 else None)) for c in columns
    ]
    return fit_copula(np.column_stack(columns), marginals, np.random.default_rng(1)), marginals


def draws_like(*columns):
    joint, marginals = fitted(*columns)
    return from_shares(marginals, joint.shares(10_000, np.random.default_rng(2)))


@pytest.mark.parametrize("columns", RECORDS.values(), ids=RECORDS)
def test_draws_keep_the_rank_correlations(columns):
    wanted = stats.spearmanr(np.column_stack(columns))[0]
    # 10,000 draws and as many trial draws each tell a correlation to ±0.01.
    assert stats.spearmanr(draws_like(*columns))[0] == pytest.approx(wanted, abs=0.04)


def test_draws_keep_a_dependence_that_no_correlation_shows():
    x, y = draws_like(A, A**2 + 0.1 * B).T
    assert stats.spearmanr(np.abs(x), y)[0] > 0.8


def test_a_constant_column_stays_constant():
    assert set(draws_like(A, np.full(200, 7.0))[:, 1]) == {7}


def test_choosing_a_row_has_the_law_of_rosenblatts_transform():
    joint, _ = fitted(A[:40], A[:40] ** 2)
    rng = np.random.default_rng(3)
    first, second = (
        joint.points[rng.integers(40, size=3000)] + rng.normal(size=(3000, 2)) @ joint.root
    ).T
    (s11, s12), (_, s22) = joint.root.T @ joint.root
    offsets = first[:, None] - joint.points[:, 0]
    weights = stats.norm.pdf(offsets, scale=np.sqrt(s11))
    given_first = stats.norm(joint.points[:, 1] + s12 / s11 * offsets, np.sqrt(s22 - s12**2 / s11))
    conditional = (weights * given_first.cdf(second[:, None])).sum(axis=1) / weights.sum(axis=1)
    assert stats.kstest(conditional, "uniform").pvalue > 0.001
    for column in joint.shares(3000, rng).T:
        assert stats.kstest(column, "uniform").pvalue > 0.001
