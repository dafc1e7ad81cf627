import contextlib
import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from agent.core.errors import InputError
from agent.core.inputs import Failure, Reading
from agent.detect.drift.spec import DriftSpec
from agent.detect.failure_rate.spec import FailureRateSpec
from agent.engine.commands import parse_command
from agent.payloads.decode import decoder
from agent.payloads.parse import (
    DEEPEST_NESTING,
    LARGEST_PAYLOAD_BYTES,
    LONGEST_LABEL,
    parse_payload,
)

ARRIVAL = 1_700_000_000.0
NEW_YEAR = 1_767_225_600.0


def drift(**keys):
    return DriftSpec(kind="drift", topic="t", sample_every="1min", threshold=20, **keys)


def failures(**keys):
    return FailureRateSpec(kind="failure_rate", topic="t", mtbf="1h", threshold=2, **keys)


STATUS = failures(status={"down": ["FAULT", "0", "false"]})


def decode(spec, payload, *, unit="", retained=False):
    return decoder(spec)(parse_payload(payload), unit, ARRIVAL, retained)


@pytest.mark.parametrize(
    "payload",
    [
        *(b"21.5", b"21.5\n", b" 21.5\r\n", b"+21.5", b"021.5", b"2.15E1", b"21.5\0", b'"21.5"'),
        *(b'{"value": 21.5}', b'{"value": " 21.5 "}', b'{"value": 21.5, "time": null}\n'),
        *(b"\xef\xbb\xbf21.5", b'\xef\xbb\xbf{"value": 21.5}', '{"value": 21.5}'.encode("utf-16")),
        '{"value": 21.5, "note": "курс"}'.encode("cp1251"),
        b'{"value": 21.5, "note": "\\ud800", "other": NaN}',
        b'{"value": 21.5, "note": "' + b"[" * 100 + b'"}',
    ],
)
def test_a_reading_is_read_however_a_sensor_writes_it(payload):
    assert decode(drift(), payload) == (Reading(ARRIVAL, 21.5), False, None, "")


@pytest.mark.parametrize(
    ("path", "payload"),
    [
        ("course.ddm", b'{"course": {"ddm": 7}}'),
        ("course.ddm", b'{"course.ddm": 7}'),
        ("levels[1].db", b'{"levels": [0, {"db": 7}]}'),
        ("levels.1", b'{"levels": {"1": 7}}'),
        ("[0]", b"[7]"),
        ("course.ddm", b"7"),
    ],
)
def test_a_path_leads_through_objects_and_arrays(path, payload):
    assert decode(drift(value=path), payload).item.value == 7


@pytest.mark.parametrize(
    "stamp",
    [
        *("2026-01-01T02:00:00", "2026-01-01T00:00:00Z", "2026-01-01T01:00:00+01:00"),
        *(1767225600, 1767225600_000, "1767225600000000", 1767225600_000_000_000),
    ],
)
def test_stamps_come_in_many_forms(stamp):
    payload = json.dumps({"at": {"t": stamp}, "value": 1}).encode()
    decoded = decode(drift(time="at.t", timezone="Europe/Kyiv"), payload)
    assert (decoded.item.time, decoded.stamped) == (NEW_YEAR, True)


@pytest.mark.parametrize(
    "payload",
    [
        *(b"", b"ON", b"nan", b"NaN", b"-Infinity", b"1e101", b"1e999", b"true", b"null", b"[1]"),
        *(b"21,5", b"1_000", "٢١".encode(), b"9" * 5000, b'{"value":"12', b"\xff\xfe", b"1 2"),
        *(b'{"value": false}', b'{"value": "inf"}', b'{"value": [1]}', b'{"other": 1}'),
        *(
            b'{"value": 1, "time": "soon"}',
            b'{"value": 1, "time": NaN}',
            b'{"value":1,"time":true}',
        ),
    ],
    ids=lambda payload: repr(payload[:30]),
)
def test_what_is_not_a_finite_reading_is_rejected(payload):
    with pytest.raises(InputError):
        decode(drift(), payload)


def test_the_limits_of_size_and_nesting_are_exact():
    assert parse_payload(b"1".ljust(LARGEST_PAYLOAD_BYTES)) == 1
    assert parse_payload(b"[" * DEEPEST_NESTING + b"]" * DEEPEST_NESTING)
    with pytest.raises(InputError, match="256 KiB"):
        parse_payload(b"1".ljust(LARGEST_PAYLOAD_BYTES + 1))
    for depth in (DEEPEST_NESTING + 1, 100_000):
        with pytest.raises(InputError, match="nested"):
            parse_payload(b"[" * depth + b"]" * depth)


@pytest.mark.parametrize(
    "payload", [b"", b"FAULT", b"\xff\xfe\0", b'{"value":"12', b"[1]", b"null"]
)
def test_any_payload_is_a_failure(payload):
    assert decode(failures(), payload, unit="tx1").item == Failure(ARRIVAL, "tx1")


def test_a_failure_may_name_its_time_unit_and_id():
    decoded = decode(failures(), b'{"time": 1767225600, "unit": 2, "id": 17}', unit="tx1")
    assert decoded == (Failure(NEW_YEAR, "2"), True, "17", "")


def test_long_unit_names_are_cut_but_stay_different():
    units = {decode(failures(), b"", unit="x" * 9999 + end).item.unit for end in "ab"}
    assert [len(unit) for unit in units] == [LONGEST_LABEL] * 2


@pytest.mark.parametrize(
    ("payload", "kind"),
    [
        *((p, "down") for p in (b"fault\n", b'"FAULT"', b'{"state": "Fault"}', b"0.0", b"false")),
        *((p, "up") for p in (b"OK", b'{"state": true}', b"1")),
    ],
)
def test_a_status_is_up_or_down(payload, kind):
    assert decode(STATUS, payload).item.kind == kind


@pytest.mark.parametrize("payload", [b"", b'{"state": "FAU', b"{}", b"FAU\xff", b'{"state": [1]}'])
def test_a_garbled_status_does_not_pass_for_up(payload):
    with pytest.raises(InputError):
        decode(STATUS, payload)


KEYS = ["value", "time", "unit", "id", "state", "command", "detector", "until", "for", "who"]
documents = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(st.characters(), max_size=9),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.sampled_from(KEYS), inner),
    max_leaves=6,
)


@given(st.binary(max_size=40) | documents.map(lambda document: json.dumps(document).encode()))
def test_any_bytes_give_a_storable_input_or_our_own_error(payload):
    with contextlib.suppress(InputError):
        parse_command(parse_payload(payload))
    for spec in (drift(), failures(), STATUS):
        with contextlib.suppress(InputError):
            decoded = decode(spec, payload)
            assert json.dumps(decoded, allow_nan=False, ensure_ascii=False).encode()
