"""Readings as they really come: held back, out of order, or only on a change."""

import random

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.detect.bench import (
    MINUTE,
    START,
    changes,
    drift,
    feed,
    minute,
    raised,
    ramp,
    readings,
    restarted,
)

SITE = {"limits": {"lower": -60, "upper": 60}}
DRIFTING = readings(ramp(np.random.default_rng(0), 150, 0.1, 270))


def figures(monitor, items):
    events = feed(monitor, items)
    monitor.advance(DRIFTING[-1][0] + 3 * MINUTE)
    details = monitor.alarms.announced()["drift"].details
    return events, [details["slope_per_hour"], details["hours_to_limit"]["p50"]]


@settings(max_examples=25)
@given(st.randoms(use_true_random=False), st.sampled_from([1, 7, 40, 200]), st.booleans())
def test_once_a_gap_is_filled_the_figures_are_those_of_the_data_in_order(rng, burst, shuffled):
    held, live = DRIFTING[100:300], DRIFTING[300:]
    if shuffled:
        random.Random(rng.random()).shuffle(held)
    items = DRIFTING[:100]
    while held or live:
        items, held, live = items + live[:1] + held[:burst], held[burst:], live[1:]
    events, found = figures(drift(**SITE), items)
    assert found == pytest.approx(figures(drift(**SITE), DRIFTING)[1], rel=1e-6)
    assert changes(events, "stale") == [("stale", "raised"), ("stale", "cleared")]


@pytest.mark.parametrize("first", [5, 200])
def test_history_from_before_the_first_reading_is_backfill_too(first):
    items = DRIFTING[first : first + 3] + DRIFTING[:first] + DRIFTING[first + 3 :]
    assert figures(drift(**SITE), items)[1] == pytest.approx(
        figures(drift(**SITE), DRIFTING)[1], rel=0.02
    )


def test_a_restart_during_a_backfill_changes_nothing():
    items = DRIFTING[:100] + DRIFTING[300:302] + DRIFTING[100:300] + DRIFTING[302:]
    monitor, events = drift(**SITE), []
    for first in range(0, len(items), 23):
        events += feed(monitor, items[first : first + 23])
        monitor = restarted(monitor)
    assert events == feed(drift(**SITE), items)


@pytest.mark.parametrize("live", [2, 2000], ids=["at once", "days later"])
def test_a_breach_among_old_readings_is_reported_once_with_its_own_time(live):
    values = np.random.default_rng(0).standard_normal(302 + live)
    values[150:155] = 70
    items = readings(values)
    events = feed(drift(**SITE), items[:100] + items[300:-1] + items[100:300] + items[-1:])
    (breach,) = raised(events, "limit")
    assert (minute(breach), breach.details["backfilled"]) == (150, True)
    assert changes(events)[-1] == ("limit", "cleared")


def reported_changes(values, deadband=0.5):
    items, last = [], None
    for time, value in readings(values):
        if last is None or abs(value - last[1]) >= deadband or time - last[0] >= 240 * MINUTE:
            items.append(last := (time, value))
    return items


@pytest.mark.parametrize("noise", [{"sigma": 0.1}, {"sigma": None, "learn_for": "24h"}])
def test_a_sensor_that_reports_changes_is_quiet_when_healthy_and_finds_a_drift(noise):
    index = np.arange(14_000)
    wander = 0.4 * np.sin(index / 300) + np.random.default_rng(0).normal(0, 0.1, len(index))
    values = 50 + wander - 0.003 * np.maximum(index - 10_000, 0)
    monitor = drift(on_change=True, limits={"lower": 40, "upper": 60}, **noise)
    events = feed(monitor, reported_changes(values))
    assert changes(events) == [("drift", "raised"), ("limit", "raised")]
    assert 10_000 < minute(events[0]) < 11_700
    assert events[0].details["hours_to_limit"]["p05"] < (minute(events[1]) - minute(events[0])) / 60
    assert monitor.describe()["sigma"] > 0.25


def test_a_held_value_still_goes_stale():
    monitor = drift(on_change=True)
    feed(monitor, readings([1.0]))
    monitor.advance(START + 26 * 60 * MINUTE)
    assert [(e.alarm, minute(e)) for e in monitor.take_events()] == [("stale", 25 * 60)]
