import asyncio
import json
import re
import socket
import struct
import subprocess
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pymodbus.framer import FramerRTU

import agent.poll
from agent.poll.devices import open_devices
from agent.poll.modbus import decode, plan_blocks, span_of
from agent.spec.poll import DeviceSpec, ValueSpec
from tests.poll.equipment import dead_device, modbus_server, null_modem

WORDS = [0xFF85, 0x4366, 0x199A, 0x199A, 0x4366, 0xFFFE, 0x1DC0, 0x0004, 0x7FC0, 0x0000]
UNIT = {
    "coil": {0: [False, True, False]},
    "discrete": {0: [True, False]},
    "holding": {0: WORDS},
    "input": {100: [215]},
}
# The value's keys, what it is, and mbpoll's options for the same.
VALUES = {
    "uint16": ({"register": 0}, 65413, "-t 4 -r 0"),
    "float": ({"register": 1, "type": "float32"}, 230.1, "-t 4:float -B -r 1"),
    "swapped": (
        {"register": 3, "type": "float32", "word_order": "little"},
        230.1,
        "-t 4:float -r 3",
    ),
    "int32": ({"register": 5, "type": "int32"}, -123456, "-t 4:int -B -r 5"),
    "little": ({"register": 6, "type": "uint32", "word_order": "little"}, 269760, "-t 4:int -r 6"),
    "input": ({"register": 100, "table": "input"}, 215, "-t 3 -r 100"),
    "coil": ({"register": 1, "table": "coil"}, 1, "-t 0 -r 1"),
    "off": ({"register": 2, "table": "coil"}, 0, "-t 0 -r 2"),
    "discrete": ({"register": 0, "table": "discrete"}, 1, "-t 1 -r 0"),
}
SPECS = {name: spec for name, (spec, _, _) in VALUES.items()}
EXPECTED = {name: value for name, (_, value, _) in VALUES.items()}


def mbpoll(options):
    done = subprocess.run(["mbpoll", "-1", "-0", *options.split()], capture_output=True, text=True)
    return float(re.search(r"^\[\d+\]:\s+(\S+)", done.stdout, re.MULTILINE)[1])


@pytest.fixture
def tcp():
    with modbus_server({1: UNIT}) as ((port,), requests):
        yield {"host": "127.0.0.1", "port": port}, requests


def test_tcp_agrees_with_mbpoll_and_reads_neighbours_at_once(once, tcp):
    spec, requests = tcp
    assert once(SPECS, modbus=spec) == (EXPECTED, "")
    assert sorted(requests) == [(1, 1, 1, 2), (1, 2, 0, 1), (1, 3, 0, 8), (1, 4, 100, 1)]
    for _, value, options in VALUES.values():
        assert mbpoll(f"{options} -p {spec['port']} 127.0.0.1") == pytest.approx(value)


def test_rtu_agrees_with_mbpoll(once):
    with null_modem() as (ours, theirs), modbus_server({7: UNIT}, serial=theirs) as (_, requests):
        assert once(SPECS, modbus={"serial": ours, "unit": 7}) == (EXPECTED, "")
        assert {function for _, function, _, _ in requests} == {1, 2, 3, 4}
        assert mbpoll(f"-m rtu -P none -a 7 -t 4:float -B -r 1 {ours}") == pytest.approx(230.1)


def test_signs_bits_scales_and_states(once, tcp):
    values = {
        "temperature": {"register": 0, "type": "int16", "scale": 0.1},
        "door": {"register": 7, "bit": 2, "states": {"0": "SHUT", "1": "OPEN"}},
        "fan": {"register": 7, "bit": 1},
    }
    assert once(values, modbus=tcp[0])[0] == {"temperature": -12.3, "door": "OPEN", "fan": 0}


def test_a_missing_register_or_a_nan_costs_only_itself(once, tcp):
    values = SPECS | {"nan": {"register": 8, "type": "float32"}, "absent": {"register": 10}}
    read, errors = once(values, modbus=tcp[0])
    assert read == EXPECTED
    assert "absent: holding 10: the device has no such address" in errors
    assert "nan: the value is nan" in errors


def test_a_device_that_is_silent_or_absent_gives_no_value(once, tmp_path):
    with dead_device(socket.SOCK_STREAM) as device:
        spec = {"host": "127.0.0.1", "port": device.getsockname()[1], "timeout": "100ms"}
        assert "no answer from unit 1" in once(SPECS, modbus=spec)[1]
    assert "cannot open 127.0.0.1" in once(SPECS, modbus=spec)[1]
    assert "dialout" in once(SPECS, modbus={"serial": str(tmp_path / "tty")})[1]


def test_a_silent_unit_leaves_its_serial_line_to_the_others():
    async def three_rounds(port):
        def device(unit):
            line = {"serial": port, "unit": unit, "timeout": "500ms"}
            return DeviceSpec(modbus=line, topic="t", values={"n": {"register": 7}})

        devices = open_devices({"dead": device(9), "alive": device(7)})
        rounds = [await asyncio.gather(*(each.read() for each in devices)) for _ in range(3)]
        devices[0].reader.close()
        return rounds

    with null_modem() as (ours, theirs), modbus_server({7: UNIT}, serial=theirs) as (_, requests):
        rounds = asyncio.run(three_rounds(ours))
    assert [(dead.values, alive.values) for dead, alive in rounds] == [({}, {"n": 4})] * 3
    assert [unit for unit, *_ in requests].count(9) <= 1


def test_a_late_answer_on_a_serial_line_is_not_taken_for_the_next_one():
    async def two_rounds(ours, theirs):
        line = {"serial": ours, "unit": 7, "timeout": "200ms"}
        spec = DeviceSpec(modbus=line, topic="t", values={"n": {"register": 7}})
        (device,) = open_devices({"slow": spec})
        first = await device.read()
        late = FramerRTU(None).encode(b"\x03\x02\x00\x04", 7, 0)
        asyncio.get_running_loop().call_later(0.05, Path(theirs).write_bytes, late)
        second = await device.read()
        device.reader.close()
        return first.values, second.values

    with null_modem() as ends:
        assert asyncio.run(two_rounds(*ends)) == ({}, {})


def test_the_table_for_people_has_values_and_errors(cli, poll_file, tcp):
    values = {"mains": SPECS["float"], "absent": {"register": 40001}}
    result = cli(
        "poll", poll_file({"hut": {"modbus": tcp[0], "topic": "t", "values": values}}), "--once"
    )
    assert result.exit_code == 1
    assert re.search(r"hut +mains +230.1\nhut +absent +ERROR: .*counts from 0", result.stdout)


def test_the_source_names_no_call_that_writes():
    source = "".join(path.read_text() for path in Path(agent.poll.__file__).parent.glob("*.py"))
    assert (
        re.findall(r"write_\w+|readwrite\w*|mask_write|set_cmd|SetRequest|diag_\w+", source) == []
    )


@given(st.floats(width=32, allow_nan=False), st.sampled_from(["big", "little"]))
def test_a_float_is_published_without_loss(number, order):
    words = list(struct.unpack(">2H", struct.pack(">f", number)))
    spec = ValueSpec(register=0, type="float32", word_order=order)
    published = json.loads(json.dumps(decode(words if order == "big" else words[::-1], spec)))
    assert struct.pack(">f", published) == struct.pack(">f", number)


@given(st.lists(st.tuples(st.integers(0, 20), st.booleans())), st.integers(0, 300))
def test_requests_cover_every_value_and_nothing_else_within_the_protocols_limit(few, run):
    places = [*few, *((address, address % 7 == 0) for address in range(30, 30 + run))]
    values = {
        str(n): ValueSpec(register=address, type="int32" if wide else "int16")
        for n, (address, wide) in enumerate(places)
    }
    blocks = plan_blocks(values)
    assert sorted(name for block in blocks for name, _ in block) == sorted(values)
    for block in blocks:
        assert set(span_of(block)) == {a for _, spec in block for a in spec.addresses}
        assert len(span_of(block)) <= 125
