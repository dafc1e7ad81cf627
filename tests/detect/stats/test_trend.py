import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from agent.detect.drift.baseline.alarm_rates import sliding_fit
from agent.detect.stats.trend import TrendTest

MODELS = ["linear", "two_segment"]


def least_squares_f(values, model):
    count, y = len(values), values - values[-1]
    index = np.arange(count)
    columns = [np.ones(count), index, np.maximum(index - count / 2, 0)][: MODELS.index(model) + 2]
    residual = np.linalg.lstsq(np.stack(columns, axis=1), y)[1][0]
    regressors = len(columns) - 1
    return (count * y.var() - residual) / regressors / (residual / (count - regressors - 1))


def statistics(model, window, values):
    test = TrendTest(model, window)
    return [test.update(value) for value in values.tolist()]


@given(st.sampled_from(MODELS), st.integers(10, 41), st.integers(0, 100), st.floats(-1, 1))
def test_running_sums_give_the_f_of_least_squares(model, window, extra, slope):
    count = window + extra
    values = np.random.default_rng(count).standard_normal(count) + slope * np.arange(count)
    expected = least_squares_f(values[-window:], model)
    assert statistics(model, window, values)[-1] == pytest.approx(expected, rel=1e-6, abs=1e-9)


@pytest.mark.parametrize("model", MODELS)
def test_a_huge_level_and_a_long_run_cost_no_precision(model):
    values = 1e9 + 1e-3 * np.random.default_rng(0).standard_normal(200_017)
    expected = least_squares_f(values[-60:], model)
    assert statistics(model, 60, values)[-1] == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("spike_at", [3, 59, 75, 119])
def test_a_wild_value_leaves_no_trace_once_it_is_out_of_the_window(model, spike_at):
    values = np.random.default_rng(0).standard_normal(spike_at + 61)
    values[spike_at] = 1e30
    expected = least_squares_f(values[-60:], model)
    assert statistics(model, 60, values)[-1] == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("level", [0.0, 0.1, -1e9])
def test_a_constant_signal_has_no_trend(model, level):
    assert set(statistics(model, 20, np.full(100, level))) == {0}


@pytest.mark.parametrize("model", MODELS)
def test_learning_sees_the_statistic_that_the_detector_will(model):
    values = np.random.default_rng(0).standard_normal(500)
    explained, variance = sliding_fit(values, model, 25)
    assert explained / variance == pytest.approx(statistics(model, 25, values)[24:], abs=1e-8)
