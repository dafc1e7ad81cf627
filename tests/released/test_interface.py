"""A program written against the release keeps working. Additions are allowed."""

import pytest

from tests.broker import Client, Mosquitto, wait_for
from tests.released import interface, scenario


def test_every_command_and_flag_still_exists(recorded):
    assert set(recorded["commands"]) - interface.commands() == set()


def test_every_key_and_value_of_the_schemas_still_exists(recorded):
    keys = interface.schema_keys("site") | interface.schema_keys("event")
    assert set(recorded["keys"]) - keys == set()


def test_the_python_api_takes_the_same_calls_and_gives_the_same_attributes(recorded):
    current = interface.signatures()
    for name, before in recorded["signatures"].items():
        assert [p for p in before if p not in current[name]] == []
        positional = [p for p in before if p[1] != "KEYWORD_ONLY"]
        assert current[name][: len(positional)] == positional
        assert [p for p in current[name] if p not in before and p[2] == "required"] == []
    assert set(recorded["attributes"]) - interface.attributes() == set()


@pytest.mark.parametrize("line", interface.JSON_COMMANDS)
def test_every_json_field_still_exists(recorded, line):
    assert set(recorded["json"][line]) - interface.fields(interface.run_json(line)) == set()


def test_every_topic_and_its_fields_still_exist(recorded, tmp_path):
    with (
        Mosquitto(tmp_path / "broker") as broker,
        Client(broker.port, "navaid/#") as client,
        scenario.agent_at(broker),
    ):
        client.wait_for_health()
        scenario.exercise(client)

        def missing():
            return set(recorded["topics"]) - interface.topics(client.messages)

        wait_for(lambda: not missing(), 10, what=missing)
