import numpy as np
import pytest
from scipy import signal

from agent.analysis.generators.generate import DrawRequest, generate
from agent.analysis.generators.process import autocorrelation, correlation_steps, fit_process
from agent.analysis.generators.record import Record, read_record
from agent.core.errors import InputError
from agent.files.options import ReadOptions

pytestmark = pytest.mark.filterwarnings("error")


def autoregression(coefficients, size=600, seed=1):
    noise = np.random.default_rng(seed).normal(size=size + 100)
    return signal.lfilter([1], [1, *-np.array(coefficients)], noise)[100:]


def record_of(*columns):
    rows = np.arange(len(columns[0]))
    return Record("r.csv", list("ab"[: len(columns)]), np.column_stack(columns), rows + 2, rows > 0)


def draws_like(*columns, count=4000):
    return generate(record_of(*columns), DrawRequest(count, {}, {}, as_process=True)).draws.T


@pytest.mark.parametrize(
    ("coefficients", "memory"), [([0], 0), ([0.8], 1), ([0.5, -0.6], 2), ([0, 0, 0, 0, 0.7], 5)]
)
def test_a_process_finds_its_dependence_interval(coefficients, memory):
    record = record_of(autoregression(coefficients))
    assert fit_process(record, np.random.default_rng(1)).memory == memory


def test_draws_keep_the_autocorrelation_and_are_new():
    series = autoregression([0.5, -0.6])
    (draws,) = draws_like(series)
    # The record's own correlations are uncertain by ±0.04, the draws' by ±0.02.
    assert autocorrelation(draws, 4) == pytest.approx(autocorrelation(series, 4), abs=0.1)
    assert len(set(draws.round(4))) > 3 * len(series)


def test_a_curved_dependence_is_kept():
    series = [0.3]
    for _ in range(500):
        series.append(3.9 * series[-1] * (1 - series[-1]))
    (draws,) = draws_like(np.array(series), count=1000)
    assert np.std(draws[1:] - 3.9 * draws[:-1] * (1 - draws[:-1])) < 0.15 * np.std(series)


def test_one_variable_leads_the_other_as_in_the_record():
    wind = autoregression([0.3])
    wave = np.roll(wind, 1) + 0.3 * autoregression([0], seed=2)
    wind, wave = draws_like(wind, wave, count=1000)
    assert np.corrcoef(wind[:-1], wave[1:])[0, 1] > 0.9


def test_spells_of_nothing_keep_their_share_and_length():
    ice = np.maximum(0, autoregression([0.9], 2000) - 2)
    (draws,) = draws_like(ice, count=8000)

    def onsets(series):
        return np.mean((series[:-1] == 0) & (series[1:] > 0))

    # Some 400 onsets are drawn, which tells their rate to ±5 %.
    assert np.mean(draws == 0) == pytest.approx(np.mean(ice == 0), abs=0.03)
    assert onsets(draws) == pytest.approx(onsets(ice), rel=0.25)


def test_chains_find_their_way_out_of_a_rare_episode(data):
    path = data / "nab_machine_temperature.csv"
    record = read_record(path, [], ReadOptions(), in_time_order=True)
    rng = np.random.default_rng(1)
    shares = fit_process(record, rng, memory=3).shares(8000, 10, rng)
    # Chains that are caught in the shutdown stay in the lowest tenth for good.
    assert np.sum(shares[:, -3000:].max(axis=1) < 0.3) <= 1


def test_a_slow_series_is_worth_few_independent_values():
    assert correlation_steps(autoregression([0.8], 20_000)) == pytest.approx(9, rel=0.25)


def test_a_short_record_is_refused():
    with pytest.raises(InputError, match="needs 21 rows without a gap"):
        fit_process(record_of(np.arange(10.0)), np.random.default_rng(1))
