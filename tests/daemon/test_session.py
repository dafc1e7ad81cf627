"""The real daemon on a real Mosquitto: messages, retained topics and timers."""

import json
import time

from paho.mqtt import client as paho

from agent.mqtt.connection import LARGEST_PACKET_BYTES
from tests.broker import Agent, pour, retained, wait_for
from tests.rig import STATUS, TEMP, TX, minutes

QUICK = "temp: {kind: drift, topic: p/1/temp, sample_every: 100ms, stale_after: 1s, threshold: 50}"


def test_rubbish_is_acknowledged_and_harms_nothing(live):
    live.start(TEMP)
    pour(live.broker.port, [("p/1/temp", "ON")] * 2000)
    for payload in (b'{"value":"12', b"\xff\xfe", b"1" * 300_000, b"21.5"):
        live.client.publish("p/1/temp", payload)
    live.client.wait_for_health(lambda health: health["messages"]["received"] == 2004)
    assert len(live.agent.log.read_text().splitlines()) < 10
    live.start()
    live.client.publish("p/1/temp", "22")
    status = live.agent.wait_for_status(lambda s: s["detectors"]["temp"]["inputs"] == 2)
    assert (status["messages"]["received"], status["messages"]["rejected"]) == (2005, 2003)


def test_overlapping_and_outdated_filters_give_one_update_each(live):
    def inputs_after_one_message():
        live.client.publish("p/1/temp", "20")
        rejected = live.agent.status()["messages"]["rejected"]
        live.client.publish("p/1/temp", "the end")
        status = live.agent.wait_for_status(lambda s: s["messages"]["rejected"] > rejected)
        return [state["inputs"] for state in status["detectors"].values()]

    wide = TEMP.replace("temp:", "wide:").replace("p/1", "p/+")
    live.start(TEMP, wide)
    assert inputs_after_one_message() == [1, 1]
    live.start(TEMP, wide.replace("p/+/temp", "+/1/#"))
    assert inputs_after_one_message() == [2, 2]


def test_a_retained_reading_does_not_revive_a_dead_sensor(live):
    live.start(QUICK.replace("1s", "3s"))
    live.client.publish("p/1/temp", "21", retain=True)
    wait_for(lambda: live.changes(1)[-1] == "stale raised" and live.client.payloads("/temp/stale"))
    before = live.agent.wait_for_status(lambda s: s["detectors"]["temp"]["inputs"])["events"]
    live.start()
    status = live.agent.wait_for_status(lambda s: s["messages"]["old_retained"])
    assert (status["detectors"]["temp"]["inputs"], status["events"]) == (1, before)
    assert retained(live.broker.port)["navaid/s/alarms/temp/stale"]["state"] == "raised"


def test_a_kill_during_an_alarm_gives_one_raise_and_one_clear_that_latecomers_can_see(live):
    readings = [("p/1/temp", reading) for reading in minutes([95, 95, 95, *[20] * 30])]
    live.start(TEMP)
    live.client.publish_all(readings[:2])
    (event,) = live.client.wait_for_events(1)
    assert retained(live.broker.port)["navaid/s/alarms/temp/limit"]["id"] == event["id"]
    live.start()
    live.client.publish_all(readings[2:])
    assert live.changes(2) == ["limit raised", "limit cleared"]
    assert live.agent.stop() == 0
    seen = retained(live.broker.port)
    assert seen.keys() == {"navaid/s/health", "navaid/s/state/temp"}
    assert seen["navaid/s/state/temp"]["alarms"] == []
    assert seen["navaid/s/health"] == {"status": "down"}


def test_a_failure_retained_while_the_agent_was_away_counts_once(live):
    live.client.publish("ils/a/status", "OK", retain=True)
    live.start(TX, STATUS.replace("tx:", "states:"))
    live.agent.wait_for_received(1)
    live.agent.stop()
    live.client.publish("ils/a/failure", "x", retain=True)
    live.client.publish("ils/a/status", "FAULT", retain=True)
    live.start()
    status = live.agent.wait_for_received(5)
    assert [state["inputs"] for state in status["detectors"].values()] == [1, 2]
    assert status["detectors"]["states"]["units_down"] == 1


def test_a_message_of_any_qos_is_taken_and_a_retained_command_acts_once(live):
    live.start(TX)
    live.client.publish("navaid/s/commands", {"command": "reset", "detector": "tx"}, retain=True)
    for qos in (0, 2, 2, 2, 2, 1):
        live.client.paho.publish("ils/a/failure", "x", qos=qos).wait_for_publish(30)
    live.agent.wait_for_received(6)
    live.start()
    live.client.publish("ils/a/failure", {"time": "never"})
    status = live.agent.wait_for_status(lambda s: s["last_rejected"])
    assert status["detectors"]["tx"]["inputs"] == 6
    assert [event["state"] for event in status["events"]] == ["acknowledged", "raised"]


def test_timers_wait_until_the_backlog_is_drained(live):
    first, later = time.time() - 1000, 30
    readings = [
        ("p/1/temp", json.dumps({"time": first + n / 10, "value": 1})) for n in range(later)
    ]
    live.start(QUICK.replace("1s", "1h"), TEMP.replace("temp:", "other:").replace("p/1", "p/2"))
    pour(live.broker.port, readings[:10])
    live.agent.wait_for_received(10)
    live.agent.stop()
    pour(live.broker.port, [("p/2/temp", "20")] * 40_000 + readings[10:])
    live.start(QUICK, TEMP.replace("temp:", "other:").replace("p/1", "p/2"))
    (event,) = live.client.wait_for_events(1)
    status = live.agent.status()
    assert (event["alarm"], status["detectors"]["temp"]["inputs"]) == ("stale", later)
    assert event["details"]["quiet_since"] == status["detectors"]["temp"]["last_input"]


def test_stale_comes_while_other_sensors_keep_the_agent_busy(live):
    live.start(QUICK, TEMP.replace("temp:", "other:").replace("p/1", "p/2"))
    wait_for(lambda: pour(live.broker.port, [("p/2/temp", "20")] * 20) or live.client.events())
    assert live.changes(1) == ["stale raised"]


def test_a_property_that_paho_cannot_read_does_not_block_the_queue(live):
    live.start(TX)
    properties = paho.Properties(paho.PacketTypes.PUBLISH)
    properties.UserProperty = ("source", "\ufeffmonitor")
    sender = paho.Client(paho.CallbackAPIVersion.VERSION2, protocol=paho.MQTTv5)
    sender.connect("127.0.0.1", live.broker.port)
    sender.loop_start()
    sender.publish("ils/a/failure", "x", qos=1, properties=properties).wait_for_publish(30)
    stamped = '{"time": "2026-01-01"}'
    sender.publish("ils/b/failure", stamped, 1, True, properties).wait_for_publish(30)
    sender.disconnect()
    sender.loop_stop()
    live.client.publish("ils/a/failure", "x")
    assert live.agent.wait_for_received(3)["detectors"]["tx"]["inputs"] == 3
    assert live.agent.log.read_text().count("connected to") == 1


def test_a_backlog_of_slow_inputs_is_committed_in_pieces_and_can_be_stopped(live):
    live.start(TEMP)
    live.agent.stop()
    pour(live.broker.port, [("p/1/temp", "20")] * 900)
    with Agent(live.agent.config, program=("-m", "tests.daemon.slow_agent")) as slow:
        slow.wait_for_received(1)
        assert slow.stop() == 0
    assert slow.status()["messages"]["received"] < 900
    live.start()
    live.client.publish("p/1/temp", "the end")
    status = live.agent.wait_for_status(lambda s: s["last_rejected"])
    assert status["detectors"]["temp"]["inputs"] == 900


def test_a_packet_too_large_to_hold_is_left_to_the_broker_and_blocks_nothing(live):
    live.start(TEMP)
    for size in (LARGEST_PACKET_BYTES // 4, LARGEST_PACKET_BYTES + 100):
        pour(live.broker.port, [("p/1/temp", "1" * size)])
    live.client.publish("p/1/temp", "20")
    status = live.agent.wait_for_status(lambda s: s["detectors"]["temp"]["inputs"])
    assert (status["messages"]["received"], status["messages"]["rejected"]) == (2, 1)


def test_many_detectors_subscribe_within_the_brokers_packet_size(site):
    site.open(["allow_anonymous true", "max_packet_size 4000"])
    topics = [f"airport/runway/09/localizer/monitor/{n}" for n in range(200)]
    site.start(
        *(TX.replace("tx", f"d{n}").replace("ils/+/failure", t) for n, t in enumerate(topics))
    )
    site.client.publish_all((topic, "x") for topic in topics)
    assert {s["inputs"] for s in site.agent.wait_for_received(200)["detectors"].values()} == {1}
