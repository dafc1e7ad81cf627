"""The real process, between Mosquitto, an SMTP server and webhooks."""

import json

import pytest

from agent.notify.destination import Destination
from agent.spec.notify import RouteSpec
from tests.broker import Agent, Client, Mosquitto, free_port, wait_for
from tests.notify.alarms import event
from tests.notify.services import smtp_server, webhook_server
from tests.poll.equipment import ROOT_OID, Snmpd, scripted, write_secrets


@pytest.fixture
def broker(tmp_path):
    with Mosquitto(tmp_path / "broker") as broker:
        yield broker


@pytest.fixture
def client(broker):
    with Client(broker.port, "navaid/#") as client:
        yield client


@pytest.fixture
def mails():
    with smtp_server() as mailbox:
        yield mailbox


@pytest.fixture
def hook():
    with webhook_server() as hook:
        yield hook


def write_site(folder, urls, **more):
    for name, url in urls.items():
        (folder / f"{name}.url").write_text(f"{url}\n")
    routes = {name: {"url_file": f"{name}.url"} for name in urls}
    (folder / "site.yaml").write_text(json.dumps({"site": "east", "notify": routes} | more))
    return folder / "site.yaml"


@pytest.fixture
def notifier(tmp_path, broker):
    def make(**urls):
        return Agent(write_site(tmp_path, urls, mqtt={"url": broker.url}), command=("notify",))

    return make


def health(client, condition=lambda health: health["status"] != "down"):
    def latest():
        return client.payloads("/health/notify")[-1:]

    return wait_for(lambda: next(filter(condition, latest()), None), what=latest)


def test_nothing_is_lost_or_repeated_across_a_kill_a_broker_restart_and_a_service_that_is_down(
    notifier, broker, client, hook, mails
):
    client.publish("navaid/east/alarms/course/risk", event(), retain=True)
    hook.status = 503
    with notifier(chat=hook.url, mail=mails.url) as notify:
        wait_for(lambda: len(mails) == 1 and hook.attempts)
        shown = health(client, lambda h: h["problems"])
        assert shown["problems"] == [
            "route chat: the service answered HTTP 503; check the URL and its token"
        ]
        wait_for(lambda: "route mail: sent" in notify.log.read_text())
        notify.kill()
        health(client, lambda h: h["status"] == "down")

        client.publish("navaid/east/events", event("cleared"))
        client.publish("navaid/west/events", event(site="west"))
        broker.restart()
        notify.start()
        wait_for(lambda: len(mails) == 3)
        hook.status = 200
        wait_for(lambda: len(hook) == 3)
        assert notify.stop() == 0
    told = ["MAJOR east: course risk", "CLEARED east: course risk", "MAJOR west: course risk"]
    assert hook.titles() == [mail["Subject"] for mail in mails] == told
    assert "s3cret" not in notify.log.read_text() + str([m.payload for m in client.messages])


def test_a_service_that_hangs_blocks_no_other_and_a_stop_waits_for_it(
    notifier, client, hook, mails
):
    hook.open.clear()
    with notifier(chat=f"{hook.url}?rto=50", mail=mails.url) as notify:
        health(client)
        client.publish_all([("navaid/east/events", event(s)) for s in ("raised", "cleared")])
        wait_for(lambda: len(mails) == 2 and hook.attempts)
        notify.process.terminate()
        health(client, lambda h: h["status"] == "down")
        hook.open.set()
        assert notify.process.wait(60) == 0
        notify.start()
        wait_for(lambda: len(hook) >= 2)
    assert [title.split()[0] for title in hook.titles()] == ["MAJOR", "CLEARED"]
    assert len(mails) == 2


def test_text_from_a_payload_adds_no_header_and_no_markup(notifier, client, hook, mails):
    text = "x\r\nBcc: other@example.org\r\n\r\n<b>bold</b> [link](there) @everyone *stars*"
    with notifier(chat=f"{hook.url}?format=markdown", mail=f"{mails.url}&format=html"):
        health(client)
        client.publish("navaid/east/events", event(text=text, detector="<i>=?utf-8?q?=0ABcc:?="))
        wait_for(lambda: mails and hook)
    assert (mails.recipients, mails[0]["Bcc"]) == (["duty@example.org"], None)
    assert mails[0]["Subject"] == "MAJOR east: (i)= ?utf-8?q?=0ABcc:?= risk"
    for body in (mails[0].get_body(("html",)).get_content(), hook[0]["message"]):
        assert "bold" in body
        assert not any(markup in body for markup in ("<b>", "[link]", "@everyone"))
    assert "*stars*" not in hook[0]["message"]


def test_a_trial_goes_on_each_route_and_names_the_cure_without_the_secret(
    cli, tmp_path, hook, mails
):
    absent = f"json://127.0.0.1:{free_port()}/s3cret"
    no_mail = f"mailto://127.0.0.1:{free_port()}?from=a@example.org&to=b@example.org"
    urls = {"chat": hook.url, "mail": mails.url, "absent": absent, "no_mail": no_mail}
    result = cli("notify", write_site(tmp_path, urls), "--test")
    refused = "FAILED: the connection was refused; check the host and the port"
    assert result.stdout == f"chat: sent\nmail: sent\nabsent: {refused}\nno_mail: {refused}\n"
    assert (result.exit_code, result.stderr) == (1, "error: 2 of 4 routes failed\n")
    assert "the route chat works" in hook[0]["message"]
    assert mails[0]["Subject"].startswith("TEST")


def test_an_sms_service_gets_the_short_form():
    url = f"twilio://AC{'a' * 32}:{'b' * 32}@15550100000/15550100001"
    assert Destination("sms", RouteSpec.model_construct(url=url)).room == 160


def test_a_drifting_oid_ends_as_a_mail_with_the_time_left(tmp_path, broker, client, mails):
    # Simulated: noise for 30 readings, and then a ramp that meets the limit after 1,000 more.
    reading = (
        f"echo >> {tmp_path}/reads; n=$(wc -l < {tmp_path}/reads); "
        "echo $(( n * n * 7 % 11 - 5 + (n > 30 ? 3 * (n - 30) : 0) ))"
    )
    write_secrets(tmp_path)
    with Snmpd(tmp_path / "snmpd", [scripted(tmp_path, 1, "integer", reading)]) as snmpd:
        device = {
            "snmp": {"host": "127.0.0.1", "port": snmpd.port, "community_file": "community"},
            "every": "100ms",
            "topic": "ils/loc/monitor",
            "values": {"ddm": {"oid": f"{ROOT_OID}.1.0", "scale": 5e-6}},
        }
        course = {
            "kind": "drift",
            "topic": "ils/loc/monitor",
            "value": "ddm",
            "sample_every": "100ms",
            "window": 20,
            "sigma": 1.6e-5,
            "false_alarm_every": "1d",
            "stale_after": "1h",
            "limits": {"upper": 0.015},
            "maintenance_time": "10s",
        }
        sections = {
            "mqtt": {"url": broker.url},
            "poll": {"loc": device},
            "detectors": {"course": course},
        }
        config = write_site(tmp_path, {"duty": mails.url}, **sections)
        with Agent(config), Agent(config, command=("notify",)):
            client.wait_for_health()
            health(client)
            with Agent(config, command=("poll",)):
                wait_for(lambda: mails)
    assert mails[0]["Subject"] == "MINOR east: course drift"
    body = mails[0].get_body(("plain",)).get_content()
    assert "course has risen" in body
    assert "Time left: at least " in body
