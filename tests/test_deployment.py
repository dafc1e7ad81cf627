"""The shipped systemd unit and Mosquitto settings, tried for real."""

import re
import shlex
import signal
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import pytest

from tests.broker import Agent, Client, Mosquitto, pour, retained, wait_for
from tests.notify.services import webhook_server
from tests.poll.equipment import modbus_server
from tests.rig import TEMP, TX, Rig, minutes, write_config

ROOT = Path(__file__).parents[1]
SNIPPETS = ROOT / "config" / "mosquitto"
USERS = ("agent", "sensor", "technician", "reader", "bridge", "poll", "notify")
SITE = """
site: {name}
mqtt: {{url: "{url}", username: agent, password_file: password}}
detectors:
  course:
    {{kind: drift, topic: ils/course, sample_every: 1h, threshold: 1e9, limits: {{upper: 1}}}}
"""


@pytest.fixture(params=sorted(ROOT.glob("systemd/*.service")), ids=lambda path: path.stem)
def unit(request, tmp_path):
    text = request.param.read_text()
    path = tmp_path / request.param.name
    path.write_text(text.replace("/opt/navaid-agent/bin", str(Path(sys.executable).parent)))
    return path


def analyze(*arguments):
    done = subprocess.run(["systemd-analyze", *arguments], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout + done.stderr


def test_systemd_has_no_complaint_about_the_unit(unit):
    assert unit.name not in analyze("verify", unit)


def test_the_unit_is_locked_down(unit):
    score = re.search(r"exposure level.*: ([\d.]+)", analyze("security", "--offline=true", unit))
    assert float(score[1]) <= 2.0


def snippet(name, *, without=(), **replaced):
    lines = (SNIPPETS / name).read_text().splitlines()
    keys = [line.partition(" ")[0] for line in lines]
    return [
        f"{key} {replaced[key]}" if key in replaced else line
        for key, line in zip(keys, lines, strict=True)
        if key not in without
    ]


def login(user):
    return lambda client: client.username_pw_set(user, "secret")


class Site:
    """A broker with all the shipped snippets, its agent, and a sensor."""

    def __init__(self, stack, folder, name, centre, **limits):
        folder.mkdir()
        passwords = folder / "passwords"
        passwords.write_text("".join(f"{user}:secret\n" for user in USERS))
        subprocess.run(["mosquitto_passwd", "-U", passwords], check=True, capture_output=True)
        access = {"password_file": passwords, "acl_file": SNIPPETS / "navaid.acl"}
        link = {"address": f"127.0.0.1:{centre.port}", "restart_timeout": 1}
        bridge = snippet("bridge.conf", without=["bridge_cafile"], **link)
        settings = [
            *snippet("access.conf", without=["listener"], **access),
            *snippet("site.conf", **limits),
            *(line.replace("east-ils", name) for line in bridge),
        ]
        self.broker = stack.enter_context(Mosquitto(folder / "broker", settings))
        (folder / "password").write_text("secret\n")
        self.config = folder / "site.yaml"
        self.config.write_text(SITE.format(name=name, url=self.broker.url))
        self.reader = stack.enter_context(
            Client(self.broker.port, "navaid/#", prepare=login("reader"))
        )
        self.sensor = stack.enter_context(Client(self.broker.port, prepare=login("sensor")))
        self.agent = stack.enter_context(Agent(self.config))
        self.reader.wait_for_health()
        self.hours = 0

    def trip(self, times):
        """Each time is a `limit` alarm, raised and cleared."""
        expected = len(self.reader.events()) + 2 * times
        self.send_trips(times)
        self.reader.wait_for_events(expected)

    def send_trips(self, times):
        for value in [2, 0, 0, 0, 0, 0, 0] * times:
            self.hours += 1
            self.sensor.publish("ils/course", {"time": 1.7e9 + 3600 * self.hours, "value": value})


@pytest.fixture
def stack():
    with ExitStack() as stack:
        yield stack


@pytest.fixture
def centre(stack, tmp_path):
    settings = ["allow_anonymous true", *snippet("site.conf")]
    return stack.enter_context(Mosquitto(tmp_path / "centre", settings))


def test_every_event_of_two_sites_reaches_a_centre_that_was_down(stack, centre, tmp_path):
    consumer = stack.enter_context(Client(centre.port, "navaid/+/events", client_id="consumer"))
    sites = {name: Site(stack, tmp_path / name, name, centre) for name in ("east", "west")}
    for site in sites.values():
        site.trip(1)
    consumer.wait_for_events(4)
    centre.stop()
    for site in sites.values():
        site.trip(15)
    centre.start()
    arrived = consumer.wait_for_events(64)
    for name, site in sites.items():
        assert [event for event in arrived if event["site"] == name] == site.reader.events()
    wait_for(lambda: {"navaid/east/health", "navaid/west/health"} <= retained(centre.port).keys())


def test_routine_figures_do_not_crowd_events_out_of_the_bridges_queue(stack, centre, tmp_path):
    consumer = stack.enter_context(Client(centre.port, "navaid/+/events", client_id="consumer"))
    centre.stop()
    site = Site(stack, tmp_path / "east", "east", centre, max_queued_messages=100)
    with Client(site.broker.port, prepare=login("agent")) as agent:
        for number in range(200):
            agent.publish("navaid/east/state/other", {"inputs": number}, retain=True)
    site.trip(1)
    site.broker.restart()
    centre.start()
    assert consumer.wait_for_events(2) == site.reader.events()
    wait_for(lambda: retained(centre.port).get("navaid/east/state/other") == {"inputs": 199})


def test_a_restarted_broker_goes_on_queueing_after_its_log_is_rotated(stack, centre, tmp_path):
    site = Site(stack, tmp_path / "east", "east", centre)
    site.agent.stop()
    site.broker.restart()
    site.broker.process.send_signal(signal.SIGHUP)
    wait_for(lambda: "Reloading config" in site.broker.log.read_text())
    site.send_trips(1)
    site.agent.start()
    site.agent.wait_for_received(7)


def test_only_the_technician_may_command(stack, centre, tmp_path, cli):
    site = Site(stack, tmp_path / "east", "east", centre)
    password = site.config.with_name("password")

    def shelve(user):
        flags = ("--for", "1h", "--who", user, "--username", user, "--password-file", password)
        return cli("shelve", site.config, "course", "limit", *flags).exit_code

    assert [shelve(user) for user in ("sensor", "reader", "agent", "technician")] == [1, 1, 1, 0]
    assert [event["details"]["who"] for event in site.reader.wait_for_events(1)] == ["technician"]


def test_poll_and_notify_work_under_their_own_logins_and_the_centre_sees_their_health(
    stack, centre, tmp_path
):
    site = Site(stack, tmp_path / "east", "east", centre)
    hook = stack.enter_context(webhook_server())
    (port,), _ = stack.enter_context(modbus_server({1: {"holding": {0: [2]}}}))
    site.config.with_name("url").write_text(hook.url)
    device = f"modbus: {{host: 127.0.0.1, port: {port}}}, values: {{value: {{register: 0}}}}"
    with site.config.open("a") as file:
        file.write(
            f"poll: {{hut: {{{device}, topic: ils/hut}}}}\nnotify: {{duty: {{url_file: url}}}}"
        )
    readings = stack.enter_context(Client(site.broker.port, "ils/hut", prepare=login("reader")))
    for name in ("notify", "poll"):
        flags = ("--username", name, "--password-file", site.config.with_name("password"))
        stack.enter_context(Agent(site.config, command=(name, *flags)))
        wait_for(lambda: f"navaid/east/health/{name}" in retained(centre.port))  # noqa: B023
    wait_for(lambda: readings.messages)
    site.trip(1)
    wait_for(lambda: hook.titles() == ["CRITICAL east: course limit", "CLEARED east: course limit"])
    assert {"navaid/east/health"} <= retained(centre.port).keys()


def test_the_broker_keeps_a_long_queue_over_a_restart(centre):
    Client(centre.port, "ils/#", client_id="away").close()
    pour(centre.port, (("ils/course", str(number)) for number in range(5000)))
    centre.restart()
    with Client(centre.port, client_id="away") as client:
        wait_for(lambda: len(client.messages) >= 5000)
        assert client.payloads("course") == list(range(5000))


def test_readings_at_qos_0_during_an_outage_do_not_block_the_queue(centre, tmp_path):
    config = write_config(tmp_path / "site.yaml", TEMP, TX, extra=f"mqtt: {{url: '{centre.url}'}}")
    with Client(centre.port, "navaid/#", "p/#") as client, Agent(config) as agent:
        client.wait_for_health()
        agent.stop()
        for _ in range(3000):
            client.paho.publish("p/1/temp", "20", qos=0)
        wait_for(lambda: len(client.payloads("1/temp")) == 3000)
        pour(centre.port, [("ils/a/failure", "x")])
        agent.start()
        agent.wait_for_status(lambda s: s["detectors"]["tx"]["inputs"])


def test_the_manuals_backup_ends_while_the_agent_writes_and_can_be_put_back(tmp_path):
    manual = (ROOT / "docs" / "deployment.md").read_text()
    command = re.search(r"^runuser -u navaid -- (.*)", manual, re.MULTILINE)[1]
    rig = Rig(tmp_path).start(TEMP)
    rig.send("p/1/temp", *minutes([20] * 100))
    rig.engine.store.db.execute("CREATE TABLE ballast AS SELECT zeroblob(30000000)")
    words = shlex.split(command.replace("/var/lib/navaid-agent", str(tmp_path)))
    with subprocess.Popen(words) as backup:
        try:
            wait_for(lambda: rig.send("p/1/temp", "20") and backup.poll() is not None)
        finally:
            backup.kill()
    assert backup.returncode == 0
    rig.close()
    (tmp_path / "backup.db").replace(rig.path)
    assert rig.start().status()["detectors"]["temp"]["inputs"] >= 100
    assert rig.engine.store.db.journal_mode == "wal"
    rig.close()


def test_a_centre_that_returns_from_an_older_save_learns_that_an_alarm_has_cleared(
    stack, centre, tmp_path
):
    alarm = "navaid/east/alarms/course/limit"
    Client(centre.port, "navaid/+/events", client_id="consumer").close()
    site = Site(stack, tmp_path / "east", "east", centre)
    site.sensor.publish_all(("ils/course", {"time": 1.7e9 - s, "value": 2}) for s in (3600, 0))
    wait_for(lambda: alarm in retained(centre.port))
    centre.save()
    site.send_trips(1)
    wait_for(lambda: alarm not in retained(centre.port))
    events = site.reader.wait_for_events(2)
    centre.stop(kill=True)
    centre.start()
    consumer = stack.enter_context(Client(centre.port, "navaid/+/events", client_id="consumer"))
    assert consumer.wait_for_events(2) == events
    wait_for(lambda: alarm not in retained(centre.port))
