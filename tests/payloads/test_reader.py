"""The keys for reading a message, from its bytes to its inputs."""

import json
import re
from pathlib import Path

import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st

from agent.core.inputs import Decoded, Reading, SetupWarning
from agent.core.message import Message
from agent.core.stamps import parse_stamp
from agent.payloads.decode import instance_key
from agent.payloads.parse import MOST_RECORDS
from agent.payloads.reader import MessageReader
from agent.spec.source import ReadingSource

T = 1_790_000_000
MANUAL = (Path(__file__).parents[2] / "docs" / "gateways.md").read_text()
RECIPES = re.findall(r"```(?:json|text)\n([^`]*)```\n\n```yaml\n([^`]*)```", MANUAL)


def tags(**values):
    return {"t": T, "values": [{"id": name, "v": value} for name, value in values.items()]}


def test_every_recipe_reads_its_gateways_message(readings):
    assert len(RECIPES) == 8
    for payload, keys in RECIPES:
        source = readings(**yaml.safe_load(keys))
        ((time, value),) = source.items(payload)
        assert (time, value) == (parse_stamp("2026-03-01T10:42Z"), pytest.approx(50.1)), keys
        assert (source.bad, source.errors, source.warnings) == (0, [], {}), keys


@pytest.mark.parametrize(
    ("recipe", "old", "new"),
    [
        (2, '50.1, "q": true', '50.1, "q": false'),
        (3, '{"Tx1.Power": 501}, "errors": {', '{}, "errors": {"Tx1.Power": 3002, '),
        (4, '"value": 50.1', '"error": 3002'),
        (5, '"Value": 50.1', '"Value": 50.1, "Status": {"Code": 1073741824}'),
    ],
)
def test_the_recipes_leave_out_what_the_gateway_marks_as_bad(readings, recipe, old, new):
    payload, keys = RECIPES[recipe]
    source = readings(**yaml.safe_load(keys))
    assert (source.send(payload.replace(old, new)), source.bad, source.errors) == ([], 1, [])


def test_the_recipe_for_alarms_takes_an_empty_message_for_up(failures):
    source = failures(**yaml.safe_load(re.findall(r"```yaml\n([^`]*)```", MANUAL)[-1]))
    sent = [source.items(p, "te/device/main///a/pa") for p in ({"severity": "major"}, "")]
    assert [item[1:] for (item,) in sent] == [("pa", "down"), ("pa", "up")]


def test_a_batch_gives_every_record_oldest_first(readings):
    batch = [{"time": T + 60 * n, "value": n} for n in (2, 0, 1)]
    assert readings(records=".").items(batch) == [(T + 60 * n, n) for n in range(3)]
    assert readings(records="a.b").values({"a": {"b": batch[0]}}) == [2]
    assert readings(records="samples").items({"time": T, "samples": [4]}) == [(T, 4)]


def test_where_picks_by_any_of_a_list_and_all_of_its_keys(readings):
    source = readings(records="values", value="v", time="t", where={"id": ["a", "C"], "t": T})
    assert source.items(tags(a=1, b=2, c=3)) == [(T, 1), (T, 3)]
    assert source.items(tags(a=1) | {"t": T + 1}) == source.errors == []


@pytest.mark.parametrize("channel", [2, 2.0, "2", " 2 "])
def test_where_compares_values_whatever_their_type(readings, channel):
    assert readings(where={"channel": "2"}).values({"channel": channel, "value": 5}) == [5]


def test_ignore_goes_before_scale(readings):
    source = readings(records=".", ignore=[-9999, 65535], scale=0.5, offset=-1)
    assert source.values([65535, "-9999", 131072]) == [65535]
    assert (source.bad, source.errors) == (2, [])


def test_a_scaled_value_stays_within_the_limit(readings):
    source = readings(scale=1e100)
    assert source.send("1e50") == []
    assert "scaled value" in source.errors[0]


def test_a_unit_in_the_value_must_be_the_detectors(readings):
    assert readings(unit_label="W").values("50.1 W") == [50.1]
    for keys, text in (({}, "50.1 W"), ({"unit_label": "W"}, "50.1 mW")):
        source = readings(**keys)
        assert source.send(text) == []
        assert f"set unit_label: {text[5:]}" in source.errors[0]


def test_a_bad_record_spoils_no_other_and_another_signals_is_no_error(readings):
    source = readings(records=".")
    assert (source.values([{"value": 1}, {"other": 2}]), source.errors) == ([1], [])
    assert source.values([{"value": "x"}, {"value": None}, {"value": 3}]) == [3]
    assert source.send([{"other": 2}]) == source.send({"a": 1}) == source.send("7") == []
    assert [error[:15] for error in source.errors] == [
        *("value is not a ", "value is missin", "value is missin", "the payload is "),
    ]


@pytest.mark.parametrize(
    ("keys", "batch"),
    [
        ({"records": "."}, lambda n: [1] * n),
        ({"format": "senml"}, lambda n: [{"v": 1}] * n),
        ({"format": "influx"}, lambda n: "m value=1\n" * n),
    ],
)
def test_the_limit_on_records_is_exact(readings, keys, batch):
    source = readings(**keys)
    assert len(source.send(batch(MOST_RECORDS))) == MOST_RECORDS
    assert source.send(batch(MOST_RECORDS + 1)) == []
    assert "more than 5,000 records" in source.errors[0]


@pytest.mark.parametrize(
    ("topic", "payload", "cure"),
    [
        ("spBv1.0/g/DDATA/n", b"\x08\x80\xd0\x95\xff\x12\x05Power", "Sparkplug B is not read"),
        ("t", "loc power=50.1", "format: influx"),
        ("t", [{"n": "power", "v": 1}], "format: senml"),
        ("t", [{"value": 1}], "records: ."),
    ],
)
def test_a_message_of_another_shape_is_rejected_with_the_cure(readings, topic, payload, cure):
    source = readings(topic=topic)
    assert source.send(payload) == []
    assert cure in source.errors[0]


def test_an_empty_message_clears_when_it_is_retained_or_said_to(readings, failures):
    assert len(failures().send("")) == 1
    assert failures().send("", retained=True) == failures(empty="clear").send("") == []
    assert failures(status={"down": "x"}).items("", retained=True)[0].kind == "up"
    source = readings(format="senml")
    assert source.send("", retained=True) == source.errors == []


def test_an_id_that_picks_a_tag_is_not_a_failures_identity(failures):
    assert failures(records="values", where={"id": "a"}).send(tags(a=1))[0].id is None
    assert failures(records="values").send(tags(a=1))[0].id == "a"


def test_each_input_has_the_key_of_its_instance(readings, failures):
    assert readings(topic="a/+/#", each="topic").send("1", "a/tx1/rf")[0].key == "tx1.rf"
    source = readings(records="values", value="v", each={"field": "id"})
    assert [decoded.key for decoded in source.send(tags(tx1=1, tx2=2))] == ["tx1", "tx2"]
    assert source.send({"values": [{"v": 1}]}) == []
    assert "id is missing" in source.errors[0]
    status = failures(topic="a/+", each="topic", status={"down": "x"}, empty="clear")
    assert status.send("", "a/tx1")[0].key == "tx1"


@given(st.text(), st.text())
def test_instance_keys_are_short_safe_names(one, other):
    assert re.fullmatch(r"[\w.\- ]{1,64}", instance_key(one))
    is_same = one.replace("/", ".") == other.replace("/", ".")
    assert is_same or instance_key(one) != instance_key(other)


def test_the_stamps_key_is_named_until_a_stamp_comes(readings):
    source = readings(value="fields.power")
    source.send({"fields": {"power": 1}, "uptime": T, "count": T})
    assert source.warnings == {}
    source.send({"fields": {"power": 1}, "timestamp": T})
    assert "set time: timestamp" in source.warnings["time"]
    source.send({"fields": {"power": 1}, "time": T})
    assert source.warnings == {}


def test_a_stamp_beside_the_value_is_named_first_and_arrival_can_be_chosen(readings):
    message = {"timestamp": T, "values": [{"v": 1, "t": T}]}
    source, content = readings(value="values[0].v"), readings(value="values[0].v", time="arrival")
    assert source.send(message) == content.send(message)
    assert "set time: values[0].t" in source.warnings["time"]
    assert content.warnings == {}


def test_an_array_that_is_read_in_part_is_pointed_out(readings):
    source = readings(value="values[0].v", time="t")
    source.send(tags(a=1))
    assert source.warnings == {}
    source.send(tags(a=1, b=2))
    assert "set records: values" in source.warnings["records"]


def read_by(specs, payload):
    reader = MessageReader(enumerate(specs), lambda topic: False)
    results = reader.read(Message("t", json.dumps(payload).encode()), T)
    return [(n, r) for n, r in results if not (type(r) is SetupWarning and r.text is None)]


def test_an_array_that_several_detectors_read_in_full_is_no_cause_for_warning():
    specs = [ReadingSource(kind="k", topic="t", value=f"values.{n}.v", time="t") for n in (0, 1)]
    assert [type(result) for _, result in read_by(specs, tags(a=1, b=2))] == [Decoded] * 2


def test_a_where_that_never_matches_is_pointed_out_once_the_tags_repeat(readings):
    source = readings(records="values", value="v", time="t", where={"id": "power"})
    for name in "abcdefab":
        source.send(tags(**{name: 1}))
    assert source.warnings == {}
    source.send(tags(c=1))
    assert "where (id: power): id has been 'a', 'b'" in source.warnings["where"]
    source.send(tags(power=1))
    assert source.warnings == {}


conditions = st.dictionaries(st.sampled_from("ab"), st.lists(st.integers(0, 2), min_size=1))
record = st.fixed_dictionaries({}, optional={key: st.integers(0, 2) for key in "ab"})


@given(st.lists(conditions, min_size=1, max_size=5), st.lists(record, max_size=6))
def test_the_index_picks_what_testing_every_record_would(wheres, records):
    specs = [ReadingSource(kind="k", topic="t", records=".", where=where) for where in wheres]
    found = read_by(specs, [each | {"value": n} for n, each in enumerate(records)])
    assert sorted((n, decoded.item) for n, decoded in found) == [
        (n, Reading(T, index))
        for n, where in enumerate(wheres)
        for index, each in enumerate(records)
        if all(each.get(key) in values for key, values in where.items())
    ]


AUTUMN = parse_stamp("2026-10-25T00:00Z")


def local(time):
    """As Berlin's clocks show it in the night when they go back."""
    minutes = round((time - AUTUMN) / 60) + (120 if time < AUTUMN + 3600 else 60)
    return f"2026-10-25T{minutes // 60:02}:{minutes % 60:02}:00"


@pytest.mark.parametrize(
    ("step", "delay"), [(60, 1), (60, 3600), (60, 1e6), (1200, 1e6), (2400, 1), (3600, 1)]
)
def test_both_passes_of_the_repeated_hour_keep_their_own_times(readings, step, delay):
    source = readings(timezone="Europe/Berlin")
    for time in range(round(AUTUMN) - 3600, round(AUTUMN) + 9000, step):
        source.arrival = time + delay if delay != 3600 else max(time, AUTUMN + 4000)
        assert source.items({"time": local(time), "value": 1})[0].time == time


def test_an_offset_settles_the_repeated_hour_and_a_new_agent_goes_by_arrival(readings):
    source = readings(timezone="Europe/Berlin")
    source.arrival = AUTUMN + 5400
    assert source.items({"time": "2026-10-25T02:30+02:00", "value": 1})[0].time == AUTUMN + 1800
    assert source.items({"time": "2026-10-25T02:30", "value": 1})[0].time == AUTUMN + 5400


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ("format: sparkplug_b", "format: Sparkplug B is not read"),
        ("format: senml, records: e", "records: is for JSON"),
        ("each: topic", "each: needs a wildcard"),
        ("each: tx", "each: "),
        ("where: {tags: {tx: 1}}", "where.tags: should be a value or a list"),
        ("scale: 0", "scale: would make every reading the same"),
    ],
)
def test_keys_that_cannot_work_are_refused(cli, tmp_path, keys, message):
    detector = f"kind: drift, topic: t, sample_every: 1min, threshold: 20, {keys}"
    (tmp_path / "s.yaml").write_text(f"site: s\ndetectors:\n  d: {{{detector}}}")
    result = cli("check", tmp_path / "s.yaml")
    assert result.exit_code == 2
    assert f"s.yaml:3: detectors.d.{message}" in result.stderr
