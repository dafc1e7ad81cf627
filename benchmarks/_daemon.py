"""What the daemon's benchmarks share: a site of like detectors, and figures from /proc."""

import os
import random
from collections.abc import Iterator
from pathlib import Path

from agent.core.stamps import format_stamp, parse_stamp
from tests.broker import Agent, Client, Mosquitto

START = parse_stamp("2020-01-01")
KNOWN_NOISE = "sigma: 1, false_alarm_every: 10y, limits: {lower: -30, upper: 30}"


def write_site(broker: Mosquitto, name: str, detectors: int, *, extra: str = "") -> Path:
    """Drift detectors on `<name>/<n>`. `extra` is more YAML, for after the last detector."""
    lines = [f"site: {name}", f"mqtt: {{url: '{broker.url}'}}", "detectors:"]
    lines += [
        f"  d{n}: {{kind: drift, topic: {name}/{n}, sample_every: 1min, {KNOWN_NOISE}}}"
        for n in range(detectors)
    ]
    config = broker.folder / name / "site.yaml"
    config.parent.mkdir()
    config.write_text("\n".join([*lines, extra]))
    return config


def readings(name: str, detectors: int, first: int, count: int) -> Iterator[tuple[str, str]]:
    """Simulated white noise, a reading a minute for each detector in turn."""
    rng = random.Random(first)
    for number in range(first, first + count):
        minute, detector = divmod(number, detectors)
        stamp, value = format_stamp(START + 60 * minute), rng.gauss()
        yield f"{name}/{detector}", f'{{"time": "{stamp}", "value": {value:.4f}}}'


def start_and_await(agent: Agent, broker: Mosquitto, name: str) -> None:
    with Client(broker.port, f"navaid/{name}/health") as client:
        agent.start()
        client.wait_for_health()


def received(agent: Agent) -> int:
    return agent.counts()["received"]


def proc_figure(pid: int, file: str, name: str) -> int:
    lines = Path(f"/proc/{pid}/{file}").read_text().splitlines()
    return next(int(line.split()[1]) for line in lines if line.startswith(f"{name}:"))


def megabytes(pid: int, name: str = "VmHWM") -> float:
    return proc_figure(pid, "status", name) * 1024 / 1e6


def cpu_seconds(pid: int) -> float:
    fields = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")
