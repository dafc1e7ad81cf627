"""`poll` with 50 devices of 20 values every second, five of them dead. All are on loopback."""

import itertools
import json
import os
import re
import socket
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path

from agent.core.stamps import parse_stamp
from benchmarks._common import print_table
from tests.broker import Agent, Client, Mosquitto, wait_for
from tests.poll import equipment

DEVICES, DEAD, VALUES, SECONDS = 50, 5, 20, 60
OIDS = [f"{equipment.ROOT_OID}.{number}.0" for number in range(VALUES)]
SECURITY = {
    "SNMP v2c": {"community_file": "community"},
    "SNMP v3": {"user": "navaid", "auth_file": "auth", "priv_file": "priv"},
}


def start_devices(protocol: str, folder: Path, stack: ExitStack) -> list[dict]:
    """The keys of each device, the dead ones first."""
    is_snmp = protocol in SECURITY
    kind = socket.SOCK_DGRAM if is_snmp else socket.SOCK_STREAM
    dead = [stack.enter_context(equipment.dead_device(kind)).getsockname()[1] for _ in range(DEAD)]
    if is_snmp:
        lines = [f"override .{oid} integer 12345" for oid in OIDS]
        lines += [f"createUser navaid SHA {equipment.AUTH} AES {equipment.PRIV}", "rouser navaid"]
        ports = stack.enter_context(equipment.Snmpd(folder, lines, DEVICES - DEAD)).ports
        key, more, values = "snmp", SECURITY[protocol], [{"oid": oid} for oid in OIDS]
    else:
        units = {1: {"holding": {0: [12345] * VALUES}}}
        ports, _ = stack.enter_context(equipment.modbus_server(units, ports=DEVICES - DEAD))
        key, more, values = "modbus", {}, [{"register": number} for number in range(VALUES)]
    named = {f"value{number}": value | {"scale": 0.01} for number, value in enumerate(values)}
    return [{key: {"host": "127.0.0.1", "port": p, **more}, "values": named} for p in dead + ports]


def cpu_seconds(pid: int) -> float:
    fields = Path(f"/proc/{pid}/stat").read_text().split()
    return (int(fields[13]) + int(fields[14])) / os.sysconf("SC_CLK_TCK")


def measure(protocol: str) -> list[object]:
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        equipment.write_secrets(folder)
        broker = stack.enter_context(Mosquitto(folder / "broker"))
        client = stack.enter_context(Client(broker.port, "ils/#"))
        devices = {
            f"d{number}": device | {"every": "1s", "topic": f"ils/{number}/monitor"}
            for number, device in enumerate(start_devices(protocol, folder, stack))
        }
        site = {"site": "bench", "mqtt": {"url": broker.url}, "poll": devices}
        (folder / "site.yaml").write_text(json.dumps(site))
        pid = stack.enter_context(Agent(folder / "site.yaml", command=("poll",))).process.pid
        wait_for(lambda: len({m.topic for m in list(client.messages)}) == DEVICES - DEAD)
        cpu = cpu_seconds(pid)
        time.sleep(SECONDS)
        cpu = (cpu_seconds(pid) - cpu) / SECONDS
        peak = int(re.search(r"VmHWM:\s*(\d+)", Path(f"/proc/{pid}/status").read_text())[1])
        rounds = missed = longest = 0
        for number in range(DEAD, DEVICES):
            payloads = client.payloads(f"/{number}/monitor")
            stamps = [parse_stamp(p["time"]) for p in payloads if len(p) == 1 + VALUES]
            rounds += len(stamps)
            missed += max(0, round(stamps[-1] - stamps[0]) + 1 - len(stamps))
            longest = max(longest, *(b - a for a, b in itertools.pairwise(stamps)))
    return [
        protocol,
        f"{rounds:,}",
        missed,
        f"{longest:.2f}",
        f"{peak * 1024 / 1e6:.0f}",
        f"{cpu:.0%}",
    ]


def main() -> None:
    columns = (
        "protocol",
        "whole rounds",
        "missed",
        "longest gap, s",
        "peak memory, MB",
        "of a core",
    )
    print_table(columns, (measure(protocol) for protocol in (*SECURITY, "Modbus TCP")))


if __name__ == "__main__":
    main()
