"""One fault is one episode, whatever else the signal does meanwhile."""

import numpy as np
import pytest

from agent.detect.drift.projection.plateau_fit import fit_plateau
from agent.detect.monitor import Monitor
from tests.detect.bench import MINUTE, START, changes, drift, feed, minute, raised, ramp, readings

SITE = {"limits": {"lower": -30, "upper": 30}, "maintenance_time": "2h"}
TO_THE_LIMIT = [("drift", "raised"), ("risk", "raised"), ("limit", "raised")]
CAME_AND_WENT = [("drift", "raised"), ("drift", "cleared")]
seeds = pytest.mark.parametrize("seed", range(3))


def noisy(shape, seed=0):
    return readings(shape + np.random.default_rng(seed).standard_normal(len(shape)))


@pytest.mark.parametrize(("start", "end"), [(40, 41), (10, 60), (0, 12)])
def test_a_plateau_is_fitted(start, end):
    times = np.arange(100.0)
    values = np.clip(times, start, end) / (end - start)
    values -= values.mean()
    assert fit_plateau(times, values) == pytest.approx(values, abs=0.05)


@pytest.mark.parametrize("amplitude", [1, 2.5])
def test_a_daily_cycle_does_not_cut_a_slow_drift_in_pieces(amplitude):
    index = np.arange(36_000)
    shape = amplitude * np.sin(index * np.pi / 720) + 30 * np.maximum(index - 7200, 0) / 28_000
    events = feed(drift(sigma=None, learn_for="4d", **SITE), noisy(shape))
    assert changes(events, "drift") == [("drift", "raised")]
    assert changes(events, "limit") == [("limit", "raised")]


def test_the_stairs_of_a_coarse_sensor_are_one_steady_drift():
    values = np.round(ramp(np.random.default_rng(0), 3000, 1 / 180, 37_000) / 5) / 10
    monitor = drift(sigma=None, learn_for="2d", limits={"upper": 4}, maintenance_time="8h")
    assert changes(feed(monitor, readings(values))) == TO_THE_LIMIT


@pytest.mark.parametrize("wild", [-999, 0, 1e9])
def test_one_wild_reading_does_not_disturb_a_drift(wild):
    values = ramp(np.random.default_rng(0), 300, 0.01, 3100)
    expected = feed(drift(**SITE), readings(values))
    values[2000] = wild
    events = feed(drift(**SITE), readings(values))
    assert changes(events, "drift") == [("drift", "raised")]
    (risk,) = raised(events, "risk")
    assert minute(risk) == pytest.approx(minute(expected[1]), abs=20)
    assert len(changes(events, "limit")) == (1 if wild == 0 else 3)


def test_a_wild_reading_in_the_first_window_does_not_hide_a_slow_drift():
    values = ramp(np.random.default_rng(0), 2000, 0.004, 10_000)
    values[20] = -999
    assert raised(
        feed(drift(sigma=None, false_alarm_every=None, threshold=40), readings(values)), "drift"
    )


@seeds
@pytest.mark.parametrize("samples", [1, 300], ids=["step", "ramp"])
def test_a_move_that_stops_far_from_the_limit_is_no_risk(samples, seed):
    shape = np.clip((np.arange(3000) - 600) / samples, 0, 1) * (6 if samples == 1 else 15)
    assert changes(feed(drift(**SITE), noisy(shape, seed))) == CAME_AND_WENT


def test_a_step_says_that_it_has_levelled_off():
    monitor = drift(**SITE)
    feed(monitor, noisy(np.r_[np.zeros(600), np.full(40, 6)]))
    active = monitor.alarms.announced()["drift"]
    assert "levelled off" in active.text
    assert active.details["level"] == pytest.approx(6, abs=0.5)
    assert active.details["hours_to_limit"]["p05"] is None


def test_an_outage_and_its_end_are_one_limit_alarm_and_no_drift():
    shape = np.r_[np.zeros(600), np.full(300, -100), np.zeros(2000)]
    assert changes(feed(drift(**SITE), noisy(shape))) == [("limit", "raised"), ("limit", "cleared")]


def test_a_repair_without_a_reset_ends_the_drift_and_starts_no_other():
    shape = np.r_[np.zeros(600), np.linspace(0, 20, 1000), np.zeros(3000)]
    events = feed(drift(**SITE), noisy(shape))
    assert changes(events) == CAME_AND_WENT
    assert minute(events[1]) == 1602


@seeds
@pytest.mark.parametrize("window", [10, 60])
def test_a_level_that_rests_just_inside_a_limit_does_not_chatter(window, seed):
    shape = np.clip((np.arange(6000) - 300) * 0.05, 0, 28)
    events = feed(drift(window=window, **SITE), noisy(shape, seed))
    assert changes(events, "limit") == [("limit", "raised")]


@seeds
def test_the_shortest_window_finds_a_fast_drift_in_the_first_half_of_its_way(seed):
    values = ramp(np.random.default_rng(seed), 1000 + 7 * seed, 0.3, 50)
    assert raised(feed(drift(window=10, **SITE), readings(values)), "drift")


def test_one_stamp_ahead_costs_no_reading():
    monitor = drift(**SITE)
    feed(monitor, [*readings(np.zeros(100)), (START + 130 * MINUTE, 0.0)])
    assert all(monitor.observe(item) for item in readings([99] * 3, 100))
    monitor.advance(START + 131 * MINUTE)
    assert "limit" in monitor.describe()["alarms"]


def test_risk_clears_when_it_is_no_longer_configured():
    monitor, inputs = drift(**SITE), readings(ramp(np.random.default_rng(0), 300, 0.1, 280))
    assert raised(feed(monitor, inputs[:540]), "risk")
    changed = Monitor("site", "course", drift(limits=SITE["limits"]).spec)
    changed.restore(monitor.save())
    assert changes(feed(changed, inputs[540:])) == [("risk", "cleared")]
