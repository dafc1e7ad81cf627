"""Subscribing so that a message that deletes a retained one arrives with its retain flag.

Live retained messages then have the flag too, and must be told from the stored ones that a
subscription brings. So each filter is subscribed twice: with an identifier, which the stored
messages carry, and then without. A live message may slip in between, and carry it as well. The
first request therefore ends with a topic that is known to be retained: what follows that is live.
"""

import itertools
import secrets
from collections import deque
from typing import Any

from paho.mqtt import client as paho
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties
from paho.mqtt.subscribeoptions import SubscribeOptions

from agent.core.topic_filters import wildcard_levels

_ORDINARY = 1
"""The identifier of every other subscription, on which only stored messages have the flag."""
_SEND_STORED, _SEND_NONE = 0, 2


class RetainFlag:
    """For one MQTT 5 connection. `last_topic` is a retained topic of the client's own."""

    def __init__(self, client: paho.Client, last_topic: str) -> None:
        self._client, self._last_topic = client, last_topic
        # The queue may still hold messages with the identifiers of earlier connections.
        self._identifiers = itertools.count(_ORDINARY + 1 + secrets.randbelow(2**27))
        self._ended: deque[int] = deque(maxlen=100)
        self._with_last_topic: set[int] = set()
        self.ordinary = _identified(_ORDINARY)

    def subscribe(self, filters: list[str]) -> int | None:
        """Gives the packet id of the request that lasts."""
        client, identifier, last = self._client, next(self._identifiers), self._last_topic
        first = _as_published(filters, _SEND_STORED)
        if all(wildcard_levels(pattern, last) is None for pattern in filters):
            first.append((last, SubscribeOptions(1)))
            self._with_last_topic.add(identifier)
        client.subscribe(first, properties=_identified(identifier))
        _, packet_id = client.subscribe(_as_published(filters, _SEND_NONE))
        if identifier in self._with_last_topic:
            client.unsubscribe(last)
        return packet_id

    def is_stored(self, topic: str, properties: Any) -> bool:
        """Whether a message that has the flag and a payload came because we subscribed."""
        if not (identifiers := getattr(properties, "SubscriptionIdentifier", None)):
            return False
        if topic == self._last_topic and identifiers[0] in self._with_last_topic:
            self._ended.append(identifiers[0])
            return True
        return identifiers[0] not in self._ended


def _as_published(filters: list[str], handling: int) -> list[tuple[str, SubscribeOptions]]:
    options = SubscribeOptions(1, retainAsPublished=True, retainHandling=handling)
    return [(pattern, options) for pattern in filters]


def _identified(identifier: int) -> Properties:
    properties = Properties(PacketTypes.SUBSCRIBE)  # type: ignore[no-untyped-call]
    properties.SubscriptionIdentifier = identifier
    return properties
