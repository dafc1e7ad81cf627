"""A real Mosquitto that is killed, and comes back from an older save."""

import socket
import time

from agent.core.stamps import parse_stamp
from tests.broker import LOSSLESS, Client, pour, retained, wait_for
from tests.rig import TEMP, TX, minutes

FAILURES = [("ils/a/failure", "x")] * 20


def cut_power(live):
    live.broker.stop(kill=True)
    live.agent.kill()
    live.broker.start()


def incidents(status):
    return [incident["kind"] for incident in status["incidents"]]


def take_and_drop_the_queue(port):
    """Log in as the agent and vanish, so that the broker marks its queue as sent before."""
    name = b"navaid-agent-s"
    body = b"\0\4MQTT\4\0\0\0" + len(name).to_bytes(2) + name
    with socket.create_connection(("127.0.0.1", port), 30) as sock:
        sock.sendall(bytes([0x10, len(body)]) + body)
        received = b""
        while received.count(b"ils/a/failure") < len(FAILURES):
            received += sock.recv(4096)


def test_new_failures_under_packet_ids_that_were_used_before_the_cut_all_count(live):
    live.start(TX)
    live.broker.save()
    pour(live.broker.port, FAILURES)
    live.agent.wait_for_received(20)
    cut_power(live)
    pour(live.broker.port, FAILURES)
    take_and_drop_the_queue(live.broker.port)
    status = live.agent.start().wait_for_received(40)
    assert (status["detectors"]["tx"]["inputs"], status["messages"]["duplicate"]) == (40, 0)


def test_a_cut_is_reported_and_its_events_reach_a_consumer_that_was_away(live):
    live.start(TEMP)
    live.client.close()
    live.agent.stop()
    live.broker.save()  # It holds a `down`, but that of an earlier connection.
    live.agent.start()
    with Client(live.broker.port) as sensor:
        sensor.publish_all(("p/1/temp", reading) for reading in minutes([95] * 3 + [20] * 30))
    before = live.agent.wait_for_status(lambda s: len(s["events"]) > 1 and not s["events_waiting"])
    assert incidents(before) == []
    cut_power(live)
    status = live.agent.start().wait_for_status(incidents)
    assert incidents(status) == ["broker_went_back"]
    assert "unstamped ones counted twice" in status["incidents"][0]["text"]
    assert live.listen().wait_for_events(len(before["events"])) == before["events"]


def test_health_that_outlasts_a_cut_says_when_the_next_was_due(live):
    live.start(TX)
    live.broker.save()
    cut_power(live)
    health = retained(live.broker.port)["navaid/s/health"]
    assert health["status"] == "up"
    assert parse_stamp(health["next_due"]) - parse_stamp(health["time"]) == 60


def test_an_overflow_that_a_restart_of_the_broker_hides_is_reported(site):
    site.open(["allow_anonymous true", "persistence true", "sys_interval 1"])
    site.start(TEMP)
    with Client(site.broker.port, "$SYS/broker/uptime") as client:
        wait_for(lambda: any(int(m.payload.split()[0]) > 3 for m in client.messages))
    site.agent.stop()
    pour(site.broker.port, [("p/1/temp", "20")] * 3000)
    site.broker.restart()
    status = site.agent.start().wait_for_status(lambda s: "broker_restarted" in incidents(s))
    assert "its queue was full" in str(status["incidents"])
    assert "broker_went_back" not in incidents(status)


def test_kills_stops_and_reloads_of_the_agent_alone_are_no_incident(site):
    site.open([*LOSSLESS, "sys_interval 1"])
    site.start(TX)
    site.client.publish_all(FAILURES)
    site.agent.wait_for_status(lambda s: s["events"] and not s["events_waiting"])
    site.start()
    site.agent.stop()
    site.start()
    site.agent.config.write_text(site.agent.config.read_text().replace("127.0.0.1", "localhost"))
    site.agent.reload()
    wait_for(lambda: "connected to localhost" in site.agent.log.read_text())
    with Client(site.broker.port, "$SYS/broker/uptime") as client:
        started = time.monotonic()
        wait_for(lambda: len(client.messages) > 2 and time.monotonic() > started + 2)
    assert incidents(site.agent.status()) == []
    assert len(site.client.payloads("/events")) == 1
