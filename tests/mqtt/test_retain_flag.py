"""Stored, live and deleting messages, which all have the retain flag."""

import threading

from agent.mqtt.connect import connect
from agent.mqtt.connection import Login
from agent.mqtt.credentials import load_credentials
from agent.spec.services import MqttSpec
from tests.broker import Client, wait_for
from tests.rig import TX


def test_an_empty_retained_message_clears_and_a_live_retained_one_counts_once(live):
    live.start(TX)
    for payload, retain in (("fault", True), ("", True), ("", False), ("fault", True)):
        live.client.publish("ils/a/failure", payload, retain=retain)
    assert live.agent.wait_for_received(4)["detectors"]["tx"]["inputs"] == 3
    live.agent.stop()
    live.client.publish("ils/a/failure", "queued", retain=True)
    live.client.publish("ils/b/failure", "", retain=True)
    live.broker.restart()
    status = live.agent.start().wait_for_received(7)
    assert (status["detectors"]["tx"]["inputs"], status["messages"]["old_retained"]) == (4, 1)


def test_a_session_that_the_first_release_made_loses_no_live_retained_message(live):
    Client(live.broker.port, "ils/+/failure", client_id="navaid-agent-s").close()
    live.client.publish("ils/a/failure", "queued", retain=True)
    live.start(TX)
    live.client.publish("ils/a/failure", "live", retain=True)
    status = live.agent.wait_for_received(3)
    assert (status["detectors"]["tx"]["inputs"], status["messages"]["old_retained"]) == (2, 1)


def test_no_live_message_is_taken_for_a_stored_one_while_subscribing_again_and_again(live):
    spec, count, heard = MqttSpec(url=live.broker.url), 3000, []
    login = Login(spec.address, load_credentials(spec), "a", ("own", b"x"), sees_deletions=True)
    live.client.publish("own", "x", retain=True)
    connection = connect(login)

    def hear():
        connection.wait(0.01)
        heard.extend(m.payload for m in connection.read() if m.topic == "t" and not m.retained)
        connection.acknowledge()
        return connection.is_subscribed

    connection.subscribe(["t"])
    wait_for(hear)
    messages = [("t", str(number)) for number in range(count)]
    sensor = threading.Thread(target=lambda: live.client.publish_all(messages, retain=True))
    sensor.start()
    while sensor.is_alive():
        if hear():
            connection.subscribe(["t"])
    live.client.publish("t", "end")
    wait_for(lambda: hear() and b"end" in heard)
    connection.close()
    assert heard[:-1] == [text.encode() for _, text in messages]
