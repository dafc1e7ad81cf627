import math

import numpy as np
import pytest

from agent.analysis.trend import trend_of


def test_the_figures_are_the_textbook_ones():
    times = np.array([10.0, 40, 70, 90])
    logs = -np.log(times / 100).sum()
    to_a_time = trend_of(np.diff(times, prepend=0), 10, 0.9)
    assert to_a_time.laplace == pytest.approx((times.mean() - 50) / (100 / math.sqrt(12 * 4)))
    assert to_a_time.beta == pytest.approx(3 / logs)
    assert (to_a_time.beta_low, to_a_time.beta_high) == pytest.approx(
        (2.733 / 2 / logs, 15.507 / 2 / logs), rel=1e-3
    )
    to_a_failure = trend_of(np.diff([*times, 100], prepend=0), 0, 0.9)
    assert (to_a_failure.laplace, to_a_failure.beta) == (to_a_time.laplace, to_a_time.beta)


@pytest.mark.parametrize("beta", [0.5, 1, 2])
def test_beta_is_unbiased_and_its_interval_holds(beta):
    logs = np.random.default_rng(1).exponential(size=(2000, 12)).cumsum(axis=1) ** (1 / beta)
    trends = [trend_of(np.diff(log, prepend=0), 0, 0.9) for log in logs]
    # Each tolerance is three standard errors.
    assert np.mean([t.beta for t in trends]) == pytest.approx(beta, rel=0.023)
    assert np.mean([t.beta_low < beta < t.beta_high for t in trends]) == pytest.approx(
        0.9, abs=0.02
    )
    if beta == 1:
        assert np.mean([t.laplace_p_value < 0.1 for t in trends]) == pytest.approx(0.1, abs=0.02)


@pytest.mark.parametrize("seconds", [[0, 0, 0], [0, 5, 5], [5, 0, 0], [5, 5]])
def test_a_degenerate_log_gives_finite_figures_or_none(seconds):
    trend = trend_of(np.array(seconds, dtype=float), 0, 0.9)
    assert trend is None or all(map(math.isfinite, vars(trend).values()))
