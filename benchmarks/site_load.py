"""The daemon at a site's pace: bytes written, peak memory, and the time from failure to alarm.

With BASELINE set to another checkout's folder, that one is measured too, in turn with this one.
"""

import itertools
import os
import random
import statistics
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path

from benchmarks._common import print_table
from benchmarks._daemon import START, megabytes, proc_figure, readings, received, start_and_await
from benchmarks._daemon import write_site as write_known_site
from benchmarks.daemon_speed import BACKLOG, agent_rate, latencies_under_load
from tests.broker import ROOT, Agent, Client, Mosquitto, pour, wait_for
from tests.rig import Rig

SETTINGS = ("allow_anonymous true", "max_queued_messages 0", "set_tcp_nodelay true")
WRITING_SECONDS = 120
LONG_RUN_PARTS, PART_SECONDS = 8, 5500
LATENCY_ROUNDS, ALARMS_A_ROUND = 8, 125
"""Each alarm takes a day of stamps from START on, and none may lie in the future."""
LEARNED_READINGS = 21_000
FAILURES = "  tx: {kind: failure_rate, topic: live/failure, mtbf: 1h, threshold: 0.5}"
Rows = Iterator[tuple[str, list[float]]]


class Checkout:
    """One version of the agent, with a broker of its own."""

    def __init__(self, stack: ExitStack, folder: str) -> None:
        self._stack, self._folder = stack, folder
        temporary = stack.enter_context(tempfile.TemporaryDirectory())
        self.broker = stack.enter_context(Mosquitto(temporary, SETTINGS))

    def start(self, config: Path, window: int | None = None) -> Agent:
        program = ("-P", ROOT / "tests/daemon/narrow_agent.py") if window else ("-P", "-m", "agent")
        env = {"PYTHONPATH": self._folder, "WINDOW": str(window)}
        agent = Agent(config, program=program, env=env)
        self._stack.callback(agent.kill)
        start_and_await(agent, self.broker, config.parent.name)
        return agent

    def learning_site(self, name: str, detectors: int, sample_every: str) -> Path:
        config = write_known_site(self.broker, name, detectors)
        text = config.read_text().replace("sigma: 1, ", "").replace("1min", sample_every)
        config.write_text(text)
        return config


def written(checkouts: list[Checkout]) -> Rows:
    """Each sensor sends a stamped reading a second, at a moment of its own."""
    rng, sites = random.Random(1), {"ten": (10, None), "narrow": (10, 20), "lone": (1, None)}
    with ExitStack() as stack:
        agents = {
            name: [c.start(c.learning_site(name, count, "1s"), window) for c in checkouts]
            for name, (count, window) in sites.items()
        }
        clients = [stack.enter_context(Client(c.broker.port)) for c in checkouts]
        phases = sorted((rng.random(), f"{s}/{n}") for s in sites for n in range(sites[s][0]))
        everyone = [agent for group in agents.values() for agent in group]
        before = {a: proc_figure(a.process.pid, "io", "write_bytes") for a in everyone}
        began = time.time()
        for second in range(WRITING_SECONDS):
            for phase, topic in phases:
                time.sleep(max(0.0, began + second + phase - time.time()))
                text = f'{{"time": {time.time():.3f}, "value": {rng.gauss():.4f}}}'
                for client in clients:
                    client.paho.publish(topic, text, qos=1)
        for name, label in zip(sites, ("10", "10, window of 20", "1"), strict=True):
            count, figures = sites[name][0] * WRITING_SECONDS, []
            for agent in agents[name]:
                wait_for(lambda agent=agent, count=count: received(agent) == count)
                figures.append(proc_figure(agent.process.pid, "io", "write_bytes") - before[agent])
                agent.kill()
            yield f"bytes written a reading, sensors: {label}", [f / count for f in figures]


def written_in_the_long_run(checkouts: list[Checkout]) -> Rows:
    """Hours of ten such sensors, sped up, so that the detectors' states grow and are written.

    Each commit has the 20 readings that it would have at their own pace.
    """
    for label, learn_for, skipped in (("learning", "14d", 0), ("armed", "3h", 2)):
        with tempfile.TemporaryDirectory() as folder:
            keys = f"sample_every: 1s, false_alarm_every: 10y, learn_for: {learn_for}"
            site = [f"d{n}: {{kind: drift, topic: p/{n}, {keys}}}" for n in range(10)]
            rig, rng, totals = Rig(Path(folder)).start(*site), random.Random(1), []
            for second in range(0, LONG_RUN_PARTS * PART_SECONDS + 1, 2):
                if second % PART_SECONDS == 0:
                    totals.append(proc_figure(os.getpid(), "io", "write_bytes"))
                stamps = ((n % 10, START + second + n / 10) for n in range(20))
                values = ((n, {"time": t, "value": round(rng.gauss(), 4)}) for n, t in stamps)
                rig.deliver([rig.message(f"p/{n}", reading) for n, reading in values])
            rig.close()
        count = 10 * PART_SECONDS * (LONG_RUN_PARTS - skipped)
        figures = [(totals[-1] - totals[skipped]) / count]
        yield f"bytes written a reading in the long run, {label}", figures


def memory(checkouts: list[Checkout]) -> Rows:
    """The peak after a backlog, which for detectors that learn is long enough to arm them."""
    for learns, count in itertools.product((False, True), (10, 50)):
        peaks, name = [], f"memory{count}{'-learning' * learns}"
        total = LEARNED_READINGS * count if learns else BACKLOG
        for checkout in checkouts:
            config = (
                checkout.learning_site(name, count, "1min")
                if learns
                else write_known_site(checkout.broker, name, count)
            )
            agent = checkout.start(config)
            pour(checkout.broker.port, readings(name, count, 0, total))
            wait_for(lambda agent=agent, total=total: received(agent) == total, 900)
            peaks.append(megabytes(agent.process.pid))
            assert all(state["phase"] == "armed" for state in agent.status()["detectors"].values())
            agent.kill()
        yield f"peak memory in MB, {count} detectors{' that learn' * learns}", peaks


def latency(checkouts: list[Checkout]) -> Rows:
    configs = [write_known_site(c.broker, "live", 50, extra=FAILURES) for c in checkouts]
    for phase, (label, window) in enumerate((("", None), (", window of 20", 20))):
        agents = [c.start(config, window) for c, config in zip(checkouts, configs, strict=True)]
        times: list[list[float]] = [[] for _ in checkouts]
        for number in range(phase * LATENCY_ROUNDS, (phase + 1) * LATENCY_ROUNDS):
            first_day = START + number * ALARMS_A_ROUND * 86_400
            for checkout, seconds in zip(checkouts, times, strict=True):
                found = latencies_under_load(
                    checkout.broker, number * 50_000, first_day, ALARMS_A_ROUND
                )
                seconds += found[0]
        for agent in agents:
            agent.stop()
        for name, cut in (("median", 49), ("p99", 98)):
            figures = [1e3 * statistics.quantiles(seconds, n=100)[cut] for seconds in times]
            yield f"failure to alarm in ms, {name}{label}", figures


def backlog(checkouts: list[Checkout]) -> Rows:
    for count in (1, 500):
        agents = [c.start(write_known_site(c.broker, f"site{count}", count)) for c in checkouts]
        for agent in agents:
            agent.stop()
        rounds = [
            [agent_rate(c.broker, a, count, first) for c, a in zip(checkouts, agents, strict=True)]
            for first in range(0, 5 * BACKLOG, BACKLOG)
        ]
        best = [max(rates) for rates in zip(*rounds, strict=True)]
        yield f"backlog, messages a second, detectors: {count}", best


def cells(label: str, figures: list[float]) -> list[str]:
    ratios = [f"{figures[0] / other:.2f}" for other in figures[1:]]
    return [label, *(f"{figure:,.1f}" for figure in figures), *ratios]


def main(parts=(written, written_in_the_long_run, memory, latency, backlog)) -> None:
    folders = [str(ROOT), *filter(None, [os.environ.get("BASELINE")])]
    with ExitStack() as stack:
        checkouts = [Checkout(stack, folder) for folder in folders]
        columns = ("what", "measured", *["the other checkout", "ratio"] * (len(folders) - 1))
        print_table(columns, (cells(*row) for part in parts for row in part(checkouts)))


if __name__ == "__main__":
    main()
