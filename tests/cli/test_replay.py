import csv
import json
import re
from pathlib import Path

import pytest

import agent

CONFIG = Path(__file__).parents[2] / "config"
READINGS = CONFIG / "data" / "reply_delay_simulated.csv"
SITE = """
site: real
detectors:
  halfbeak: {kind: failure_rate, topic: a, mtbf: 1100h, d: 2, false_alarm_every: 1100000h}
  grampus: {kind: failure_rate, topic: b, mtbf: 286h, d: 2, false_alarm_every: 286000h}
  flow:
    kind: drift
    topic: c
    value: volume_flow_rate_rms
    sample_every: 1s
    learn_for: 400s
    false_alarm_every: 1d
"""


@pytest.fixture
def replay(cli, tmp_path):
    def run(*arguments, site=SITE, stdin=None):
        (tmp_path / "site.yaml").write_text(site)
        return cli("replay", tmp_path / "site.yaml", *arguments, stdin=stdin)

    return run


def events(result):
    assert result.exit_code == 0, result.stderr
    return [json.loads(line) for line in result.stdout.splitlines()]


def test_halfbeak_alarms_at_interval_26_and_grampus_stays_quiet(replay, data, tmp_path):
    pairs = [f"{name}={data / f'{name}_engine.csv'}" for name in ("halfbeak", "grampus")]
    found = events(replay(*pairs, "--json"))
    assert {event["detector"] for event in found} == {"halfbeak"}
    assert (found[0]["state"], found[0]["details"]["intervals"]) == ("raised", 26)
    assert [path.name for path in tmp_path.iterdir()] == ["site.yaml"]


def test_the_rise_in_flow_of_a_real_pump_is_found(replay, data):
    path = data / "skab_slow_water_increase.csv"
    times = [row["time"][:19].replace(" ", "T") for row in csv.DictReader(path.open())]
    first = events(replay(f"flow={path}", "--json"))[0]
    assert (first["alarm"], first["details"]["slope_per_hour"] > 0) == ("drift", True)
    assert times[571] < first["time"] < times[571 + 120]


def test_the_python_api_gives_the_events_of_the_command(cli):
    printed = events(cli("replay", CONFIG / "dme.yaml", f"reply_delay={READINGS}", "--json"))
    values = [float(row["reply_delay_us"]) for row in csv.DictReader(READINGS.open())]
    inputs = (agent.Reading(1772323200 + 60 * i, value) for i, value in enumerate(values))
    result = agent.replay(agent.load_site(CONFIG / "dme.yaml"), "reply_delay", inputs)
    assert [event.model_dump() for event in result.events] == printed
    assert [event["alarm"] for event in printed] == ["drift", "risk", "limit"]
    assert (result.inputs, result.late) == (len(values), 0)


def test_rows_in_any_order_give_the_same_events(cli):
    header, *rows = READINGS.read_text().splitlines()
    arguments = ("replay", CONFIG / "dme.yaml", "reply_delay=-", "--json")
    expected = events(cli(*arguments, stdin="\n".join([header, *rows])))
    assert events(cli(*arguments, stdin="\n".join([header, *rows[::-1]]))) == expected
    rotated = cli(*arguments, stdin="\n".join([header, *rows[100:], *rows[:100]]))
    assert events(rotated) == expected
    assert "sorted by time" in rotated.stderr


def test_a_file_that_ends_during_learning_says_that_nothing_was_looked_for(replay):
    result = replay("flow=-", stdin="time,flow\n2026-01-01T00:00:00Z,1\n2026-01-01T00:00:01Z,2\n")
    assert "no drift was looked for" in result.stderr


def test_the_end_of_observation_clears_the_alarm(replay):
    rows = ["operating_hours,event", *(f"{hour},failure" for hour in range(1, 10)), "90000,end"]
    found = events(replay("halfbeak=-", "--json", stdin="\n".join(rows)))
    assert [event["state"] for event in found] == ["raised", "cleared"]


@pytest.mark.parametrize(
    ("pairs", "cure"),
    [
        (["flow.csv"], "NAME=FILE"),
        (["pump=x.csv"], "halfbeak, grampus, flow"),
        (["flow=absent.csv"], "absent.csv"),
        (["flow=a.csv", "flow=b.csv"], "twice"),
    ],
)
def test_a_wrong_argument_is_named(replay, pairs, cure):
    result = replay(*pairs)
    assert result.exit_code == 2
    assert cure in result.stderr


def test_the_report_is_one_page_with_every_plot(cli, tmp_path):
    log = CONFIG / "data" / "transmitter_failures_simulated.csv"
    pairs = (f"reply_delay={READINGS}", f"transponders={log}")
    assert (
        cli("replay", CONFIG / "dme.yaml", *pairs, "--report", tmp_path / "r.html").exit_code == 0
    )
    page = (tmp_path / "r.html").read_text()
    for title in ("Signal", "Statistic against", "Projected time to the limit", "Failures so far"):
        assert title in page
    assert not re.search(r'(src|href)="(?!data:|#)', page)
