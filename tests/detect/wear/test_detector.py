import json
import math

import numpy as np
import pytest

from agent.core.inputs import Inspection
from agent.core.stamps import parse_stamp
from agent.detect.wear.outlook import FleetModel
from tests.detect.bench import HOUR, START, changes, feed, restarted
from tests.detect.wear.bench import BY_THE_CLOCK, inspections, lives, wear

RAISED, CLEARED = ("wear", "raised"), ("wear", "cleared")
YOUNG, OLD = range(0, 20_001, 2000), range(0, 28_001, 2000)
either_age = pytest.mark.parametrize("keys", [{}, BY_THE_CLOCK], ids=["age", "since"])


@either_age
def test_a_wearing_unit_raises_once_well_before_its_limit(keys):
    (event,) = feed(wear(**keys), inspections(range(0, 34_000, 1000)))
    details = event.details
    assert (event.alarm, event.state, event.severity) == (*RAISED, "major")
    assert details["probability_within"] < details["threshold"] == 0.95
    assert 18_000 < details["age"] < 30_000 - 4000
    assert details["hours_to_limit"]["p05"] <= 30_000 - details["age"]


@either_age
def test_a_slowly_wearing_unit_raises_nothing(keys):
    monitor = wear(**keys)
    assert feed(monitor, inspections(OLD, 4e-5)) == []
    assert monitor.describe()["statistic"] > 0.99


def test_the_alarm_comes_with_the_first_probability_below_the_level():
    monitor = wear(min_probability=0.5)
    for item in inspections(range(0, 30_000, 1000)):
        below = feed(monitor, [item]) != []
        assert below == (monitor.describe()["statistic"] < 0.5)
        if below:
            return
    pytest.fail("it never raised")


def test_the_clock_raises_it_when_inspections_stop():
    monitor = wear(**BY_THE_CLOCK)
    assert feed(monitor, inspections(YOUNG[:8])) == []
    due = monitor.detector.deadline
    monitor.detector.advance(due + 1e6)
    (event,) = monitor.take_events()
    assert parse_stamp(event.time) == due
    assert 0.949 < event.details["probability_within"] < 0.95
    assert parse_stamp(event.details["safe_until"]) == pytest.approx(due + 4000 * HOUR, abs=1)
    assert monitor.detector.deadline == math.inf


def test_a_unit_with_an_hour_meter_does_not_age_by_the_clock():
    monitor = wear()
    feed(monitor, inspections(YOUNG[:8]))
    assert monitor.detector.deadline == math.inf


def test_readings_that_hover_about_the_level_make_one_episode():
    monitor, below = wear(), set()
    feed(monitor, inspections(YOUNG[:-1]))
    for index, item in enumerate(inspections(range(20_000, 23_000, 100))):
        monitor.detector.observe(item._replace(value=-2.2 + 0.1 * (-1) ** index))
        below.add(monitor.describe()["statistic"] < 0.95)
    assert below == {True, False}
    assert changes(monitor.take_events()) == [RAISED]


def test_a_wrong_reading_is_cleared_by_a_good_one():
    monitor, history = wear(), inspections(YOUNG[:6], 6e-5)
    history[3] = history[3]._replace(value=-30)
    events = feed(monitor, history)
    assert changes(events) == [RAISED, CLEARED]
    assert "worn out" in events[0].text


def test_an_age_that_falls_back_is_a_new_unit():
    events = feed(wear(), lives(2))
    assert changes(events) == [RAISED, CLEARED, RAISED]
    assert "renewed" in events[1].text
    assert events[0].details == events[2].details


def test_a_reset_makes_a_unit_that_ages_by_the_clock_new():
    monitor = wear(**BY_THE_CLOCK)
    feed(monitor, inspections(OLD))
    monitor.detector.reset(START + 29_000 * HOUR, learn_again=False)
    monitor.alarms.reset(START + 29_000 * HOUR, who="tech", why="new amplifier")
    monitor = restarted(monitor)
    assert not monitor.detector.observe(inspections([28_500])[0])
    assert feed(monitor, inspections([1000], new_at_hour=29_000)) == []
    assert monitor.describe()["age"] == 1000


def test_an_inspection_older_than_the_newest_is_late():
    monitor = wear()
    assert [monitor.detector.observe(item) for item in inspections([0, 4000, 2000])] == [1, 1, 0]


@pytest.mark.parametrize(
    ("last", "warning"),
    [
        ((1.5, 6000), "outside all that the fleet has shown"),
        ((-2.0, 22_000), "jumped"),
        ((-0.5, 48_000), "past the fleet's last age"),
    ],
)
def test_what_the_fleet_has_not_shown_is_warned_of(last, warning):
    monitor = wear()
    feed(monitor, inspections(range(0, last[1], 2000), 1e-5))
    feed(monitor, [Inspection(START + HOUR * last[1], *last)])
    assert any(warning in text for text in monitor.describe()["warnings"])


@either_age
def test_a_unit_that_outlives_the_fleet_is_still_warned_of_in_time(keys):
    (event,) = feed(wear(**keys), inspections(range(0, 80_000, 2000), 4e-5))
    assert 50_000 < event.details["age"] + 4000 <= 75_000  # the ends of the fleet and the unit
    assert "past the fleet's last age" in event.details["warnings"][0]


def test_past_the_fleet_a_wrong_reading_is_cleared_too():
    history = [Inspection(START + i, value, 60_000 + i) for i, value in enumerate([-1, -4, -1])]
    assert changes(feed(wear(), history)) == [RAISED, CLEARED]


def test_before_the_fleet_only_a_limit_raises():
    monitor = wear()
    assert feed(monitor, [Inspection(START, -2.9, -5000)]) == []
    assert "before the fleet's first" in monitor.describe()["warnings"][0]
    assert changes(feed(monitor, [Inspection(START + 1, -4, -4999)])) == [RAISED]


def test_stale_comes_only_when_asked_for():
    history = inspections([0, 1000, 5000])
    assert feed(wear(), history) == []
    assert changes(feed(wear(stale_after="90d"), history)) == [
        ("stale", "raised"),
        ("stale", "cleared"),
    ]


@pytest.mark.parametrize("keys", [{}, BY_THE_CLOCK | {"stale_after": "4000h"}])
def test_restarts_and_timers_between_inspections_change_nothing(keys):
    undisturbed, monitor, events = wear(**keys), wear(**keys), []
    for item in lives(2):
        for ahead in (3000 * HOUR, HOUR, 0):
            monitor.detector.advance(item.time - ahead)
        events += monitor.take_events()
        monitor = restarted(monitor)
        events += feed(monitor, [item])
        monitor = restarted(monitor)
    assert RAISED in changes(events)
    assert events == feed(undisturbed, lives(2))
    assert monitor.describe() == undisturbed.describe()


def test_a_longer_horizon_takes_effect_on_the_stored_inspections():
    monitor, successor = wear(), wear(horizon="20000h", stale_after="1y")
    feed(monitor, inspections(YOUNG[:8]))
    successor.restore(monitor.save())
    successor.detector.advance(START + 30_000 * HOUR)
    assert changes(successor.take_events()) == [RAISED, ("stale", "raised")]


def test_a_flood_of_readings_costs_few_forecasts_and_no_memory(monkeypatch):
    calls, futures = [], FleetModel.futures
    monkeypatch.setattr(FleetModel, "futures", lambda *a: calls.append(1) or futures(*a))
    monitor, random = wear(), np.random.default_rng(1)
    flood = [
        item._replace(value=item.value + random.normal(0, 0.03))
        for item in inspections(np.linspace(4000, 4299, 3000))
    ]
    assert feed(monitor, flood) == []
    assert len(calls) <= 12
    assert len(json.dumps(monitor.save())) < 1500
    assert changes(feed(monitor, [flood[-1]._replace(value=-3.5)])) == [RAISED]
