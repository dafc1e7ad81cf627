import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from agent.core.errors import InputError
from agent.core.inputs import Failure
from agent.detect.failure_rate.detector import REPORTS_KEPT
from tests.detect.bench import HOUR, START, changes, failure_rate, failures, feed, minute

LN2 = math.log(2)


def statistic(monitor):
    return monitor.describe()["statistic"]


def test_the_alarm_gives_the_onset_and_the_present_mtbf():
    (event,) = feed(failure_rate(), failures(200, 500, 510, 520, 530, 540))
    assert (event.alarm, event.state, minute(event)) == ("failure_rate", "raised", 540 * 60)
    assert event.details == {
        "statistic": pytest.approx(4 * (LN2 - 0.1)),
        "threshold": 2,
        "onset": "2026-01-21T20:00:00Z",
        "intervals": 6,
        "failures_since_onset": 4,
        "mtbf_hours": pytest.approx(10),
    }


def test_without_since_the_first_failure_starts_observation():
    monitor = failure_rate(since=None)
    feed(monitor, failures(5, 15))
    assert monitor.describe()["intervals"] == 1
    assert statistic(monitor) == pytest.approx(LN2 - 0.1)


def test_a_failure_before_since_is_not_used():
    assert not failure_rate().detector.observe(*failures(-1))


def test_a_group_fails_as_often_as_its_units_together_and_reports_one_units_mtbf():
    (event,) = feed(failure_rate(mtbf=None, theta0="0.0025/h", units=4), failures(10, 20, 30, 40))
    assert event.details["statistic"] == pytest.approx(4 * (LN2 - 0.1))
    assert event.details["mtbf_hours"] == pytest.approx(40)


def test_the_alarm_clears_by_the_clock_when_the_statistic_must_be_zero():
    monitor = failure_rate()
    feed(monitor, failures(0, 0, 0))
    clears_at = START + 4 * LN2 * 100 * HOUR
    assert monitor.detector.deadline == pytest.approx(clears_at, abs=1e-3)
    monitor.detector.advance(clears_at - 1)
    assert not monitor.take_events()
    monitor.detector.advance(clears_at + 1e6)
    (event,) = monitor.take_events()
    assert event.state == "cleared"
    assert minute(event) == pytest.approx(4 * LN2 * 6000)


def test_close_reports_from_one_unit_are_one_failure():
    monitor = failure_rate(merge_within="1h", units=2)
    feed(monitor, failures(10, 10.5, 11.2, unit="a") + failures(11.3, unit="b"))
    assert monitor.describe()["intervals"] == 2


def test_downtime_is_not_operating_time_and_a_repeated_state_is_no_failure():
    monitor = failure_rate(status={"down": "FAULT"})
    reports = failures(10, 11, 500 + 20, kind="down") + failures(500, kind="up")
    feed(monitor, sorted(reports))
    assert statistic(monitor) == pytest.approx(2 * LN2 - 0.1 - 0.2)


def test_a_group_with_one_unit_of_two_down_ages_at_half_speed():
    monitor = failure_rate(status={"down": "FAULT"}, units=2, mtbf="200h")
    feed(monitor, failures(0, unit="a", kind="down") + failures(40, unit="b", kind="down"))
    assert statistic(monitor) == pytest.approx(2 * LN2 - 0.2)


def test_a_retained_down_is_a_failure_only_for_a_unit_known_to_be_up():
    unknown, known = (failure_rate(status={"down": "FAULT"}) for _ in range(2))
    feed(unknown, failures(5, kind="already_down"))
    feed(known, failures(1, kind="up") + failures(5, kind="already_down"))
    assert [monitor.describe()["intervals"] for monitor in (unknown, known)] == [0, 1]
    assert unknown.describe()["units_down"] == 1


@given(st.lists(st.integers(1, 600), min_size=1, max_size=12, unique=True))
def test_the_order_of_arrival_does_not_change_the_outcome(hours):
    shuffled, ordered = failure_rate(), failure_rate()
    events = feed(shuffled, failures(*hours))
    feed(ordered, failures(*sorted(hours)))
    state, in_order = shuffled.describe(), ordered.describe()
    # This counts the events that were sent, which a late report cannot take back.
    assert state["false_alarms"].pop("ended") == len(events) // 2
    del in_order["false_alarms"]["ended"]
    assert state == in_order
    assert [e.state for e in events] == (["raised", "cleared"] * 12)[: len(events)]


def test_a_late_report_can_raise_the_alarm():
    monitor = failure_rate()
    assert not feed(monitor, failures(10, 30, 40))
    assert changes(feed(monitor, failures(20))) == [("failure_rate", "raised")]


def test_a_report_overtaken_by_too_many_is_late():
    monitor = failure_rate()
    feed(monitor, failures(*range(100, 100 * (REPORTS_KEPT + 3), 100)))
    assert not monitor.detector.observe(*failures(50))


def test_more_units_than_configured_are_reported():
    monitor = failure_rate(status={"down": "FAULT"})
    feed(monitor, failures(1, unit="a", kind="up") + failures(2, unit="b", kind="up"))
    assert "2 units report" in monitor.describe()["warnings"][0]


def test_an_interval_that_no_threshold_gives_is_refused_with_what_is_possible():
    with pytest.raises(InputError, match="ask for") as refusal:
        failure_rate(threshold=None, false_alarm_every="150h")
    assert refusal.value.key == "false_alarm_every"


@pytest.mark.parametrize(("d", "failures_to_alarm"), [(1.7, 4.4), (2.6, 17)])
def test_the_healthy_time_from_armed_to_raised_is_the_one_asked_for(d, failures_to_alarm):
    monitor = failure_rate(d=d, threshold=None, false_alarm_every=f"{100 * failures_to_alarm}h")
    times = START + np.cumsum(np.random.default_rng(1).exponential(100 * HOUR, 60_000))
    minutes = [0, *map(minute, feed(monitor, map(Failure, times.tolist())))]
    armed_hours = np.diff(minutes)[::2] / 60
    error = armed_hours.std() / math.sqrt(len(armed_hours))
    assert armed_hours.mean() == pytest.approx(100 * failures_to_alarm, abs=3 * error)
