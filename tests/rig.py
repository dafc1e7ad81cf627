"""The daemon's engine and a real store in this process, with a clock that the test sets."""

import itertools
import json

from agent.core.clock import Clock
from agent.core.message import Message
from agent.core.stamps import parse_stamp
from agent.daemon.store_supervisor import StoreSupervisor
from agent.detect.site import load_site
from agent.engine.export import stored_inputs
from agent.engine.status import read_status

NOW = parse_stamp("2026-06-01")
TEMP = (
    "temp: {kind: drift, topic: p/1/temp, sample_every: 1min, threshold: 50, limits: {upper: 80}}"
)
TX = "tx: {kind: failure_rate, topic: ils/+/failure, mtbf: 4000h, units: 2, threshold: 2}"
STATUS = TX.replace("failure,", "status, status: {down: [FAULT]},")


def write_config(path, *detectors, extra=""):
    lines = ["site: s", extra, "detectors:", *(f"  {line}" for line in detectors)]
    path.write_text("\n".join(lines) + "\n")
    return path


def minutes(values, first=NOW - 86_400):
    """Stamped readings, a minute apart."""
    return [{"time": first + 60 * number, "value": value} for number, value in enumerate(values)]


class Rig:
    def __init__(self, folder):
        self.config = folder / "site.yaml"
        self.path = folder / "agent.db"
        self.clock = Clock()
        self.clock.now = self.clock.latest = NOW
        self.supervisor = None
        self.heartbeats = 0
        self._packet_ids = itertools.cycle(range(1, 65_536))

    def start(self, *detectors, extra=""):
        """Start, or restart as after a kill. Without detectors, the configuration stays."""
        self.close()
        if detectors:
            write_config(self.config, *detectors, extra=extra)
        self.supervisor = StoreSupervisor(load_site(self.config), self.clock, self._heartbeat)
        self.supervisor.start()
        if self.engine:
            self.intake.start_listening(in_new_session=False)
            self.engine.commit()
        return self

    def _heartbeat(self):
        self.heartbeats += 1

    def close(self):
        if self.supervisor:
            self.supervisor.close()

    @property
    def engine(self):
        return self.supervisor.engine

    @property
    def intake(self):
        return self.supervisor.intake

    def message(self, topic, payload, **flags):
        text = json.dumps(payload) if isinstance(payload, dict) else payload
        data = text.encode() if isinstance(text, str) else text
        return Message(topic, data, next(self._packet_ids), **flags)

    def send(self, topic, *payloads, **flags):
        """One batch, committed. Gives its messages."""
        return self.deliver([self.message(topic, payload, **flags) for payload in payloads])

    def deliver(self, messages):
        self.intake.receive(messages)
        self.engine.commit()
        self.wait(0.01)
        return messages

    def redeliver(self, messages):
        self.deliver([message._replace(redelivered=True) for message in messages])

    def command(self, command, detector, **fields):
        self.send("navaid/s/commands", {"command": command, "detector": detector, **fields})

    def wait(self, seconds):
        self.clock.now += seconds
        self.clock.monotonic += seconds

    def run_timers(self, after_seconds):
        self.wait(after_seconds)
        self.engine.run_timers(self.clock.now)
        self.engine.end_shelving()
        self.engine.commit()

    def prune(self):
        self.supervisor.pruner.step()
        while self.supervisor.pruner.is_busy:
            self.supervisor.pruner.step()

    def relearn(self):
        while self.engine.is_busy:
            self.engine.work_in_background()
            self.engine.commit()

    def state(self, name):
        return self.status()["detectors"][name]

    def replayed(self, cli, name):
        """The events that `replay` gives on a detector's export."""
        exported = self.config.with_name("exported.csv")
        exported.write_text(cli("export", self.config, name).stdout)
        result = cli("replay", self.config, f"{name}={exported}", "--json")
        assert result.exit_code == 0, result.stderr
        return [json.loads(line) for line in result.stdout.splitlines()]

    def status(self):
        return read_status(self.supervisor.site, 1000)

    def counts(self):
        return {name: count for name, count in self.status()["messages"].items() if count}

    def inputs(self, name):
        return list(stored_inputs(self.supervisor.site, name))

    def changes(self):
        return [f"{event['alarm']} {event['state']}" for event in self.status()["events"]]
