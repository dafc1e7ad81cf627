"""Paths, SenML and line protocol."""

import json
import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

from agent.core.errors import InputError
from agent.payloads.line_protocol import parse_lines
from agent.payloads.parse import DEEPEST_NESTING, parse_payload
from agent.payloads.paths import finder
from agent.payloads.senml import resolve

T = 1_790_000_000


@given(st.lists(st.from_regex(r"[a1]{1,2}(\.[a1]){0,2}", fullmatch=True), min_size=1, max_size=4))
def test_a_path_finds_keys_that_hold_dots_at_any_depth(keys):
    document = 7
    for key in reversed(keys):
        document = {key: document, "other": {key: 0}}
    assert finder(".".join(keys))(document, None) == 7


def test_senml_applies_each_base_field_until_it_is_replaced():
    pack = [
        {"bn": "loc:", "bt": T, "bu": "W", "bv": 50, "n": "power", "v": 0.5},
        {"n": "power", "t": -60, "v": -1},
        {"bn": "gp:", "bv": 0, "n": "angle", "u": "deg", "v": 3},
        {"n": "door", "vb": True},
    ]
    assert resolve(pack) == [
        {"n": "loc:power", "t": T, "u": "W", "v": 50.5},
        {"n": "loc:power", "t": T - 60, "u": "W", "v": 49},
        {"n": "gp:angle", "t": T, "u": "deg", "v": 3},
        {"n": "gp:door", "t": T, "u": "W", "vb": True},
    ]


def test_a_relative_senml_time_counts_from_the_arrival_and_is_no_stamp(readings):
    source = readings(format="senml")
    found = source.send([{"n": "a", "v": 1}, {"n": "a", "t": -60, "v": 2}])
    assert [(d.item, d.stamped) for d in found] == [
        ((source.arrival - 60, 2), False),
        ((source.arrival, 1), False),
    ]


@pytest.mark.parametrize(
    "pack", [{"v": 1}, [1], [{"v": 1, "x_": 1}], [{"bver": 11}], [{"t": "1"}], [{"bn": 1}]]
)
def test_what_senml_forbids_is_refused(pack):
    with pytest.raises(InputError, match="SenML"):
        resolve(pack)


@given(st.lists(st.tuples(*[st.integers(-1000, 1000)] * 2, st.booleans()), max_size=6))
def test_senml_gives_the_same_records_whatever_is_moved_into_base_fields(rows):
    pack, base = [], (0, 0)
    for time, value, rebase in rows:
        record = {"bt": T + time // 2, "bv": value // 3} if rebase else {}
        base = tuple(record.values()) or base
        pack.append(record | {"t": T + time - base[0], "v": value - base[1]})
    assert [(r["t"] - T, r["v"]) for r in resolve(pack)] == [row[:2] for row in rows]


def test_line_protocol_has_its_types_comments_and_survives_a_bad_line():
    text = '# note\r\n\r\nm a=1i,b=2u,c=-1e3,d=F,e="x, \\"y\\"=1" -5\r\nno point\nm a=1'
    records, error = parse_lines(text)
    assert records[0]["fields"] == {"a": 1, "b": 2, "c": -1000, "d": False, "e": 'x, "y"=1'}
    assert [record["time"] for record in records] == [-5, None]
    assert "'no point' is not line protocol" in str(error)


def escaped(text, special=",= "):
    return re.sub(f"([{special}])", r"\\\1", text)


names = st.text('ab, ="é.', min_size=1, max_size=5)
values = (
    st.booleans() | st.integers(-(2**63), 2**63) | st.floats(-1e300, 1e300) | st.text(max_size=5)
)
points = st.fixed_dictionaries(
    {
        "name": names,
        "tags": st.dictionaries(names, names, max_size=2),
        "fields": st.dictionaries(names, values, min_size=1, max_size=3),
        "time": st.none() | st.integers(-(2**63), 2**63),
    }
)


def written(point):
    def field(value):
        if isinstance(value, str):
            return '"' + escaped(value, '"\\\\') + '"'
        return f"{value}i" if type(value) is int else repr(value)

    tags = "".join(f",{escaped(key)}={escaped(value)}" for key, value in point["tags"].items())
    fields = ",".join(f"{escaped(key)}={field(value)}" for key, value in point["fields"].items())
    time = "" if point["time"] is None else f" {point['time']}"
    return f"{escaped(point['name'], ', ')}{tags} {fields}{time}"


@given(st.lists(points, min_size=1, max_size=3))
def test_points_that_are_written_as_line_protocol_read_back_the_same(batch):
    assert parse_lines("\n".join(map(written, batch))) == (batch, None)


KEYS = ["v", "t", "n", "bn", "bt", "bv", "bver", "value", "time", "id", "q", "a.b", "a", "unit"]
STAMPS = [T, 2**28, -1e99, "0001-01-02T00:00", "9999-12-30T23:00", "2026-10-25T02:30", "5 W"]
documents = st.recursive(
    st.none()
    | st.booleans()
    | st.integers()
    | st.floats()
    | st.text(max_size=5)
    | st.sampled_from(STAMPS),
    lambda inner: (
        st.lists(inner, max_size=3) | st.dictionaries(st.sampled_from(KEYS), inner, max_size=4)
    ),
    max_leaves=8,
)
lines = st.lists(st.sampled_from([*' ,="\\\n#1-ei', "m", "value", "id", "m value=1"])).map("".join)
SHAPES = [
    {"format": "senml"},
    {"format": "senml", "each": {"field": "n"}, "timezone": "Europe/Berlin"},
    {"format": "influx", "where": {"tags.id": [None, 1]}},
    {"records": ".", "good": {"q": [None, True]}, "each": {"field": "id"}},
    {"records": "a", "where": {"id": 1, "a.b": None}, "time": "t"},
    {"time": "a[0].t", "timezone": "Europe/Berlin"},
]


@given(st.binary(max_size=30) | lines | documents.map(json.dumps))
def test_any_payload_gives_only_storable_results(readings, failures, payload):
    for keys in SHAPES:
        for source in (readings(**keys, scale=10, unit_label="W"), failures(**keys)):
            results = [source.send(payload) for _ in range(4)], source.errors, source.warnings
            assert json.dumps(results, allow_nan=False, ensure_ascii=False).encode()


@given(st.integers(DEEPEST_NESTING - 2, DEEPEST_NESTING + 2), st.text('[]{}"\\a'))
def test_brackets_in_strings_do_not_count_towards_nesting(depth, text):
    document = text
    for _ in range(depth):
        document = [text, document]
    if depth <= DEEPEST_NESTING:
        assert parse_payload(json.dumps(document).encode()) == document
    else:
        with pytest.raises(InputError, match="nested"):
            parse_payload(json.dumps(document).encode())
