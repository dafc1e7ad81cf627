"""A simulated site played through a real Mosquitto while the agent and the broker are killed."""

import csv
import json
import random
import subprocess
import sys
import time
from collections import Counter
from dataclasses import dataclass

from agent.core.stamps import format_stamp, parse_stamp
from tests.broker import ROOT, Agent, Client, pour, wait_for

START = parse_stamp("2020-01-01")
CONFIG = """
site: ordeal
mqtt: {{url: "{url}"}}
store: {{commit_every: 200ms}}
detectors:
  course:
    {{kind: drift, topic: ils/loc/monitor, value: ddm, sample_every: 1min, window: 20, sigma: 1,
      threshold: 40, limits: {{upper: 30}}, maintenance_time: 20min}}
  power: {{kind: drift, topic: ils/+/monitor, value: power, sample_every: 5min, window: 20,
      learn_for: 10h, false_alarm_every: 30d}}
  transmitters: {{kind: failure_rate, topic: ils/+/failure, mtbf: 2h, units: 2, threshold: 2}}
  unstamped: {{kind: failure_rate, topic: ils/door, mtbf: 4000h, threshold: 20}}
"""
STAMPED = ("course", "power", "transmitters")


def simulate(count, seed):
    """Messages with a drift past the limit every 250 minutes, gaps, and bursts of failures."""
    rng, messages, minute = random.Random(seed), [], 0
    while len(messages) < count:
        minute += 15 if rng.random() < 0.001 else 1
        now, phase = START + 60 * minute, minute % 250
        ddm, power = rng.gauss(max(0, phase - 200), 1), rng.gauss(50, 1)
        reading = {"time": format_stamp(now), "ddm": round(ddm, 3), "power": round(power, 3)}
        messages.append(("ils/loc/monitor", json.dumps(reading)))
        if rng.random() < (0.08 if minute % 2000 < 400 else 0.004):
            messages.append((f"ils/tx{rng.randint(1, 2)}/failure", json.dumps({"time": now})))
        if rng.random() < 0.05:
            # All alike, so that only the packet id can tell a redelivery from a new one.
            messages.append(("ils/door", "FAIL"))
    return messages[:count]


@dataclass(frozen=True)
class Verdict:
    lost: int
    counted_twice: int
    events: list
    """As a subscriber got them, each once, by detector."""
    replayed: list
    redelivered: int
    events_resent: int


class Ordeal:
    """Use it in a `with`. `send` the messages piece by piece, do harm in between, and `judge`."""

    def __init__(self, broker, folder, messages):
        self.broker, self.folder, self.messages = broker, folder, messages
        self.sent = 0
        config = folder / "site.yaml"
        config.write_text(CONFIG.format(url=broker.url))
        self.agent = Agent(config)
        self.client = Client(broker.port, "navaid/+/events", "navaid/+/health", client_id="watcher")

    def __enter__(self):
        self.agent.start()
        self.client.wait_for_health()
        return self

    def __exit__(self, *_):
        self.agent.kill()
        self.client.close()

    def send(self, count):
        pour(self.broker.port, self.messages[self.sent : self.sent + count])
        self.sent += count

    def start_agent(self):
        """Returns as the agent connects, which is when it begins on its backlog."""
        before = self.agent.log.read_text().count("connected to")
        self.agent.start()
        while self.agent.log.read_text().count("connected to") == before:
            assert self.agent.process.poll() is None, self.agent.log.read_text()
            time.sleep(0.002)

    def catch_up(self):
        def is_done():
            counts = self.agent.counts()
            return counts["received"] - counts["duplicate"] >= self.sent

        wait_for(is_done, what=lambda: f"{self.sent} messages, with {self.agent.counts()}")

    def kill_at_random(self, kills, broker_restarts, seed):
        """A third of the kills fall in the backlog after a start, and the rest in live traffic."""
        rng, share = random.Random(seed), len(self.messages) // kills
        restarts = set(rng.sample(range(kills), broker_restarts))
        for number in range(kills):
            if rng.random() < 1 / 3:
                time.sleep(rng.expovariate(1 / 0.05))
            else:
                self.catch_up()
                for _ in range(rng.randint(1, 10)):
                    self.send(rng.randint(1, share // 10))
                    time.sleep(rng.expovariate(1 / 0.005))
            if number in restarts:
                self.broker.restart()
                time.sleep(rng.uniform(0, 0.4))
            self.agent.kill()
            self.send((number + 1) * share - self.sent)
            self.start_agent()

    def judge(self):
        """Call this with the agent running."""
        self.send(len(self.messages))
        pour(self.broker.port, [("ils/end/monitor", "the end")])
        status = self.agent.wait_for_status(
            lambda s: s["last_rejected"] and not s["events_waiting"]
        )
        last_id = status["events"][-1]["id"]
        wait_for(lambda: any(event["id"] == last_id for event in self.client.events()))
        assert self.agent.stop() == 0
        lost = twice = 0
        files = self._write_truth()
        for name in (*STAMPED, "unstamped"):
            exported = self._cli("export", name)
            stored = Counter(row[0] if name in STAMPED else "" for row in _rows(exported))
            if name in STAMPED:
                sent = Counter(row[0] for row in _rows(files[name].read_text()))
            else:
                sent = Counter("" for topic, _ in self.messages if topic == "ils/door")
                files[name] = self.folder / "unstamped.csv"
                files[name].write_text(exported)
            assert status["detectors"][name]["inputs"] == stored.total()
            lost, twice = lost + (sent - stored).total(), twice + (stored - sent).total()
        lines = self._cli("replay", "--json", *(f"{n}={file}" for n, file in files.items()))
        events = self.client.events()
        return Verdict(
            lost,
            twice,
            sorted(events, key=lambda event: event["detector"]),
            sorted(map(json.loads, lines.splitlines()), key=lambda event: event["detector"]),
            status["messages"]["duplicate"],
            len(self.client.payloads("/events")) - len(events),
        )

    def _write_truth(self):
        lines = {"course": ["time,ddm"], "power": ["time,power"], "transmitters": ["time,unit"]}
        for topic, text in self.messages:
            if topic.endswith("monitor"):
                reading = json.loads(text)
                lines["course"].append(f"{reading['time']},{reading['ddm']}")
                lines["power"].append(f"{reading['time']},{reading['power']}")
            elif topic.endswith("failure"):
                stamp = format_stamp(json.loads(text)["time"])
                lines["transmitters"].append(f"{stamp},{topic.split('/')[1]}")
        files = {name: self.folder / f"{name}.csv" for name in STAMPED}
        for name, file in files.items():
            file.write_text("\n".join(lines[name]) + "\n")
        return files

    def _cli(self, command, *words):
        words = [sys.executable, "-m", "agent", command, self.agent.config, *words]
        return subprocess.run(words, cwd=ROOT, check=True, capture_output=True, text=True).stdout


def _rows(text):
    return list(csv.reader(text.splitlines()))[1:]
