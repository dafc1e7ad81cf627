"""The real daemon through faults, reloads and signals."""

import resource
import socket
import subprocess
import urllib.request

from tests.broker import Agent, Client, free_port, pour, retained, wait_for
from tests.rig import TEMP, TX, minutes

FAILURES = [("ils/a/failure", "x")] * 5


def test_the_broker_may_be_absent_at_the_start_and_later_forget_us(live):
    live.configure(TX)
    live.broker.stop()
    live.agent.start()
    status = live.agent.wait_for_status(lambda s: s["problems"])
    assert status["running"]
    assert "cannot reach the broker" in status["problems"][0]
    live.broker.start()
    assert live.client.wait_for_health()["sessions_lost"] == 0
    live.client.publish_all(FAILURES)
    (event,) = live.client.wait_for_events(1)
    live.broker.restart(forget=True)
    health = live.client.wait_for_health(lambda health: health.get("sessions_lost"))
    assert "may have been lost" in health["incidents"][0]["text"]
    assert retained(live.broker.port)["navaid/s/alarms/tx/failure_rate"]["id"] == event["id"]
    live.client.publish_all(FAILURES)
    assert live.agent.wait_for_received(10)["detectors"]["tx"]["inputs"] == 10


def test_an_event_waits_in_the_outbox_for_the_broker_and_across_a_kill(live):
    live.start(TX)
    live.client.publish_all(FAILURES)
    live.agent.wait_for_status(lambda s: s["events"] and not s["events_waiting"])
    live.broker.stop()
    live.configure(TEMP)
    live.agent.reload()
    waiting = live.agent.wait_for_status(lambda s: s["events_waiting"])["events"]
    live.agent.kill()
    live.broker.start()
    live.agent.start()
    assert live.client.wait_for_events(2) == waiting
    live.agent.wait_for_status(lambda s: not s["events_waiting"])
    left = {"navaid/s/health", "navaid/s/state/temp"}
    wait_for(lambda: retained(live.broker.port).keys() == left)


def test_a_broker_restored_from_a_snapshot_resends_but_nothing_stamped_counts_twice(live):
    live.start(TX, TEMP)
    live.agent.stop()
    live.client.publish_all(("p/1/temp", reading) for reading in minutes([95] * 5 + [20] * 45))
    live.client.publish_all(("ils/a/failure", {"id": number}) for number in range(2))
    live.broker.restart()
    live.start()
    events = live.client.wait_for_events(2)
    live.agent.wait_for_status(lambda s: s["messages"]["received"] == 52 and s["events"] == events)
    live.broker.stop(kill=True)
    live.broker.start()
    status = live.agent.wait_for_received(104)
    assert (status["messages"]["duplicate"], status["events"]) == (52, events)


def test_a_damaged_store_is_reported_in_health_and_its_retained_alarms_are_emptied(live):
    live.start(TX)
    live.client.publish_all(FAILURES)
    live.client.wait_for_events(1)
    live.agent.stop()
    for name in ("agent.db", "agent.db.detectors"):
        (live.folder / name).write_bytes(b"rubbish" * 1000)
    health = live.start()
    assert (health["stores_set_aside"], health["incidents"][0]["kind"]) == (1, "store_damaged")
    wait_for(lambda: "navaid/s/alarms/tx/failure_rate" not in retained(live.broker.port))


def test_a_backup_put_back_empties_the_retained_alarms_that_were_raised_after_it(live):
    store = live.folder / "agent.db"
    live.start(TX)
    live.agent.stop()
    backup = store.read_bytes()
    live.start()
    live.client.publish_all(FAILURES)
    live.agent.wait_for_status(lambda s: s["events"] and not s["events_waiting"])
    live.agent.stop()
    assert "navaid/s/alarms/tx/failure_rate" in retained(live.broker.port)
    store.write_bytes(backup)
    live.start()
    wait_for(lambda: "navaid/s/alarms/tx/failure_rate" not in retained(live.broker.port))


def test_messages_that_the_broker_dropped_show_in_health(site):
    site.open(["allow_anonymous true", "sys_interval 1"])
    site.start(TEMP)
    with Client(site.broker.port, "$SYS/broker/publish/messages/dropped") as client:
        wait_for(lambda: client.messages)
    site.agent.stop()
    pour(site.broker.port, [("p/1/temp", "20")] * 5000)
    site.start()
    health = site.client.wait_for_health(lambda health: health["dropped_by_broker"] >= 4000)
    assert "max_queued_messages" in health["incidents"][0]["text"]


def test_on_a_full_disk_nothing_is_acknowledged_and_the_agent_recovers_alone(live):
    live.start(TX)
    live.client.publish_all(FAILURES[:1])
    live.agent.wait_for_received(1)
    _, most = resource.prlimit(live.agent.process.pid, resource.RLIMIT_FSIZE)
    resource.prlimit(live.agent.process.pid, resource.RLIMIT_FSIZE, (4096, most))
    pour(live.broker.port, FAILURES * 300)
    health = live.client.wait_for_health(lambda health: health["status"] == "degraded")
    assert "cannot be written" in health["problems"][0]
    assert live.client.events() == []
    live.agent.wait_for_status(lambda s: "cannot be written" in str(s["problems"]))
    resource.prlimit(live.agent.process.pid, resource.RLIMIT_FSIZE, (most, most))
    live.client.wait_for_health(lambda h: h["status"] == "up" and h["messages"]["received"] > 1500)
    status = live.agent.wait_for_status(lambda s: not s["problems"])
    assert status["detectors"]["tx"]["inputs"] == 1501
    assert live.changes(1) == ["failure_rate raised"]


def test_a_reload_keeps_what_is_unchanged_and_a_bad_one_changes_nothing(live):
    live.start(TX, TX.replace("tx:", "gone:"))
    live.client.publish_all(FAILURES)
    live.client.wait_for_events(2)
    for bad, reason in (("colour: red", "unknown key"), ("store: {path: b.db}", "restart")):
        live.configure(TEMP, extra=bad)
        live.agent.reload()
        live.client.wait_for_health(lambda health, word=reason: word in str(health["incidents"]))
    live.client.publish_all(FAILURES)
    live.configure(TX, TEMP)
    live.agent.reload()
    cleared = live.client.wait_for_events(3)[2]
    assert (cleared["detector"], cleared["state"]) == ("gone", "cleared")
    wait_for(lambda: live.client.payloads("/state/temp"))
    assert not [topic for topic in retained(live.broker.port) if "gone" in topic]
    live.client.publish("p/1/temp", "20")
    states = live.agent.wait_for_received(11)["detectors"]
    assert (states["tx"]["intervals"], states["tx"]["alarms"]) == (9, ["failure_rate"])
    assert states["temp"]["inputs"] == 1


def test_a_second_agent_on_the_store_is_refused_and_the_first_goes_on(live):
    live.start(TX)
    with Agent(live.agent.config) as second:
        assert second.process.wait(60) == 1
    assert "another agent is already running" in live.agent.log.read_text()
    live.client.publish_all(FAILURES)
    assert live.changes(1) == ["failure_rate raised"]
    assert all(health["status"] == "up" for health in live.client.payloads("/health"))


def test_systemd_hears_of_readiness_reloading_and_stopping_and_its_watchdog_is_fed(live):
    def hear(word):
        while not (said := manager.recv(4096).decode()).startswith(word):
            pass
        return said

    name = f"navaid-test-{free_port()}"
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as manager:
        manager.bind(f"\0{name}")
        manager.settimeout(60)
        live.agent.env = {"NOTIFY_SOCKET": f"@{name}", "WATCHDOG_USEC": "400000"}
        live.configure(TX)
        live.agent.start()
        assert hear("READY") == "READY=1"
        assert hear("STATUS=") == "STATUS=watching"
        assert [hear("WATCHDOG") for _ in range(3)] == ["WATCHDOG=1"] * 3
        live.agent.reload()
        assert hear("RELOADING").startswith("RELOADING=1\nMONOTONIC_USEC=")
        assert hear("READY") == "READY=1"
        live.agent.process.terminate()
        assert hear("STOPPING") == "STOPPING=1"
    assert live.agent.process.wait(60) == 0


def test_metrics_are_served_on_loopback_and_pass_promtool(live):
    def scrape():
        opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        with opener.open(f"http://127.0.0.1:{port}/metrics", timeout=30) as response:
            return response.read().decode()

    port = free_port()
    live.start(TX, TEMP, extra=f"metrics: {{port: {port}}}")
    live.client.publish_all(FAILURES)
    wait_for(lambda: 'navaid_detector_inputs_total{detector="tx"} 5.0' in scrape())
    wait_for(lambda: "navaid_messages_received_total 5.0" in scrape())
    text = scrape()
    assert 'navaid_alarm_active{alarm="failure_rate",detector="tx",severity="major"} 1.0' in text
    check = subprocess.run(
        ["promtool", "check", "metrics"], input=text, text=True, capture_output=True
    )
    assert (check.returncode, check.stdout + check.stderr) == (0, "")
