import math

import numpy as np
import pytest

from tests.detect.bench import (
    MINUTE,
    START,
    ar1,
    changes,
    drift,
    feed,
    minute,
    raised,
    ramp,
    readings,
)

LIMITS = {"lower": -30, "upper": 30}


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.mark.parametrize("model", ["linear", "two_segment"])
def test_a_fall_is_found_just_as_soon_as_a_rise(rng, model):
    values = ramp(rng, 300, 0.1, 100)
    rise, fall = (
        feed(drift(model=model, limits=LIMITS), readings(sign * values))[0] for sign in (1, -1)
    )
    assert rise.time == fall.time
    assert 300 < minute(rise) < 360
    assert rise.details["slope_per_hour"] == pytest.approx(-fall.details["slope_per_hour"])
    assert rise.details["hours_to_limit"] == pytest.approx(fall.details["hours_to_limit"])
    assert "risen" in rise.text
    assert "lower limit -30" in fall.text


@pytest.mark.parametrize("model", ["linear", "two_segment"])
def test_on_white_noise_the_false_alarm_interval_is_the_one_asked_for(rng, model):
    monitor = drift(model=model, window=23, false_alarm_every="400min")
    events = feed(monitor, readings(rng.standard_normal(180_000)))
    armed = np.diff([0, *map(minute, events)])[::2]
    # 400 alarms give a standard error of 5 %, and the promise is 15 %.
    assert armed.mean() == pytest.approx(400, rel=0.15)


def test_a_huge_offset_changes_nothing(rng):
    values = ramp(rng, 300, 0.1, 100)
    near_zero = feed(drift(limits=LIMITS), readings(values))[0]
    limits = {"lower": 1e9 - 0.03, "upper": 1e9 + 0.03}
    far = feed(drift(sigma=1e-3, limits=limits), readings(1e9 + 1e-3 * values))[0]
    assert far.time == near_zero.time
    hours = near_zero.details["hours_to_limit"]
    assert far.details["hours_to_limit"] == pytest.approx(hours, rel=0.01)


@pytest.mark.parametrize("noise", [{"sigma": 1}, {"sigma": None, "learn_for": "5h"}])
def test_a_constant_signal_raises_nothing(noise):
    assert not feed(drift(limits=LIMITS, **noise), readings([0.1] * 2000))


def test_one_step_of_a_coarse_sensor_is_no_drift():
    assert not feed(drift(sigma=1), readings([0] * 300 + [0.5] * 300))


def test_jitter_and_missing_samples_neither_alarm_nor_blind(rng):
    inputs = readings(ramp(rng, 5000, 0.1, 200))
    inputs = [(t + rng.uniform(-15, 15), y) for t, y in inputs if rng.random() > 0.2]
    first = feed(drift(limits=LIMITS, stale_after="1h"), inputs)[0]
    assert (first.alarm, 5000 < minute(first) < 5080) == ("drift", True)
    assert first.details["slope_per_hour"] == pytest.approx(6, rel=0.5)


def test_a_drift_that_stops_is_one_raise_and_one_clear(rng):
    values = rng.standard_normal(40_000) + np.clip(0.1 * (np.arange(40_000) - 300), 0, 15)
    events = feed(drift(limits=LIMITS), readings(values))
    assert changes(events) == [("drift", "raised"), ("drift", "cleared")]
    assert events[1].details["level"] == pytest.approx(15, abs=0.5)


@pytest.mark.parametrize("samples_to_limit", [100, 1000, 10_000, 100_000])
def test_a_drift_of_any_speed_is_found_early_and_each_alarm_is_raised_once(rng, samples_to_limit):
    monitor = drift(limits=LIMITS, maintenance_time=f"{samples_to_limit / 10}min")
    values = ramp(rng, 1000, 30 / samples_to_limit, int(1.2 * samples_to_limit))
    events = feed(monitor, readings(values))
    assert changes(events) == [("drift", "raised"), ("risk", "raised"), ("limit", "raised")]
    assert minute(events[0]) - 1000 < samples_to_limit / 2


def test_the_retained_alarm_counts_down_while_the_drift_lasts(rng):
    monitor, inputs = drift(limits=LIMITS), readings(ramp(rng, 300, 0.03, 800))
    feed(monitor, inputs[:600])
    earlier = monitor.alarms.announced()["drift"].details
    feed(monitor, inputs[600:])
    later = monitor.alarms.announced()["drift"].details
    assert later["hours_to_limit"]["p95"] < earlier["hours_to_limit"]["p05"]
    assert later["risk"] is later["start_maintenance_by"] is None


def test_without_a_limit_ahead_there_is_no_time_left(rng):
    monitor = drift(limits={"lower": -30}, maintenance_time="8h")
    (event,) = feed(monitor, readings(ramp(rng, 300, 0.1, 200)))
    assert (event.details["hours_to_limit"], event.details["risk"]) == (None, 0)


def test_one_excursion_is_one_limit_alarm():
    events = feed(drift(limits={"upper": 80}), readings([95, 95, *[20] * 30]))
    assert changes(events) == [("limit", "raised"), ("limit", "cleared")]
    assert events[0].details == {"value": 95, "limit": 80, "side": "upper"}


def test_noise_astride_a_limit_does_not_chatter(rng):
    events = feed(drift(limits={"upper": 1}), readings(rng.standard_normal(3000)))
    assert changes(events, "limit") == [("limit", "raised")]


def test_a_quiet_sensor_raises_stale_at_its_deadline_and_a_reading_clears_it():
    monitor = drift()
    feed(monitor, readings([0, 0]))
    monitor.detector.advance(START + 500 * MINUTE)
    events = feed(monitor, readings([0], 600))
    assert [(e.state, minute(e)) for e in events] == [("raised", 11), ("cleared", 600)]


def test_a_sensor_that_never_spoke_is_stale():
    monitor = drift(stale_after="5min")
    monitor.detector.start(START)
    monitor.detector.advance(START + 6 * MINUTE)
    assert changes(monitor.take_events()) == [("stale", "raised")]


def test_a_limping_sensor_does_not_chatter():
    events = feed(drift(), [(START + 15 * MINUTE * i, 0.0) for i in range(100)])
    assert [event.state for event in events] == ["raised", "cleared", "raised"]


def test_levels_either_side_of_a_long_gap_are_no_fast_drift(rng):
    inputs = readings(rng.standard_normal(200)) + readings(3 + rng.standard_normal(200), 5000)
    assert not raised(feed(drift(limits=LIMITS), inputs), "drift")


def test_a_straggler_is_late_but_a_clock_set_back_is_followed(rng):
    monitor = drift(limits=LIMITS)
    feed(monitor, readings(rng.standard_normal(300), 1000))
    assert not monitor.detector.observe((START + 1200 * MINUTE, 99.0))
    used = [monitor.detector.observe(item) for item in readings(ramp(rng, 100, 0.1, 100))]
    assert used == [False] * 9 + [True] * 191
    assert changes(monitor.take_events()) == [("drift", "raised")]
    active = monitor.alarms.announced()["drift"]
    assert active.details["slope_per_hour"] == pytest.approx(6, rel=0.2)


def test_a_reset_forgets_the_drift(rng):
    monitor = drift(limits=LIMITS)
    feed(monitor, readings(ramp(rng, 300, 0.1, 200)))
    monitor.detector.reset(START + 500 * MINUTE, learn_again=False)
    monitor.alarms.reset(START + 500 * MINUTE, who="tech", why="realigned")
    assert changes(feed(monitor, readings(rng.standard_normal(5000), 500))) == [
        ("drift", "cleared")
    ]


@pytest.mark.parametrize(
    ("scale", "phi", "cycle", "complaint"),
    [
        (1, 0, 0, None),
        (2, 0, 0, "larger than sigma"),
        (1, 0.6, 0, "not white"),
        (1, 0, 3, "swings"),
    ],
)
def test_noise_that_is_not_as_given_is_reported_with_the_cure(rng, scale, phi, cycle, complaint):
    monitor = drift()
    wave = cycle * np.sin(2 * math.pi * np.arange(3000) / 1440)
    feed(monitor, readings(scale * ar1(rng, phi, 3000) + wave))
    warnings = monitor.describe()["warnings"]
    assert len(warnings) == bool(complaint)
    assert all(complaint in warning and "learn_for" in warning for warning in warnings)
