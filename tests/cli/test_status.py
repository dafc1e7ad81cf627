import json

from tests.rig import TEMP, TX, Rig, minutes, write_config


def test_before_the_first_run_it_shows_the_detectors_and_makes_no_store(cli, tmp_path):
    config = write_config(tmp_path / "site.yaml", TX)
    status = json.loads(cli("status", config, "--json").stdout)
    assert (status["site"], status["running"], status["messages"]["received"]) == ("s", False, 0)
    expected = {"inputs": 0, "statistic": 0, "threshold": 2, "alarms": []}
    assert status["detectors"]["tx"].items() >= expected.items()
    assert "NOT RUNNING, no active alarms" in cli("status", config).stdout
    assert list(tmp_path.iterdir()) == [config]


def test_it_lists_alarms_events_and_rejected_messages_as_plain_text(cli, tmp_path):
    rig = Rig(tmp_path).start(TX, TEMP)
    rig.send("p/1/temp", *minutes([95, 95]), "\x1b[2J")
    rig.command("shelve", "tx", who="Olha\x1b[2J", **{"for": "8h"})
    rig.close()
    before = rig.path.read_bytes()
    text = cli("status", rig.config).stdout
    assert text.startswith("s: NOT RUNNING, 1 active alarm\nMessages: 3 received, 1 rejected")
    for words in ("beyond its upper limit 80", "shelved until 2026-06-01 08:00", "not a number"):
        assert words in text
    assert "\x1b" not in cli("status", rig.config, "--json").stdout + text
    assert len(json.loads(cli("status", rig.config, "--json", "--events", 1).stdout)["events"]) == 1
    assert rig.path.read_bytes() == before


def test_it_says_when_the_agent_has_not_loaded_an_edit(cli, tmp_path):
    Rig(tmp_path).start(TX).close()
    config = write_config(tmp_path / "site.yaml", TX.replace("4000h", "3000h"))
    assert "tx: the agent has yet to load this configuration" in cli("status", config).stdout


def test_a_damaged_store_is_an_error_and_is_left_alone(cli, tmp_path):
    config = write_config(tmp_path / "site.yaml", TX)
    (tmp_path / "agent.db").write_bytes(b"rubbish" * 1000)
    for words in (("status", config), ("export", config, "tx")):
        result = cli(*words)
        assert (result.exit_code, result.stdout) == (1, "")
        assert "damaged" in result.stderr
    assert (tmp_path / "agent.db").read_bytes() == b"rubbish" * 1000
