"""Recognising the redelivery of a message that has no stamp or id of its own.

A crash between the commit and the acknowledgement makes the broker send the message again, with
DUP set and the same packet id. That pair alone would also match a message that we never saw, so a
receipt adds a checksum, and expires long before the broker's 16-bit ids come round again.
"""

import mmap
import struct
import zlib
from collections.abc import Iterable

from agent.core.message import Message

VALID_FOR_DELIVERIES = 30_000
_ENTRY = struct.Struct("<HI")
_PACKET_IDS = 2**16


class RedeliveryFilter:
    """The receipts of recent messages. They expire by `deliveries`, which the caller advances."""

    def __init__(self, deliveries: int, batches: Iterable[tuple[int, bytes]]) -> None:
        self.deliveries = deliveries
        # Zeros that take no memory until they are written, as at a site that stamps everything.
        self._checksums = memoryview(mmap.mmap(-1, 4 * _PACKET_IDS, mmap.MAP_PRIVATE)).cast("I")
        self._expiries = memoryview(mmap.mmap(-1, 8 * _PACKET_IDS, mmap.MAP_PRIVATE)).cast("q")
        self._unsaved = bytearray()
        for expiry, batch in batches:
            for packet_id, checksum in _ENTRY.iter_unpack(batch):
                self._checksums[packet_id], self._expiries[packet_id] = checksum, expiry

    def add(self, message: Message) -> None:
        if message.packet_id:
            checksum = self._checksums[message.packet_id] = _checksum(message)
            self._expiries[message.packet_id] = self.deliveries + VALID_FOR_DELIVERIES
            self._unsaved += _ENTRY.pack(message.packet_id, checksum)

    def is_repeat(self, message: Message) -> bool:
        return (
            message.redelivered
            and self._expiries[message.packet_id] > self.deliveries
            and self._checksums[message.packet_id] == _checksum(message)
        )

    def expire_all(self) -> None:
        """Packet ids start again in a new session."""
        self.deliveries += VALID_FOR_DELIVERIES
        self._unsaved.clear()

    def take_unsaved(self) -> tuple[int, bytes] | None:
        """The receipts since the last call, as an expiry and a batch for the constructor."""
        batch, self._unsaved = bytes(self._unsaved), bytearray()
        return (self.deliveries + VALID_FOR_DELIVERIES, batch) if batch else None


def _checksum(message: Message) -> int:
    return zlib.crc32(message.payload, zlib.crc32(message.topic.encode()))
