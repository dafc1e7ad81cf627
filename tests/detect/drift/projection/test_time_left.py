import numpy as np
import pytest
from scipy import stats

from agent.core.stamps import parse_stamp
from agent.detect.drift.projection.first_passage import seconds_to_limit
from agent.detect.drift.projection.posterior import DRAWS, Draws, Posterior
from agent.detect.drift.projection.risk import longest_wait, maintenance_seconds, risk_after
from agent.detect.drift.projection.timescale import fit_drift
from tests.detect.bench import HOUR, drift, feed, minute, raised, ramp, readings


def known_drift(slope):
    same = np.ones(DRAWS)
    return Draws(0 * same, slope * same, 0 * same, same, span_seconds=1, sigma=1)


def first_drift(monitor, values):
    return next(e for item in readings(values) for e in raised(feed(monitor, [item]), "drift"))


def test_the_posterior_finds_onset_and_slope():
    values = ramp(np.random.default_rng(0), 120, 0.3, 60)
    fit, sigma = fit_drift([(np.arange(180.0), values)])
    draws = Posterior(fit, sigma, (-30, 30)).draw()
    assert np.median(draws.onset) == pytest.approx(120, abs=3)
    assert np.median(draws.slope_per_second(draws.age(179))) == pytest.approx(0.3, rel=0.1)


@pytest.mark.parametrize("slope", [0.003, 0.05])
@pytest.mark.parametrize(
    ("freedom", "noise"), [(100, stats.norm()), (3, stats.t(3, scale=3**-0.5))]
)
def test_the_time_left_is_that_to_the_first_noisy_sample_beyond_the_limit(slope, freedom, noise):
    seconds = seconds_to_limit(known_drift(slope), 0, (-np.inf, 10), 1, 1, freedom)
    steps = np.arange(1, 20 / slope)
    survival = np.cumprod(noise.cdf(10 - slope * steps))
    for share in (0.05, 0.5, 0.95):
        exact = steps[np.argmax(survival < 1 - share)]
        assert np.quantile(seconds, share) == pytest.approx(exact, rel=0.01, abs=1)


def test_a_steep_drift_is_never_given_longer_than_its_trend_takes():
    seconds = seconds_to_limit(known_drift(3), 0, (-np.inf, 30), 1, 1)
    assert 9 < seconds[0] <= seconds[-1] <= 10.5


@pytest.mark.parametrize(
    "noise",
    [
        lambda rng, n: rng.standard_t(3, n) / 3**0.5,
        lambda rng, n: 1.3 * np.sin(np.arange(n) * np.pi / 720) + rng.normal(0, 0.4, n),
    ],
    ids=["heavy tails", "daily cycle"],
)
def test_learned_noise_does_not_mislead_the_time_left_of_a_slow_drift(noise):
    holds = []
    for seed in range(10):
        index = np.arange(18_000 + 150 * seed)
        values = noise(np.random.default_rng(seed), len(index))
        values += 0.003 * np.maximum(index - 6000 - 150 * seed, 0)
        monitor = drift(sigma=None, learn_for="4d", limits={"upper": 30})
        event = first_drift(monitor, values)
        truth = np.argmax(values[round(minute(event)) :] > 30) / 60
        hours = event.details["hours_to_limit"]
        holds.append(hours["p05"] <= truth <= (hours["p95"] or np.inf))
    # A 90 % band holds fewer than 7 times in 10 once in 80 trials.
    assert sum(holds) >= 7


@pytest.mark.parametrize("slope", [0.01, 0.03, 0.1, 0.3])
def test_at_the_alarm_the_time_left_is_not_overstated(slope):
    holds, ratios = [], []
    for seed in range(60):
        values = ramp(np.random.default_rng(seed), 600, slope, int(40 / slope))
        monitor = drift(limits={"upper": 30}, false_alarm_every="100000min")
        event = first_drift(monitor, values)
        truth = (np.argmax(values > 30) - minute(event)) / 60
        hours = event.details["hours_to_limit"]
        holds.append(hours["p05"] <= truth)
        ratios.append((hours["p50"] or np.inf) / truth)
    # Were it to hold 95 times in 100, 8 misses in 60 would come once in 100 trials.
    assert sum(holds) > 52
    assert 0.8 < np.median(ratios) < 1.1


@pytest.mark.parametrize(
    ("keys", "law"),
    [
        ({"distribution": "lognormal", "median": "8h", "sigma": 0.5}, stats.lognorm(0.5, scale=8)),
        ({"distribution": "normal", "mean": "8h", "sd": "1h"}, stats.norm(8, 1)),
        ({"distribution": "exponential", "mean": "8h"}, stats.expon(scale=8)),
        ({"distribution": "weibull", "shape": 2, "scale": "8h"}, stats.weibull_min(2, scale=8)),
        ({"distribution": "gamma", "shape": 0.5, "scale": "8h"}, stats.gamma(0.5, scale=8)),
        ({"distribution": "gamma", "shape": 40, "scale": "1h"}, stats.gamma(40)),
        ({"distribution": "uniform", "low": "4h", "high": "12h"}, stats.uniform(4, 8)),
    ],
)
def test_risk_and_the_latest_start_follow_the_named_distribution(keys, law):
    durations = maintenance_seconds(drift(maintenance_time=keys).spec.maintenance_time)
    left = np.full(DRAWS, law.ppf(0.7) * HOUR)
    assert risk_after(0, left, durations) == pytest.approx(0.3, abs=1e-3)
    wait = longest_wait(np.full(DRAWS, 100 * HOUR), durations, 0.05)
    assert wait / HOUR == pytest.approx(100 - law.ppf(0.95), abs=0.05)


@pytest.mark.parametrize(("given", "risk"), [("8h", 1 / 2), (["5h", "9h", "7h", "11h"], 1 / 2)])
def test_risk_is_over_both_the_time_left_and_fixed_or_recorded_times(given, risk):
    durations = maintenance_seconds(drift(maintenance_time=given).spec.maintenance_time)
    assert risk_after(0, np.array([6.0, 10.0]) * HOUR, durations) == risk


def test_risk_is_raised_at_about_the_latest_moment_that_was_foretold():
    monitor = drift(limits={"upper": 30}, maintenance_time="3h")
    inputs = readings(ramp(np.random.default_rng(0), 600, 0.03, 1000))
    feed(monitor, inputs[:1200])
    assert monitor.describe()["alarms"] == ["drift"]
    latest = parse_stamp(monitor.alarms.announced()["drift"].details["start_maintenance_by"])
    events = feed(monitor, inputs[1200:])
    (risk,), (limit, *_) = raised(events, "risk"), raised(events, "limit")
    assert parse_stamp(risk.time) == pytest.approx(latest, abs=HOUR / 2)
    assert 3 * 60 < minute(limit) - minute(risk) < 5 * 60
