"""`init`: what it makes of messages, and the command itself on a real broker."""

import base64
import json
import subprocess
import sys

import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st

from agent.cli.init.site_file import site_file
from agent.core.inputs import Decoded
from agent.core.message import Message
from agent.core.stamps import format_stamp
from agent.detect.site import load_site
from agent.payloads.discovery.signals import find_signals
from agent.payloads.discovery.survey import Survey
from agent.payloads.reader import MessageReader
from tests.broker import Client
from tests.payloads.test_reader import RECIPES

NOW = 1_800_000_000


def as_message(topic, payload):
    text = payload if isinstance(payload, str | bytes) else json.dumps(payload)
    return Message(topic, text.encode(errors="replace") if isinstance(text, str) else text)


class Draft:
    """The site file for some messages that came `step` apart, and what its detectors read."""

    def __init__(self, folder, pairs, step=1):
        messages, survey = [as_message(*pair) for pair in pairs], Survey()
        for number, message in enumerate(messages):
            survey.add(message, NOW + step * number)
        self.text, count = site_file("s", {"url": "mqtt://localhost"}, survey, find_signals(survey))
        self.keys = yaml.safe_load(self.text)["detectors"] or {}
        self.values, self.complaints = {name: [] for name in self.keys}, []
        if count:
            (folder / "site.yaml").write_text(self.text)
            reader = MessageReader(
                load_site(folder / "site.yaml").detectors.items(), lambda _: False
            )
            for name, result in (pair for m in messages for pair in reader.read(m, NOW)):
                if isinstance(result, Decoded):
                    self.values[name].append(result.item.value)
                elif isinstance(result, Exception) or getattr(result, "text", None):
                    self.complaints.append(result)


CASES = {
    "backfill-bursts": {"ils_power": 420},
    "bad-quality": {"loc_tx1_power": 100},
    "dotted-key": dict.fromkeys(
        ["a_1_7_0", "monitor_pm2_5", "switch_0_current", "loc_tx1_power", "tx1_power"], 3
    ),
    "dst-autumn": {"a": 240, "b": 120},
    "kepware-array": {"loc_tx1_power": 9, "loc_tx1_temp": 10},
    "other-formats": {"unit": 1, "lp_loc_power": 1, "senml_loc_power": 9, "power": 3},
    "sentinel-learning": {"ils_power": 2478},
    "stamp-key-unnoticed": {"power": 30},
    "telegraf-batch": {"loc_tx1_power": 20},
    "two-on-one-topic": {"channel1": 10, "channel2": 10},
    "empty-clears-status": {},
    "failure-1970": {},
}


@pytest.mark.parametrize("case", CASES)
def test_each_signal_of_a_shared_case_gets_a_detector_that_reads_it(cases, tmp_path, case):
    lines = map(json.loads, (cases / case / "messages.jsonl").read_text().splitlines())
    pairs = [
        (m["topic"], base64.b64decode(m["payload"]) if m.get("base64") else m["payload"])
        for m in lines
    ]
    draft = Draft(tmp_path, pairs)
    assert {name: len(values) for name, values in draft.values.items()} == CASES[case]
    assert draft.complaints == []
    if case != "other-formats":
        assert {keys["sample_every"] for keys in draft.keys.values()} <= {"1min"}


@pytest.mark.parametrize(("payload", "recipe"), RECIPES)
def test_each_documented_gateway_is_understood(tmp_path, payload, recipe):
    draft = Draft(tmp_path, [("t", payload)])
    wanted = yaml.safe_load(recipe)
    name = next(name for name, values in draft.values.items() if values in ([50.1], [501]))
    for key, default in (("records", None), ("format", None), ("value", "value"), ("time", "time")):
        assert draft.keys[name].get(key, default) == wanted.get(key, default)
    assert len(draft.keys) <= 2


def test_rate_and_zone_come_from_the_arrivals_and_counters_are_no_signals(tmp_path):
    def message(n):
        local = format_stamp(NOW + 7200 + 10 * n)[:19]
        return {"id": 1000 + n, "seq": n, "state": "ON" if n % 2 else "OFF", "Time": local, "rf": n}

    draft = Draft(tmp_path, [("a", message(n)) for n in range(6)], step=10)
    assert draft.values == {"rf": list(range(6))}
    assert (draft.keys["rf"]["timezone"], draft.keys["rf"]["sample_every"]) == ("UTC+2:00", "10s")
    assert Draft(tmp_path, [("a", "1")] * 3, step=29).keys["a"]["sample_every"] == "30s"


@pytest.mark.parametrize("step", [0.01, 3600, 86_400, 1e7])
def test_any_rate_gives_a_valid_file(tmp_path, step):
    assert Draft(tmp_path, [("a", "1")] * 3, step).values == {"a": [1] * 3}


def test_a_temperature_is_offered_to_compensate_and_other_topics_are_listed(tmp_path):
    pairs = [("loc", {"ddm": 1}), ("site", {"Temperature": 20}), ("tx", "OK"), ("navaid/s/x", "1")]
    text = Draft(tmp_path, pairs).text
    assert text.count("# compensate: {temperature: {topic: site, value: Temperature}}") == 1
    assert "'tx': it had no numbers" in text
    assert "navaid/s" not in text


words = st.sampled_from(
    ["id", "name", "v", "n", "t", "time", "q", "null", "a: #", "é\n"]
) | st.text(max_size=3)
documents = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | words | st.just(NOW),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(words, inner, max_size=4),
    max_leaves=8,
)


@given(st.lists(st.tuples(st.sampled_from(["a", "no", "x: {y}/é", "/"]), documents), max_size=4))
def test_whatever_is_heard_gives_a_valid_file(tmp_path_factory, pairs):
    draft = Draft(tmp_path_factory.mktemp("init"), pairs)
    assert all(draft.values.values()) or "good" in draft.text


def test_from_a_gateway_to_a_running_agent(live):
    arguments = ["init", "--url", live.broker.url, "--listen", "2s", "--site", "s"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with Client(live.broker.port, "#") as gateway:
        gateway.publish("gw", {"values": [{"id": "Power", "v": 50, "q": True}]}, retain=True)
        with subprocess.Popen([sys.executable, "-m", "agent", *arguments], **pipes) as init:
            live.agent.config.write_text(init.communicate()[0])
        assert init.returncode == 0
        assert len(gateway.payloads("")) == 1
        live.start()
        gateway.publish("gw", {"values": [{"id": "Power", "v": 51, "q": True}]})
    live.agent.wait_for_status(lambda status: status["detectors"]["power"]["inputs"] == 1)


def test_silence_and_wrong_flags_are_explained(live, cli):
    result = cli("init", "--url", live.broker.url, "--listen", "100ms")
    assert (result.exit_code, result.stdout) == (1, "")
    assert "longer --listen" in result.stderr
    for flag, text in (("--url", "host"), ("--site", "a/b"), ("--topic", "a#")):
        result = cli("init", "--url", live.broker.url, flag, text)
        assert (result.exit_code, result.stderr.split()[1]) == (2, f"{flag}:")
