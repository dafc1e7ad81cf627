"""Logging in: TLS, passwords and an ACL on Mosquitto, and MQTT 3.1.1 on amqtt."""

import signal
import subprocess
import sys
import threading

import pytest

from agent.core.errors import InputError
from agent.mqtt.connect import BrokerAwayError, BrokerRefusedError, connect
from agent.mqtt.connection import Login
from agent.mqtt.credentials import load_credentials
from agent.spec.services import MqttSpec
from tests.broker import Agent, Client, Mosquitto, free_port
from tests.rig import TX, write_config

SECRET = "s3cret-wörd"
ACL = """
user olha
topic readwrite #
user agent
topic read ils/#
topic read navaid/s/commands
topic write navaid/s/health
topic write navaid/s/state/#
topic write navaid/s/alarms/#
"""


@pytest.fixture(scope="module")
def keys(tmp_path_factory):
    folder = tmp_path_factory.mktemp("keys")

    def certify(name, *options):
        new_key = ["-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:prime256v1", "-nodes"]
        files = ["-keyout", f"{name}.key", "-out", f"{name}.crt", "-subj", f"/CN={name}"]
        words = ["openssl", "req", "-x509", "-days", "2", *new_key, *files, *options]
        subprocess.run(words, cwd=folder, check=True, capture_output=True)

    signed = ["-CA", "ca.crt", "-CAkey", "ca.key", "-addext", "basicConstraints=CA:FALSE"]
    certify("ca", "-addext", "keyUsage=keyCertSign")
    certify("stranger")
    certify("broker", *signed, "-addext", "subjectAltName=IP:127.0.0.1")
    certify("client", *signed)
    (folder / "users").write_text(f"agent:{SECRET}\nolha:{SECRET}\n")
    subprocess.run(["mosquitto_passwd", "-U", folder / "users"], check=True)
    (folder / "mqtt-password").write_text(f"\ufeff{SECRET}\r\n")
    (folder / "wrong").write_text(f"not-{SECRET}")
    return folder


@pytest.fixture
def broker(keys, tmp_path):
    (tmp_path / "acl").write_text(ACL)
    settings = [
        *(f"cafile {keys}/ca.crt", f"certfile {keys}/broker.crt", f"keyfile {keys}/broker.key"),
        *("require_certificate true", f"password_file {keys}/users", f"acl_file {tmp_path}/acl"),
    ]
    with Mosquitto(tmp_path, settings) as running:
        yield running


def settings(keys, port, **changes):
    files = {"ca_file": "ca.crt", "cert_file": "client.crt", "key_file": "client.key"}
    files |= {"password_file": "mqtt-password"} | changes
    paths = {key: str(keys / name) for key, name in files.items() if name}
    return {"url": f"mqtts://127.0.0.1:{port}", "username": "agent", **paths}


def log_in(keys):
    spec = MqttSpec(**keys)
    return connect(Login(spec.address, load_credentials(spec), "test"))


def test_over_tls_a_refused_event_shows_in_health_and_goes_out_once_allowed(
    keys, broker, tmp_path, cli
):
    def as_olha(client):
        client.username_pw_set("olha", SECRET)
        client.tls_set(keys / "ca.crt", keys / "client.crt", keys / "client.key")

    mqtt = settings(keys, broker.port, password_file=None)
    config = write_config(tmp_path / "site.yaml", TX, extra=f"mqtt: {mqtt}")
    with (
        Client(broker.port, "navaid/#", prepare=as_olha) as client,
        Agent(config, env={"CREDENTIALS_DIRECTORY": str(keys)}) as agent,
    ):
        client.wait_for_health()
        client.publish_all([("ils/a/failure", "x")] * 5)
        health = client.wait_for_health(lambda health: health["refused_by_broker"])
        assert health["status"] == "degraded"
        assert "navaid/s/events (Not authorized)" in health["problems"][0]
        assert (health["events_waiting"], health["refused_by_broker"]) == (1, 1)
        (tmp_path / "acl").write_text(f"{ACL}topic write navaid/s/events\ntopic navaid/s/replies\n")
        broker.process.send_signal(signal.SIGHUP)
        assert client.wait_for_events(1)[0]["state"] == "raised"
        client.wait_for_health()

        words = ("acknowledge", config, "tx", "--password-file", keys / "mqtt-password")
        refused, allowed = cli(*words), cli(*words, "--username", "olha")
        assert (refused.exit_code, allowed.exit_code) == (1, 0)
        assert "refused the command" in refused.stderr
        shown = [agent.log.read_text(), refused.output, cli("status", config, "--json").output]
        assert "s3cret" not in str([*shown, *(message.payload for message in client.messages)])


def test_a_wrong_password_ends_the_agent_with_a_reason_and_without_the_password(
    keys, broker, tmp_path
):
    mqtt = settings(keys, broker.port, password_file="wrong")
    with Agent(write_config(tmp_path / "site.yaml", TX, extra=f"mqtt: {mqtt}")) as agent:
        assert agent.process.wait(60) == 1
    assert "refused the login" in agent.log.read_text()
    assert "s3cret" not in agent.log.read_text()


@pytest.mark.parametrize("setting", ["retain_available false", "max_qos 0"])
def test_a_broker_that_cannot_serve_the_agent_ends_it(tmp_path, setting):
    with Mosquitto(tmp_path, ["allow_anonymous true", setting]) as broker:
        config = write_config(tmp_path / "site.yaml", TX, extra=f"mqtt: {{url: '{broker.url}'}}")
        with Agent(config) as agent:
            assert agent.process.wait(60) == 1
    assert "needs QoS 1 and retained messages" in agent.log.read_text()


def test_the_brokers_certificate_and_name_are_checked(keys, broker):
    good = settings(keys, broker.port)
    log_in(good).close()
    for bad in (
        settings(keys, broker.port, ca_file="stranger.crt"),
        settings(keys, broker.port, ca_file=None),
        good | {"url": f"mqtts://localhost:{broker.port}"},
    ):
        with pytest.raises(BrokerRefusedError, match="not trusted"):
            log_in(bad)
    with pytest.raises(BrokerAwayError, match="certificate"):
        log_in(settings(keys, broker.port, cert_file=None, key_file=None))


@pytest.mark.parametrize(
    ("change", "key"),
    [
        ({"password_file": "absent"}, "password_file"),
        ({"ca_file": "absent"}, "ca_file"),
        ({"ca_file": "wrong"}, "ca_file"),
        ({"key_file": "stranger.key"}, "cert_file"),
    ],
)
def test_a_bad_file_is_named_but_not_shown(keys, change, key):
    with pytest.raises(InputError, match=key) as failure:
        load_credentials(MqttSpec(**settings(keys, 1, **change)))
    assert "s3cret" not in str(failure.value)


AMQTT = """
import asyncio, sys
from amqtt.broker import Broker
async def serve():
    listeners = {"default": {"type": "tcp", "bind": f"127.0.0.1:{sys.argv[1]}"}}
    plugins = {"amqtt.plugins.authentication.AnonymousAuthPlugin": {"allow_anonymous": True}}
    await Broker({"listeners": listeners, "plugins": plugins}).start()
    print(flush=True)
    await asyncio.Event().wait()
asyncio.run(serve())
"""


def test_a_broker_without_mqtt_5_gets_3_1_1(tmp_path):
    port = free_port()
    quiet = "temp: {kind: drift, topic: t, sample_every: 10ms, threshold: 50}"
    mqtt = f"mqtt: {{url: 'mqtt://127.0.0.1:{port}'}}"
    config = write_config(tmp_path / "site.yaml", TX, quiet, extra=mqtt)
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    with subprocess.Popen([sys.executable, "-c", AMQTT, str(port)], **pipes) as amqtt:
        try:
            amqtt.stdout.readline()
            with Client(port, "navaid/#") as client, Agent(config):
                assert client.wait_for_health()["mqtt"] == "3.1.1"
                client.publish_all([("ils/a/failure", "x")] * 5)
                assert {e["alarm"] for e in client.wait_for_events(2)} == {"failure_rate", "stale"}
        finally:
            amqtt.kill()


def test_a_broker_known_to_speak_mqtt_5_is_not_taken_for_an_old_one_when_it_is_slow(live):
    live.start(TX)
    live.agent.stop()
    live.client.wait_for_health(lambda health: health["status"] == "down")
    live.broker.process.send_signal(signal.SIGSTOP)
    live.agent.start()
    live.agent.wait_for_status(lambda s: "did not answer" in str(s["problems"]))
    live.broker.process.send_signal(signal.SIGCONT)
    assert live.client.wait_for_health()["mqtt"] == "5"
    assert "navaid-agent-s (p2," not in live.broker.log.read_text()  # Its name for 3.1.1.


def test_a_broker_that_is_slow_over_the_very_first_login_still_gets_mqtt_5(live):
    spec = MqttSpec(url=live.broker.url)
    live.broker.process.send_signal(signal.SIGSTOP)
    threading.Timer(1.5, live.broker.process.send_signal, [signal.SIGCONT]).start()
    connection = connect(Login(spec.address, load_credentials(spec), "test"))
    connection.close()
    assert connection.version == "5"
