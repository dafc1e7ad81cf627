import itertools
import json
import socket
import subprocess

import pytest

from agent.core.stamps import parse_stamp
from agent.poll.backlog import Backlog
from tests.broker import Agent, Client, Mosquitto, retained, wait_for
from tests.poll.equipment import (
    AUTH,
    COMMUNITY,
    PRIV,
    ROOT_OID,
    Snmpd,
    dead_device,
    free_udp_port,
    net_snmp_environment,
)

ENGINE = "0x80007ed90401020304"
DDM = {"ddm": {"oid": f"{ROOT_OID}.1.0"}}
V2 = {"host": "127.0.0.1", "community_file": "community"}
V3 = {"host": "127.0.0.1", "user": "navaid", "auth_file": "auth", "priv_file": "priv"}


@pytest.fixture
def broker(tmp_path):
    with Mosquitto(tmp_path / "broker") as broker:
        yield broker


@pytest.fixture
def client(broker):
    with Client(broker.port, "ils/#", "navaid/#", client_id="test") as client:
        yield client


@pytest.fixture
def snmpd(tmp_path):
    user = [f"createUser navaid SHA {AUTH} AES {PRIV}", "rouser navaid priv"]
    with Snmpd(tmp_path / "snmpd", [f"override .{ROOT_OID}.1.0 integer 12", *user]) as snmpd:
        yield snmpd


@pytest.fixture
def poller(poll_file, broker):
    return lambda devices: Agent(poll_file(devices, mqtt={"url": broker.url}), command=("poll",))


def device(topic, **snmp):
    return {"snmp": snmp, "every": "100ms", "topic": topic, "values": DDM}


def health(client, condition):
    def latest():
        return client.payloads("/health/poll")[-1:]

    return wait_for(lambda: next(filter(condition, latest()), None), what=latest)


def test_a_dead_device_publishes_nothing_and_holds_up_no_other(poller, client, snmpd, broker):
    with dead_device() as dead:
        devices = {
            "stuck": device("ils/stuck", **V2, port=dead.getsockname()[1], timeout="1min"),
            "dead": device("ils/dead", **V2, port=dead.getsockname()[1], timeout="200ms"),
            "alive": device("ils/alive", **V2, port=snmpd.port),
        }
        with poller(devices) as poll:
            wait_for(lambda: len(client.payloads("ils/alive")) >= 10, 30)
            shown = health(client, lambda h: any("dead: " in p for p in h["problems"]))
            assert poll.stop() == 0
    assert shown["status"] == "degraded"
    assert "no answer from 127.0.0.1" in shown["problems"][0]
    assert parse_stamp(shown["next_due"]) - parse_stamp(shown["time"]) == 60
    readings = [m for m in client.messages if m.topic.startswith("ils/")]
    assert {(m.topic, m.qos, json.loads(m.payload)["ddm"]) for m in readings} == {
        ("ils/alive", 1, 12)
    }
    assert retained(broker.port)["navaid/east/health/poll"] == {"status": "down"}
    assert "s3cret" not in poll.log.read_text() + json.dumps(shown)


@pytest.mark.parametrize("security", [V2, V3])
def test_reading_goes_on_after_the_device_restarts(poller, client, snmpd, security):
    with poller({"loc": device("ils/loc", **security, port=snmpd.port, timeout="300ms")}):
        wait_for(lambda: client.payloads("ils/loc"))
        snmpd.stop()
        health(client, lambda h: "no answer" in str(h["problems"]))
        snmpd.lines[0] = snmpd.lines[0].replace("integer 12", "integer 13")
        snmpd.start()
        wait_for(lambda: client.payloads("ils/loc")[-1]["ddm"] == 13, 20)
        health(client, lambda h: h["status"] == "up")
    health(client, lambda h: h["status"] == "down")


def test_readings_taken_while_the_broker_is_away_arrive_in_order(poller, client, snmpd, broker):
    def requests():
        return snmpd.log.read_text().count("Connection from")

    with poller({"loc": device("ils/loc", **V2, port=snmpd.port)}):
        wait_for(lambda: client.payloads("ils/loc"))
        broker.stop()
        before = requests()
        wait_for(lambda: requests() > before + 25)
        taken = requests()
        broker.start()
        wait_for(lambda: len({p["time"] for p in client.payloads("ils/loc")}) > taken)
    stamps = [parse_stamp(t) for t in dict.fromkeys(p["time"] for p in client.payloads("ils/loc"))]
    assert stamps == sorted(stamps)
    assert max(later - earlier for earlier, later in itertools.pairwise(stamps)) < 2


def test_the_backlog_drops_its_oldest_beyond_its_bound_and_resends_what_was_in_flight():
    class Connection(list):
        room = property(lambda self: 2 - len(self))

        def publish(self, topic, payload, then):
            self.append((json.loads(payload)["n"], then))

    backlog, lost, new = Backlog(most_bytes=330), Connection(), Connection()
    for number in range(5):
        backlog.add("t", {"n": number})
    assert (len(backlog), backlog.dropped, len(backlog.problems)) == (3, 2, 1)
    backlog.publish(lost)
    backlog.resend()
    backlog.publish(new)
    assert [number for number, _ in new] == [2, 3]
    new[0][1](None)
    new[1][1]("Not authorized")
    assert (len(backlog), backlog.dropped) == (1, 3)
    assert "refuses t (Not authorized)" in backlog.problems[0]


def test_traps_and_informs_become_failures_and_states(poller, client, tmp_path):
    port, fault, back = free_udp_port(), f"{ROOT_OID}.0.1", f"{ROOT_OID}.0.2"
    listen = {"listen": f"127.0.0.1:{port}"}
    devices = {
        "tx1": {"snmp": V2 | listen, "traps": {fault: {"topic": "ils/failure", "unit": "tx1"}}},
        "tx2": {
            "snmp": V3 | listen | {"engine_id": ENGINE},
            "traps": {back: {"topic": "ils/status", "state": "OK"}},
        },
        "far": {
            "snmp": V2 | listen | {"host": "127.0.0.2"},
            "traps": {back: {"topic": "ils/far"}},
        },
    }
    v2, v3 = (
        f"-v 2c -c {COMMUNITY}",
        f"-v 3 -u navaid -l authPriv -a SHA -A {AUTH} -x AES -X {PRIV}",
    )

    def trap(options, oid):
        options += f" -e {ENGINE}" if options.startswith("-v 3") else ""
        words = ["snmptrap", *options.split(), f"127.0.0.1:{port}", "", oid]
        subprocess.run(words, check=True, capture_output=True, env=net_snmp_environment(tmp_path))

    with poller(devices) as poll, socket.socket(type=socket.SOCK_DGRAM) as sock:
        health(client, lambda h: h["status"] == "up")
        trap("-v 2c -c wrong-s3cret", fault)
        trap("-v 3 -u navaid -l noAuthNoPriv", back)
        trap(v3.replace(AUTH, "wrong-s3cret"), back)
        trap(v2, back)
        sock.sendto(b"\x30\x20\x02\x01\x01\x04\x10" + COMMUNITY.encode(), ("127.0.0.1", port))
        for options, oid in ((v2, fault), (v3, back)):
            trap(options, oid)
            trap(f"-Ci {options}", oid)

        # The same inform twice, as when its answer is lost.
        with dead_device() as relay:
            words = ["snmptrap", "-Ci", "-r0", "-t0.1", *v2.split()]
            words += [f"127.0.0.1:{relay.getsockname()[1]}", "", fault]
            subprocess.run(words, capture_output=True, env=net_snmp_environment(tmp_path))
            inform = relay.recv(2000)
        sock.settimeout(30)
        for _ in range(2):
            sock.sendto(inform, ("127.0.0.1", port))
            assert sock.recv(2000)
        trap(v3, back)
        wait_for(lambda: len(client.payloads("ils/status")) == 3, 10, poll.log.read_text)
    published = [(m.topic, json.loads(m.payload)) for m in client.messages if m.topic[:4] == "ils/"]
    failure, state = ("ils/failure", fault, "tx1"), ("ils/status", back, "OK")
    assert [(topic, p["trap"], p.get("unit", p.get("state"))) for topic, p in published] == [
        *(failure, failure, state, state, failure, state)
    ]
    assert "check the community" in poll.log.read_text()
    assert "has no device's host and security" in poll.log.read_text()
    assert "s3cret" not in poll.log.read_text()


def test_a_trap_port_that_is_taken_stops_it_with_the_cure(poller):
    with dead_device() as taken:
        snmp = V2 | {"listen": f"127.0.0.1:{taken.getsockname()[1]}"}
        with poller({"tx": {"snmp": snmp, "traps": {"1.3.6": {"topic": "t"}}}}) as poll:
            assert poll.process.wait(60) == 1
    assert "cannot listen for traps" in poll.log.read_text()
    assert "Traceback" not in poll.log.read_text()
