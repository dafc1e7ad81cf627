"""Reading a device by SNMP v2c or v3."""

import asyncio
import struct
import time
from typing import Any

from pyasn1.type import univ
from pysnmp.error import PySnmpError
from pysnmp.proto import errind, rfc1902

from agent.poll.counters import Count, rate_per_second
from agent.poll.readings import NoAnswerError, Raw, ReadError, Round
from agent.poll.snmp_security import load_security
from agent.poll.snmp_sessions import Response, Sessions, open_session
from agent.spec.poll import SnmpSpec, ValueSpec

_UPTIME = "1.3.6.1.2.1.1.3.0"
_OIDS_A_REQUEST = 25
"""With OIDs of the usual length, a request and its answer then fit one Ethernet frame."""
_RETRIES = 1
_COUNTER_BITS = {rfc1902.Counter32.tagSet: 32, rfc1902.Counter64.tagSet: 64}
_OPAQUE_FLOATS = {(b"\x9f\x78\x04", 7): ">f", (b"\x9f\x79\x08", 11): ">d"}
"""Net-SNMP's way of sending a float, by its first bytes and its length."""
_CURES = {
    errind.UnknownUserName: "check user",
    errind.WrongDigest: "check auth and auth_file",
    errind.AuthenticationFailure: "check auth and auth_file",
    errind.DecryptionError: "check priv and priv_file",
    errind.UnsupportedSecurityLevel: "check whether this user needs a priv_file",
}


class SnmpReader:
    """One SNMP device."""

    def __init__(
        self, name: str, spec: SnmpSpec, values: dict[str, ValueSpec], sessions: Sessions
    ) -> None:
        self._spec, self._values = spec, values
        self._session = open_session(load_security(name, spec), sessions)
        self._oids = list(dict.fromkeys(str(value.oid) for value in values.values()))
        self._counts: dict[str, Count] = {}
        self._target: Any = None

    async def read(self, result: Round) -> None:
        # After a failed round a counter may have wrapped twice, so its rate starts anew.
        before, self._counts = self._counts, {}
        for start in range(0, len(self._oids), _OIDS_A_REQUEST):
            answers = await self._get_each([_UPTIME, *self._oids[start : start + _OIDS_A_REQUEST]])
            ticks, now = answers[_UPTIME], time.monotonic()
            uptime = int(ticks) / 100 if isinstance(ticks, univ.Integer) else None
            for name, spec in self._values.items():
                if (answer := answers.get(str(spec.oid))) is None:
                    continue
                bits = _COUNTER_BITS.get(getattr(answer, "tagSet", None))
                if bits and spec.rate:
                    count = self._counts[name] = Count(int(answer), bits, now, uptime)
                    rate = rate_per_second(before[name], count) if name in before else None
                    if rate is not None:
                        result.add(name, spec, rate)
                    continue
                try:
                    result.add(name, spec, _decode(answer))
                except ReadError as error:
                    result.errors[name] = f"{spec.oid}: {error}"

    def close(self) -> None:
        self._session.close()

    async def _get_each(self, oids: list[str]) -> dict[str, Any]:
        """The answer or the `ReadError` for each OID. A request that is refused is halved."""
        _, status, bindings = await self._get(oids)
        if not status and [str(oid) for oid, _ in bindings] == oids:
            return {oid: value for oid, (_, value) in zip(oids, bindings, strict=True)}
        if len(oids) == 1:
            reason = status.prettyPrint() if status else "another OID"
            cure = "check what this community or user may read"
            return {oids[0]: ReadError(f"the device answers {reason}; {cure}")}
        half = len(oids) // 2
        return await self._get_each(oids[:half]) | await self._get_each(oids[half:])

    async def _get(self, oids: list[str]) -> Response:
        spec, api = self._spec, self._session.api
        if self._target is None:
            kind = api.Udp6TransportTarget if ":" in spec.host else api.UdpTransportTarget
            try:
                self._target = await kind.create((spec.host, spec.port), spec.timeout, _RETRIES)
            except PySnmpError:
                raise NoAnswerError(f"cannot resolve {spec.host}; check host") from None
        try:
            # pysnmp times requests by the wall clock, which may step back.
            async with asyncio.timeout(3 * (_RETRIES + 1) * spec.timeout + 2):
                response = await self._session.get(
                    self._target, (spec.context or "").encode(), oids
                )
        except TimeoutError:
            response = Response(errind.requestTimedOut)
        if response.problem:
            # The name is resolved again, in case the device has moved.
            self._target = None
            raise NoAnswerError(self._explain(response.problem))
        return response

    def _explain(self, problem: object) -> str:
        device = f"{self._spec.host}:{self._spec.port}"
        if isinstance(problem, errind.RequestTimedOut):
            secret = "priv, priv_file and context" if self._spec.user else "and the community"
            return f"no answer from {device}; check host, port, the network, {secret}"
        cure = _CURES.get(type(problem), "check the device's SNMP v3 settings")
        return f"{device} refuses the request ({problem}); {cure}"


def _decode(answer: Any) -> Raw:
    if isinstance(answer, ReadError):
        raise answer
    if isinstance(answer, univ.Null):
        raise ReadError("the device has no such object; check it with snmpwalk, and its final .0")
    if isinstance(answer, univ.Integer):
        return int(answer)
    if isinstance(answer, rfc1902.Opaque):
        octets = answer.asOctets()
        if layout := _OPAQUE_FLOATS.get((octets[:3], len(octets))):
            return float(struct.unpack(layout, octets[3:])[0])
    elif answer.tagSet == rfc1902.OctetString.tagSet:
        return str(answer.asOctets().decode(errors="replace").strip("\0 \t\r\n"))
    raise ReadError(f"its type, {type(answer).__name__}, is neither a number nor text")
