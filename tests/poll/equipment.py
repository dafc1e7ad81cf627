"""Equipment for tests and benchmarks, on loopback: Net-SNMP's agent, and pymodbus servers."""

import asyncio
import os
import select
import socket
import subprocess
import threading
import tty
from contextlib import contextmanager
from pathlib import Path

from tests.broker import free_port, wait_for
from tests.programs import need

ROOT_OID = "1.3.6.1.4.1.32473.1"
COMMUNITY, AUTH, PRIV = "c0mmunity-s3cret", "auth-s3cret", "priv-s3cret"
SECRET_FILES = {"community": COMMUNITY, "auth": AUTH, "priv": PRIV, "wrong": "wrong-s3cret"}


def write_secrets(folder):
    for name, secret in SECRET_FILES.items():
        (folder / name).write_text(f"{secret}\n")


def free_udp_port():
    with socket.socket(type=socket.SOCK_DGRAM) as sock:
        sock.bind(("127.0.0.1", 0))
        return sock.getsockname()[1]


def net_snmp_environment(folder):
    """Net-SNMP then reads and writes nothing outside the folder."""
    place = {"SNMP_PERSISTENT_DIR": str(folder / "var"), "SNMPCONFPATH": str(folder / "var")}
    return os.environ | place | {"MIBS": ""}


class Snmpd:
    """Debian's snmpd with these lines of configuration. Use it in a `with`."""

    def __init__(self, folder, lines, ports=1):
        self.folder, self.lines = Path(folder), lines
        self.folder.mkdir(exist_ok=True)
        self.ports = list({free_udp_port() for _ in range(3 * ports)})[:ports]
        self.port = self.ports[0]
        self.log = self.folder / "snmpd.log"
        self.process = None

    def start(self):
        lines = [
            f"agentaddress {','.join(f'udp:127.0.0.1:{port}' for port in self.ports)}",
            f"rocommunity {COMMUNITY} 127.0.0.1",
            *self.lines,
        ]
        (self.folder / "snmpd.conf").write_text("\n".join(lines) + "\n")
        # Without -I -smux, it would listen on TCP port 199 of every interface.
        options = ("-f", "-Lo", "-C", "-I", "-smux", "-c", self.folder / "snmpd.conf")
        with self.log.open("w") as log:
            self.process = subprocess.Popen(
                [need("snmpd"), *options],
                stdout=log,
                stderr=log,
                env=net_snmp_environment(self.folder),
            )
        wait_for(lambda: "NET-SNMP version" in self.log.read_text(), what=self.log.read_text)
        return self

    def stop(self):
        self.process.kill()
        self.process.wait()

    def __enter__(self):
        return self.start()

    def __exit__(self, *_):
        self.stop()


def scripted(folder, number, kind, command):
    """A line for `Snmpd`: the object `number` has this type, and what a shell command prints."""
    script = Path(folder, f"object{number}.sh")
    answer = f'read oid; echo "$oid"; echo {kind}; {command}'
    script.write_text(
        f"while read ask; do if [ $ask = PING ]; then echo PONG; else {answer}; fi; done"
    )
    return f"pass_persist .{ROOT_OID}.{number} /bin/sh {script}"


@contextmanager
def modbus_server(units, *, serial=None, ports=1):
    """Serves `{unit: {table: {address: value}}}`. Gives its ports, and the requests that come."""
    from pymodbus.server import ModbusSerialServer, ModbusTcpServer
    from pymodbus.simulator import DataType, SimData, SimDevice

    def block(tables, name):
        kind = DataType.BITS if name in ("coil", "discrete") else DataType.REGISTERS
        values = tables.get(name, {0: False if kind == DataType.BITS else 0})
        return [SimData(address, values=value, datatype=kind) for address, value in values.items()]

    def devices():
        names = "coil", "discrete", "holding", "input"
        return [SimDevice(n, tuple(block(t, name) for name in names)) for n, t in units.items()]

    def trace(is_sending, pdu):
        if not is_sending:
            requests.append((pdu.dev_id, pdu.function_code, pdu.address, pdu.count))
        return pdu

    def silence_other_units(is_sending, packet):
        return packet if packet[0] in units or not is_sending else b""

    async def start():
        if serial:
            options = {"port": serial, "trace_packet": silence_other_units}
            servers.append(ModbusSerialServer(devices(), trace_pdu=trace, **options))
            await servers[-1].serve_forever(background=True)
            return
        for _ in range(ports):
            numbers.append(free_port())
            address = "127.0.0.1", numbers[-1]
            servers.append(ModbusTcpServer(devices(), address=address, trace_pdu=trace))
            await servers[-1].serve_forever(background=True)

    requests, servers, numbers, loop = [], [], [], asyncio.new_event_loop()
    thread = threading.Thread(target=loop.run_forever, daemon=True)
    thread.start()
    asyncio.run_coroutine_threadsafe(start(), loop).result()
    try:
        yield numbers, requests
    finally:
        for server in servers:
            asyncio.run_coroutine_threadsafe(server.shutdown(), loop).result()
        loop.call_soon_threadsafe(loop.stop)
        thread.join()
        loop.close()


@contextmanager
def null_modem():
    """The names of two pseudo-terminals that are wired to each other."""
    (left, left_end), (right, right_end) = os.openpty(), os.openpty()
    for end in (left_end, right_end):
        tty.setraw(end)
    done = threading.Event()

    def relay():
        while not done.is_set():
            for source in select.select([left, right], [], [], 0.05)[0]:
                os.write(right if source == left else left, os.read(source, 1024))

    thread = threading.Thread(target=relay, daemon=True)
    thread.start()
    try:
        yield os.ttyname(left_end), os.ttyname(right_end)
    finally:
        done.set()
        thread.join()
        for descriptor in (left, left_end, right, right_end):
            os.close(descriptor)


@contextmanager
def dead_device(kind=socket.SOCK_DGRAM):
    """A loopback socket that takes requests and never answers."""
    with socket.socket(type=kind) as sock:
        sock.bind(("127.0.0.1", 0))
        if kind == socket.SOCK_STREAM:
            sock.listen()
        yield sock
