"""What the agent subscribes to, and what the broker says that it has dropped."""

from agent.daemon.connection import Connection
from agent.daemon.ledger import Ledger
from agent.daemon.message import Message
from agent.daemon.topics import BROKER_DROPPED, Topics, disjoint_filters
from agent.spec.site import SiteSpec

_OLD_FILTERS_KEPT = 2000


def wanted_filters(site: SiteSpec) -> list[str]:
    topics = (spec.topic for spec in site.detectors.values())
    return disjoint_filters([Topics.of(site).commands, *topics])


def note_filters(site: SiteSpec, ledger: Ledger) -> None:
    """A filter delivers until it is unsubscribed, so it is on record before it is subscribed."""
    wanted = wanted_filters(site)
    old = [topic for topic in ledger.get("filters", []) if topic not in wanted]
    ledger.set("filters", old[-_OLD_FILTERS_KEPT:] + wanted)


def subscribe(connection: Connection, site: SiteSpec, ledger: Ledger | None) -> None:
    """Subscribing again does no harm, and brings each retained status."""
    wanted = wanted_filters(site)
    connection.refused_filters.clear()
    connection.subscribe(wanted)
    if old := [t for t in (ledger.get("filters", []) if ledger else []) if t not in wanted]:
        connection.unsubscribe(old)
    connection.subscribe([BROKER_DROPPED], qos=0)


def note_dropped(message: Message, ledger: Ledger, now: float) -> None:
    """Mosquitto counts the messages that it dropped, for any client, since it started."""
    if not (message.payload.isdigit() and len(message.payload) < 19):
        return
    count = int(message.payload)
    before = ledger.get("broker_drop_count", count if message.retained else 0)
    ledger.set("broker_drop_count", count)
    if more := count - before if count >= before else count:
        ledger.add("dropped_by_broker", more)
        ledger.report(
            now,
            "broker_dropped",
            f"the broker has dropped {more:,} messages, perhaps the agent's; "
            "raise its max_queued_messages",
        )
