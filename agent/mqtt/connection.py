"""One connection to the broker, driven by the caller's thread.

Each has a paho client of its own, so nothing outlives it: an acknowledgement held over from a lost
connection would acknowledge a different message, and a held-over publish would come out of order.
"""

import contextlib
import json
import select
import socket
import ssl
import struct
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

from paho.mqtt import client as paho
from paho.mqtt.enums import CallbackAPIVersion
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import MalformedPacket, Properties  # type: ignore[attr-defined]
from paho.mqtt.reasoncodes import ReasonCode

from agent.core.events import Json
from agent.core.message import Message
from agent.mqtt.credentials import Credentials
from agent.mqtt.paho_client import TolerantClient
from agent.mqtt.retain_flag import RetainFlag
from agent.mqtt.size_limit import SizeLimit
from agent.spec.services import Address

LARGEST_BATCH = 1000
"""Also the window that we ask for. Mosquitto 2.0.11 overruns it, so we bound our reading too."""
_LARGEST_BATCH_BYTES = 2 * 2**20
LARGEST_PACKET_BYTES = 32 * 2**20
"""An MQTT 5 broker discards larger ones. Paho holds several copies of a packet in memory, and one
that does not fit would come back after each restart."""
_LARGEST_REQUEST_BYTES = 1000
"""Filters are subscribed in pieces, since a broker need not announce its limit."""
_HEADER_BYTES = 10
"""The most that a packet without properties adds to its topic and payload."""
USUAL_WINDOW = 20
_KEEPALIVE_SECONDS = 30
_NEVER_EXPIRES = 0xFFFFFFFF
_PROBE_FILTER = "navaid-agent/probe"
_FETCH_SECONDS = 5.0
_GOODBYE_SECONDS = 3.0
_NUMBER_PROPERTY = "connection"
_HAS_IDENTIFIERS = "SubscriptionIdentifierAvailable"

TOO_LARGE = "Packet too large"
NOT_AUTHORIZED = "Not authorized"
_REFUSALS = {
    131: "Implementation specific error",
    135: NOT_AUTHORIZED,
    144: "Topic name invalid",
    149: TOO_LARGE,
    151: "Quota exceeded",
    153: "Payload format invalid",
}

Accepted = Callable[[str | None], None]
"""Told when the broker has answered a publish: with None, or with why it was refused."""


@dataclass(frozen=True)
class Login:
    """What a client needs in order to connect."""

    address: Address
    credentials: Credentials
    client_id: str
    will: tuple[str, bytes] | None = None
    """A topic and its retained payload, which the broker publishes if the connection is lost."""
    persistent: bool = False
    """Whether the broker keeps the session, and queues messages, while the client is away."""
    cure: str = "check mqtt.username, the password and mqtt.client_id"
    """What to do if the broker refuses it."""
    sees_deletions: bool = False
    """Whether an empty message is to keep its retain flag. It needs a will."""
    number: int | None = None
    """Under MQTT 5 the will carries it, which shows later whose end the broker remembers."""


class Retained(NamedTuple):
    """A retained message, with the `number` of the login whose will it is."""

    payload: bytes
    number: int | None


class Connection:
    """One MQTT connection. The constructor blocks until the socket is open, or raises OSError.

    A login without a client id asks for nothing, so that any broker can read it.
    """

    def __init__(self, login: Login, *, mqtt5: bool) -> None:
        self.mqtt5, self._login = mqtt5, login
        self.accepted = self._is_closed = False
        self.session_present = False
        self.refusal: ReasonCode | None = None
        self.end_reason = "the connection was lost"
        self.refused_filters: list[str] = []
        """Those that the broker did not grant at QoS 1."""
        self.deliveries = 0
        self.caught_up_at: float | None = None
        """The last time (monotonic) at which the broker is known to have had nothing queued."""
        self._inbox: list[Message] = []
        self._inbox_bytes = 0
        self._unacknowledged: list[int] = []
        self.known_window = 1
        """The most messages that the broker has been seen to send without an acknowledgement."""
        self.overtook_probe: int | None = None
        """How many came before the answer to the last probe. The caller may set it to None."""
        self._publishing: dict[int, tuple[Accepted | None, int]] = {}
        self._most_publishing = USUAL_WINDOW
        self._largest_packet = LARGEST_PACKET_BYTES
        self.size_limit = SizeLimit()
        self._largest_accepted = 0
        self._fetched: dict[str, Retained | None] = {}
        self._fetch_ends_with: int | None = None
        self._retain_flag: RetainFlag | None = None
        self._subscribing: dict[int | None, list[str]] = {}
        self._probe: tuple[int | None, float, int] | None = None
        self._client = self._open(login)

    def _open(self, login: Login) -> TolerantClient:
        persistent, credentials = login.persistent, login.credentials
        client = TolerantClient(
            CallbackAPIVersion.VERSION2,
            login.client_id,
            clean_session=None if self.mqtt5 else not persistent,
            protocol=paho.MQTTv5 if self.mqtt5 else paho.MQTTv311,
            reconnect_on_failure=False,
            manual_ack=True,
        )
        client.on_connect, client.on_disconnect = self._on_connect, self._on_disconnect
        client.on_subscribe, client.on_unsubscribe = self._on_subscribe, self._on_unsubscribe
        client.on_message, client.on_publish = self._on_message, self._on_publish
        # With this callback set, paho leaves writing to `flush`.
        client.on_socket_register_write = lambda *_: None
        if credentials.username:
            client.username_pw_set(credentials.username, credentials.password)  # type: ignore[arg-type]
        if credentials.tls:
            client.tls_set_context(credentials.tls)
        if login.will:
            client.will_set(*login.will, qos=1, retain=True, properties=self._number(will=True))
        options: dict[str, Any] = {}
        if self.mqtt5 and login.client_id:
            properties = Properties(PacketTypes.CONNECT)  # type: ignore[no-untyped-call]
            properties.ReceiveMaximum = LARGEST_BATCH
            properties.MaximumPacketSize = LARGEST_PACKET_BYTES
            # Without an expiry interval, the session would end with the connection.
            properties.SessionExpiryInterval = _NEVER_EXPIRES if persistent else 0
            options = {"clean_start": not persistent, "properties": properties}
        client.connect(login.address.host, login.address.port, _KEEPALIVE_SECONDS, **options)
        _set_tcp_option(client.socket(), "TCP_NODELAY", 1)
        return client

    def _number(self, *, will: bool) -> Properties | None:
        if not self.mqtt5 or self._login.number is None:
            return None
        kind = PacketTypes.WILLMESSAGE if will else PacketTypes.PUBLISH
        properties = Properties(kind)  # type: ignore[no-untyped-call]
        properties.UserProperty = (_NUMBER_PROPERTY, str(self._login.number))
        return properties

    @property
    def version(self) -> str:
        return "5" if self.mqtt5 else "3.1.1"

    @property
    def is_open(self) -> bool:
        return not self._is_closed and self._client.socket() is not None

    @property
    def is_subscribed(self) -> bool:
        return self.accepted and not self._subscribing

    @property
    def has_unread(self) -> bool:
        return bool(self._inbox)

    @property
    def unacknowledged(self) -> int:
        return len(self._unacknowledged)

    @property
    def publishing(self) -> int:
        """How many publishes await the broker's answer."""
        return len(self._publishing)

    @property
    def room(self) -> int:
        """How many more may be published now."""
        return self._most_publishing - len(self._publishing)

    @property
    def suspect_size(self) -> int | None:
        """That of the largest publish with no answer, if the broker has taken none so large."""
        largest = max((size for _, size in self._publishing.values()), default=0)
        return largest if largest > self._largest_accepted else None

    def largest_payload(self, topic: str) -> int:
        """A size that the broker is likely to take, from what it announced and has refused."""
        return int(min(self.size_limit.smallest_refused * 7 / 8, self._room_in_packet(topic)))

    def _room_in_packet(self, topic: str) -> int:
        return self._largest_packet - _HEADER_BYTES - len(topic.encode())

    def wait(self, seconds: float, *others: socket.socket) -> None:
        """Sleep until there is something to do here, or something to read from `others`."""
        self.flush()
        sock: Any = self._client.socket()
        # TLS may hold decrypted bytes that `select` knows nothing of.
        is_pending = self.is_open and isinstance(sock, ssl.SSLSocket) and sock.pending()
        if self.is_open and not self._inbox and not is_pending:
            select.select([sock, *others], [sock] if self._client.want_write() else [], [], seconds)

    def read_answer(self) -> None:
        """Read one packet, which before all else is the broker's answer to our login."""
        self._read_packet()

    def _read_packet(self) -> None:
        try:
            is_readable = self._client.loop_read() != paho.MQTT_ERR_PROTOCOL
        except (MalformedPacket, struct.error, KeyError, UnicodeError):
            # Paho 2.1 raises these, where later releases close the connection.
            is_readable = False
            self.close(cleanly=False)
        if not is_readable:
            self.end_reason = "the broker sent an unreadable packet"

    def fetch_retained(self, topics: list[str]) -> dict[str, Retained | None]:
        """Wait for what the broker retains on these topics. Other messages stay for `read`."""
        self._fetched = dict.fromkeys(topics)
        self.subscribe(topics, qos=0)
        _, self._fetch_ends_with = self._client.unsubscribe(topics)
        sock: Any = self._client.socket()
        deadline = time.monotonic() + _FETCH_SECONDS
        while self.is_open and self._fetch_ends_with and time.monotonic() < deadline:
            if len(self._inbox) > 3 * LARGEST_BATCH or self._inbox_bytes > _LARGEST_BATCH_BYTES:
                break
            self.flush()
            if self.is_open and not (isinstance(sock, ssl.SSLSocket) and sock.pending()):
                select.select([sock], [], [], 0.1)
            self._read_packet()
        fetched, self._fetched = self._fetched, {}
        return fetched

    def read(self) -> list[Message]:
        """What the socket has, up to a batch."""
        inbox, client = self._inbox, self._client
        while len(inbox) < LARGEST_BATCH and self._inbox_bytes < _LARGEST_BATCH_BYTES:
            before = len(inbox)
            self._read_packet()
            if len(inbox) == before:
                break
        client.loop_misc()
        # By default Mosquitto holds a small packet until TCP has confirmed the one before, which
        # Linux would put off for 40 ms in the hope of an answer to send it with.
        _set_tcp_option(client.socket(), "TCP_QUICKACK", 1)
        self._inbox, self._inbox_bytes = [], 0
        self._unacknowledged += [message.packet_id for message in inbox if message.packet_id]
        return inbox

    def put_back(self, messages: list[Message]) -> None:
        """Undo the reading of the last messages of a batch. The next `read` begins with them."""
        if count := sum(1 for message in messages if message.packet_id):
            del self._unacknowledged[-count:]
        self._inbox = messages
        self._inbox_bytes = sum(len(message.payload) + len(message.topic) for message in messages)

    def acknowledge(self) -> None:
        """Acknowledge every message that `read` has given."""
        window = LARGEST_BATCH if self.mqtt5 else USUAL_WINDOW
        self.known_window = min(max(self.known_window, len(self._unacknowledged)), window)
        for packet_id in self._unacknowledged:
            self._client.ack(packet_id, 1)
        self._unacknowledged.clear()

    def forget_unacknowledged(self) -> None:
        """The broker sends them again on the next connection."""
        self._unacknowledged.clear()

    def flush(self) -> None:
        if self._client.want_write():
            # Paho sends each packet by itself. The cork gathers them into full segments.
            _set_tcp_option(self._client.socket(), "TCP_CORK", 1)
            self._client.loop_write()
            _set_tcp_option(self._client.socket(), "TCP_CORK", 0)

    def publish(
        self, topic: str, payload: bytes, *, retain: bool = False, then: Accepted | None = None
    ) -> None:
        """`then` is told at once if the broker is known to take nothing so large."""
        if len(payload) <= self._room_in_packet(topic) and not self.size_limit.forbids(
            len(payload)
        ):
            packet_id = self._client.publish(topic, payload, qos=1, retain=retain).mid
            self._publishing[packet_id] = then, len(payload)
        elif then:
            then(TOO_LARGE)

    def publish_will(self) -> bool:
        """Publish it ourselves before a clean close, and wait a moment. True if it was answered."""
        assert self._login.will
        answers: list[str | None] = []
        properties = self._number(will=False)
        sent = self._client.publish(*self._login.will, qos=1, retain=True, properties=properties)
        self._publishing[sent.mid] = answers.append, 0
        deadline = time.monotonic() + _GOODBYE_SECONDS
        while self.is_open and not answers and time.monotonic() < deadline:
            self.wait(0.1)
            self.read()
        return bool(answers)

    def subscribe(self, filters: list[str], qos: int = 1) -> None:
        # Never at QoS 2, where paho would acknowledge before we have stored.
        flag, will = self._retain_flag, self._login.will
        spare_bytes = len(will[0].encode()) + _HEADER_BYTES if flag and will else 0
        for some in _in_packets(filters, self._largest_packet - spare_bytes):
            if flag and qos:
                packet_id = flag.subscribe(some)
            else:
                topics = [(topic, qos) for topic in some]
                _, packet_id = self._client.subscribe(
                    topics, properties=flag.ordinary if flag else None
                )
            self._subscribing[packet_id] = some if qos else []

    def unsubscribe(self, filters: list[str]) -> None:
        for some in _in_packets(filters, self._largest_packet):
            self._client.unsubscribe(some)

    def probe(self) -> None:
        """Find out whether the broker has a backlog for us; `caught_up_at` moves on if not.

        Once everything is acknowledged, a broker with a backlog sends a full window of it before
        it answers our next request. An unsubscribe is a request with no side effect.
        """
        if self._probe is None and not self._unacknowledged and not self._inbox:
            _, packet_id = self._client.unsubscribe(_PROBE_FILTER)
            self._probe = packet_id, time.monotonic(), self.deliveries

    def close(self, *, cleanly: bool = True) -> None:
        """The broker publishes the will unless the close is clean."""
        if cleanly and self.accepted:
            self._client.disconnect()
            self._client.loop_write()
        if sock := self._client.socket():
            sock.close()
        self._is_closed = True

    def _on_connect(self, _: Any, __: Any, flags: Any, reason: ReasonCode, properties: Any) -> None:
        self.accepted, self.session_present = not reason.is_failure, flags.session_present
        self.refusal = reason if reason.is_failure else None
        self._most_publishing = min(USUAL_WINDOW, getattr(properties, "ReceiveMaximum", 65535))
        self._largest_packet = getattr(properties, "MaximumPacketSize", LARGEST_PACKET_BYTES)
        has_identifiers = self.mqtt5 and getattr(properties, _HAS_IDENTIFIERS, True)
        if self._login.sees_deletions and self._login.will and has_identifiers:
            self._retain_flag = RetainFlag(self._client, self._login.will[0])

    def _on_disconnect(self, _: Any, __: Any, flags: Any, reason: ReasonCode, ___: Any) -> None:
        if flags.is_disconnect_packet_from_server:
            self.end_reason = f"the broker closed the connection ({reason})"
            if str(reason) == TOO_LARGE and self._publishing:
                self.size_limit.note_refusal(max(size for _, size in self._publishing.values()))

    def _on_subscribe(self, _: Any, __: Any, mid: int, reasons: list[ReasonCode], ___: Any) -> None:
        answers = zip(self._subscribing.pop(mid, []), reasons, strict=False)
        self.refused_filters += [topic for topic, reason in answers if reason.value != 1]

    def _on_unsubscribe(self, _: Any, __: Any, mid: int, *___: Any) -> None:
        if mid == self._fetch_ends_with:
            self._fetch_ends_with = None
        if self._probe and self._probe[0] == mid:
            (_, sent_at, deliveries), self._probe = self._probe, None
            self.overtook_probe = self.deliveries - deliveries
            if self.overtook_probe < self.known_window:
                self.caught_up_at = sent_at

    def _on_publish(self, _: Any, __: Any, mid: int, *___: Any) -> None:
        (then, size), code = self._publishing.pop(mid, (None, 0)), self._client.refusal_code
        refusal = _REFUSALS.get(code, f"reason {code}") if code else None
        if refusal == TOO_LARGE:
            self.size_limit.note_refusal(size)
        elif refusal is None:
            self._largest_accepted = max(self._largest_accepted, size)
        if then:
            then(refusal)

    def _on_message(self, _: Any, __: Any, message: paho.MQTTMessage) -> None:
        packet_id = message.mid if message.qos == 1 else 0
        if packet_id:
            self.deliveries += 1
        try:
            topic = message.topic
        except UnicodeDecodeError:
            topic = ""
        payload = bytes(message.payload)
        if topic in self._fetched and message.retain and not packet_id:
            number = dict(getattr(message.properties, "UserProperty", [])).get(_NUMBER_PROPERTY, "")
            is_number = number.isdecimal() and len(number) < 19
            self._fetched[topic] = Retained(payload, int(number) if is_number else None)
            return
        retained = message.retain
        if retained and payload and self._retain_flag:
            retained = self._retain_flag.is_stored(topic, message.properties)
        self._inbox.append(Message(topic, payload, packet_id, message.dup, retained))
        self._inbox_bytes += len(payload) + len(topic)


def _in_packets(filters: list[str], largest_packet: int) -> Iterator[list[str]]:
    most = min(largest_packet, _LARGEST_REQUEST_BYTES) - _HEADER_BYTES
    packet: list[str] = []
    size = 0
    for topic in filters:
        more = len(topic.encode()) + 3
        if packet and size + more > most:
            yield packet
            packet, size = [], 0
        packet.append(topic)
        size += more
    if packet:
        yield packet


def _set_tcp_option(sock: Any, name: str, value: int) -> None:
    if sock and hasattr(socket, name):
        with contextlib.suppress(OSError):
            sock.setsockopt(socket.IPPROTO_TCP, getattr(socket, name), value)


def to_payload(document: Json) -> bytes:
    return json.dumps(document, allow_nan=False).encode()
