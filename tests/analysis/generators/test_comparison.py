import numpy as np
import pytest
from scipy import signal, stats

from agent.analysis.generators.comparison import two_sample_tests


def test_the_tests_agree_with_scipy_on_tied_values():
    rng = np.random.default_rng(1)
    data, draws = rng.normal(size=60).round(1), rng.normal(0.3, size=200).round(1)
    smirnov, mann_whitney = two_sample_tests(data, draws, as_process=False)
    expected = stats.ks_2samp(data, draws, method="asymp")
    assert (smirnov.statistic, smirnov.p_value) == pytest.approx(tuple(expected))
    u, p_value = stats.mannwhitneyu(data, draws, use_continuity=False)
    assert (mann_whitney.statistic, mann_whitney.p_value) == pytest.approx((u / 12_000, p_value))


def test_two_runs_of_one_slow_process_are_seldom_told_apart():
    pairs = signal.lfilter([1], [1, -0.95], np.random.default_rng(1).normal(size=(40, 2, 1000)))
    p_values = [two_sample_tests(*pair, as_process=True)[1].p_value for pair in pairs]
    # 2 are expected at the 5 % level; taken as independent values, about 30 would differ.
    assert np.sum(np.array(p_values) < 0.05) <= 7
