import numpy as np
import pytest
from scipy import stats

from agent.analysis.system.lifetimes.families import FAMILIES, to_parameters
from agent.analysis.system.lifetimes.fits import fit
from agent.analysis.system.lifetimes.life_data import life_data
from agent.core.errors import InputError


def fitted(name, data):
    found = fit(FAMILIES[name], data, 2000, np.random.default_rng(1))
    return to_parameters(name, found.life.location[0], found.life.spread[0]), found


@pytest.mark.parametrize(
    ("file", "shape", "scale", "log_likelihood"),
    [
        ("shock_absorber", 3.1605, 27719, -123.995),
        ("generator_fan", 1.0584, 26297, -135.153),
        ("bearing_cage", 2.0353, 11792, -76.437),
        ("transmitter_tube_v7", 0.8278, 29.213, -221.581),
    ],
)
def test_weibull_fits_match_the_reference(data, study, file, shape, scale, log_likelihood):
    found = study(f"elements: {{a: {{data: '{data / file}.csv', fit: weibull}}}}\nstructure: a")
    (element,) = found["elements"]
    assert element["parameters"] == pytest.approx({"shape": shape, "scale": scale}, rel=1e-4)
    assert element["log_likelihood"] == pytest.approx(log_likelihood, abs=1e-3)


@pytest.mark.parametrize(
    ("name", "law", "fixed"),
    [
        ("exponential", stats.expon, {"floc": 0}),
        ("weibull", stats.weibull_min, {"floc": 0}),
        ("lognormal", stats.lognorm, {"floc": 0}),
        ("gamma", stats.gamma, {"floc": 0}),
        ("normal", stats.norm, {}),
    ],
)
def test_censored_and_inspected_lives_fit_as_in_scipy(name, law, fixed):
    lives = np.random.default_rng(2).gamma(12, 1, 60)
    low, high = lives.copy(), lives.copy()
    low[:20], high[:20] = np.floor(lives[:20]), np.ceil(lives[:20])
    low[lives > 14], high[lives > 14] = 14, np.inf
    reference = law(*law.fit(stats.CensoredData.interval_censored(low, high), **fixed))
    times = np.array([6.0, 12, 18])
    survival = fitted(name, life_data(low, high))[1].life.survival(times, slice(0, 1))[0]
    assert survival == pytest.approx(reference.sf(times), abs=1e-4)


def test_a_uniform_fit_spans_the_sample():
    lives = np.random.default_rng(3).uniform(100, 300, 30)
    parameters, _ = fitted("uniform", life_data(lives, lives))
    assert parameters == pytest.approx({"low": lives.min(), "high": lives.max()}, rel=1e-5)


def test_time_before_entry_does_not_count_as_exposure():
    data = life_data([50, 80, 100], [50, 80, np.inf], entry=[10, 40, 0], count=[1, 2, 1])
    assert fitted("exponential", data)[0]["mean"] == pytest.approx(220 / 3, rel=1e-5)


def test_resamples_of_an_exponential_mean_follow_the_chi_squared_interval():
    lives = np.random.default_rng(4).exponential(100, 8)
    means = np.exp(fitted("exponential", life_data(lives, lives))[1].life.location[1:])
    exact = 2 * lives.sum() / stats.chi2.ppf([0.95, 0.05], 16)
    # The ends of 2,000 resamples have a standard error of 1 to 2 %.
    assert np.quantile(means, [0.05, 0.95]) == pytest.approx(exact, rel=0.05)


def test_resamples_of_a_lognormal_median_follow_students_interval():
    logs = np.random.default_rng(5).normal(5, 0.5, 8)
    locations = fitted("lognormal", life_data(np.exp(logs), np.exp(logs)))[1].life.location[1:]
    scores = (np.quantile(locations, [0.05, 0.95]) - logs.mean()) / stats.sem(logs)
    # Three standard errors of such a quantile of 2,000 resamples.
    assert scores == pytest.approx(stats.t.ppf([0.05, 0.95], 7), abs=0.2)


@pytest.mark.parametrize(
    "data",
    [life_data([5, 5], [5, 5]), life_data([0, 10], [10, 20], count=5), life_data([0, 0], [10, 20])],
)
def test_data_that_settles_no_shape_is_refused(data):
    with pytest.raises(InputError, match="named distribution"):
        fitted("weibull", data)


def test_resamples_of_few_late_entries_do_not_sink_to_no_life():
    lives, entries = [150, 250, 400, 500, 320], [100, 120, 50, 200, 300]
    data = life_data(lives, lives, entries)
    life = fit(FAMILIES["weibull"], data, 1000, np.random.default_rng(1)).life
    assert np.median(np.exp(life.location)) > 100
    assert np.quantile(np.exp(life.location), 0.25) > 10


@pytest.mark.parametrize("flags", [(), ("--simulate", "--runs", 20_000)])
def test_the_interval_of_many_fits_in_series_does_not_lean_below_their_estimate(study, flags):
    rng = np.random.default_rng(1)
    samples = {f"e{index}": rng.weibull(2, 25) for index in range(15)}
    tables = {name: "time\n" + "\n".join(map(str, lives)) for name, lives in samples.items()}
    elements = "".join(f"  {name}: {{data: {name}.csv, fit: weibull}}\n" for name in tables)
    text = f"elements:\n{elements}structure: {{series: [{', '.join(tables)}]}}"
    life = study(text, *flags, **tables)["gamma_life"]
    # Errors of fifteen fits average out, so the estimate belongs near the middle, not at the top.
    assert 0.25 < (life["estimate"] - life["low"]) / (life["high"] - life["low"]) < 0.75
