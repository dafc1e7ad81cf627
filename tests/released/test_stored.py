"""What users stored with the release opens whole."""

import pytest

import agent
from tests.broker import Client, Mosquitto, retained, wait_for
from tests.released import scenario
from tests.released.interface import READINGS, run, run_json


def like(value, model):
    """`value` without the keys that `model` lacks, since additions are allowed."""
    if isinstance(model, dict) and isinstance(value, dict):
        return {key: like(value[key], model[key]) for key in model if key in value}
    if isinstance(model, list) and isinstance(value, list) and len(value) == len(model):
        return [like(*pair) for pair in zip(value, model, strict=True)]
    return value


def assert_the_store_is_whole(results):
    before, now = results["status"], scenario.status()
    for part in ("events", "messages", "last_rejected"):
        assert like(now[part], before[part]) == before[part]
    for name, state in before["detectors"].items():
        kept = {key: state[key] for key in ("kind", "phase", "inputs", "last_input", "alarms")}
        kept["active"] = [{key: a[key] for key in ("id", "state", "time")} for a in state["active"]]
        assert like(now["detectors"][name], kept) == kept
        assert run(f"export store/site.yaml {name}") == results["export"][name]


def test_the_store_is_read_whole_before_the_agent_has_run(results):
    assert_the_store_is_whole(results)


def test_the_upgrade_causes_no_event_and_learning_goes_on(results, tmp_path):
    states = results["status"]["detectors"]
    assert states["power"]["phase"] == "learning"
    active = {alarm["id"]: alarm["state"] for state in states.values() for alarm in state["active"]}
    assert set(active.values()) == {"raised", "acknowledged"}
    with (
        Mosquitto(tmp_path / "broker") as broker,
        Client(broker.port, "navaid/#") as client,
        scenario.agent_at(broker) as daemon,
    ):
        client.wait_for_health()
        wait_for(lambda: client.payloads("/state/amplifier"))
        alarms = retained(broker.port, "navaid/released/alarms/#").values()
        assert {alarm["id"]: alarm["state"] for alarm in alarms} == active
        assert_the_store_is_whole(results)

        scenario.send(client, [*scenario.failures(), *scenario.power()[scenario.POWER_STORED :]])
        assert daemon.stop() == 0
    status = scenario.status()
    stored_ids = [event["id"] for event in results["status"]["events"]]
    assert [event["id"] for event in status["events"]] == stored_ids
    assert {event["id"] for event in client.events()} <= set(stored_ids)
    assert status["messages"]["duplicate"] == len(scenario.failures())

    readings = [agent.Reading(m["time"], m["value"]) for _, m in scenario.power()]
    undisturbed = agent.replay(agent.load_site("store/site.yaml"), "power", readings).state
    power = status["detectors"]["power"]
    assert (power["phase"], power["inputs"]) == ("armed", len(readings))
    for figure in ("threshold", "sigma", "nominal"):
        assert power[figure] == pytest.approx(undisturbed[figure])


def test_the_study_opens_whole_and_its_database_takes_another(results):
    assert like(run_json("studies studies.db 1"), results["study"]) == results["study"]
    run("system examples/system/remote-control.yaml --store studies.db")
    assert len(run_json("studies studies.db")["studies"]) == 2
    assert like(run_json("studies studies.db 1"), results["study"]) == results["study"]
    run("studies studies.db 1 --report study.html")


def test_the_wear_model_is_the_same_model(results):
    before = results["wear_model"]["detectors"]["power"]
    now = run_json("check examples/wear/site.yaml")["detectors"]["power"]
    assert now["model_digest"] == before["model_digest"]


def test_the_baseline_arms_its_detector_with_the_same_threshold(results):
    before = results["baseline"]["detectors"]["reply_delay"]
    now = run_json("check baseline.yaml")["detectors"]["reply_delay"]
    assert now["threshold"] == before["threshold"]
    assert (
        agent.replay(agent.load_site("baseline.yaml"), "reply_delay", []).state["phase"] == "armed"
    )
    events = run_json(f"replay baseline.yaml reply_delay={READINGS}")
    assert (events[0]["alarm"], events[0]["state"]) == ("drift", "raised")
