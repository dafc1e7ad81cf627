"""Receiving SNMP traps and informs, and turning them into failures and states."""

import asyncio
import ipaddress
import logging
import socket
import time
from collections import Counter, deque
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from pysnmp.carrier.asyncio.dgram import udp, udp6
from pysnmp.entity import config
from pysnmp.entity.engine import SnmpEngine
from pysnmp.entity.rfc3413.ntfrcv import NotificationReceiver
from pysnmp.proto import errind
from pysnmp.proto.api import v2c

from agent.core.errors import AgentError, InputError
from agent.core.events import Json
from agent.core.stamps import format_stamp
from agent.poll.snmp_security import Community, User, load_security
from agent.spec.poll import DeviceSpec

log = logging.getLogger(__name__)

_TRAP_OID = "1.3.6.1.6.3.1.1.4.1.0"
_SECURITY_FAILURES = (
    "rfc2576.prepareDataElements:sm-failure",
    "rfc3412.prepareDataElements:sm-failure",
)
_USER_BASED_MODEL = 3
_INFORMS_REMEMBERED = 1000
_RESOLVE_EVERY_SECONDS = 60.0


@dataclass
class _Sender:
    spec: DeviceSpec
    host: str
    security_name: bytes
    security_level: int
    """As SNMP numbers it: 1 for a community, 2 with authentication, 3 with privacy too."""
    addresses: frozenset[str] = frozenset()


class TrapReceiver:
    """Listens on one address. A trap counts if it has a device's address and its secret."""

    def __init__(
        self,
        address: tuple[str, int],
        devices: dict[str, DeviceSpec],
        publish: Callable[[str, Json], None],
    ) -> None:
        self.counts = Counter(published=0, ignored=0)
        self.last_ignored: str | None = None
        self._publish = publish
        self._informs: deque[int] = deque(maxlen=_INFORMS_REMEMBERED)
        self._engine = SnmpEngine()
        self._names: dict[Community | User, bytes] = {}
        self._senders = [self._admit(name, device) for name, device in devices.items()]
        self._address = address
        self.listen = f"{address[0]}:{address[1]}"

    async def start(self) -> None:
        await self._resolve()
        host, port = self._address
        is_v6 = ":" in host
        sock = socket.socket(socket.AF_INET6 if is_v6 else socket.AF_INET, socket.SOCK_DGRAM)
        try:
            sock.bind((host, port))
        except OSError as error:
            sock.close()
            raise AgentError(
                f"cannot listen for traps on {self.listen}: {error.strerror}; give an address of "
                "this computer, stop snmptrapd, and use a port above 1023 outside the systemd unit"
            ) from None
        transport = udp6.Udp6Transport() if is_v6 else udp.UdpTransport()
        domain = udp6.DOMAIN_NAME if is_v6 else udp.DOMAIN_NAME
        config.add_transport(self._engine, domain, transport.open_server_mode(sock=sock))
        dispatcher = self._engine.transport_dispatcher
        dispatcher.unregister_recv_callback()
        dispatcher.register_recv_callback(self._on_datagram)
        NotificationReceiver(self._engine, self._on_notification)
        self._engine.observer.register_observer(self._on_security_failure, *_SECURITY_FAILURES)

    async def follow_addresses(self) -> None:
        while True:
            await asyncio.sleep(_RESOLVE_EVERY_SECONDS)
            await self._resolve()

    @property
    def problems(self) -> list[str]:
        unknown = [sender.host for sender in self._senders if not sender.addresses]
        return [f"cannot resolve {host}, so its traps are ignored; check host" for host in unknown]

    def _admit(self, name: str, device: DeviceSpec) -> _Sender:
        assert device.snmp
        security = load_security(name, device.snmp)
        if security not in self._names:
            if isinstance(security, Community):
                security_name = f"community of device {len(self._names)}".encode()
                config.add_v1_system(self._engine, security_name, security.secret)
            elif (security_name := security.name) in self._names.values():
                raise InputError(
                    "another device on this listen address has the same user with other keys; "
                    "give one of them another user or port",
                    key=f"poll.{name}.snmp.user",
                )
            else:
                _add_user(self._engine, security, None)
            self._names[security] = security_name
        if isinstance(security, User) and device.snmp.engine_id:
            # A v3 trap is signed for its sender's engine, and an inform for ours.
            _add_user(self._engine, security, v2c.OctetString(hexValue=device.snmp.engine_id))
        level = 3 if device.snmp.priv_file else 2 if device.snmp.user else 1
        return _Sender(device, device.snmp.host, self._names[security], level)

    async def _resolve(self) -> None:
        async def resolve(sender: _Sender) -> None:
            try:
                found = await asyncio.get_running_loop().getaddrinfo(sender.host, None)
            except OSError:
                return
            sender.addresses = frozenset(_plain(str(entry[4][0])) for entry in found)

        await asyncio.gather(*map(resolve, self._senders))

    def _on_datagram(self, _: Any, domain: Any, address: Any, datagram: bytes) -> None:
        try:
            self._engine.message_dispatcher.receive_message(self._engine, domain, address, datagram)
        except Exception:
            # pyasn1 raises many types on a malformed packet, and their text may quote a community.
            self._ignore(f"a malformed packet from {address[0]}")

    def _on_security_failure(self, engine: Any, point: str, variables: Json, _: Any) -> None:
        problem = variables["statusInformation"]["errorIndication"]
        # These two are the normal first steps of a v3 inform.
        if problem not in (errind.unknownEngineID, errind.notInTimeWindow):
            self._ignore(
                f"one from {variables['transportAddress'][0]} was refused ({problem}); "
                "check the community, or user, the keys and engine_id"
            )

    def _on_notification(
        self, engine: Any, state: Any, engine_id: Any, context: Any, bindings: Any, _: Any
    ) -> None:
        request = self._engine.observer.get_execution_context("rfc3412.receiveMessage:request")
        address, pdu = _plain(request["transportAddress"][0]), request["pdu"]
        fields = {str(oid): value.prettyPrint() for oid, value in bindings}
        trap = fields.get(_TRAP_OID, "")
        if pdu.tagSet == v2c.InformRequestPDU.tagSet:
            # A device sends an inform again when our answer is lost. Under v3 it is encrypted
            # anew, and under v2c pysnmp has replaced its request-id by now.
            is_v3 = request["securityModel"] == _USER_BASED_MODEL
            own_id = int(pdu["request-id"]) if is_v3 else bytes(request["wholeMsg"])
            identity = hash((address, own_id, *fields.items()))
            if identity in self._informs:
                return
            self._informs.append(identity)
        # pysnmp passes on a v3 trap that names a known user and has no authentication at all.
        security = bytes(request["securityName"]), int(request["securityLevel"])
        senders = [
            sender
            for sender in self._senders
            if address in sender.addresses
            and security == (sender.security_name, sender.security_level)
        ]
        actions = [s.spec.traps[trap] for s in senders if trap in s.spec.traps]
        if not actions:
            reason = "is not in traps" if senders else "has no device's host and security"
            self._ignore(f"{trap[:200]!r} from {address} {reason}")
        for action in actions:
            payload = {"time": format_stamp(time.time()), "trap": trap}
            self._publish(
                action.topic, payload | action.model_dump(exclude={"topic"}, exclude_none=True)
            )
            self.counts["published"] += 1

    def _ignore(self, reason: str) -> None:
        self.counts["ignored"] += 1
        self.last_ignored = reason
        # Each power of two, so that a flood cannot fill the log.
        if self.counts["ignored"].bit_count() == 1:
            log.warning("ignored a trap (%d so far): %s", self.counts["ignored"], reason)


def _add_user(engine: Any, user: User, engine_id: Any) -> None:
    config.add_v3_user(
        engine, user.name, user.auth, user.auth_key, user.priv, user.priv_key, engine_id
    )


def _plain(address: str) -> str:
    """An IPv4 sender appears to an IPv6 socket as ::ffff:192.0.2.10."""
    parsed = ipaddress.ip_address(address.partition("%")[0])
    return str(getattr(parsed, "ipv4_mapped", None) or parsed)
