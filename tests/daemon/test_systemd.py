import os
import socket

import pytest

from agent.daemon.systemd import SystemdNotifier
from tests.broker import wait_for


@pytest.fixture
def heard(tmp_path, monkeypatch):
    """What has been sent to a service manager's socket."""

    def read():
        try:
            return manager.recv(4096).decode()
        except BlockingIOError:
            return None

    monkeypatch.chdir(tmp_path)  # A socket's path must be short.
    monkeypatch.setenv("NOTIFY_SOCKET", "/proc/self/cwd/notify")
    monkeypatch.setenv("WATCHDOG_USEC", "4000")
    monkeypatch.delenv("WATCHDOG_PID", raising=False)
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as manager:
        manager.bind("notify")
        manager.setblocking(False)
        yield read


def test_work_before_readiness_extends_the_start_and_later_feeds_the_watchdog(heard):
    notifier = SystemdNotifier()
    assert wait_for(lambda: notifier.feed_watchdog() or heard()) == "EXTEND_TIMEOUT_USEC=4000"
    notifier.ready()
    assert heard() == "READY=1"
    assert wait_for(lambda: notifier.feed_watchdog() or heard()) == "WATCHDOG=1"


def test_the_watchdog_of_another_process_is_not_fed(heard, monkeypatch):
    monkeypatch.setenv("WATCHDOG_PID", str(os.getpid() + 1))
    assert SystemdNotifier().feed_every_seconds == float("inf")


def test_a_status_is_one_line_and_is_sent_once(heard):
    notifier = SystemdNotifier()
    for _ in range(2):
        notifier.status("broken\nREADY=1")
    assert (heard(), heard()) == ("STATUS=broken READY=1", None)
