import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from agent.analysis.generators.parzen import choose_bandwidth, fit_density
from agent.analysis.generators.prior import PriorKnowledge

pytestmark = pytest.mark.filterwarnings("error")
LIVES = 1000 * np.random.default_rng(1).weibull(1.2, size=25)


def test_the_bandwidth_maximises_the_leave_one_out_likelihood():
    sample = np.random.default_rng(1).normal([[0], [5]], size=(2, 60)).ravel()
    distances = (sample[:, None] - sample)[~np.eye(120, dtype=bool)].reshape(120, -1)
    best = max(
        np.geomspace(0.1, 2, 200),
        key=lambda h: np.log(np.exp(-0.5 * (distances / h) ** 2).sum(axis=1) / h).sum(),
    )
    assert choose_bandwidth(sample) == pytest.approx(best, rel=0.2)


def test_neither_ties_nor_an_outlier_rule_the_bandwidth():
    sample = np.random.default_rng(1).normal(size=200)
    plain = choose_bandwidth(sample)
    for spoilt in (np.round(2 * sample) / 2, np.append(sample, 300), np.append(sample, [0] * 100)):
        assert plain / 3 < choose_bandwidth(spoilt) < 2 * plain


def test_a_large_sample_needs_few_kernels_and_keeps_its_distribution():
    sample = np.random.default_rng(1).exponential(size=100_000)
    found = fit_density(sample, None, PriorKnowledge(lower=0))
    assert len(found.centres) < 3000
    places = np.array([0.01, 0.5, 2, 6])
    assert found.cdf(places) == pytest.approx((sample[:, None] <= places).mean(axis=0), abs=0.003)


@pytest.mark.parametrize("known", [{}, {"mean": 1000}, {"mean": 1000, "variance": 6e5}])
def test_smoothing_keeps_the_mean_and_the_variance(known):
    found = fit_density(LIVES, None, PriorKnowledge(lower=0, **known))
    values = found.quantile((np.arange(100_000) + 0.5) / 100_000)
    assert values.min() > 0
    assert values.mean() == pytest.approx(known.get("mean", LIVES.mean()), rel=1e-3)
    if "variance" in known:
        assert values.var() == pytest.approx(6e5, rel=1e-3)
    if not known:
        assert values.var() == pytest.approx(LIVES.var(), rel=0.02)


def test_known_quantiles_and_symmetry_hold_after_smoothing():
    found = fit_density(LIVES, None, PriorKnowledge(mean=900, symmetric=True, quantile={0.2: 400}))
    assert found.cdf([400, 900, 1400]) == pytest.approx([0.2, 0.5, 0.8])
    assert found.cdf(900 - LIVES) == pytest.approx(1 - found.cdf(900 + LIVES))


def test_quantiles_invert_the_distribution_function():
    found = fit_density(LIVES, np.arange(25), PriorKnowledge(lower=0))
    shares = np.linspace(0.01, 0.99, 50)
    places = found.quantile(shares)
    assert found.cdf(places) == pytest.approx(shares, abs=1e-4)


def test_values_on_a_bound_stay_there():
    found = fit_density([0, 0, 0, 2, 5, 10], None, PriorKnowledge(lower=0, upper=10))
    assert found.quantile([0.01, 0.49, 0.84, 0.99]).tolist() == [0, 0, 10, 10]


@given(
    st.lists(st.floats(0, 1).map(lambda x: round(x, 9)), min_size=1, max_size=12),
    st.sampled_from([1e-30, 1, 1e90]),
)
def test_any_sample_gives_draws_within_its_bounds(shares, scale):
    values = scale * np.array(shares)
    found = fit_density(values, None, PriorKnowledge(lower=0, upper=scale))
    draws = found.quantile(np.linspace(0, 1, 50))
    assert np.all((draws >= 0) & (draws <= scale))
    assert found.mean == pytest.approx(values.mean(), abs=1e-9 * scale)
