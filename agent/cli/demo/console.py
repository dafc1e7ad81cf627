"""`demo --web`: a store with months of history, the real daemon on it, and the console."""

import json
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager
from importlib import resources
from pathlib import Path
from string import Template
from tempfile import TemporaryDirectory

from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion

from agent.cli.demo.broker import LOOPBACK, embedded_broker
from agent.cli.demo.long_simulation import SimulatedSite
from agent.cli.demo.play import PATIENCE_SECONDS
from agent.core.clock import Clock
from agent.core.errors import AgentError
from agent.core.message import Message
from agent.core.stamps import format_stamp
from agent.daemon.store_supervisor import StoreSupervisor
from agent.detect.site import load_site
from agent.mqtt.connect import connect
from agent.mqtt.connection import Login
from agent.mqtt.credentials import load_credentials
from agent.mqtt.topics import Topics
from agent.spec.site import SiteSpec
from agent.web.console.local_site import LocalSite
from agent.web.console.service import run_console
from agent.web.server.listener import Listener

_READING_EVERY_SECONDS = 5.0


def show_console(seed: int, port: int, on_ready: Callable[[str], None]) -> None:
    """Returns on SIGINT or SIGTERM, and leaves nothing behind."""
    simulation = SimulatedSite(seed, round(time.time()))
    with ExitStack() as stack:
        broker_port = stack.enter_context(embedded_broker())
        config = Path(stack.enter_context(TemporaryDirectory(prefix="navaid-demo-")), "site.yaml")
        template = resources.files(__package__).joinpath("long_site.yaml").read_text("utf-8")
        text = Template(template).substitute(port=broker_port, since=format_stamp(simulation.start))
        config.write_text(text, encoding="utf-8")
        site = load_site(config)
        _fill_store(site, simulation)
        stack.enter_context(_daemon(config))
        stack.enter_context(_sensors(simulation, broker_port))
        _await_health(site)
        local = LocalSite(config, site)
        run_console(site.mqtt, local, Listener(port=port), on_ready, is_fleet=False)


def _fill_store(site: SiteSpec, simulation: SimulatedSite) -> None:
    """The daemon's own engine takes the history, with its clock set back to each message."""
    clock = Clock()
    clock.now = clock.latest = simulation.start
    with closing(StoreSupervisor(site, clock, lambda: None)) as supervisor:
        supervisor.start()
        engine, intake = supervisor.engine, supervisor.intake
        assert engine
        assert intake
        for clock.now, topic, payload in simulation.history():
            clock.latest = clock.now
            intake.receive([Message(topic, json.dumps(payload).encode())])
            if any(engine.touched.values()):
                engine.commit()
                engine.touched.clear()
        engine.checkpoint_all()


@contextmanager
def _daemon(config: Path) -> Iterator[None]:
    command = [sys.executable, "-m", "agent", "run", str(config)]
    with (
        config.with_suffix(".log").open("wb") as log,
        subprocess.Popen(command, stdout=log, stderr=log, cwd=config.parent) as process,
    ):
        try:
            yield
        finally:
            process.terminate()


def _await_health(site: SiteSpec) -> None:
    with closing(connect(Login(site.mqtt.address, load_credentials(site.mqtt), "demo"))) as link:
        link.subscribe([Topics.of(site).health])
        deadline = time.monotonic() + PATIENCE_SECONDS
        while not link.read():
            if time.monotonic() > deadline:
                log = site.store.path.with_name("site.log").read_text()
                raise AgentError(f"the demo's agent did not start:\n{log}")
            link.wait(0.1)


@contextmanager
def _sensors(simulation: SimulatedSite, port: int) -> Iterator[None]:
    stop, client = threading.Event(), Client(CallbackAPIVersion.VERSION2, "navaid-demo-sensors")
    client.connect(LOOPBACK, port)
    client.loop_start()

    def report() -> None:
        while not stop.wait(_READING_EVERY_SECONDS):
            for topic, payload in simulation.readings(time.time()):
                client.publish(topic, json.dumps(payload), qos=1)

    thread = threading.Thread(target=report, daemon=True)
    thread.start()
    try:
        yield
    finally:
        stop.set()
        thread.join(_READING_EVERY_SECONDS)
        client.disconnect()
        client.loop_stop()
