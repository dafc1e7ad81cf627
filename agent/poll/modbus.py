"""Reading a device by Modbus TCP or RTU. Only the four read functions are ever used."""

import asyncio
import struct
import time
from dataclasses import dataclass, field
from pathlib import Path

from pymodbus.client import AsyncModbusSerialClient, AsyncModbusTcpClient
from pymodbus.exceptions import ModbusException

from agent.poll.readings import NoAnswerError, ReadError, Round
from agent.spec.poll import ModbusSpec, ValueSpec

_READ_FUNCTIONS = {
    "coil": "read_coils",
    "discrete": "read_discrete_inputs",
    "holding": "read_holding_registers",
    "input": "read_input_registers",
}
_MOST_BITS, _MOST_REGISTERS = 2000, 125
_LAYOUTS = {"uint16": ">H", "int16": ">h", "uint32": ">I", "int32": ">i", "float32": ">f"}
_EXCEPTIONS = {
    1: "the device does not have this table; check table",
    2: "the device has no such address; check table and register, which counts from 0 "
    "(40001 in a manual is holding register 0)",
    3: "the device refuses the request; check type",
    4: "the device reports a failure of its own",
    6: "the device is busy",
}
_GATEWAY_EXCEPTIONS = (10, 11)
_SILENT_UNIT_PAUSE = 10
"""A silent RTU unit is left alone for this many timeouts. That keeps the line free, and lets a late
answer pass, which has no number to tell it from the next request's."""

Block = list[tuple[str, ValueSpec]]
"""Values of one table at neighbouring addresses, in order."""


@dataclass
class Line:
    """A TCP connection or a serial port. It carries one request at a time."""

    client: AsyncModbusTcpClient | AsyncModbusSerialClient
    lock: asyncio.Lock = field(default_factory=asyncio.Lock)


def plan_blocks(values: dict[str, ValueSpec]) -> list[Block]:
    """Group the values into requests.

    No gap is read across, since a device may refuse an address in it, or clear it on reading.
    """
    blocks: list[Block] = []
    for name, spec in sorted(values.items(), key=lambda item: (item[1].table, item[1].address)):
        if blocks and blocks[-1][0][1].table == spec.table:
            span, most = span_of(blocks[-1]), _MOST_BITS if spec.is_single_bit else _MOST_REGISTERS
            if spec.addresses.start <= span.stop and spec.addresses.stop - span.start <= most:
                blocks[-1].append((name, spec))
                continue
        blocks.append([(name, spec)])
    return blocks


def span_of(block: Block) -> range:
    return range(block[0][1].addresses.start, max(spec.addresses.stop for _, spec in block))


def decode(words: list[int], spec: ValueSpec) -> int | float:
    """The number in a value's registers."""
    ordered = words if spec.word_order == "big" else words[::-1]
    octets = struct.pack(f">{len(words)}H", *ordered)
    number: int | float = struct.unpack(_LAYOUTS[spec.type], octets)[0]
    if isinstance(number, int):
        return number if spec.bit is None else number >> spec.bit & 1
    # 230.1 rather than 230.10000610351562, where both are the same 32-bit float.
    short = float(f"{number:.7g}")
    return short if abs(short) < 3e38 and struct.pack(">f", short) == octets else number


class ModbusReader:
    """One Modbus unit. The units on a serial port share its entry in `serial_lines`."""

    def __init__(
        self, spec: ModbusSpec, values: dict[str, ValueSpec], serial_lines: dict[Path, Line]
    ) -> None:
        self._spec, self._blocks = spec, plan_blocks(values)
        self._address = str(spec.serial or f"{spec.host}:{spec.port}")
        self._line = _open_line(spec)
        if spec.serial:
            self._line = serial_lines.setdefault(spec.serial, self._line)
        self._paused_until = 0.0

    async def read(self, result: Round) -> None:
        if time.monotonic() < self._paused_until:
            raise self._no_answer()
        for block in self._blocks:
            await self._read_block(block, result)

    def close(self) -> None:
        self._line.client.close()

    async def _read_block(self, block: Block, result: Round) -> None:
        """A request that is refused is halved, so that a wrong address costs only its value."""
        span, table = span_of(block), block[0][1].table
        try:
            words = await self._request(table, span)
        except NoAnswerError:
            raise
        except ReadError as error:
            if len(block) == 1:
                result.errors[block[0][0]] = f"{table} {span.start}: {error}"
            else:
                await self._read_block(block[: len(block) // 2], result)
                await self._read_block(block[len(block) // 2 :], result)
            return
        for name, spec in block:
            own = [words[address - span.start] for address in spec.addresses]
            result.add(name, spec, decode(own, spec))

    async def _request(self, table: str, span: range) -> list[int]:
        spec, client = self._spec, self._line.client
        async with self._line.lock:
            if not client.connected and not await client.connect():
                cure = (
                    "that it exists, its settings, and that this user is in the group dialout"
                    if spec.serial
                    else "host, port, the network, and that the device takes another connection"
                )
                raise NoAnswerError(f"cannot open {self._address}; check {cure}")
            read = getattr(client, _READ_FUNCTIONS[table])
            try:
                response = await read(span.start, count=len(span), device_id=spec.unit)
            except ModbusException:
                # A late answer must not be taken for that of the next request.
                client.close()
                if spec.serial:
                    pause = _SILENT_UNIT_PAUSE * spec.timeout_seconds
                    self._paused_until = time.monotonic() + pause
                raise self._no_answer() from None
        if response.isError():
            if (code := response.exception_code) in _GATEWAY_EXCEPTIONS:
                raise NoAnswerError(
                    f"the gateway at {self._address} cannot reach unit {spec.unit}; check unit"
                )
            raise ReadError(_EXCEPTIONS.get(code, f"the device answers with exception {code}"))
        is_bits = table in ("coil", "discrete")
        words = list(map(int, response.bits if is_bits else response.registers))
        if len(words) != (-(-len(span) // 8) * 8 if is_bits else len(span)):
            raise ReadError("the device's answer has the wrong length; check type")
        return words

    def _no_answer(self) -> NoAnswerError:
        cure = "unit, baud, parity and the wiring" if self._spec.serial else "unit and timeout"
        return NoAnswerError(
            f"no answer from unit {self._spec.unit} at {self._address}; check {cure}"
        )


def _open_line(spec: ModbusSpec) -> Line:
    # The next round is the retry, and makes the connection again.
    timeout = spec.timeout_seconds
    if spec.host:
        return Line(
            AsyncModbusTcpClient(
                spec.host, port=spec.port, timeout=timeout, retries=0, reconnect_delay=0
            )
        )
    client = AsyncModbusSerialClient(
        str(spec.serial),
        baudrate=spec.baud,
        parity=spec.parity[0].upper(),
        stopbits=spec.stop_bits,
        timeout=timeout,
        retries=0,
        reconnect_delay=0,
    )
    return Line(client)
