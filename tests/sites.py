"""Fixtures for a site: the engine in this process, or the real daemon with a real broker."""

from contextlib import ExitStack

import pytest

from tests.broker import LOSSLESS, Agent, Client, Mosquitto
from tests.rig import Rig, write_config


@pytest.fixture
def rig(tmp_path):
    made = Rig(tmp_path)
    yield made
    made.close()


class LiveSite:
    """A real broker, a client that hears all of `navaid/#`, and the real daemon."""

    def __init__(self, folder, stack):
        self.folder, self._stack = folder, stack
        self.agent = Agent(folder / "site.yaml")
        stack.callback(self.agent.kill)

    def open(self, settings=LOSSLESS):
        self.broker = self._stack.enter_context(Mosquitto(self.folder / "broker", settings))
        self.client = self.listen()
        return self

    def listen(self):
        return self._stack.enter_context(Client(self.broker.port, "navaid/#", client_id="watcher"))

    def configure(self, *detectors, extra=""):
        mqtt = f"mqtt: {{url: '{self.broker.url}'}}\n"
        if "store:" not in extra:
            # So that a test need not wait for each commit.
            mqtt += "store: {commit_every: 50ms}\n"
        write_config(self.agent.config, *detectors, extra=mqtt + extra)

    def start(self, *detectors, extra=""):
        """Start the daemon, after a kill if it runs, and wait until it has subscribed."""
        if self.agent.process:
            self.agent.kill()
            self.client.wait_for_health(lambda health: health["status"] == "down")
        if detectors:
            self.configure(*detectors, extra=extra)
        self.agent.start()
        return self.client.wait_for_health(lambda health: health["status"] != "down")

    def changes(self, count):
        return [f"{e['alarm']} {e['state']}" for e in self.client.wait_for_events(count)]


@pytest.fixture
def site(tmp_path):
    """A site whose broker is still to `open`."""
    with ExitStack() as stack:
        yield LiveSite(tmp_path, stack)


@pytest.fixture
def live(site):
    return site.open()
