from agent.core.durations import DAY
from tests.rig import NOW, STATUS, TEMP, TX, minutes


def test_keep_prunes_old_readings_but_no_failure_and_changes_no_state(rig):
    rig.start(TEMP, TX, extra="store: {keep: 1h}")
    rig.send("ils/a/failure", {"time": NOW - 900 * DAY}, {"time": NOW - DAY})
    rig.send("p/1/temp", *minutes(20 + number % 3 for number in range(1000)))
    before = rig.status()["detectors"]
    rig.prune()
    assert (len(rig.inputs("temp")), len(rig.inputs("tx"))) == (61, 2)
    assert rig.start().status()["detectors"] == before


def test_a_wrong_clock_here_prunes_nothing(rig):
    rig.start(TEMP).send("p/1/temp", *minutes([20] * 100))
    rig.wait(9999 * DAY)
    rig.start().prune()
    assert len(rig.inputs("temp")) == 100


def test_of_old_statuses_only_the_changes_are_kept(rig):
    states = ["OK", "OK", "FAULT", "FAULT", "OK", "OK", "OK"]
    reports = [{"time": NOW + DAY * (n - 9), "state": state} for n, state in enumerate(states)]
    rig.start(STATUS, extra="store: {keep: 1h}").send("ils/a/status", *reports)
    rig.prune()
    assert [report.kind for report in rig.inputs("tx")] == ["up", "down", "up", "up"]


def test_only_sent_events_are_pruned(rig):
    rig.start(TX, extra="store: {keep: 1h}").send("ils/a/failure", *["x"] * 5)
    rig.command("acknowledge", "tx")
    rig.engine.metadata.set("events_sent", 1)
    rig.engine.commit()
    rig.wait(DAY)
    rig.prune()
    assert rig.changes() == ["failure_rate acknowledged"]


def test_an_event_stays_until_its_sending_is_stored_so_a_kill_leaves_no_gap_in_the_outbox(rig):
    rig.start(TX, extra="store: {keep: 1h}").send("ils/a/failure", *["x"] * 5)
    rig.wait(DAY)
    rig.start().engine.metadata.set("events_sent", 1)
    rig.prune()
    status = rig.start().status()
    assert status["events_waiting"] == len(status["events"])


def test_the_size_cap_prunes_the_oldest_readings_and_no_failure_or_unsent_event(rig):
    rig.start(TEMP, TX, extra="store: {max_size: 1MB}").send("ils/a/failure", *["x"] * 5)
    readings = minutes([20.5] * 40_000, NOW - 30 * DAY)
    for first in range(0, len(readings), 1000):
        rig.send("p/1/temp", *readings[first : first + 1000])
        rig.prune()
    assert not rig.supervisor.pruner.is_over_size
    kept = [reading.time for reading in rig.start().inputs("temp")]
    assert 5000 < len(kept) < 30_000
    assert kept == [reading["time"] for reading in readings[-len(kept) :]]
    assert (len(rig.inputs("tx")), rig.changes()) == (5, ["failure_rate raised"])
    assert rig.status()["detectors"]["temp"]["inputs"] == 40_000
    # The cap is checked every 2,000 inputs, of about 60 bytes each.
    assert rig.path.stat().st_size < 1.2e6
