"""Paho's client, made to read two kinds of packet that Mosquitto sends and paho gives up on.

Both overrides are of private methods, so `pyproject.toml` admits only the releases that are tested.
"""

from typing import Any

from paho.mqtt import client as paho
from paho.mqtt.enums import MQTTErrorCode

_FIRST_FAILURE_CODE = 128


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
        # No input needs its properties, and paho refuses some that Mosquitto passes on, such as
        # one with a byte-order mark. That message would block the queue for ever.
        packet = self._in_packet["packet"]
        try:
            return super()._handle_publish()
        except Exception:
            if self.protocol != paho.MQTTv5:
                raise
        has_packet_id = bool(self._in_packet["command"] & 0b110)
        self._replace_packet(_without_properties(packet, has_packet_id))
        return super()._handle_publish()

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
    return packet[:start] + b"\0" + packet[start + digits + length :]
