"""Reading each device on its own schedule, and knowing how each is doing."""

import asyncio
import logging
import math
import time
from collections.abc import Callable
from pathlib import Path

from agent.core.events import Json
from agent.core.stamps import format_stamp
from agent.poll.modbus import Line, ModbusReader
from agent.poll.readings import NoAnswerError, Reader, Round
from agent.poll.snmp import SnmpReader
from agent.poll.snmp_sessions import Sessions
from agent.spec.poll import DeviceSpec

log = logging.getLogger(__name__)

_COUNTER_PAUSE_SECONDS = 1.0
_ERRORS_SHOWN = 3


class Device:
    """One device with values. Another thread may read `problem` and `figures`."""

    def __init__(self, name: str, spec: DeviceSpec, reader: Reader) -> None:
        self.name, self.spec, self.reader = name, spec, reader
        self.problem: str | None = None
        self.figures: Json = {"rounds": 0, "failed": 0, "missed": 0, "last_read": None}

    async def read(self) -> Round:
        result = Round()
        try:
            await self.reader.read(result)
            return result
        except NoAnswerError as error:
            reason = str(error)
        except Exception as error:
            # One device's odd answer must not end the others. The text may quote a secret.
            reason = f"the answer cannot be read ({type(error).__name__}); check the protocol"
        unread = (name for name in self.spec.values if name not in result.values)
        result.errors = dict.fromkeys(unread, reason) | result.errors
        return result

    async def poll_for_ever(self, publish: Callable[[str, Json], None], delay: float) -> None:
        """Rounds keep to a fixed grid. One that is overdue by a whole interval is left out."""
        every, due = self.spec.every, time.monotonic() + delay
        while True:
            await asyncio.sleep(due - time.monotonic())
            stamp = format_stamp(round(time.time(), 3))
            result = await self.read()
            if result.values:
                publish(str(self.spec.topic), {"time": stamp, **result.values})
                self.figures["last_read"] = stamp
            missed = max(0, math.floor((time.monotonic() - due) / every) - 1)
            due += (1 + missed) * every
            self.figures["rounds"] += 1
            self.figures["failed"] += bool(result.errors)
            self.figures["missed"] += missed
            self._note(_summary(result.errors, len(self.spec.values)), missed)

    def _note(self, errors: str | None, missed: int) -> None:
        slow = "reading takes longer than every, so rounds are missed; raise it" if missed else None
        problem = (reason := errors or slow) and f"{self.name}: {reason}"
        if problem != self.problem:
            log.log(
                logging.WARNING if problem else logging.INFO,
                problem or f"{self.name} is read again",
            )
        self.problem = problem


def _summary(errors: dict[str, str], values: int) -> str | None:
    if len(errors) == values > 1 and len(reasons := set(errors.values())) == 1:
        return reasons.pop()
    parts = [f"{name}: {reason}" for name, reason in errors.items()]
    more = [f"And {len(parts) - _ERRORS_SHOWN} more"] if len(parts) > _ERRORS_SHOWN else []
    return ". ".join(parts[:_ERRORS_SHOWN] + more) or None


def open_devices(specs: dict[str, DeviceSpec]) -> list[Device]:
    """The devices that have values. Call it in the event loop. It reads their secrets."""
    # The libraries log each failed request, and `Device` says the same once, with its cure.
    logging.getLogger("pymodbus").setLevel(logging.CRITICAL + 1)
    asyncio.get_running_loop().set_exception_handler(_log_without_text)
    sessions: Sessions = {}
    serial_lines: dict[Path, Line] = {}

    def reader(name: str, spec: DeviceSpec) -> Reader:
        if spec.snmp:
            return SnmpReader(name, spec.snmp, spec.values, sessions)
        assert spec.modbus
        return ModbusReader(spec.modbus, spec.values, serial_lines)

    return [Device(name, spec, reader(name, spec)) for name, spec in specs.items() if spec.values]


def _log_without_text(_: asyncio.AbstractEventLoop, context: Json) -> None:
    """asyncio would log the callback's arguments: a packet, with the community in it."""
    log.debug("a packet could not be read: %s", type(context.get("exception")).__name__)


async def read_once(specs: dict[str, DeviceSpec]) -> dict[str, Round]:
    """One round of every device; a device with counters is read twice, to give their rates."""

    async def read(device: Device) -> Round:
        for pause in (0, _COUNTER_PAUSE_SECONDS):
            await asyncio.sleep(pause)
            result = await device.read()
            if not (pending := device.spec.values.keys() - result.values - result.errors.keys()):
                break
        result.errors |= dict.fromkeys(
            pending, "the counter fell; if it is no counter, set rate: false"
        )
        return result

    devices = open_devices(specs)
    rounds = await asyncio.gather(*map(read, devices))
    for device in devices:
        device.reader.close()
    return {device.name: result for device, result in zip(devices, rounds, strict=True)}
