"""What the agent subscribes to, and what the broker says that it has dropped."""

from agent.core.message import Message
from agent.core.topic_filters import disjoint_filters
from agent.mqtt.connection import Connection
from agent.mqtt.topics import BROKER_DROPPED, BROKER_UPTIME, Topics
from agent.spec.site import SiteSpec
from agent.store.metadata import Metadata

_OLD_FILTERS_KEPT = 2000


def wanted_filters(site: SiteSpec) -> list[str]:
    topics = (spec.topic for _, spec in site.sources())
    return disjoint_filters([Topics.of(site).commands, *topics])


def note_filters(site: SiteSpec, metadata: Metadata) -> None:
    """A filter delivers until it is unsubscribed, so it is on record before it is subscribed."""
    wanted = wanted_filters(site)
    old = [topic for topic in metadata.get("filters", []) if topic not in wanted]
    metadata.set("filters", old[-_OLD_FILTERS_KEPT:] + wanted)


def subscribe(connection: Connection, site: SiteSpec, metadata: Metadata | None) -> None:
    """Subscribing again does no harm, and brings each retained status."""
    wanted = wanted_filters(site)
    connection.refused_filters.clear()
    connection.subscribe(wanted)
    if old := [t for t in (metadata.get("filters", []) if metadata else []) if t not in wanted]:
        connection.unsubscribe(old)
    connection.subscribe([BROKER_DROPPED, BROKER_UPTIME, Topics.of(site).bridge], qos=0)


def note_dropped(message: Message, metadata: Metadata, now: float) -> None:
    """Mosquitto counts the messages that it dropped, for any client, since it started."""
    if not (message.payload.isdigit() and len(message.payload) < 19):
        return
    count = int(message.payload)
    before = metadata.get("broker_drop_count", count if message.retained else 0)
    metadata.set("broker_drop_count", count)
    if more := count - before if count >= before else count:
        metadata.add("dropped_by_broker", more)
        metadata.report(
            now,
            "broker_dropped",
            f"the broker has dropped {more:,} messages, perhaps the agent's; "
            "raise its max_queued_messages",
        )
