"""Timers run on each detector's own clock, whatever the wall clock does."""

import math

import pytest

from agent.core import clock as clock_module
from agent.core.clock import Clock
from agent.core.durations import DAY, HOUR
from agent.detect.drift.detector import STEPPED_BACK_SAMPLES
from tests.rig import NOW, TEMP, TX, minutes


def test_old_history_is_not_stale_until_it_has_been_quiet_for_long_here(rig):
    rig.start(TEMP).send("p/1/temp", *minutes([20] * 3))
    rig.run_timers(590)
    assert rig.changes() == []
    rig.run_timers(20)
    assert rig.status()["events"][0]["time"] == "2026-05-31T00:12:00Z"


@pytest.mark.parametrize("readings", [[], ["20"]])
def test_stale_comes_although_the_agent_restarts_every_minute(rig, readings):
    rig.start(TEMP).send("p/1/temp", *readings)
    for _ in range(15):
        rig.start().run_timers(60)
    assert rig.changes() == ["stale raised"]


@pytest.mark.parametrize("stamped", [True, False])
def test_only_stamps_tell_an_outage_of_the_agent_from_a_silent_sensor(rig, stamped):
    first, *backlog = minutes([20] * 61, NOW) if stamped else ["20"] * 61
    rig.start(TEMP).send("p/1/temp", first)
    rig.wait(HOUR)
    rig.start().send("p/1/temp", *backlog)
    rig.run_timers(1)
    assert rig.changes() == ([] if stamped else ["stale raised", "stale cleared"])


def test_a_failure_rate_alarm_clears_by_the_clock(rig):
    rig.start(TX).send("ils/a/failure", *["x"] * 5)
    rig.start().run_timers(365 * DAY)
    assert rig.changes() == ["failure_rate raised", "failure_rate cleared"]


@pytest.mark.parametrize("step", [DAY, -DAY])
def test_a_step_of_our_clock_neither_hastens_nor_delays_a_timer(rig, step):
    rig.start(TEMP).send("p/1/temp", *minutes([20] * 3, NOW - 9 * DAY))
    rig.clock.now += step
    rig.engine.follow_clock_step(step)
    rig.engine.commit()
    rig.start().run_timers(590)
    assert rig.changes() == []
    rig.run_timers(20)
    assert rig.changes() == ["stale raised"]


def test_a_computer_that_boots_in_1970_still_takes_stamps_and_raises_stale(rig):
    rig.start(TEMP).send("p/1/temp", *minutes([20], NOW))
    rig.clock.now = rig.clock.latest = 100.0
    rig.start().send("p/1/temp", *minutes([20], NOW + 60))
    rig.start().run_timers(610)
    assert (rig.counts(), rig.changes()) == ({"received": 2}, ["stale raised"])


def test_a_clock_that_has_gone_back_is_doubted_for_a_day(monkeypatch):
    class Time:
        wall, steady = NOW, 0.0
        time = staticmethod(lambda: Time.wall)
        monotonic = staticmethod(lambda: Time.steady)

    def read(seconds, step=0.0):
        Time.wall, Time.steady = Time.wall + seconds + step, Time.steady + seconds
        return clock.read()

    monkeypatch.setattr(clock_module, "time", Time)
    clock = Clock()
    assert (read(10), clock.latest_stamp) == (0, NOW + 3610)
    assert (read(1, step=-9 * DAY), clock.latest_stamp) == (-9 * DAY, math.inf)
    assert (read(DAY), clock.latest_stamp) == (0, Time.wall + 3600)


@pytest.mark.parametrize("step", [HOUR / 2, -HOUR / 2, -DAY])
@pytest.mark.parametrize("whose", ["the sensor's", "ours"])
def test_after_a_clock_steps_the_readings_go_on_and_stale_keeps_its_time(rig, step, whose):
    rig.start(TEMP)
    for minute in range(40):
        if minute == 5 and whose == "ours":
            rig.clock.now += step
            rig.engine.follow_clock_step(step)
        stamp = {} if whose == "ours" else {"time": rig.clock.now + (minute >= 5) * step}
        rig.send("p/1/temp", {"value": minute % 2} | stamp)
        rig.start().run_timers(60)
    rig.run_timers(530)
    state = rig.status()["detectors"]["temp"]
    assert (state["inputs"], state["alarms"]) == (40 if step > 0 else 41 - STEPPED_BACK_SAMPLES, [])
    rig.run_timers(20)
    assert rig.status()["detectors"]["temp"]["alarms"] == ["stale"]
