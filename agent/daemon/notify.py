"""Telling systemd how the agent is doing, as sd_notify(3) describes. Silent without systemd."""

import contextlib
import math
import os
import socket
import time


class Notifier:
    def __init__(self) -> None:
        address = os.environ.get("NOTIFY_SOCKET", "")
        self._address = "\0" + address[1:] if address.startswith("@") else address
        micros = os.environ.get("WATCHDOG_USEC", "")
        is_ours = os.environ.get("WATCHDOG_PID", str(os.getpid())) == str(os.getpid())
        self.feed_every_seconds = math.inf
        if is_ours and micros.isdecimal() and int(micros):
            self.feed_every_seconds = int(micros) / 1e6 / 4
        self._fed_at = -math.inf
        self._status = ""

    def ready(self) -> None:
        self._send("READY=1")

    def reloading(self) -> None:
        self._send(f"RELOADING=1\nMONOTONIC_USEC={time.monotonic_ns() // 1000}")

    def stopping(self) -> None:
        self._send("STOPPING=1")

    def status(self, text: str) -> None:
        if text != self._status:
            self._status = text
            self._send(f"STATUS={' '.join(text.split())}")

    def feed_watchdog(self, monotonic: float) -> None:
        if self._fed_at + self.feed_every_seconds <= monotonic:
            self._fed_at = monotonic
            self._send("WATCHDOG=1")

    def _send(self, text: str) -> None:
        if self._address:
            # A service manager that does not listen is no reason to stop monitoring.
            with (
                contextlib.suppress(OSError),
                socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as sock,
            ):
                sock.settimeout(1.0)
                sock.sendto(text.encode(errors="replace"), self._address)
