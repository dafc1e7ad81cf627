"""The commands while the file on disk is no longer what the agent runs on."""

import json

import pytest

from agent.daemon import running_config
from tests.rig import TEMP, TX

ELSEWHERE = "store: {path: state/site.db, commit_every: 50ms}"


@pytest.mark.parametrize("as_a_service", [False, True])
def test_status_and_commands_work_through_any_bad_edit(live, cli, monkeypatch, as_a_service):
    config = live.agent.config
    if as_a_service:
        live.agent.env = {"STATE_DIRECTORY": str(live.folder / "state")}
        monkeypatch.setattr(running_config, "_SERVICE_STATE", live.folder / "state")
    live.start(TX, extra=ELSEWHERE)
    assert bool(list(live.folder.glob(".navaid*"))) != as_a_service
    live.client.publish_all([("ils/a/failure", "x")] * 5)
    live.agent.wait_for_received(5)
    assert cli("status", config).stderr == ""
    for edit in (config.read_text() + "colour: red", "site: [", "", None):
        config.unlink() if edit is None else config.write_text(edit)
        shown = cli("status", config, "--json")
        assert json.loads(shown.stdout)["detectors"]["tx"]["alarms"] == ["failure_rate"]
        assert "runs on an earlier version of the file, which is now bad" in shown.stderr
    assert cli("acknowledge", config, "tx").exit_code == 0
    assert live.changes(2) == ["failure_rate raised", "failure_rate acknowledged"]
    assert len(cli("export", config, "tx").stdout.splitlines()) == 6
    live.agent.kill()
    assert cli("status", config).exit_code == 2


def test_check_says_what_needs_a_restart_and_status_follows_a_reload(live, cli):
    config = live.agent.config
    live.start(TX)
    live.configure(TX, extra=ELSEWHERE)
    checked = cli("check", config)
    assert checked.exit_code == 0
    assert "store.path: changed since the agent started" in checked.stderr
    assert json.loads(cli("status", config, "--json").stdout)["running"]
    live.configure(TX, TEMP)
    assert "restart" not in cli("check", config).stderr
    live.agent.reload()
    live.agent.wait_for_status(lambda s: not s["detectors"]["temp"]["warnings"])
    config.write_text("site: [")
    assert "temp" in json.loads(cli("status", config, "--json").stdout)["detectors"]
    assert live.agent.stop() == 0
    assert not list(live.folder.glob(".navaid*"))


def test_the_copy_of_a_private_file_is_private(tmp_path):
    config = tmp_path / "site.yaml"
    config.touch(0o600)
    running_config.keep_running_config(config, b"site: s")
    (copy,) = tmp_path.glob(".navaid*")
    assert copy.stat().st_mode & 0o777 == 0o600
