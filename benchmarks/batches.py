"""Many records a message beside one, through a real Mosquitto and the daemon, with durability on.

Rates are for the daemon's processor time, which other work on the machine disturbs least. With
BASELINE set to another checkout's folder, that one's single messages are measured too.
"""

import json
import os
import random
import tempfile
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

from benchmarks._common import print_table
from benchmarks._daemon import KNOWN_NOISE, START, cpu_seconds, received, start_and_await
from tests.broker import Agent, Mosquitto, pour

READINGS, ROUNDS = 100_000, 5
DRIFT = f"kind: drift, sample_every: 1min, {KNOWN_NOISE}"

Payloads = Callable[[int], Iterator[object]]
"""The messages of one round, from the number of its first reading."""


@dataclass
class Setup:
    label: str
    keys: list[str]
    """For each detector, its keys for reading a message."""
    payloads: Payloads
    checkout: str | None = None


def reading(minute: int) -> dict[str, float]:
    return {"time": START + 60 * minute, "value": round(random.gauss(), 4)}


def singles(first: int) -> Iterator[object]:
    return map(reading, range(first, first + READINGS))


def batches(first: int) -> Iterator[object]:
    for start in range(first, first + READINGS, 100):
        yield {"values": [reading(minute) for minute in range(start, start + 100)]}


def tags(count: int) -> Setup:
    def payloads(first: int) -> Iterator[object]:
        for minute in range(first // count, (first + READINGS) // count):
            yield {"values": [{"id": f"tag{n}", **reading(minute)} for n in range(count)]}

    keys = [f"records: values, where: {{id: tag{n}}}" for n in range(count)]
    return Setup(f"{count} tags a message, a detector each", keys, payloads)


def make_agent(broker: Mosquitto, name: str, setup: Setup) -> Agent:
    lines = [f"site: {name}", f"mqtt: {{url: '{broker.url}'}}", "detectors:"]
    lines += [f"  d{n}: {{{DRIFT}, topic: {name}, {keys}}}" for n, keys in enumerate(setup.keys)]
    config = broker.folder / name / "site.yaml"
    config.parent.mkdir()
    config.write_text("\n".join(lines))
    if setup.checkout:
        return Agent(config, env={"PYTHONPATH": setup.checkout}, program=("-P", "-m", "agent"))
    return Agent(config)


def rate(broker: Mosquitto, agent: Agent, name: str, payloads: Iterator[object]) -> float:
    """From the agent's connecting until the last message of a backlog is committed."""
    messages = [(name, json.dumps(payload)) for payload in payloads]
    total = received(agent) + len(messages)
    pour(broker.port, messages)
    agent.log.unlink()
    with agent:
        while "connected" not in agent.log.read_text():
            time.sleep(0.005)
        started = cpu_seconds(agent.process.pid)
        while received(agent) < total:
            time.sleep(0.05)
        seconds = cpu_seconds(agent.process.pid) - started
        agent.stop()
    return READINGS / seconds


def main() -> None:
    random.seed(1)
    setups = [
        Setup("1 reading a message", [""], singles),
        Setup("100 readings a message", ["records: values"], batches),
        tags(50),
        tags(500),
    ]
    if checkout := os.environ.get("BASELINE"):
        setups.append(Setup("1 reading a message, the other checkout", [""], singles, checkout))
    settings = ("allow_anonymous true", "max_queued_messages 0", "set_tcp_nodelay true")
    with tempfile.TemporaryDirectory() as folder, Mosquitto(Path(folder), settings) as broker:
        agents = {f"s{n}": make_agent(broker, f"s{n}", setup) for n, setup in enumerate(setups)}
        for name, agent in agents.items():
            start_and_await(agent, broker, name)
            agent.stop()
        rounds = [
            [
                rate(broker, agent, name, setup.payloads(first))
                for (name, agent), setup in zip(agents.items(), setups, strict=True)
            ]
            for first in range(0, ROUNDS * READINGS, READINGS)
        ]
    best = list(map(max, zip(*rounds, strict=True)))
    print_table(
        ("backlog", "readings a second", "times the first row"),
        ((s.label, f"{r:,.0f}", f"{r / best[0]:.2f}") for s, r in zip(setups, best, strict=True)),
    )


if __name__ == "__main__":
    main()
