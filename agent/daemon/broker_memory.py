"""Finding out whether the broker has forgotten anything. No broker says so itself.

Each connection ends in a retained `down` that carries its number. A broker that lacks the last one
has gone back to a save from before that end. A restart while the agent was away shows only in
Mosquitto's uptime.
"""

from typing import NamedTuple

from agent.core.message import Message
from agent.daemon.outbox import send_recent_events_again
from agent.mqtt.connection import Connection, Retained
from agent.mqtt.health import DOWN
from agent.mqtt.topics import BROKER_UPTIME, Topics
from agent.store.metadata import Metadata

_UPTIME_ERROR_SECONDS = 2.0
_RETAINED_UPTIME_AGE_SECONDS = 12.0
"""By default Mosquitto renews it every 10 or 11 s."""


class Evidence(NamedTuple):
    """What a new connection found, before it took any message."""

    time: float
    session_present: bool
    health: Retained | None
    uptime_seconds: int | None


def gather_evidence(connection: Connection, topics: Topics, now: float) -> Evidence:
    found = connection.fetch_retained([topics.health, BROKER_UPTIME])
    uptime = found[BROKER_UPTIME]
    seconds = _seconds(uptime.payload) if uptime else None
    return Evidence(now, connection.session_present, found[topics.health], seconds)


def next_connection_number(metadata: Metadata) -> int:
    return int(metadata.get("connection", {}).get("number", 0)) + 1


def weigh_evidence(evidence: Evidence, metadata: Metadata) -> bool:
    """Report what may be lost, and put recent events back. True if packet ids may be used again."""
    now, session_present, health, uptime = evidence
    last, started = metadata.get("connection"), metadata.get("broker_started")
    metadata.set("connection", {"number": next_connection_number(metadata), "time": now})
    has_restarted = is_same_run = False
    if uptime is not None and started:
        # The retained uptime may be some seconds old, so `note_uptime` has the last word.
        has_restarted = uptime < started["uptime"]
        is_same_start = abs(now - uptime - started["time"]) <= _RETAINED_UPTIME_AGE_SECONDS
        is_same_run = is_same_start and last and now - uptime + 1 < last["time"]
    saw_the_end = (
        health is not None
        and health.payload == DOWN
        and (health.number is None or not last or health.number >= last["number"])
    )
    # Mosquitto also drops the will of a connection that a new one takes over.
    went_back = bool(last and health and not saw_the_end and (has_restarted or not is_same_run))
    if not session_present:
        send_recent_events_again(metadata)
    elif went_back:
        count = send_recent_events_again(metadata)
        text = (
            "the broker seems to have gone back to an older save, as after a power cut: inputs "
            "that it held may be lost, and unstamped ones counted twice; "
            f"recent events sent again: {count:,}"
        )
        metadata.report(now, "broker_went_back", text)
    elif has_restarted:
        _report_restart(metadata, now, saw_the_end=saw_the_end)
    is_new_run = went_back or has_restarted or not session_present or not started
    if is_new_run:
        metadata.set("broker_started", uptime is not None and _start(now, uptime))
    return went_back or not session_present


def note_uptime(message: Message, metadata: Metadata, now: float, *, is_first: bool) -> bool:
    """Take an uptime that has just been published. True if it shows a restart.

    Only the first on a connection can: later differences are those of the two clocks.
    """
    if (uptime := _seconds(message.payload)) is None:
        return False
    started = metadata.get("broker_started")
    moved = now - uptime - started["time"] if started else 0.0
    has_restarted = is_first and moved > _UPTIME_ERROR_SECONDS
    if has_restarted:
        _report_restart(metadata, now, saw_the_end=False)
    # Each change is a write to the flash card.
    if not started or is_first or abs(moved) > _UPTIME_ERROR_SECONDS or not started["uptime"]:
        metadata.set("broker_started", _start(now, uptime))
    return has_restarted


def _report_restart(metadata: Metadata, now: float, *, saw_the_end: bool) -> None:
    if not saw_the_end:
        send_recent_events_again(metadata)
    text = (
        "the broker has restarted since the agent was last connected: inputs from that gap may be "
        "lost, if it was killed or its queue was full"
    )
    metadata.report(now, "broker_restarted", text)


def _start(now: float, uptime: int) -> dict[str, float]:
    return {"time": now - uptime, "uptime": uptime}


def _seconds(payload: bytes) -> int | None:
    """Mosquitto writes `12 seconds`."""
    number = payload.partition(b" ")[0]
    return int(number) if number.isdigit() and len(number) < 12 else None
