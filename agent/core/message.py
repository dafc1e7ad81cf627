"""A message as the broker delivered it."""

from typing import NamedTuple


class Message(NamedTuple):
    """One MQTT message, with the flags of its delivery."""

    topic: str
    payload: bytes
    packet_id: int = 0
    """0 at QoS 0, where there is nothing to acknowledge."""
    redelivered: bool = False
    """The DUP flag: the broker may have sent this before."""
    retained: bool = False
    """Sent because we subscribed, however long ago it was published. If empty, it is a deletion."""
