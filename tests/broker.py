"""Real processes for tests and benchmarks: a Mosquitto on loopback, a client, and the daemon."""

import getpass
import itertools
import json
import os
import signal
import socket
import sqlite3
import subprocess
import sys
import threading
import time
from contextlib import closing
from pathlib import Path

from paho.mqtt import client as paho

from agent.detect.site import load_site
from agent.engine.status import read_status
from tests.programs import need

ROOT = Path(__file__).resolve().parents[1]
LOSSLESS = ("allow_anonymous true", "max_queued_messages 0", "persistence true")


def wait_for(condition, seconds=60.0, what="the condition"):
    """The first true value of `condition()`."""
    deadline, pause = time.monotonic() + seconds, 0.005
    while not (value := condition()):
        if time.monotonic() > deadline:
            raise TimeoutError(f"waited {seconds:g} s for {what() if callable(what) else what}")
        time.sleep(pause)
        pause = min(1.5 * pause, 0.1)
    return value


def free_port():
    with socket.socket() as sock:
        sock.bind(("127.0.0.1", 0))
        return sock.getsockname()[1]


class Mosquitto:
    """A broker on a free loopback port, with its files in `folder`. Use it in a `with`.

    `settings` are lines of its configuration, and follow the listener.
    """

    def __init__(self, folder, settings=LOSSLESS, port=None):
        self.folder = Path(folder)
        self.folder.mkdir(parents=True, exist_ok=True)
        self.settings = list(settings)
        self.port = port or free_port()
        self.url = f"mqtt://127.0.0.1:{self.port}"
        self.log = self.folder / "mosquitto.log"
        self.process = None

    def start(self):
        program = need("mosquitto")
        lines = [
            # Started by root, it would turn into a user who cannot read the folder.
            f"user {getpass.getuser()}",
            f"persistence_location {self.folder}/",
            f"listener {self.port} 127.0.0.1",
            *self.settings,
        ]
        config = self.folder / "mosquitto.conf"
        config.write_text("\n".join(lines) + "\n")
        with self.log.open("w") as log:
            self.process = subprocess.Popen([program, "-c", config], stdout=log, stderr=log)
        wait_for(self._is_running, what=self.log.read_text)
        return self

    def _is_running(self):
        assert self.process.poll() is None, self.log.read_text()
        return " running" in self.log.read_text()

    def stop(self, *, kill=False):
        """Unless killed, it saves its sessions."""
        if self.process and self.process.poll() is None:
            self.process.send_signal(signal.SIGKILL if kill else signal.SIGTERM)
            self.process.wait()

    def save(self):
        """Make it save its sessions and retained messages, as it does from time to time."""
        file = self.folder / "mosquitto.db"
        before = file.exists() and file.stat().st_ino
        self.process.send_signal(signal.SIGUSR1)
        wait_for(lambda: file.exists() and file.stat().st_ino != before, what="the broker to save")

    def restart(self, *, forget=False):
        self.stop()
        if forget:
            (self.folder / "mosquitto.db").unlink(missing_ok=True)
        self.start()

    def __enter__(self):
        return self.start()

    def __exit__(self, *_):
        self.stop(kill=True)


class Client:
    """Publishes, and collects what comes on `filters`. It reconnects by itself.

    With a `client_id` its session lasts. `prepare` may set a password or TLS on the paho client.
    """

    def __init__(self, port, *filters, client_id="", prepare=None):
        self.messages = []
        self.paho = paho.Client(
            paho.CallbackAPIVersion.VERSION2, client_id, clean_session=not client_id
        )
        self._filters = filters
        self._ready = threading.Event()
        self._published = self._accepted = 0
        self.paho.on_connect = self._on_connect
        self.paho.on_subscribe = lambda *_: self._ready.set()
        self.paho.on_message = lambda _, __, message: self.messages.append(message)
        self.paho.on_publish = self._on_publish
        self.paho.reconnect_delay_set(0.05, 0.2)
        self.paho.on_socket_open = lambda _, __, sock: sock.setsockopt(
            socket.IPPROTO_TCP, socket.TCP_NODELAY, 1
        )
        if prepare:
            prepare(self.paho)
        self.paho.connect("127.0.0.1", port)
        self.paho.loop_start()
        assert self._ready.wait(30), "the broker did not accept the client"

    def _on_connect(self, client, _, __, reason, ___):
        if self._filters:
            client.subscribe([(topic, 1) for topic in self._filters])
        elif not reason.is_failure:
            self._ready.set()

    def _on_publish(self, *_):
        self._accepted += 1

    def publish(self, topic, payload, *, retain=False):
        """Publish at QoS 1, and wait until the broker has it. A dict goes as JSON."""
        self.publish_all([(topic, payload)], retain=retain)

    def publish_all(self, messages, *, retain=False):
        for topic, payload in messages:
            wait_for(lambda: self._published - self._accepted < 1000)
            self._published += 1
            text = json.dumps(payload) if isinstance(payload, dict) else payload
            self.paho.publish(topic, text, qos=1, retain=retain)
        wait_for(lambda: self._accepted >= self._published, what="the broker to take messages")

    def payloads(self, suffix):
        """The JSON that came on topics with this ending; None for an empty payload."""
        found = [m for m in list(self.messages) if m.topic.endswith(suffix)]
        return [json.loads(m.payload) if m.payload else None for m in found]

    def events(self):
        """The events so far, each once."""
        return list({event["id"]: event for event in self.payloads("/events")}.values())

    def wait_for_events(self, count):
        wait_for(lambda: len(self.events()) >= count, what=lambda: f"more than {self.events()}")
        return self.events()

    def wait_for_health(self, condition=lambda health: health["status"] == "up"):
        """The latest health, once it meets the condition."""

        def latest():
            return next((h for h in self.payloads("/health")[-1:] if h and condition(h)), None)

        return wait_for(latest, what=lambda: f"other health than {self.payloads('/health')[-1:]}")

    def close(self):
        self.paho.disconnect()
        self.paho.loop_stop()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.close()


def pour(port, messages):
    """Publish (topic, text) pairs at QoS 1, many times faster than paho, to an open broker."""

    def packet(kind, body):
        length, size = b"", len(body)
        while size >= 128:
            length, size = length + bytes([128 | size % 128]), size // 128
        return bytes([kind]) + length + bytes([size]) + body

    def publish(number, topic, text):
        name = topic.encode()
        return packet(0x32, len(name).to_bytes(2) + name + number.to_bytes(2) + text.encode())

    messages = iter(messages)
    with socket.create_connection(("127.0.0.1", port), 60) as sock, sock.makefile("rb") as answers:
        sock.sendall(packet(0x10, b"\0\4MQTT\4\2\0\0\0\0"))
        assert answers.read(4) == b"\x20\2\0\0"
        while batch := list(itertools.islice(messages, 2000)):
            sock.sendall(b"".join(publish(n, *message) for n, message in enumerate(batch, 1)))
            assert len(answers.read(4 * len(batch))) == 4 * len(batch)
        sock.sendall(packet(0xE0, b""))


def retained(port, topic="navaid/#"):
    """The broker's retained payloads by topic, as a newcomer gets them."""
    with Client(port, topic, "test/end") as client:
        client.publish("test/end", "0")
        wait_for(lambda: client.payloads("test/end"))
        return {m.topic: json.loads(m.payload) for m in client.messages if m.retain}


class Agent:
    """`navaid-agent run CONFIG`, or another `command`, as a process that logs beside CONFIG."""

    def __init__(self, config, *, env=None, program=("-m", "agent"), command=("run",)):
        self.config = Path(config)
        self.command = command
        self.log = self.config.with_suffix(".log" if command[0] == "run" else f".{command[0]}.log")
        self.env = env or {}
        self.program = program
        self.process = None

    def start(self):
        env = {name: value for name, value in os.environ.items() if name != "NOTIFY_SOCKET"}
        with self.log.open("a") as log:
            self.process = subprocess.Popen(
                [sys.executable, *self.program, *self.command, self.config],
                stdout=log,
                stderr=log,
                cwd=ROOT,
                env=env | self.env,
            )
        return self

    def stop(self):
        """SIGTERM. Gives the exit code."""
        self.process.terminate()
        return self.process.wait(60)

    def kill(self):
        if self.process:
            self.process.kill()
            self.process.wait()

    def reload(self):
        self.process.send_signal(signal.SIGHUP)

    def status(self):
        """What `status --json` prints."""
        return read_status(load_site(self.config), recent_events=1000)

    def wait_for_status(self, condition, seconds=60.0):
        def latest():
            status = self.status()
            return status if condition(status) else None

        def what():
            return f"another {str(self.status())[:3000]}\n{self.log.read_text()[-3000:]}"

        return wait_for(latest, seconds, what)

    def counts(self):
        """The message counts in `agent.db` beside CONFIG, at far less cost than `status`."""
        with closing(
            sqlite3.connect(f"file:{self.config.parent}/agent.db?mode=ro", uri=True)
        ) as db:
            query = "SELECT value FROM facts WHERE name = 'messages'"
            return json.loads(db.execute(query).fetchone()[0])

    def wait_for_received(self, count, seconds=60.0):
        return self.wait_for_status(lambda s: s["messages"]["received"] >= count, seconds)

    def __enter__(self):
        return self.start()

    def __exit__(self, *_):
        self.kill()
