"""The real command line, which kills itself at the step that CRASH_AT names.

Apart from the first, each step is that of the first batch to cause an event.
"""

import itertools
import os
import signal

from paho.mqtt.client import Client

from agent.cli import main
from agent.daemon.intake import Intake
from agent.daemon.outbox import Outbox
from agent.daemon.publisher import Publisher
from agent.engine.engine import Engine
from agent.mqtt.connection import Connection
from agent.store.store import Store

# The function after which the process dies, and on which of its calls.
STEPS = {
    "read": (Intake, "_take_inputs", 1),
    "evaluated": (Intake, "receive", 1),
    "half written": (Store, "_insert", 1),
    "committed": (Store, "commit", 1),
    "published": (Publisher, "send_waiting", 1),
    "half acknowledged": (Client, "ack", 2),
    "acknowledged": (Connection, "acknowledge", 1),
    "accepted by the broker": (Outbox, "_answered", 1),
}


def arm(step):
    seen = {}

    def after(owner, name, action):
        original = getattr(owner, name)

        def wrapper(self, *arguments, **options):
            result = original(self, *arguments, **options)
            action(self)
            return result

        setattr(owner, name, wrapper)

    owner, name, call = STEPS[step]
    calls = itertools.count(1)

    def crash(_):
        if ("event" in seen or step == "read") and next(calls) == call:
            seen["connection"].flush()
            os.kill(os.getpid(), signal.SIGKILL)

    after(Connection, "read", lambda connection: seen.update(connection=connection))
    after(Engine, "_save", lambda _: seen.update(event=True))
    after(owner, name, crash)


if __name__ == "__main__":
    arm(os.environ["CRASH_AT"])
    main()
