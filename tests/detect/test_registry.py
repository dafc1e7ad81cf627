"""A new kind needs only its own folder and a line in the registry. An unknown one is an error."""

import json
import re
from pathlib import Path

import pytest

from agent.detect import registry
from tests.broker import pour
from tests.detect.peak import PEAK
from tests.rig import NOW, TEMP, minutes, write_config

LEVEL = "level: {kind: peak, topic: tank/level, margin: 2}"


@pytest.fixture
def with_peak():
    registry.KINDS.append(PEAK)
    yield
    if PEAK in registry.KINDS:
        registry.KINDS.remove(PEAK)


@pytest.mark.usefixtures("with_peak")
def test_a_new_kind_goes_through_check_run_a_kill_export_and_replay(live, cli, tmp_path):
    live.agent.program = ("-m", "tests.detect.peak")
    live.start(LEVEL)
    config = live.agent.config
    assert "It raises peak at 2 above" in cli("check", config).stdout
    readings = [("tank/level", json.dumps(r)) for r in minutes([1, 2, 9, 3, 10, 13, 4], NOW - 9e8)]
    pour(live.broker.port, readings[:5])
    live.agent.wait_for_received(5)
    live.start()
    pour(live.broker.port, readings[4:])
    assert live.changes(4) == ["peak raised", "peak cleared"] * 2
    events = live.client.wait_for_events(4)
    assert (events[2]["details"], events[2]["severity"]) == ({"before": 10}, "minor")

    exported, report = tmp_path / "level.csv", tmp_path / "level.html"
    exported.write_text(cli("export", config, "level").stdout)
    assert len(exported.read_text().splitlines()) == 1 + len(readings)
    replayed = cli("replay", config, f"level={exported}", "--json", "--report", report).stdout
    assert [json.loads(line) for line in replayed.splitlines()] == events
    assert "Statistic against its threshold" in report.read_text()


def test_an_unknown_kind_in_a_site_file_is_refused_with_the_known_ones(cli, tmp_path):
    result = cli("check", write_config(tmp_path / "site.yaml", LEVEL))
    assert result.exit_code == 2
    assert "'peak' is unknown; use one of 'failure_rate', 'drift', 'wear'" in result.stderr


@pytest.mark.usefixtures("with_peak")
def test_an_unknown_kind_in_a_store_is_an_error_and_the_store_is_left_alone(rig, cli):
    rig.start(LEVEL).send("tank/level", "5")
    rig.close()
    registry.KINDS.remove(PEAK)
    result = cli("status", write_config(rig.config, TEMP))
    assert (result.exit_code, "no kind of detector 'peak'" in result.stderr) == (1, True)
    with pytest.raises(Exception, match="no kind of detector 'peak'"):
        rig.start()
    registry.KINDS.append(PEAK)
    assert len(rig.start(LEVEL).inputs("level")) == 1


def test_no_module_tests_for_a_kind_by_name():
    names = "|".join(kind.name for kind in registry.KINDS)
    comparison = re.compile(rf'kind"?\]? (==|!=|in) \(?"({names})"')
    sources = Path(registry.__file__).parents[1].rglob("*.py")
    assert [path.name for path in sources if comparison.search(path.read_text())] == []
