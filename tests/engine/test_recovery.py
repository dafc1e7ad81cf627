"""Restoring stored detectors, and what a change of the configuration does to them."""

import pytest

from agent.engine import journal
from agent.engine.spec_record import fits, spec_record
from tests.rig import NOW, TEMP, TX, minutes


@pytest.fixture
def alarmed(rig):
    rig.start(TEMP, TX).send("p/1/temp", *minutes([95] * 3))
    rig.send("p/1/temp", *minutes([96] * 5)[3:])
    return rig


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("p/1/temp", "q/1/temp, value: t.c, time: at, timezone: Europe/Kyiv"),
        ("upper: 80}", "upper: 90}, nominal: 20, maintenance_time: 8h, risk_threshold: 0.1"),
        ("1min", "60s, window: 60, stale_after: 1h"),
    ],
)
def test_a_change_that_the_state_does_not_depend_on_keeps_it(alarmed, old, new):
    state = alarmed.start(TEMP.replace(old, new)).status()["detectors"]["temp"]
    assert (state["value"], state["inputs"], alarmed.changes()) == (96, 5, ["limit raised"])


def test_a_changed_detector_starts_afresh_and_clears_its_alarms_but_keeps_its_history(alarmed):
    alarmed.start(TEMP.replace("50", "60"), TX)
    state = alarmed.start().status()["detectors"]["temp"]
    assert (state["value"], state["inputs"], len(alarmed.inputs("temp"))) == (None, 5, 5)
    assert alarmed.changes() == ["limit raised", "limit cleared"]


@pytest.mark.parametrize("successors", [[], [TX.replace("tx:", "temp:")]])
def test_a_removed_detector_clears_its_alarms_once_and_can_come_back(alarmed, successors):
    alarmed.start(TX, *successors).start()
    assert alarmed.changes() == ["limit raised", "limit cleared"]
    assert "navaid/s/alarms/temp/limit" in alarmed.engine.metadata.get("leftovers")
    state = alarmed.start(TEMP).status()["detectors"]["temp"]
    assert (state["inputs"], state["alarms"], len(alarmed.changes())) == (5, [], 2)


def test_a_key_from_a_later_release_is_no_change_while_at_its_default(rig):
    record = spec_record(rig.start(TX).supervisor.site.detectors["tx"])
    del record["d"]
    assert fits(record, rig.supervisor.site.detectors["tx"])
    assert not fits(
        record, rig.start(TX.replace("units", "d: 3, units")).supervisor.site.detectors["tx"]
    )


def test_large_states_are_written_less_often_and_a_restart_still_has_every_input(rig, monkeypatch):
    monkeypatch.setattr(journal, "_SHORTEST_JOURNAL", 10)
    monkeypatch.setattr(journal, "_JOURNAL_A_DETECTOR", 10)
    rig.start(TEMP.replace("threshold: 50", "false_alarm_every: 1y"))
    starts, history = [], minutes([20 + n % 7 for n in range(6000)], NOW - 5 * 86_400)
    for first in range(0, len(history), 50):
        rig.send("p/1/temp", *history[first : first + 50])
        starts.append(rig.engine.journal.start)
    assert len(set(starts[-40:])) <= len(set(starts[:40])) / 3
    before = rig.engine.instances["temp"].monitor.save()
    assert rig.start().engine.instances["temp"].monitor.save() == before
