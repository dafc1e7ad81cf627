import numpy as np
import pytest

from agent.detect.drift.baseline.learner import PART_SAMPLES
from tests.detect.bench import START, ar1, changes, drift, feed, minute, raised, ramp, readings

DAY = 1440
HEALTHY = np.random.default_rng(1).standard_normal(5000)
NOISES = {
    "white": lambda rng, n: rng.standard_normal(n),
    "correlated": lambda rng, n: ar1(rng, 0.9, n),
    "daily": lambda rng, n: 10 * np.sin(2 * np.pi * np.arange(n) / DAY) + rng.standard_normal(n),
    "quantised": lambda rng, n: 2 * np.round(ar1(rng, 0.8, n) / 2),
    "heavy": lambda rng, n: rng.standard_t(3, n),
}


def learner(**keys):
    return drift(sigma=None, **keys)


def taught(values, **keys):
    monitor = learner(learn_for=f"{len(values)}min", **keys)
    feed(monitor, readings(values))
    assert monitor.describe()["phase"] == "armed"
    return monitor


@pytest.mark.parametrize("noise", NOISES)
def test_false_alarms_after_learning_are_near_the_budget(noise):
    alarms = 0
    for seed in range(3):
        values = NOISES[noise](np.random.default_rng(seed), 54 * DAY)
        alarms += len(raised(feed(learner(false_alarm_every="2d"), readings(values)), "drift"))
    # A detector that keeps learning aims at half the budget, and promises 0.2 to 1.5 of it.
    assert 0.2 < alarms / 60 < 1.5


def test_while_it_learns_it_says_so_and_only_limit_and_stale_are_in_force():
    monitor = learner(limits={"upper": 30})
    inputs = readings(ramp(np.random.default_rng(0), 100, 0.3, 120)) + readings([35], 300)
    assert {event.alarm for event in feed(monitor, inputs)} == {"limit", "stale"}
    state = monitor.describe()
    assert (state["phase"], state["threshold"]) == ("learning", None)
    assert state["learning"]["hours_wanted"] == 14 * 24
    assert "beyond a limit were left out" in state["warnings"][0]


def test_an_outage_does_not_count_as_time_learned():
    monitor = learner(learn_for="1d")
    feed(monitor, readings(np.zeros(200)) + readings(np.zeros(200), 5 * DAY))
    assert monitor.describe()["learning"]["hours"] == pytest.approx(409 / 60)


def test_it_says_how_far_it_extrapolated():
    state = taught(np.random.default_rng(0).standard_normal(14 * DAY)).describe()
    assert state["learned"]["extrapolation"] == pytest.approx(365.25 / 14)
    assert state["sigma"] == pytest.approx(1, rel=0.03)
    assert state["warnings"] == []


@pytest.mark.parametrize(
    ("values", "complaint"),
    [
        (ramp(np.random.default_rng(0), 300, 0, 0), "too short"),
        (ramp(np.random.default_rng(0), 2000, 0, 0), "short for this false-alarm interval"),
        (ramp(np.random.default_rng(0), 0, 3 / 10_000, 10_000), "itself drifting"),
        (np.full(10_000, 7.0), "flat"),
        (np.r_[ramp(np.random.default_rng(0), 4000, 0.02, 1000), HEALTHY], "excursion to 1"),
    ],
)
def test_a_doubtful_record_is_reported(values, complaint):
    (warning,) = taught(values).describe()["warnings"]
    assert complaint in warning


@pytest.mark.parametrize("noise", NOISES)
def test_a_detector_that_has_learned_is_not_deaf(noise):
    values = NOISES[noise](np.random.default_rng(0), 15 * DAY)
    values = values / values.std() + 0.1 * np.maximum(np.arange(15 * DAY) - 14.5 * DAY, 0)
    first = feed(learner(limits={"upper": 30}), readings(values))[0]
    assert first.alarm == "drift"
    assert 0 < minute(first) - 14.5 * DAY < 150


def test_one_wild_value_in_the_record_does_not_deafen_it():
    values = np.random.default_rng(0).standard_normal(5 * DAY)
    clean = taught(values).describe()
    values[1000] = 1e6
    spoiled = taught(values).describe()
    assert spoiled["threshold"] == pytest.approx(clean["threshold"], rel=0.25)
    assert spoiled["sigma"] == pytest.approx(clean["sigma"], rel=0.25)


def test_a_record_of_several_parts_teaches_the_same_as_one():
    values = ar1(np.random.default_rng(0), 0.7, int(2.5 * PART_SAMPLES))
    short, long = (taught(part).describe() for part in (values[:20_000], values))
    assert long["threshold"] == pytest.approx(short["threshold"], rel=0.15)
    assert long["learned"]["samples"] == len(values)


def test_a_reset_keeps_the_lesson_unless_asked_to_learn_again():
    monitor = taught(np.random.default_rng(0).standard_normal(2000))
    threshold = monitor.describe()["threshold"]
    monitor.detector.reset(START + 2000 * 60, learn_again=False)
    assert monitor.describe()["threshold"] == threshold
    monitor.detector.reset(START + 2000 * 60, learn_again=True)
    assert monitor.describe()["phase"] == "learning"
    assert changes(monitor.take_events()) == []
