"""The `poll` process. Devices are read in their own thread, which the broker cannot delay."""

import asyncio
import logging
import threading
import time
from concurrent.futures import Future

from agent.core.errors import AgentError
from agent.core.events import Json
from agent.daemon.signals import Signals
from agent.daemon.systemd import SystemdNotifier
from agent.mqtt.service import ServiceClient
from agent.poll.backlog import Backlog
from agent.poll.devices import Device, open_devices
from agent.poll.traps import TrapReceiver
from agent.spec.poll import DeviceSpec, parse_listen
from agent.spec.site import SiteSpec

log = logging.getLogger(__name__)

_TICK_SECONDS = 0.5
_FLUSH_SECONDS = 3.0
_MOST_PROBLEMS = 20


class Equipment:
    """All devices and trap receivers, on an event loop in a background thread."""

    def __init__(self, specs: dict[str, DeviceSpec], backlog: Backlog) -> None:
        self._specs, self._backlog = specs, backlog
        self._devices: list[Device] = []
        self._receivers: list[TrapReceiver] = []
        self._loop = asyncio.new_event_loop()
        threading.Thread(target=self._loop.run_forever, daemon=True).start()
        asyncio.run_coroutine_threadsafe(self._open(), self._loop).result()
        self.running: Future[None] = asyncio.run_coroutine_threadsafe(self._run(), self._loop)

    @property
    def problems(self) -> list[str]:
        found = [problem for device in self._devices if (problem := device.problem)]
        return found + [problem for receiver in self._receivers for problem in receiver.problems]

    def figures(self) -> Json:
        return {
            "devices": {device.name: dict(device.figures) for device in self._devices},
            "traps": {
                receiver.listen: {**receiver.counts, "last_ignored": receiver.last_ignored}
                for receiver in self._receivers
            },
        }

    def stop(self) -> None:
        self._loop.call_soon_threadsafe(self._loop.stop)

    async def _open(self) -> None:
        self._devices = open_devices(self._specs)
        senders: dict[tuple[str, int], dict[str, DeviceSpec]] = {}
        for name, spec in self._specs.items():
            if spec.snmp and spec.snmp.listen:
                senders.setdefault(parse_listen(spec.snmp.listen), {})[name] = spec
        for address, devices in senders.items():
            self._receivers.append(TrapReceiver(address, devices, self._backlog.add))
            await self._receivers[-1].start()

    async def _run(self) -> None:
        # Starts are spread over a second, so that the devices do not all answer at once.
        polls = (
            device.poll_for_ever(self._backlog.add, number / len(self._devices))
            for number, device in enumerate(self._devices)
        )
        await asyncio.gather(*polls, *(each.follow_addresses() for each in self._receivers))


def run_poll(site: SiteSpec, signals: Signals) -> None:
    """Read and publish until a signal says to stop."""
    systemd, backlog, client = SystemdNotifier(), Backlog(), ServiceClient(site, "poll")
    equipment = Equipment(site.poll, backlog)

    def figures() -> Json:
        return {"waiting": len(backlog), "dropped": backlog.dropped, **equipment.figures()}

    def exchange(seconds: float) -> None:
        client.wait(seconds, signals.wake, backlog.wake)
        if client.reconnect():
            backlog.resend()
        problems = [*backlog.problems, *equipment.problems][:_MOST_PROBLEMS]
        if connection := client.connection:
            connection.read()
            client.publish_health(problems, figures)
            backlog.publish(connection)
        systemd.status(client.problem or next(iter(problems), "reading"))

    systemd.ready()
    while not signals.stop:
        if equipment.running.done():
            raise AgentError("reading has stopped") from equipment.running.exception()
        if signals.take_reload():
            log.warning("poll does not reload its file; restart it")
        exchange(_TICK_SECONDS)
        systemd.feed_watchdog()
    systemd.stopping()
    equipment.stop()
    deadline = time.monotonic() + _FLUSH_SECONDS
    while backlog and client.connection and time.monotonic() < deadline:
        exchange(0.1)
    client.close()
