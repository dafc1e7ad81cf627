import numpy as np
import pytest

from agent.calibrate import trend_runs
from agent.detect.stats.tables import REGRESSORS, f_of_evidence
from agent.detect.stats.trend import TrendTest

pytestmark = pytest.mark.parametrize("model", REGRESSORS)


@pytest.mark.parametrize("window", [10, 11, 60, 333])
def test_the_simulated_statistic_is_the_detectors(model, window):
    noise = np.random.default_rng(1).standard_normal(1000)
    test = TrendTest(model, window)
    expected = [test.update(value) for value in noise.tolist()][window - 1 :]
    evidence = trend_runs.sliding_evidence(model, window, noise)
    assert [f_of_evidence(model, window, x) for x in evidence] == pytest.approx(expected, abs=1e-6)


def test_importance_sampling_agrees_with_plain_simulation(model):
    rng = np.random.default_rng(1)
    levels = np.array([5.0, 6.0])
    plain = trend_runs.simulate_waits(model, 15, levels, 8, rng, ring_windows=60_000)
    crossings = trend_runs.sample_crossings(model, 15, levels, 100_000, rng)
    # Over 3,000 runs of the plain one and the sampling's 1 % make a standard error under 2.5 %.
    assert trend_runs.waits_from_crossings(15, crossings) == pytest.approx(plain, rel=0.07)


def test_a_level_that_every_window_passes_has_a_wait_of_one_test(model):
    rng = np.random.default_rng(1)
    assert trend_runs.simulate_waits(model, 20, np.array([-1.0]), 2, rng) == [1]
