"""The shared message cases through the engine and its store."""

import base64
import json

import pytest
import yaml

from agent.core.stamps import parse_stamp

KEPWARE = {"records": "values", "where": {"id": "Loc.Tx1.Power"}, "value": "v", "time": "t"}
ON_CHANGE = {"on_change": True}


@pytest.fixture
def play(cases, rig):
    """Send a case's messages, with more keys for some detectors. Gives the detectors' states."""

    def run(case, **changes):
        detectors = yaml.safe_load((cases / case / "site.yaml").read_text())["detectors"]
        lines = [
            f"{name}: {json.dumps({k: v for k, v in (keys | changes.get(name, {})).items() if v})}"
            for name, keys in detectors.items()
        ]
        rig.clock.now = rig.clock.latest = parse_stamp("2026-12-20")
        rig.start(*lines)
        for line in (cases / case / "messages.jsonl").read_text().splitlines():
            message = json.loads(line)
            payload = message["payload"]
            payload = base64.b64decode(payload) if message.get("base64") else payload
            payload = json.dumps(payload) if isinstance(payload, list) else payload
            rig.send(
                message["topic"], payload, retained=message.get("retain", False) and not payload
            )
        return rig.status()["detectors"]

    return run


def test_a_telegraf_batch_gives_all_its_readings(play, rig):
    state = play("telegraf-batch")["power"]
    assert any("set records: metrics" in warning for warning in state["warnings"])


def test_a_batch_counts_once_however_often_it_comes(play, rig):
    keys = {"records": "metrics", "value": "fields.power", "time": "timestamp"}
    state = play("telegraf-batch", power=keys)["power"]
    assert (state["inputs"], state["warnings"]) == (20, [])
    assert "limit raised" in rig.changes()
    now = rig.clock.now
    stamped = [{"fields": {"power": 50}, "timestamp": now + n} for n in range(3)]
    unstamped = [{"fields": {"power": 50}}] * 2
    rig.wait(10)
    sent = rig.send("telegraf/site", {"metrics": stamped}, {"metrics": unstamped})
    rig.start().redeliver(sent)
    assert (len(rig.inputs("power")), rig.counts()["duplicate"]) == (25, 2)


def test_kepwares_tags_are_chosen_by_id(play, rig):
    assert play("kepware-array", power=KEPWARE)["power"]["inputs"] == 9
    assert (rig.changes(), rig.counts()) == ([], {"received": 10})


def test_senml_line_protocol_and_a_unit_are_read_and_sparkplug_is_named(play, rig):
    senml = {"format": "senml", "value": None, "time": None}
    influx = {"format": "influx", "value": "fields.power"}
    states = play(
        "other-formats", senml=senml, senmlrel=senml, influx=influx, unit={"unit_label": "W"}
    )
    inputs = {name: state["inputs"] for name, state in states.items()}
    assert inputs == {"spb": 0, "senml": 9, "senmlrel": 3, "unit": 1, "influx": 1}
    (rejected,) = rig.status()["last_rejected"]
    assert rejected["why"].startswith("Sparkplug B is not read")


def test_keys_with_dots_are_found(play):
    assert [(s["inputs"], s["warnings"]) for s in play("dotted-key").values()] == [(3, [])] * 5


def test_a_sensor_of_bad_quality_goes_stale(play, rig):
    play("bad-quality", power=KEPWARE | {"good": {"q": True}})
    rig.run_timers(700)
    assert (rig.counts()["bad"], rig.changes()) == (300, ["stale raised"])


def test_an_unnoticed_stamp_is_named(play):
    for state in play("stamp-key-unnoticed").values():
        assert any("set time: timestamp" in warning for warning in state["warnings"])


def test_the_repeated_hour_loses_nothing(play, rig):
    assert [state["inputs"] for state in play("dst-autumn").values()] == [240, 120]
    events = rig.status()["events"]
    assert (events[0]["alarm"], events[0]["time"][:15]) == ("limit", "2026-10-25T01:0")
    assert "stale raised" not in rig.changes()


def test_an_empty_retained_message_is_no_failure(play, rig):
    assert [state["inputs"] for state in play("empty-clears-alarm").values()] == [2, 2]
    assert rig.changes() == []


def test_an_empty_retained_status_means_up(play, rig):
    play("empty-clears-status")
    assert [report.kind for report in rig.inputs("tx")] == ["down", "up"] * 3


def test_backfill_in_bursts_gives_one_stale_and_the_figures_of_the_data_in_order(play, rig):
    (alarm,) = play("backfill-bursts")["power"]["active"]
    assert (len(rig.inputs("power")), rig.changes().count("stale raised")) == (420, 1)
    assert alarm["details"]["slope_per_hour"] == pytest.approx(-0.6, rel=0.1)
    assert alarm["details"]["hours_to_limit"]["p50"] == pytest.approx(11.2, rel=0.1)


def test_a_breach_in_a_backfill_is_reported_with_its_own_time(play, rig):
    assert play("backfill-after-live")["power"]["inputs"] == len(rig.inputs("power")) == 221
    breach = min(item.time for item in rig.inputs("power") if not 40 <= item.value <= 60)
    (event,) = (
        e for e in rig.status()["events"] if (e["alarm"], e["state"]) == ("limit", "raised")
    )
    assert parse_stamp(event["time"]) == breach


@pytest.mark.parametrize("keys", [{}, {"ignore": [65535]}])
def test_error_codes_do_not_spoil_learning(play, rig, keys):
    states = play("sentinel-learning", power=keys, long=keys)
    assert [state["sigma"] for state in states.values()] == pytest.approx([0.1, 0.1], rel=0.1)
    for event in (e for e in rig.status()["events"] if e["alarm"] == "drift"):
        assert 0 < parse_stamp(event["time"]) - (1796083200 + 1500 * 60) < 3600


def test_a_sensor_that_reports_changes_raises_drift_before_limit(play, rig):
    for name in play(
        "on-change-only", **dict.fromkeys(("default", "patient", "learns"), ON_CHANGE)
    ):
        alarms = [e["alarm"] for e in rig.status()["events"] if e["detector"] == name]
        assert alarms == ["drift", "limit"]


@pytest.mark.parametrize(
    ("case", "name", "cure"),
    [
        ("on-change-only", "patient", "on_change: true"),
        ("two-on-one-topic", "power", "each"),
        ("bad-quality", "power", "set good"),
        ("failure-1970", "tx", "time of arrival counts"),
    ],
)
def test_a_wrong_set_up_is_reported(play, case, name, cure):
    assert any(cure in warning for warning in play(case)[name]["warnings"])


def test_two_channels_on_one_topic_are_two_instances(play):
    states = play("two-on-one-topic", power={"each": {"field": "channel"}})
    assert {name: state["alarms"] for name, state in states.items()} == {
        "power.1": [],
        "power.2": ["limit"],
    }


def test_failures_stamped_1970_count_when_they_arrive(play, rig):
    play("failure-1970")
    rig.start().run_timers(3600)
    assert rig.changes() == ["failure_rate raised"]
    assert min(item.time for item in rig.inputs("tx")[1:]) >= parse_stamp("2026-12-20")
