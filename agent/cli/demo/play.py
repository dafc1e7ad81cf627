"""Playing the simulated site to the real daemon, and listening as any subscriber would."""

import json
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from importlib import resources
from pathlib import Path
from string import Template
from tempfile import TemporaryDirectory

from paho.mqtt.client import Client, MQTTMessage
from paho.mqtt.enums import CallbackAPIVersion

from agent.cli.demo.broker import LOOPBACK, embedded_broker
from agent.cli.demo.simulation import Act
from agent.core.errors import AgentError
from agent.core.events import Event
from agent.detect.site import load_site
from agent.engine.status import read_status
from agent.mqtt.topics import Topics

PATIENCE_SECONDS = 120.0
MESSAGES_AT_ONCE = 100


def play(acts: list[Act], on_act: Callable[[Act], None], on_event: Callable[[Event], None]) -> None:
    with ExitStack() as stack:
        port = stack.enter_context(embedded_broker())
        config = Path(stack.enter_context(TemporaryDirectory(prefix="navaid-demo-")), "site.yaml")
        template = resources.files(__package__).joinpath("site.yaml").read_text(encoding="utf-8")
        config.write_text(Template(template).substitute(port=port), encoding="utf-8")
        stage = _Stage(config, on_event)
        stage.client.connect(LOOPBACK, port)
        stack.callback(stage.client.disconnect)
        stage.client.subscribe([(stage.topics.events, 1), (stage.topics.health, 1)])
        with stage.daemon():
            for act in acts:
                on_act(act)
                stage.publish(act.messages)


class _Stage:
    def __init__(self, config: Path, on_event: Callable[[Event], None]) -> None:
        self._config, self._on_event = config, on_event
        self._site = load_site(config)
        self._log = config.with_suffix(".log")
        self._process: subprocess.Popen[bytes] | None = None
        self._is_up = False
        self._sent = 0
        self._seen: set[str] = set()
        self.topics = Topics.of(self._site)
        self.client = Client(CallbackAPIVersion.VERSION2, "navaid-demo")
        self.client.on_message = lambda client, userdata, message: self._receive(message)

    @contextmanager
    def daemon(self) -> Iterator[None]:
        command = [sys.executable, "-m", "agent", "run", str(self._config)]
        folder = self._config.parent
        with (
            self._log.open("wb") as log,
            subprocess.Popen(command, stdout=log, stderr=log, cwd=folder) as self._process,
        ):
            try:
                self._listen_until(lambda: self._is_up)
                yield
            finally:
                self._process.terminate()

    def publish(self, messages: list[tuple[str, str]]) -> None:
        """Returns when the daemon has taken them all, and its events have come."""
        for first in range(0, len(messages), MESSAGES_AT_ONCE):
            batch = messages[first : first + MESSAGES_AT_ONCE]
            sent = [self.client.publish(topic, payload, qos=1) for topic, payload in batch]
            self._listen_until(sent[-1].is_published)
        self._sent += len(messages)
        self._listen_until(self._has_caught_up, every_seconds=0.2)

    def _has_caught_up(self) -> bool:
        status = read_status(self._site, recent_events=1000)
        is_taken: bool = status["messages"]["received"] >= self._sent
        return is_taken and len(self._seen) >= len(status["events"])

    def _listen_until(self, condition: Callable[[], bool], every_seconds: float = 0.0) -> None:
        deadline = time.monotonic() + PATIENCE_SECONDS
        while not condition():
            if time.monotonic() > deadline or (self._process and self._process.poll() is not None):
                raise AgentError(f"the demo's agent stopped working:\n{self._log.read_text()}")
            look_again_at = time.monotonic() + every_seconds
            self.client.loop(0.05)
            while time.monotonic() < look_again_at:
                self.client.loop(0.05)

    def _receive(self, message: MQTTMessage) -> None:
        if message.topic == self.topics.health:
            self._is_up = json.loads(message.payload)["status"] == "up"
        elif message.topic == self.topics.events:
            event = Event.model_validate_json(message.payload)
            if event.id not in self._seen:
                self._seen.add(event.id)
                self._on_event(event)
