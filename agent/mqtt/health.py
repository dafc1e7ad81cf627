"""Health as a payload: with its time and that of the next, in a size that the broker takes."""

from collections.abc import Iterator

from agent.core.events import Json
from agent.core.stamps import format_stamp
from agent.mqtt.connection import to_payload

HEARTBEAT_SECONDS = 60.0
DOWN = to_payload({"status": "down"})
_ESSENTIAL = ("status", "problems", "site", "time", "next_due", "shortened")
_SHORTEST_PROBLEM = 20


def health_payload(health: Json, now: float, most_bytes: int) -> bytes:
    """The fullest form that fits, or else the shortest."""
    sent = round(now)
    times = {"time": format_stamp(sent), "next_due": format_stamp(sent + HEARTBEAT_SECONDS)}
    for form in _ever_shorter(health | times):
        if len(payload := to_payload(form)) <= most_bytes:
            break
    return payload


def _ever_shorter(health: Json) -> Iterator[Json]:
    yield health
    health = health | {"shortened": True}
    others = [key for key in reversed(health) if key not in _ESSENTIAL]
    for key in others:
        while isinstance(health[key], list) and health[key]:
            health[key] = health[key][1:]
            yield health
    for key in sorted(others, key=lambda key: not isinstance(health[key], list | dict)):
        del health[key]
        yield health
    while len(health["problems"]) > 1:
        health["problems"] = health["problems"][:-1]
        yield health
    while health["problems"] and len(text := health["problems"][0]) > _SHORTEST_PROBLEM:
        health["problems"] = [text[: len(text) * 3 // 4]]
        yield health
