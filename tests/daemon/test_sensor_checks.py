"""Set-ups that lose inputs while everything seems to work."""

import shutil
import time

import pytest

from agent.daemon.sensor_checks import slow_clock_problem
from tests.broker import Agent
from tests.rig import NOW, TEMP, TX, minutes, write_config


def warnings(status):
    return {name: state["warnings"] for name, state in status["detectors"].items()}


def test_a_sensor_at_qos_0_is_named_on_its_detector_until_it_is_mended(live):
    live.start(TEMP, TX)
    live.client.paho.publish("ils/a/failure", "x", qos=0)
    live.client.publish("ils/b/failure", "x")
    found = warnings(live.agent.wait_for_received(2))
    assert "'ils/a/failure' is published at QoS 0" in found["tx"][0]
    assert found["temp"] == []
    live.start()
    assert warnings(live.agent.status()) == found
    live.client.publish("ils/a/failure", "x")
    assert warnings(live.agent.wait_for_received(3))["tx"] == []


def test_a_slow_clock_degrades_health_until_an_input_is_accepted(live):
    live.start(TEMP)
    live.client.publish_all(("p/1/temp", r) for r in minutes([20] * 3, time.time() + 3 * 3600))
    health = live.client.wait_for_health(lambda health: health["status"] == "degraded")
    assert "this computer's clock is 3 h behind the stamps of temp" in health["problems"][0]
    live.client.publish("p/1/temp", {"time": time.time(), "value": 20})
    live.client.wait_for_health()


def test_single_stamps_ahead_are_no_problem_of_the_clock(rig):
    rig.start(TEMP)
    for reading in minutes([20] * 3):
        rig.send("p/1/temp", reading, {"time": NOW + 86_400, "value": 20})
        assert slow_clock_problem(rig.engine, rig.clock) is None


def test_two_agents_with_one_client_id_say_so(live):
    live.start(TX)
    (live.folder / "twin").mkdir()
    with Agent(shutil.copy(live.agent.config, live.folder / "twin")) as twin:
        for agent in (live.agent, twin):
            agent.wait_for_status(lambda s: "client id navaid-agent-s" in str(s["problems"]))
        health = live.client.wait_for_health(lambda health: health["status"] == "degraded")
    assert "another process uses the client id" in str(health["problems"])


@pytest.mark.parametrize("topic", ["$share/g/p/1/temp", "$queue/p/1/temp"])
def test_a_shared_subscription_is_refused(tmp_path, cli, topic):
    result = cli("check", write_config(tmp_path / "site.yaml", TEMP.replace("p/1/temp", topic)))
    assert result.exit_code == 2
    assert "shared subscription" in result.stderr
