import json

import pytest

from tests.broker import Agent, Client, Mosquitto, free_port
from tests.rig import TX, write_config


def configure(folder, port):
    return write_config(folder / "site.yaml", TX, extra=f"mqtt: {{url: 'mqtt://127.0.0.1:{port}'}}")


def test_commands_reach_the_agent_and_report_what_it_did(cli, tmp_path):
    with Mosquitto(tmp_path) as broker, Client(broker.port, "navaid/#") as client:
        config = configure(tmp_path, broker.port)
        patient = (config, "tx", "--wait", "1min")
        with Agent(config) as agent:
            client.wait_for_health()
            client.publish_all([("ils/a/failure", "x")] * 5)
            done = cli("acknowledge", *patient, "--who", "Olha", "--why", "on my way")
            assert done.stdout == "failure_rate alarm of tx acknowledged by Olha: on my way\n"
            assert "nothing to acknowledge" in cli("acknowledge", *patient).stderr
            assert cli("shelve", *patient, "--until", "2020-01-01").exit_code == 2
            assert "until" in cli("shelve", *patient, "failure_rate", "--for", "8h").stdout
            assert json.loads(cli("unshelve", *patient, "--json").stdout)["result"] == "done"
            assert agent.stop() == 0
        unanswered = cli("reset", config, "tx", "--wait", "1s")
        assert unanswered.exit_code == 1
        assert "the broker holds the command" in unanswered.stderr
        with Agent(config):
            states = [event["state"] for event in client.wait_for_events(5)]
    assert states == ["raised", "acknowledged", "shelved", "unshelved", "cleared"]


def test_a_bad_login_names_the_flags_and_not_the_agents_keys(cli, tmp_path):
    (tmp_path / "empty").touch()
    with Mosquitto(tmp_path, ["allow_anonymous false"]) as broker:
        words = ("reset", configure(tmp_path, broker.port), "tx")
        refused = cli(*words)
        empty = cli(*words, "--username", "olha", "--password-file", tmp_path / "empty")
    assert (refused.exit_code, empty.exit_code) == (1, 2)
    assert "refused the login" in refused.stderr
    assert "--username and --password-file" in refused.stderr
    assert "--password-file" in empty.stderr
    assert "mqtt." not in refused.stderr + empty.stderr


@pytest.mark.parametrize(
    ("words", "code", "problem"),
    [
        (["acknowledge", "rx"], 2, "no detector 'rx'"),
        (["acknowledge", "tx", "fire"], 2, "failure_rate"),
        (["shelve", "tx"], 2, "--until or --for"),
        (["shelve", "tx", "--for", "8"], 2, "not a duration"),
        (["shelve", "tx", "--until", "soon"], 2, "not a time"),
        (["reset", "tx"], 1, "cannot reach the broker"),
    ],
)
def test_a_mistake_gets_its_cure(cli, tmp_path, words, code, problem):
    result = cli(words[0], configure(tmp_path, free_port()), *words[1:])
    assert result.exit_code == code
    assert problem in result.stderr
