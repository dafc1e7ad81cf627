"""A wear detector has the durability, export and status of the other kinds."""

import csv
import json
import shutil

import pytest

from agent.core.durations import DAY
from tests.broker import ROOT, retained
from tests.rig import NOW

EXAMPLE = ROOT / "config" / "wear"
BY_METER = (
    "power: {kind: wear, topic: dme, value: power_db, age: hours, model: model.json, "
    "limits: {lower: -3}, horizon: 180d}"
)
BY_CLOCK = BY_METER.replace("age: hours", "since: 2022-03-01")


@pytest.fixture
def inspections(tmp_path):
    shutil.copy(EXAMPLE / "model.json", tmp_path)
    with (EXAMPLE / "inspections_simulated.csv").open() as file:
        return list(csv.DictReader(file))


def replayed(cli, config):
    exported = cli("export", config, "power").stdout
    lines = cli("replay", config, "power=-", "--json", stdin=exported).stdout.splitlines()
    return [json.loads(line) for line in lines]


@pytest.mark.parametrize("detector", [BY_METER, BY_CLOCK], ids=["by meter", "by clock"])
def test_with_a_kill_after_each_inspection_the_events_are_those_of_replay(
    rig, cli, inspections, detector
):
    rig.start(detector)
    for inspection in inspections:
        sent = rig.send("dme", inspection)
        rig.start().redeliver(sent)
        rig.run_timers(50 * DAY)
    rig.send("dme", *inspections)
    status = rig.status()
    assert status["detectors"]["power"]["inputs"] == len(inspections)
    assert rig.changes() == ["wear raised"]
    assert status["events"] == replayed(cli, rig.config)
    assert "power is wearing" in cli("status", rig.config).stdout


def test_pruning_leaves_each_days_first_inspection(rig, inspections):
    later_that_day = inspections[0] | {"time": "2022-03-01T12:00:00Z"}
    rig.start(BY_METER).send("dme", inspections[0], later_that_day, *inspections[1:])
    rig.prune()
    assert [item.time % DAY for item in rig.inputs("power")] == [0] * len(inspections)


def test_an_inspection_without_its_age_is_rejected(rig, inspections):
    rig.start(BY_METER).send("dme", {"time": NOW, "power_db": -1}, "-1")
    assert rig.counts() == {"received": 2, "rejected": 2}


def test_other_limits_and_a_moved_model_keep_the_state_but_a_refitted_one_does_not(
    rig, inspections
):
    rig.start(BY_METER).send("dme", *inspections)
    moved = rig.config.with_name("model.json").rename(rig.config.with_name("moved.json"))
    edited = BY_METER.replace("model.json", "moved.json").replace("-3}", "-2.9}, stale_after: 1y")
    state = rig.start(edited.replace("180d", "90d")).status()["detectors"]["power"]
    assert (state["value"], rig.changes()) == (-3.09, ["wear raised"])
    moved.write_text(json.dumps(json.loads(moved.read_text()) | {"noise": 0.05}))
    state = rig.start().status()["detectors"]["power"]
    assert (state["value"], state["inputs"]) == (None, len(inspections))
    assert rig.changes() == ["wear raised", "wear cleared"]


def test_through_mosquitto_and_a_kill(live, cli, inspections):
    messages = [("dme", inspection) for inspection in inspections]
    live.start(BY_METER)
    live.client.publish_all(messages[:10])
    live.start()
    live.client.publish_all(messages[10:])
    live.agent.wait_for_status(lambda s: s["detectors"]["power"]["inputs"] == len(messages))
    (event,) = live.client.wait_for_events(1)
    assert [event] == replayed(cli, live.agent.config)
    assert retained(live.broker.port)["navaid/s/alarms/power/wear"]["id"] == event["id"]
