"""Wiring the console together: the broker's thread, the store, and the server."""

import threading
from collections.abc import Callable

from agent.daemon.footprint import keep_pauses_short
from agent.spec.services import MqttSpec
from agent.web.console.local_site import LocalSite
from agent.web.console.retained import RetainedCache
from agent.web.console.routes import Console
from agent.web.console.subscriber import Subscriber
from agent.web.server.app import serve
from agent.web.server.listener import Listener


def run_console(
    mqtt: MqttSpec,
    local: LocalSite | None,
    listener: Listener,
    on_ready: Callable[[str], None],
    *,
    is_fleet: bool,
) -> None:
    cache = RetainedCache(mqtt.prefix)
    keep_pauses_short()
    if local:
        threading.Thread(target=local.warm_up, name="summary", daemon=True).start()
    with Subscriber(mqtt, local.name if local and not is_fleet else None, cache).running():
        serve(
            "console", Console(mqtt, cache, local, is_fleet=is_fleet).routes(), listener, on_ready
        )
