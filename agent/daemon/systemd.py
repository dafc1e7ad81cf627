"""Telling systemd how the agent is doing, as sd_notify(3) describes. Silent without systemd."""

import contextlib
import math
import os
import socket
import time


class SystemdNotifier:
    """Sends readiness, status and watchdog notices."""

    def __init__(self) -> None:
        address = os.environ.get("NOTIFY_SOCKET", "")
        self._address = "\0" + address[1:] if address.startswith("@") else address
        micros = os.environ.get("WATCHDOG_USEC", "")
        is_ours = os.environ.get("WATCHDOG_PID", str(os.getpid())) == str(os.getpid())
        self.feed_every_seconds = math.inf
        if is_ours and micros.isdecimal() and int(micros):
            self.feed_every_seconds = int(micros) / 1e6 / 4
        self._feed_at = time.monotonic() + self.feed_every_seconds
        # Until the agent is ready, it is the time allowed for starting that runs out.
        self._keep_alive = f"EXTEND_TIMEOUT_USEC={micros}"
        self._status = ""

    def ready(self) -> None:
        self._send("READY=1")
        self._keep_alive = "WATCHDOG=1"

    def reloading(self) -> None:
        self._send(f"RELOADING=1\nMONOTONIC_USEC={time.monotonic_ns() // 1000}")

    def stopping(self) -> None:
        self._send("STOPPING=1")

    def status(self, text: str) -> None:
        if text != self._status:
            self._status = text
            self._send(f"STATUS={' '.join(text.split())}")

    def feed_watchdog(self) -> None:
        if (now := time.monotonic()) >= self._feed_at:
            self._feed_at = now + self.feed_every_seconds
            self._send(self._keep_alive)

    def _send(self, text: str) -> None:
        if self._address:
            # A service manager that does not listen is no reason to stop monitoring.
            with (
                contextlib.suppress(OSError),
                socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as sock,
            ):
                sock.settimeout(1.0)
                sock.sendto(text.encode(errors="replace"), self._address)
