"""Brokers that limit the size of a message, or refuse some events."""

import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from agent.daemon import outbox
from agent.mqtt.connection import NOT_AUTHORIZED, TOO_LARGE
from agent.store.metadata import Metadata
from tests.broker import LOSSLESS, pour
from tests.rig import TEMP, TX, minutes

LONG_RESET = {"command": "reset", "detector": "tx", "who": "x" * 200, "why": "y" * 200}


HEARS_NO_REFUSAL = """
from agent.cli import main
from agent.mqtt.paho_client import TolerantClient as Client
handle = Client._handle_pubackcomp
is_refusal = lambda client: client._in_packet["packet"][2:3] >= bytes([128])
Client._handle_pubackcomp = lambda client, cmd: 0 if is_refusal(client) else handle(client, cmd)
main()
"""


@pytest.mark.parametrize(("queue", "is_heard"), [(500_000, True), (0, True), (0, False)])
def test_an_event_too_large_for_the_broker_waits_and_holds_back_no_limit(site, queue, is_heard):
    """With no limit to its queues, Debian's Mosquitto also hangs up after each refusal.

    If it has unread bytes then, TCP resets the connection, and the refusal may never be heard.
    """
    if not is_heard:
        site.agent.program = ("-c", HEARS_NO_REFUSAL)
    site.open([*LOSSLESS, f"max_queued_messages {queue}", "message_size_limit 512"])
    site.start(TX, TEMP.replace("50,", "50, stale_after: 30d,"))
    site.client.publish("navaid/s/commands", LONG_RESET)
    site.client.publish_all(("p/1/temp", reading) for reading in minutes([95, 95]))
    assert site.changes(1) == ["limit raised"]
    health = site.client.wait_for_health(lambda health: health.get("events_waiting") == 1)
    assert (health["status"], health["shortened"]) == ("degraded", True)
    assert "events (Packet too large); raise its message_size_limit" in health["problems"][0]
    site.agent.kill()
    site.agent.start()
    assert site.agent.status()["events_waiting"] == 1
    site.broker.settings.pop()
    site.broker.restart()
    assert site.changes(2) == ["limit raised", "failure_rate acknowledged"]
    assert site.client.wait_for_health(lambda h: h.get("events_waiting") == 0)["mqtt"] == "5"


def test_health_keeps_to_the_packet_size_that_the_broker_announced(site):
    site.open([*LOSSLESS, "max_packet_size 2048"])
    site.start(TEMP)
    pour(site.broker.port, [("p/1/temp", "rubbish " * 20)] * 10)
    health = site.client.wait_for_health(lambda health: health["messages"]["rejected"] == 10)
    assert (health["status"], health["shortened"]) == ("up", True)
    assert 0 < len(health["last_rejected"]) < 10
    assert site.agent.log.read_text().count("connected to") == 1


class Broker:
    """Stands for the connection and the store, and answers each event as `verdicts` says."""

    def __init__(self, verdicts):
        self.verdicts, self.accepted, self._in_flight = verdicts, [], []

    publishing = property(lambda self: len(self._in_flight))
    room = property(lambda self: 20 - self.publishing)

    def events_after(self, seq, most):
        return [(n, str(n)) for n in range(seq + 1, len(self.verdicts) + 1)][:most]

    def publish(self, _, payload, then):
        self._in_flight.append((json.loads(payload), then))

    def serve(self, box):
        box.send()
        while self._in_flight:
            seq, then = self._in_flight.pop(0)
            self.accepted += [] if self.verdicts[seq - 1] else [seq]
            then(self.verdicts[seq - 1])
            box.send()


@given(st.lists(st.sampled_from([None, None, TOO_LARGE, NOT_AUTHORIZED]), max_size=19))
def test_whatever_is_refused_each_other_event_goes_out_once_and_the_rest_later(verdicts):
    broker, metadata = Broker(verdicts), Metadata({})
    broker.serve(outbox.Outbox(broker, "events", broker, metadata))
    assert broker.accepted == [n for n, verdict in enumerate(verdicts, 1) if not verdict]
    assert metadata.events_waiting(len(verdicts)) == sum(map(bool, verdicts))
    assert not any(verdicts[: metadata.get("events_sent", 0)])
    broker.verdicts = [None] * len(verdicts)
    broker.serve(outbox.Outbox(broker, "events", broker, metadata))
    assert sorted(broker.accepted) == list(range(1, len(verdicts) + 1))
    assert metadata.get("events_sent", 0) == len(verdicts)


def test_only_events_of_the_last_hour_of_contact_are_sent_again():
    metadata = Metadata({"events_sent": 30, "accepted_since": [[0, 10], [5000, 25]]})
    outbox.forget_old_acceptances(metadata, 5100)
    assert outbox.send_recent_events_again(metadata) == 5
    assert metadata.events_waiting(30) == 5
