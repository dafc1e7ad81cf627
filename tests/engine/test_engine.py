"""Each message counts once, and a restart carries on where the last commit left off."""

import json
import logging
import random

import pytest

from agent.core.inputs import Failure
from agent.detect.drift.detector import STEPPED_BACK_SAMPLES, DriftDetector
from agent.mqtt.redelivery import VALID_FOR_DELIVERIES
from tests.rig import NOW, STATUS, TEMP, TX, Rig, minutes


def test_a_flood_of_rubbish_is_counted_but_does_not_flood_the_log(rig, caplog):
    with caplog.at_level(logging.INFO):
        rig.start(TEMP).send("p/1/temp", *["ON"] * 2000, "21.5")
    assert rig.counts() == {"received": 2001, "rejected": 2000}
    assert [reading.value for reading in rig.inputs("temp")] == [21.5]
    assert len(caplog.records) == 6
    kept = rig.status()["last_rejected"]
    assert [(r["topic"], r["payload"]) for r in kept] == [("p/1/temp", "ON")] * 10


def test_one_stamp_a_day_ahead_is_rejected_and_the_next_ten_are_used(rig):
    rig.start(TEMP).send("p/1/temp", *minutes([1], NOW + 86_400), *minutes(range(10)))
    assert rig.counts() == {"received": 11, "rejected": 1}
    assert [reading.value for reading in rig.inputs("temp")] == list(range(10))


def test_only_nan_leaves_the_state_intact_and_raises_stale(rig):
    rig.start(TEMP).send("p/1/temp", "21")
    for _ in range(11):
        rig.send("p/1/temp", "nan")
        rig.run_timers(60)
    state = rig.status()["detectors"]["temp"]
    assert (state["inputs"], state["value"], state["alarms"]) == (1, 21, ["stale"])


@pytest.mark.parametrize("restart", [False, True])
def test_old_stamped_messages_that_come_again_are_duplicates(rig, restart):
    reports = [{"time": NOW - 9e6}, {"time": NOW - 5e6}]
    rig.start(TEMP, TX)
    for _ in range(2):
        rig.send("p/1/temp", *minutes(range(30)))
        rig.send("ils/a/failure", *reports)
        if restart:
            rig.start()
    assert rig.counts() == {"received": 64, "duplicate": 32}
    assert (len(rig.inputs("temp")), len(rig.inputs("tx"))) == (30, 2)


@pytest.mark.parametrize("one_batch", [False, True])
def test_failures_with_one_stamp_differ_by_unit_or_id(rig, one_batch):
    distinct = [{}, {"unit": "b"}, {"id": 1}, {"id": 2}, {"id": 1, "unit": "b"}]
    reports = [{"time": NOW - 9} | fields for fields in distinct]
    repeats = [*reports, {"id": 1}, {"id": "2", "time": NOW - 5}]
    rig.start(TX)
    for batch in [reports + repeats] if one_batch else [reports, repeats]:
        rig.send("ils/a/failure", *batch)
    assert rig.counts() == {"received": 12, "duplicate": 7}
    assert [report.unit for report in rig.inputs("tx")] == list("abaab")


def test_an_id_in_a_reading_may_be_the_sensors_name(rig):
    rig.start(TEMP).send("p/1/temp", *[{"id": "sensor-1", "value": 20}] * 3)
    assert len(rig.inputs("temp")) == 3


def test_an_unstamped_redelivery_is_known_by_its_packet_id(rig):
    stored = rig.start(TX).send("ils/a/failure", "x", "x")
    never_stored = rig.message("ils/a/failure", "x")
    for _ in range(2):
        rig.start().redeliver([*stored, never_stored])
    assert rig.counts() == {"received": 8, "duplicate": 5}
    assert len(rig.inputs("tx")) == 3


@pytest.mark.parametrize("cause", ["a new session", "ids came round", "another payload", "no DUP"])
def test_a_packet_id_that_is_used_again_is_a_new_message(rig, cause):
    (message,) = rig.start(TX).send("ils/a/failure", "x")
    if cause == "a new session":
        rig.intake.start_listening(in_new_session=True)
        rig.engine.commit()
    elif cause == "ids came round":
        rig.send("elsewhere", *[""] * VALID_FOR_DELIVERIES)
    payload = b"y" if cause == "another payload" else b"x"
    rig.start().deliver([message._replace(payload=payload, redelivered=cause != "no DUP")])
    assert len(rig.inputs("tx")) == 2


def test_a_retained_message_counts_only_if_it_has_a_stamp_that_is_new(rig):
    rig.start(TEMP, TX)
    for _ in range(2):
        rig.send("ils/a/failure", "x", {"id": 4}, {"time": NOW - 9}, retained=True)
        rig.send("p/1/temp", "21", retained=True)
    assert rig.counts() == {"received": 8, "old_retained": 6, "duplicate": 1}
    assert (rig.inputs("tx"), rig.inputs("temp")) == ([Failure(NOW - 9, "a")], [])


def test_a_retained_status_is_the_present_state(rig):
    rig.start(STATUS)
    for _ in range(3):
        rig.start().send("ils/a/status", "FAULT", retained=True)
    rig.send("ils/b/status", {"state": "FAULT", "time": NOW + 1})
    rig.send("ils/b/status", {"state": "FAULT", "time": NOW + 1}, retained=True)
    assert [report.kind for report in rig.inputs("tx")] == ["already_down", "down"]
    assert rig.status()["detectors"]["tx"]["units_down"] == 2


def test_a_wide_filter_does_not_take_the_agents_own_messages(rig):
    rig.start(TX.replace("ils/+/failure", "'#'"))
    for topic in ("events", "health", "state/tx", "alarms/tx/failure_rate", "replies", "commands"):
        rig.send(f"navaid/s/{topic}", "{}")
    rig.send("ils/a", "{}")
    assert [report.unit for report in rig.inputs("tx")] == ["ils/a"]


def test_late_readings_are_counted_and_a_clock_set_back_is_followed_across_kills(rig):
    rig.start(TEMP).send("p/1/temp", *minutes([20] * 5))
    for reading in minutes([21] * 15, NOW - 200_000):
        rig.start().redeliver(rig.send("p/1/temp", reading))
    late = STEPPED_BACK_SAMPLES - 1
    assert rig.counts() == {"received": 35, "late": late, "duplicate": 15}
    assert (len(rig.inputs("temp")), rig.state("temp")["inputs"]) == (20, 20 - late)
    rig.run_timers(590)
    assert rig.changes() == []
    rig.run_timers(20)
    assert rig.changes() == ["stale raised"]


def test_kills_between_inputs_and_timers_leave_no_trace(tmp_path):
    def play(folder, kills):
        folder.mkdir()
        rig, rng, time = Rig(folder).start(TEMP), random.Random(1), NOW - 86_400
        for step in range(150):
            time += rng.choice([5, 20, 60])
            rig.send("p/1/temp", {"time": time, "value": rng.gauss(step / 1.7, 1)})
            if kills and step % 3 == 0:
                rig.start()
            rig.run_timers(rng.choice([0, 0, 100]))
        rig.close()
        return rig.engine.instances["temp"].monitor.save(), rig.status()["events"]

    undisturbed = play(tmp_path / "a", kills=False)
    assert undisturbed[1]
    assert play(tmp_path / "b", kills=True) == undisturbed


def test_a_commit_writes_the_input_and_not_the_detectors_state(rig):
    rig.start(TEMP)
    checkpoints = list(rig.engine.store.checkpoints())
    for reading in minutes([20] * 50):
        rig.send("p/1/temp", reading)
    assert list(rig.engine.store.checkpoints()) == checkpoints
    rig.send("p/1/temp", *minutes([20] * 1000, NOW - 83_400))
    assert rig.status()["detectors"]["temp"]["inputs"] == 1050


def test_the_journal_that_a_restart_needs_is_bounded(rig):
    rig.start(TEMP, TX).send("ils/a/failure", "x")
    readings = minutes([20] * 12_000, NOW - 1e6)
    for first in range(0, len(readings), 1000):
        rig.send("p/1/temp", *readings[first : first + 1000])
    assert rig.engine.journal.last_seq - rig.engine.journal.start <= 6000


def test_a_message_that_breaks_a_detector_does_not_stop_the_others(rig, monkeypatch):
    rig.start(TEMP, TX)
    monkeypatch.setattr(DriftDetector, "observe", lambda *_: 1 / 0)
    rig.deliver([rig.message("p/1/temp", "1"), rig.message("ils/a/failure", "")])
    assert rig.counts() == {"received": 2, "rejected": 1}
    assert [incident["kind"] for incident in rig.status()["incidents"]] == ["detector_failed"]
    assert len(rig.inputs("tx")) == 1


def test_a_fall_is_found_as_soon_as_a_rise(rig):
    rng = random.Random(1)
    values = [rng.gauss(0.1 * max(0, n - 100), 1) for n in range(200)]
    mirror = TEMP.replace("temp:", "mirror:").replace("p/1", "p/2")
    rig.start(TEMP, mirror).send("p/1/temp", *minutes(values))
    rig.send("p/2/temp", *minutes(-value for value in values))
    one, other = rig.status()["events"]
    assert (one["alarm"], one["time"]) == ("drift", other["time"])


def test_each_step_of_a_detector_is_a_keep_alive(rig):
    rig.start(*(TEMP.replace("temp:", f"d{n}:") for n in range(5))).send("p/1/temp", "20")
    assert rig.heartbeats == 5
    assert rig.start().heartbeats == 10
    rig.run_timers(3600)
    assert rig.heartbeats == 15


@pytest.mark.parametrize("detector", [TX, STATUS], ids=["failures", "statuses"])
def test_state_stops_growing_with_the_number_of_unit_names(rig, detector):
    topic, sizes = "status" if detector is STATUS else "failure", []
    rig.start(detector.replace("units", "merge_within: 1y, units"))
    for first in (100_000, 200_000):
        rig.deliver([rig.message(f"ils/{first + n}/{topic}", "FAULT") for n in range(6000)])
        sizes.append(len(json.dumps(rig.engine.instances["tx"].checkpoint(0))))
    assert sizes[1] < 1.05 * sizes[0]
