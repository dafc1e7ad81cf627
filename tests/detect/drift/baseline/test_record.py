"""A detector goes on learning from healthy time, and never from a drift."""

import json

import numpy as np
import pytest

from agent.core.inputs import Mark
from benchmarks._seasons import DAY, LIMIT
from tests.detect.bench import changes, drift, feed, minute, raised, readings, restarted
from tests.detect.drift.weather import course, day_of, inputs, outdoors, ramp_from

SITE = {"sigma": None, "learn_for": "3d", "limits": {"lower": -60, "upper": 60}}


def noise(samples, seed=0):
    return np.random.default_rng(seed).standard_normal(samples)


def bump(height, minutes):
    return height * np.sin(np.linspace(0, np.pi, minutes)) ** 2


def test_a_year_outdoors_stays_within_twice_the_budget():
    alarms = 0
    for seed, k in enumerate((3e-5, 1e-4, 2e-4)):
        monitor = course()
        alarms += len(raised(feed(monitor, inputs(outdoors(379, k, seed).readings)), "drift"))
        count = monitor.describe()["false_alarms"]
        assert 0.97 < count["budget"] < 1
    assert alarms <= 6


def test_without_keep_learning_the_same_year_has_many():
    events = feed(course(keep_learning=False), inputs(outdoors(200, 2e-4, 2).readings))
    assert len(raised(events, "drift")) > 3


@pytest.mark.parametrize("days", [2, 20, 90])
def test_a_drift_outdoors_is_found_early_and_its_time_left_holds(days):
    values = outdoors(60 + days + 10, seed=days).readings
    values += ramp_from(60, days, len(values))
    trips = np.argmax(values > LIMIT)
    events = feed(course(), inputs(values[: (60 + days // 2) * DAY]))
    first = next(event for event in raised(events, "drift") if day_of(event) > 60)
    assert (day_of(first) - 60) / days < 0.5
    assert first.details["hours_to_limit"]["p05"] <= (trips / DAY - day_of(first)) * 24


@pytest.mark.parametrize("k", [0, 1e-4])
def test_a_drift_of_two_years_is_not_learned_as_health(k):
    values = outdoors(14 + 440, k, seed=3).readings
    monitor = course()
    events = feed(monitor, inputs(values + ramp_from(14, 730, len(values))))
    assert "drift" in monitor.describe()["alarms"], changes(events)


@pytest.mark.parametrize("minutes", [40, 240, 900])
def test_a_passing_excursion_is_raised_once_and_a_larger_one_again(minutes):
    quiet = np.zeros(4 * 1440 + 37)
    shape = np.concatenate(
        [part for h in (-15, -15, -14, -40) for part in (quiet, bump(h, minutes))]
    )
    events = feed(drift(**SITE), readings(np.r_[shape, quiet] + noise(len(shape) + len(quiet))))
    starts = [minute(event) // (len(quiet) + minutes) for event in raised(events, "drift")]
    assert starts == [0, 3]


def test_an_excursion_to_a_limit_is_not_learned():
    shape = np.tile(np.r_[np.zeros(4 * 1440), bump(70, 400)], 2)
    assert len(raised(feed(drift(**SITE), readings(shape + noise(len(shape)))), "drift")) == 2


@pytest.mark.parametrize(
    "keys", [SITE, SITE | {"sigma": 1, "learn_for": None}], ids=["learned", "sigma"]
)
def test_the_like_of_a_dismissed_alarm_is_not_raised_but_a_larger_drift_is(keys):
    def rise(height):
        return np.r_[np.zeros(4 * 1440), np.linspace(0, height, 12 * height), np.full(20, height)]

    shape = np.r_[rise(10), np.linspace(10, 0, 120), rise(10), np.linspace(10, 0, 120), rise(30)]
    items, at = readings(shape + noise(len(shape))), len(rise(10))
    monitor = drift(**keys)
    assert changes(feed(monitor, items[:at])) == [("drift", "raised")]
    (cleared,) = feed(monitor, [Mark(items[at - 1][0] + 1, "dismiss", "tech", "snow")])
    assert cleared.details == {"command": "dismiss", "who": "tech", "why": "snow"}
    monitor = restarted(monitor)
    assert feed(monitor, items[at : -12 * 30 - 20]) == []
    assert changes(feed(monitor, items[-12 * 30 - 20 :])) == [("drift", "raised")]
    assert monitor.describe()["false_alarms"]["dismissed"] == 1


@pytest.mark.parametrize(
    "keys",
    [{"sigma": 1}, {"threshold": 20, "false_alarm_every": None, "sigma": None, "learn_for": "1d"}],
)
def test_a_given_threshold_stays(keys):
    monitor, items = drift(**keys), readings(noise(8000) + np.r_[np.zeros(4000), bump(9, 4000)])
    feed(monitor, items[:2000])
    before = monitor.describe()["threshold"]
    feed(monitor, items[2000:])
    assert monitor.describe()["threshold"] == before
    assert "healthy_hours" not in monitor.describe()


def test_restarts_change_nothing_and_the_state_stays_small():
    site = outdoors(60)
    items = list(inputs(site.readings + ramp_from(50, 20, 60 * DAY), shelter=site.thermometer))
    whole, monitor, events = course("shelter"), course("shelter"), []
    for first in range(0, len(items), 397):
        events += feed(monitor, items[first : first + 397])
        monitor = restarted(monitor)
    assert events == feed(whole, items) != []
    assert monitor.describe() == whole.describe()
    assert len(json.dumps(monitor.save())) < 70_000


@pytest.mark.parametrize("codes", [[100, 300], range(200, 208)])
def test_error_codes_do_not_spoil_learning(codes):
    values = 50 + 0.1 * noise(1500) - 0.01 * np.maximum(np.arange(1500) - 1400, 0)
    values[list(codes)] = 65535
    monitor = drift(sigma=None, learn_for="10h", limits={"lower": 40})
    (event,) = feed(monitor, readings(values))
    assert monitor.describe()["sigma"] == pytest.approx(0.1, rel=0.1)
    assert 1400 < minute(event) < 1460


@pytest.mark.parametrize(("limits", "is_over"), [(None, True), ({"upper": 60}, False)])
def test_a_small_step_is_soon_over_unless_a_limit_lies_ahead(limits, is_over):
    monitor = drift(**SITE | {"limits": limits})
    values = noise(4 * 1440 + 150) + np.r_[np.zeros(4 * 1440), np.full(20, 4), np.full(130, 3)]
    assert len(raised(feed(monitor, readings(values)), "drift")) == 1
    assert monitor.alarms.is_active("drift") != is_over


def test_a_coarse_sensor_with_a_flat_record_learns_a_fade_too():
    monitor = drift(**SITE | {"limits": None})
    fade = np.r_[np.zeros(1440), np.round(bump(12, 400))]
    values = -37 - np.r_[np.zeros(3 * 1440), fade, fade, fade, np.zeros(100)]
    assert len(raised(feed(monitor, readings(values)), "drift")) == 1


@pytest.mark.parametrize(("rise", "warns"), [(4, False), (9, True)])
def test_a_first_record_that_drifts_matters_by_its_size_and_until_it_is_outgrown(rise, warns):
    monitor = drift(**SITE)
    level = np.minimum(np.arange(14 * 1440) / (3 * 1440), 1) * rise
    inputs = readings(noise(len(level)) + level)
    feed(monitor, inputs[: 4 * 1440])
    assert any("itself drifting" in text for text in monitor.describe()["warnings"]) == warns
    feed(monitor, inputs[4 * 1440 :])
    assert monitor.describe()["warnings"] == []
