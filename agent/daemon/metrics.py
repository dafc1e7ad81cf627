"""Prometheus metrics, made at each scrape from the status cache."""

from collections.abc import Callable, Iterator

from prometheus_client import CollectorRegistry, ProcessCollector, start_http_server
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from agent.core.errors import AgentError
from agent.core.events import Json
from agent.core.stamps import parse_stamp
from agent.daemon.status_cache import StatusCache
from agent.detect.registry import kind_named
from agent.spec.services import MetricsSpec

_MESSAGE_COUNTS = {
    "received": "Messages received on the detectors' topics.",
    "rejected": "Messages that a detector could not read.",
    "duplicate": "Messages that had come before.",
    "late": "Messages that came too late to be used.",
    "old_retained": "Retained messages without a stamp that told nothing new.",
    "bad": "Records of bad quality, which good or ignore left out.",
}
_LOSS_COUNTS = {
    "sessions_lost": "Times that the broker had lost the agent's session.",
    "dropped_by_broker": "Messages that the broker says it dropped, for any client.",
    "refused_by_broker": "Times that the broker began to refuse a topic of the agent's.",
    "stores_set_aside": "Damaged stores that this one has replaced.",
}
_HEALTH_GAUGES: dict[str, tuple[str, Callable[[Json], float]]] = {
    "healthy": ("1 while the agent has no problem.", lambda h: h["status"] == "up"),
    "broker_connected": ("1 while connected to the broker.", lambda h: h["mqtt"] is not None),
    "events_waiting": ("Events that the broker has yet to accept.", lambda h: h["events_waiting"]),
    "store_bytes": ("Bytes in use in the store.", lambda h: h["store_bytes"]),
}
_DETECTOR_GAUGES: dict[str, tuple[str, Callable[[Json], float | None]]] = {
    "statistic": ("The detector's statistic.", lambda s: s["statistic"]),
    "threshold": ("The threshold of the statistic.", lambda s: s["threshold"]),
    "learning": ("1 while the detector learns.", lambda s: s["phase"] == "learning"),
    "paused": ("1 during planned work.", lambda s: s["paused"] is not None),
    "warnings": ("How many warnings the detector has.", lambda s: len(s["warnings"])),
    "alarms_ended": ("Alarms that have ended by themselves.", lambda s: _false(s, "ended")),
    "alarms_dismissed": ("Alarms that have been dismissed.", lambda s: _false(s, "dismissed")),
    "alarms_budget": ("False alarms allowed for the time armed.", lambda s: _false(s, "budget")),
    "last_input_timestamp_seconds": (
        "The stamp of the newest input.",
        lambda s: s["last_input"] and parse_stamp(s["last_input"]),
    ),
}


def _false(state: Json, figure: str) -> float | None:
    value: float | None = state.get("false_alarms", {}).get(figure)
    return value


class _StatusCollector(Collector):
    def __init__(self, status_cache: StatusCache) -> None:
        self._status_cache = status_cache

    def collect(self) -> Iterator[Metric]:
        if health := self._status_cache.health:
            for name, text in _MESSAGE_COUNTS.items():
                yield CounterMetricFamily(f"navaid_messages_{name}", text, health["messages"][name])
            for name, text in _LOSS_COUNTS.items():
                yield CounterMetricFamily(f"navaid_{name}", text, health[name])
            for name, (text, read) in _HEALTH_GAUGES.items():
                yield GaugeMetricFamily(f"navaid_{name}", text, read(health))
        yield from _detector_metrics(dict(self._status_cache.states))


def _detector_metrics(states: dict[str, Json]) -> Iterator[Metric]:
    for name, (text, read) in _DETECTOR_GAUGES.items():
        gauge = GaugeMetricFamily(f"navaid_detector_{name}", text, labels=["detector"])
        for detector, state in states.items():
            if (value := read(state)) is not None:
                gauge.add_metric([detector], value)
        yield gauge
    inputs = CounterMetricFamily("navaid_detector_inputs", "Inputs accepted.", labels=["detector"])
    labels = ["detector", "alarm", "severity"]
    active = GaugeMetricFamily("navaid_alarm_active", "1 while an alarm is active.", labels=labels)
    for detector, state in states.items():
        inputs.add_metric([detector], state["inputs"])
        for alarm, severity in kind_named(state["kind"]).alarms.items():
            active.add_metric([detector, alarm, severity], alarm in state["alarms"])
    yield from (inputs, active)


def serve_metrics(spec: MetricsSpec, status_cache: StatusCache) -> Callable[[], None]:
    """Serve on a thread of its own. Gives the function that stops it."""
    registry = CollectorRegistry()
    registry.register(_StatusCollector(status_cache))
    ProcessCollector(registry=registry)
    try:
        server, _ = start_http_server(spec.port, spec.host, registry)
    except (OSError, UnicodeError) as error:
        raise AgentError(
            f"cannot serve metrics on {spec.host}:{spec.port}: {error}; "
            "set another metrics.port or metrics.host"
        ) from None

    def stop() -> None:
        server.shutdown()
        server.server_close()

    return stop
