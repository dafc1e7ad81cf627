"""Inputs wait to be written together. Alarms and full windows do not."""

from types import SimpleNamespace

import pytest

from agent.daemon.group_commit import GroupCommit
from tests.broker import LOSSLESS, pour
from tests.rig import TEMP, TX, minutes

LONG_HOLD = "store: {commit_every: 1min}"


def test_held_inputs_come_back_after_a_kill_and_count_once(live):
    live.start(TEMP, extra=LONG_HOLD)
    for reading in minutes([20] * 8):
        live.client.publish("p/1/temp", reading)
    assert live.agent.status()["messages"]["received"] < 8
    live.start(TEMP)
    assert live.agent.wait_for_received(8)["detectors"]["temp"]["inputs"] == 8


@pytest.mark.parametrize("held", [5, 19, 20, 70])
def test_an_alarm_is_not_held_however_many_inputs_are(site, held):
    site.open([*LOSSLESS, "max_inflight_messages 20"])
    site.agent.program = ("-m", "tests.daemon.narrow_agent")
    site.start(TEMP, TX, extra=LONG_HOLD)
    pour(site.broker.port, [("p/1/temp", "20")] * held + [("ils/a/failure", "x")] * 5)
    site.agent.wait_for_status(lambda s: s["events"], seconds=30)


def test_a_backlog_is_not_held_up_by_a_window_narrower_than_usual(live):
    live.agent.program, live.agent.env = ("-m", "tests.daemon.narrow_agent"), {"WINDOW": "5"}
    live.start(TEMP, extra="store: {commit_every: 1s}")
    for _ in range(300):
        pour(live.broker.port, [("p/1/temp", "20")])
    live.agent.wait_for_received(300, seconds=30)


def test_a_window_is_taken_for_narrow_after_two_signs_and_until_it_is_disproved():
    connection = SimpleNamespace(unacknowledged=10, known_window=10)
    rule = GroupCommit(connection, 2.0)
    for now, is_narrow in ((0, False), (2, True)):
        assert rule.committed(now)
        rule.probed(now, was_overtaken=True)
        assert rule.is_due(now + 1, 10) == is_narrow
    connection.known_window = 11
    assert not rule.is_due(3, 10)
    assert rule.is_due(3, 100)
