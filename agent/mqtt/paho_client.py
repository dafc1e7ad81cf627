"""Paho's client, made to read two kinds of packet that Mosquitto sends and paho gives up on.

Both overrides are of private methods, so `pyproject.toml` admits only the releases that are tested.
"""

import contextlib
from typing import Any

from paho.mqtt import client as paho
from paho.mqtt.enums import MQTTErrorCode

_FIRST_FAILURE_CODE = 128
_RETAIN, _QOS = 0b001, 0b110


class TolerantClient(paho.Client):
    """`refusal_code` is that of the answer that `on_publish` is being told of, or 0."""

    refusal_code = 0

    def _handle_pubackcomp(self, cmd: Any) -> MQTTErrorCode:
        # Mosquitto refuses a large message with a code that MQTT does not list for this packet.
        packet, self.refusal_code = self._in_packet["packet"], 0
        if len(packet) > 2 and packet[2] >= _FIRST_FAILURE_CODE:
            self.refusal_code = packet[2]
            self._replace_packet(packet[:2])
        return super()._handle_pubackcomp(cmd)

    def _handle_publish(self) -> MQTTErrorCode:
        if self._protocol != paho.MQTTv5:
            return super()._handle_publish()
        packet, flags = self._in_packet["packet"], self._in_packet["command"]
        if flags & _RETAIN:
            # Paho refuses some properties that Mosquitto passes on, such as one with a byte-order
            # mark. That message would block the queue for ever.
            with contextlib.suppress(Exception):
                return super()._handle_publish()
        # Only a retained message's properties matter to us. Paho takes longer to read even an
        # empty list of them than a detector does to judge the input, so it gets a 3.1.1 packet.
        self._replace_packet(_without_properties(packet, has_packet_id=bool(flags & _QOS)))
        self._protocol = paho.MQTTv311
        try:
            return super()._handle_publish()
        finally:
            self._protocol = paho.MQTTv5

    def _replace_packet(self, packet: bytearray) -> None:
        self._in_packet["packet"], self._in_packet["remaining_length"] = packet, len(packet)


def _without_properties(packet: bytearray, has_packet_id: bool) -> bytearray:
    """The properties follow the topic and packet id, after their length in groups of 7 bits."""
    start = 2 + int.from_bytes(packet[:2]) + 2 * has_packet_id
    length = digits = 0
    for digits, byte in enumerate(packet[start : start + 4], 1):
        length += (byte & 127) << 7 * (digits - 1)
        if byte < 128:
            break
    return packet[:start] + packet[start + digits + length :]
