"""The `poll` section: the devices to read by SNMP or Modbus, and their values."""

import ipaddress
import re
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from agent.core.durations import Duration
from agent.core.errors import InputError, quoted
from agent.spec.document import RelativePath, Spec
from agent.spec.names import Name
from agent.spec.services import Text
from agent.spec.source import Value

SHORTEST_INTERVAL_SECONDS = 0.1
_LONGEST_TIMEOUT_SECONDS = 60.0
_BIT_TABLES = ("coil", "discrete")


def _check_oid(oid: str) -> str:
    numbers = re.sub(r"^iso\.", "1.", oid).removeprefix(".")
    if re.fullmatch(r"[01]\.[1-3]?[0-9](\.[0-9]{1,10}){0,126}", numbers):
        arcs = [int(arc) for arc in numbers.split(".")]
        if max(arcs) < 2**32:
            return ".".join(map(str, arcs))
    raise InputError(
        f"{quoted(oid)} is not a numeric OID, such as 1.3.6.1.4.1.32473.1.1.0; "
        "snmptranslate -On gives the number of a name"
    )


def _check_topic(topic: str) -> str:
    if not re.fullmatch(r"[^$+#][^+#]{0,999}", topic) or not topic.isprintable():
        raise InputError(
            f"cannot publish on {quoted(topic)}; write a topic without + or #, such as "
            "ils/loc/monitor"
        )
    return topic


def _check_host(host: str) -> str:
    try:
        return str(ipaddress.ip_address(host))
    except ValueError:
        if re.fullmatch(r"([\w-]{1,63}\.)*[\w-]{1,63}\.?", host, re.ASCII):
            return host
    raise InputError("is not a host's name or address; give a port under the key port")


def parse_listen(text: str) -> tuple[str, int]:
    """The IP address and the port in `192.0.2.1:162` or `[2001:db8::1]:162`."""
    host, _, port = text.rpartition(":")
    try:
        if 0 < int(port) < 65536:
            return str(ipaddress.ip_address(host.strip("[]"))), int(port)
    except ValueError:
        pass
    raise InputError(
        f"{quoted(text)} is not an IP address of this computer and a port, such as 192.0.2.1:162"
    )


def _check_listen(text: str) -> str:
    parse_listen(text)
    return text


def _check_engine_id(text: str) -> str:
    digits = re.sub(r"^0x|[ :]", "", text.lower())
    if not re.fullmatch(r"([0-9a-f]{2}){5,32}", digits):
        raise InputError("is not an engine ID; write its 5 to 32 bytes in hexadecimal")
    return digits


def _check_timeout(seconds: float) -> float:
    if seconds > _LONGEST_TIMEOUT_SECONDS:
        raise InputError("is too long; give at most 1min")
    return seconds


Oid = Annotated[str, AfterValidator(_check_oid)]
Topic = Annotated[str, AfterValidator(_check_topic)]
Host = Annotated[Text, AfterValidator(_check_host)]
Port = Annotated[int, Field(ge=1, le=65535)]
Timeout = Annotated[Duration, AfterValidator(_check_timeout)]


def _refuse(spec: Spec, keys: tuple[str, ...], problem: str) -> None:
    for key in keys:
        if key in spec.model_fields_set:
            raise InputError(f"{problem}; remove it", key=key)


class SnmpSpec(Spec):
    """An SNMP agent: v2c with a community, or v3 with a user."""

    host: Host
    """The device's name or IP address."""
    port: Port = 161
    """Its UDP port."""
    timeout: Timeout = 2.0
    """How long to wait for an answer. A request is sent twice."""
    community_file: RelativePath | None = None
    """For v2c: a file that holds the community."""
    user: Annotated[Text, Field(max_length=32)] | None = None
    """For v3: the user's name."""
    auth_file: RelativePath | None = None
    """For v3: a file that holds the authentication passphrase."""
    auth: Literal["md5", "sha", "sha224", "sha256", "sha384", "sha512"] = "sha"
    """The authentication protocol."""
    priv_file: RelativePath | None = None
    """For v3: a file that holds the privacy passphrase. Without it, nothing is encrypted."""
    priv: Literal["des", "aes", "aes192", "aes256", "aes192c", "aes256c"] = "aes"
    """The privacy protocol, as Net-SNMP names it. Those with c extend the key as Cisco does."""
    context: Text | None = None
    """For v3: the context's name."""
    engine_id: Annotated[str, AfterValidator(_check_engine_id)] | None = None
    """For v3 traps, but not informs: the device's engine ID in hexadecimal."""
    listen: Annotated[str, AfterValidator(_check_listen)] | None = None
    """This computer's address and port for the device's traps, such as 192.0.2.1:162."""

    @model_validator(mode="after")
    def _one_version(self) -> Self:
        self.one_of("community_file", "user")
        if self.community_file:
            _refuse(
                self,
                ("auth_file", "auth", "priv_file", "priv", "context", "engine_id"),
                "is for v3",
            )
        elif not self.auth_file:
            raise InputError("is missing; name the file of the user's passphrase", key="auth_file")
        elif not self.priv_file and "priv" in self.model_fields_set:
            raise InputError("is missing; priv needs a passphrase", key="priv_file")
        return self

    @property
    def secret_files(self) -> dict[str, Path]:
        keys = ("community_file", "auth_file", "priv_file")
        return {key: path for key in keys if (path := getattr(self, key))}


class ModbusSpec(Spec):
    """A Modbus device: TCP at a host, or RTU on a serial port."""

    host: Host | None = None
    """For TCP: the device's name or IP address."""
    port: Port = 502
    """Its TCP port."""
    serial: RelativePath | None = None
    """For RTU: the serial port, such as /dev/ttyUSB0."""
    baud: int = Field(default=19200, ge=50, le=4_000_000)
    """The speed of the line."""
    parity: Literal["none", "even", "odd"] = "none"
    """The parity of the line."""
    stop_bits: int = Field(default=1, ge=1, le=2)
    """The stop bits of the line."""
    unit: int = Field(default=1, ge=0, le=255)
    """The unit identifier, or the address on a serial line."""
    timeout: Timeout | None = None
    """How long to wait for an answer. Without it, 3s on TCP and 1s on a serial line."""

    @model_validator(mode="after")
    def _one_transport(self) -> Self:
        self.one_of("host", "serial")
        if self.host:
            _refuse(self, ("baud", "parity", "stop_bits"), "is for a serial port")
        else:
            _refuse(self, ("port",), "is for TCP")
            if self.unit == 0:
                raise InputError("0 is a broadcast, which no device answers", key="unit")
        return self

    @property
    def timeout_seconds(self) -> float:
        return self.timeout or (1.0 if self.serial else 3.0)


class ValueSpec(Spec):
    """One value of a device: an SNMP object, or a Modbus register or bit."""

    oid: Oid | None = None
    """For SNMP: the numeric OID, with its instance, which is .0 for a scalar."""
    rate: bool = True
    """Whether an SNMP counter is published as its rise a second, rather than as its count."""
    address: int | None = Field(default=None, alias="register", ge=0, le=65535)
    """For Modbus: the address, from 0."""
    table: Literal["coil", "discrete", "input", "holding"] = "holding"
    """The Modbus table that the address is in."""
    type: Literal["uint16", "int16", "uint32", "int32", "float32"] = "uint16"
    """What the register holds. The 32-bit types take the next register too."""
    word_order: Literal["big", "little"] = "big"
    """big if the first of two registers holds the high word."""
    bit: int | None = Field(default=None, ge=0, le=31)
    """One bit of the register, where 0 is the lowest."""
    scale: Value = 1.0
    """The number published is the value × scale + offset."""
    offset: Value = 0.0
    """Added after scaling."""
    states: dict[Text, Text] | None = Field(default=None, min_length=1)
    """In place of a number, the state to publish for each value, such as {1: OK, 2: FAULT}."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if (self.oid is None) == (self.address is None):
            raise InputError("needs either oid, for SNMP, or register, for Modbus")
        if self.oid:
            _refuse(self, ("table", "type", "word_order", "bit"), "is for Modbus")
        else:
            _refuse(self, ("rate",), "is for SNMP counters")
        if self.is_single_bit:
            _refuse(self, ("type", "word_order", "bit"), "is for registers, not single bits")
        if self.states:
            _refuse(self, ("scale", "offset"), "cannot be used with states")
        if self.scale == 0:
            raise InputError("would make every reading the same; give another", key="scale")
        if self.bit is not None and (self.type == "float32" or self.bit >= 16 * self.width):
            raise InputError(f"is not a bit of the type {self.type}", key="bit")
        if self.address is not None and self.addresses.stop > 65536:
            raise InputError("leaves no room for the second register", key="register")
        return self

    @property
    def is_single_bit(self) -> bool:
        return self.table in _BIT_TABLES

    @property
    def width(self) -> int:
        return 2 if self.type.endswith("32") else 1

    @property
    def addresses(self) -> range:
        assert self.address is not None
        return range(self.address, self.address + self.width)


class TrapSpec(Spec):
    """What to publish when a trap or an inform comes."""

    topic: Topic
    """The topic of a failure_rate detector, such as ils/tx1/failure."""
    state: Text | None = None
    """The state to publish, for a detector with status. Without it, the trap is one failure."""
    unit: Text | None = None
    """The unit to name in the payload."""


class DeviceSpec(Spec):
    """One piece of equipment."""

    snmp: SnmpSpec | None = None
    """How to reach it by SNMP."""
    modbus: ModbusSpec | None = None
    """How to reach it by Modbus."""
    every: Duration = 60.0
    """The time between two rounds of reading."""
    topic: Topic | None = None
    """Where each round is published, such as ils/loc/monitor."""
    values: dict[Name, ValueSpec] = Field(default_factory=dict, max_length=1000)
    """What to read, by its name in the payload."""
    traps: dict[Oid, TrapSpec] = Field(default_factory=dict)
    """What to publish for each trap or inform, by its OID."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        self.one_of("snmp", "modbus")
        if not self.values and not self.traps:
            raise InputError("is missing; give values to read, or traps", key="values")
        if self.values and not self.topic:
            raise InputError("is missing; add the topic to publish the values on", key="topic")
        if "time" in self.values:
            raise InputError("time is the name of the stamp; rename that value", key="values")
        if self.every < SHORTEST_INTERVAL_SECONDS:
            raise InputError("is too short; give at least 100ms", key="every")
        for name, value in self.values.items():
            if bool(value.oid) != bool(self.snmp):
                needed = (
                    "an oid, as this device has snmp" if self.snmp else "a register, not an oid"
                )
                raise InputError(f"{name} needs {needed}", key="values")
        if self.traps and not (self.snmp and self.snmp.listen):
            raise InputError("need snmp.listen, the address to receive them on", key="traps")
        if self.snmp and self.snmp.listen and not self.traps:
            raise InputError("is missing; snmp.listen needs traps to listen for", key="traps")
        return self


def _check_lines(devices: dict[str, DeviceSpec]) -> dict[str, DeviceSpec]:
    first_on: dict[Path, tuple[str, object]] = {}
    for name, device in devices.items():
        if (line := device.modbus) and line.serial:
            settings = line.baud, line.parity, line.stop_bits, line.timeout_seconds
            other, agreed = first_on.setdefault(line.serial, (name, settings))
            if settings != agreed:
                raise InputError(
                    f"shares its serial port with {other}; give both the same baud, parity, "
                    "stop_bits and timeout",
                    key=name,
                )
    return devices


Devices = Annotated[dict[Name, DeviceSpec], Field(max_length=500), AfterValidator(_check_lines)]
