"""Signals, turned into flags that the loop reads between two transactions."""

import contextlib
import signal
import socket


class Signals:
    """Catches SIGTERM, SIGINT and SIGHUP. `wake` becomes readable on each."""

    def __init__(self) -> None:
        self.stop = False
        self._reload = False
        self.wake, self._waker = socket.socketpair()
        self.wake.setblocking(False)
        self._waker.setblocking(False)
        signal.set_wakeup_fd(self._waker.fileno(), warn_on_full_buffer=False)
        for number in (signal.SIGTERM, signal.SIGINT, signal.SIGHUP):
            signal.signal(number, self._handle)

    def take_reload(self) -> bool:
        if not self._reload:
            return False
        self._reload = False
        with contextlib.suppress(BlockingIOError):
            self.wake.recv(4096)
        return True

    def _handle(self, number: int, _: object) -> None:
        if number == signal.SIGHUP:
            self._reload = True
        else:
            self.stop = True
