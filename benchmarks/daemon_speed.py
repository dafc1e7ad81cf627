"""The daemon through a real Mosquitto, with durability on: rate, latency, memory, CPU, writes."""

import json
import multiprocessing
import statistics
import subprocess
import sys
import tempfile
import threading
import time
from multiprocessing.synchronize import Event
from pathlib import Path

from paho.mqtt import client as paho

from benchmarks._common import print_table
from benchmarks._daemon import (
    START,
    cpu_seconds,
    megabytes,
    proc_figure,
    readings,
    received,
    start_and_await,
    write_site,
)
from tests.broker import Agent, Client, Mosquitto, pour, wait_for

BACKLOG, ROUNDS = 50_000, 4
LOAD_A_SECOND, ALARMS = 1000, 500
IDLE_SECONDS = 20

Latencies = tuple[list[float], list[float]]


def peer_rate(broker: Mosquitto, first: int) -> float:
    """Messages a second for a paho subscriber that only parses JSON, with the agent's window."""
    times: list[float] = []

    def on_message(client: paho.Client, _: object, message: paho.MQTTMessage) -> None:
        json.loads(message.payload)
        times.append(time.perf_counter())
        if len(times) == BACKLOG:
            client.disconnect()

    properties = paho.Properties(paho.PacketTypes.CONNECT)
    properties.SessionExpiryInterval, properties.ReceiveMaximum = 3600, 1000
    client = paho.Client(paho.CallbackAPIVersion.VERSION2, "peer", protocol=paho.MQTTv5)
    client.on_message, client.on_subscribe = on_message, lambda *_: client.disconnect()
    client.connect("127.0.0.1", broker.port, clean_start=True, properties=properties)
    client.subscribe("peer/0", 1)
    client.loop_forever()
    pour(broker.port, readings("peer", 1, first, BACKLOG))
    client.connect("127.0.0.1", broker.port, clean_start=False, properties=properties)
    client.loop_forever()
    return BACKLOG / (times[-1] - times[0])


def agent_rate(broker: Mosquitto, agent: Agent, detectors: int, first: int) -> float:
    """From the agent's connecting until the last message of a backlog is committed."""
    pour(broker.port, readings(f"site{detectors}", detectors, first, BACKLOG))
    agent.log.unlink()
    with agent:
        while "connected" not in agent.log.read_text():
            time.sleep(0.005)
        started = time.perf_counter()
        while received(agent) < first + BACKLOG:
            time.sleep(0.02)
        seconds = time.perf_counter() - started
        agent.stop()
    return BACKLOG / seconds


def drain_rows(broker: Mosquitto) -> list[tuple[str, str, str, str]]:
    agents = {n: Agent(write_site(broker, f"site{n}", n)) for n in (1, 500)}
    for detectors, agent in agents.items():
        start_and_await(agent, broker, f"site{detectors}")
        agent.stop()
    rounds = [
        (peer_rate(broker, first), *(agent_rate(broker, a, n, first) for n, a in agents.items()))
        for first in range(0, ROUNDS * BACKLOG, BACKLOG)
    ]
    peer, one, many = map(max, zip(*rounds, strict=True))
    return [
        ("backlog, 1 detector", f"{one:,.0f}/s", f"JSON only, {peer:,.0f}/s", f"{one / peer:.2f}"),
        ("backlog, 500 detectors", f"{many:,.0f}/s", "1 detector", f"{many / one:.2f}"),
    ]


def send_load(port: int, sending: Event, stop: Event, first: int) -> None:
    """`sending` is set after a second, when the detectors have got over their gap in the stamps."""
    with Client(port) as client:
        started = time.perf_counter()
        for number, (topic, text) in enumerate(readings("live", 50, first, 10**9)):
            if stop.wait(started + number / LOAD_A_SECOND - time.perf_counter()):
                return
            if number == LOAD_A_SECOND:
                sending.set()
            client.paho.publish(topic, text, qos=1)


def alarm_latencies(broker: Mosquitto, first_day: float, count: int) -> Latencies:
    """From a failure to its alarm, and through the broker alone.

    Failures come in pairs a day apart, and the second of each pair raises the alarm.
    """
    alarms, direct, raised = [], [], threading.Event()

    def seconds_to_raise(topic: str, text: str) -> float:
        time.sleep(0.02)
        raised.clear()
        started = time.perf_counter()
        sensor.paho.publish(topic, text, qos=1)
        assert raised.wait(30)
        return time.perf_counter() - started

    with (
        Client(broker.port, "navaid/live/events", "direct") as consumer,
        Client(broker.port) as sensor,
    ):
        consumer.paho.on_message = lambda _, __, m: b'"raised"' in m.payload and raised.set()
        for stamp in range(round(first_day), round(first_day) + count * 86_400, 86_400):
            sensor.paho.publish("live/failure", json.dumps({"time": stamp}), qos=1)
            direct.append(seconds_to_raise("direct", '"raised"'))
            alarms.append(seconds_to_raise("live/failure", json.dumps({"time": stamp + 1})))
    return alarms, direct


def latencies_under_load(
    broker: Mosquitto, first: int, first_day: float = START, count: int = ALARMS
) -> Latencies:
    """The load comes from another process, lest its threads delay the one that measures."""
    context = multiprocessing.get_context("fork")
    sending, stop = context.Event(), context.Event()
    load = context.Process(target=send_load, args=(broker.port, sending, stop, first))
    load.start()
    try:
        assert sending.wait(30)
        return alarm_latencies(broker, first_day, count)
    finally:
        stop.set()
        load.join()


def imports_megabytes() -> float:
    code = (
        "import agent.cli.run, agent.daemon.footprint as f; f.keep_imports_small(); "
        "import agent.daemon.loop; print(flush=True); input()"
    )
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", code], **pipes) as process:
        process.stdout.readline()
        peak = megabytes(process.pid)
        process.communicate(b"\n")
    return peak


def live_rows(broker: Mosquitto) -> list[tuple[str, str, str, str]]:
    failures = "  tx: {kind: failure_rate, topic: live/failure, mtbf: 1h, threshold: 0.5}"
    agent = Agent(write_site(broker, "live", 50, extra=failures))
    try:
        start_and_await(agent, broker, "live")
        pid, sent = agent.process.pid, 200_000
        before = proc_figure(pid, "io", "write_bytes")
        pour(broker.port, readings("live", 50, 0, sent))
        wait_for(lambda: received(agent) == sent, 300)
        written = (proc_figure(pid, "io", "write_bytes") - before) / sent
        alarm, bare = (
            [1e3 * cut for cut in statistics.quantiles(seconds, n=100)]
            for seconds in latencies_under_load(broker, sent)
        )
        time.sleep(5)
        busy = cpu_seconds(pid)
        time.sleep(IDLE_SECONDS)
        idle_share = (cpu_seconds(pid) - busy) / IDLE_SECONDS
        peak, imports = megabytes(pid), imports_megabytes()
    finally:
        agent.kill()
    return [
        *(
            (
                f"failure to alarm, {name}",
                f"{alarm[n]:.1f} ms",
                f"broker alone, {bare[n]:.1f} ms",
                "",
            )
            for name, n in (("median", 49), ("p99", 98))
        ),
        ("peak memory", f"{peak:.0f} MB", f"imports, {imports:.0f} MB", f"{peak / imports:.2f}"),
        ("CPU when idle", f"{idle_share:.2%} of a core", "", ""),
        ("written a reading, in a backlog", f"{written:,.0f} B", "", ""),
    ]


def main() -> None:
    settings = ("allow_anonymous true", "max_queued_messages 0", "set_tcp_nodelay true")
    with tempfile.TemporaryDirectory() as folder, Mosquitto(Path(folder), settings) as broker:
        rows = drain_rows(broker) + live_rows(broker)
    print_table(("what", "measured", "beside", "ratio"), rows)


if __name__ == "__main__":
    main()
