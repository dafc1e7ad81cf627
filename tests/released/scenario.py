"""The simulated messages behind the stored fixture, and those that follow it."""

import csv
import math
import random
from pathlib import Path

from tests.broker import Agent, wait_for
from tests.released.interface import run_json

START = 1_709_251_200  # 2024-03-01
DETECTORS = ("transmitters", "course", "power", "amplifier")
POWER_STORED = 300
ACKNOWLEDGE = {"command": "acknowledge", "detector": "transmitters", "who": "duty", "why": "seen"}


def _readings(topic, count, level):
    # Only random() is sure to give the same numbers in every version of Python.
    draw = random.Random(topic).random
    noise = (0.02 * (math.fsum(draw() for _ in range(12)) - 6) for _ in range(count))
    return [
        (topic, {"time": START + 60 * n, "value": round(level(n) + error, 4)})
        for n, error in enumerate(noise)
    ]


def power():
    return _readings("ils/power", 420, lambda n: 100)


def course():
    return _readings("ils/course", 200, lambda n: 0.004 * max(0, n - 120))


def failures():
    return [("ils/tx1/failure", {"time": START + 3600 * n, "id": n}) for n in range(5)]


def inspections():
    with open("examples/wear/inspections_simulated.csv") as file:
        rows = list(csv.DictReader(file))
    return [("ils/amplifier", row | {"time": START + n}) for n, row in enumerate(rows)]


def agent_at(broker, **options):
    """The agent of the stored site, in the current folder, on this broker."""
    text = Path("store/site.yaml").read_text().replace("mqtt://localhost:1883", broker.url)
    Path("store/running.yaml").write_text(text)
    return Agent(Path("store/running.yaml").resolve(), **options)


def status():
    return run_json("status store/site.yaml --events 1000")


def send(client, messages):
    """Publish, and wait until the agent has committed it all."""
    expected = status()["messages"]["received"] + len(messages)
    client.publish_all(messages)
    wait_for(lambda: status()["messages"]["received"] >= expected, what=status)


def exercise(client):
    """Make the agent use each of its topics, and raise and clear a `limit` alarm."""
    values = [2.0] * 3 + [0.0] * 10
    stamps = range(START + 60 * 200, START + 60 * 213, 60)
    beyond = [("ils/course", {"time": t, "value": v}) for t, v in zip(stamps, values, strict=True)]
    send(client, beyond[:3])
    wait_for(lambda: any(client.payloads("/alarms/course/limit")))
    send(client, [*beyond[3:], ("ils/power", "ON")])
    for name, more in (("shelve", {"for": "8h"}), ("unshelve", {}), ("reset", {})):
        command = ACKNOWLEDGE | more | {"command": name, "id": name}
        client.publish("navaid/released/commands", command)
    wait_for(lambda: len(client.payloads("/replies")) == 3)
    wait_for(lambda: any("command" in event["details"] for event in client.events()))
    client.wait_for_health(lambda health: health["messages"]["rejected"] == 2)
