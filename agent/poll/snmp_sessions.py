"""Sending an SNMP GET with pysnmp, under v2c or v3. No other request is ever made."""

import asyncio
import time
from typing import Any, NamedTuple

from pysnmp.entity.rfc3413.cmdgen import GetCommandGenerator
from pysnmp.hlapi.v1arch import asyncio as v2c
from pysnmp.hlapi.v3arch import asyncio as v3
from pysnmp.hlapi.v3arch.asyncio.lcd import CommandGeneratorLcdConfigurator
from pysnmp.proto.rfc1902 import Null, ObjectName

from agent.poll.snmp_security import Community, User

_RENEW_EVERY_SECONDS = 30.0
_LONGEST_REQUEST_SECONDS = 400.0


class Response(NamedTuple):
    """`problem` is pysnmp's error indication, and `status` the device's error status."""

    problem: Any
    status: Any = 0
    bindings: Any = ()


class CommunitySession:
    """v2c, through pysnmp's lighter API, which needs no engine."""

    api = v2c

    def __init__(self, community: Community) -> None:
        self._dispatcher = v2c.SnmpDispatcher()
        self._login = v2c.CommunityData(community.secret)

    async def get(self, target: Any, context: bytes, oids: list[str]) -> Response:
        request = [(oid, Null("")) for oid in oids]
        problem, status, _, bindings = await v2c.get_cmd(
            self._dispatcher, self._login, target, *request, lookupMib=False
        )
        return Response(problem, status, bindings)

    def close(self) -> None:
        self._dispatcher.transport_dispatcher.close_dispatcher()


class UserSession:
    """v3. An engine takes megabytes, so all devices with this user and these keys share one."""

    api = v3

    def __init__(self, user: User) -> None:
        self._login = v3.UsmUserData(user.name, user.auth_key, user.priv_key, user.auth, user.priv)
        self._engine = v3.SnmpEngine()
        self._answering: set[Any] = set()
        self._renew_after = 0.0

    async def get(self, target: Any, context: bytes, oids: list[str]) -> Response:
        engine, answer = self._engine, asyncio.get_running_loop().create_future()

        def answered(
            _: Any, handle: Any, problem: Any, status: Any, index: Any, *rest: Any
        ) -> None:
            if not answer.done():
                answer.set_result(Response(problem, status, rest[0]))

        # pysnmp's get_cmd looks each OID up in its MIBs, and one that misfits fails them all.
        name, _ = CommandGeneratorLcdConfigurator().configure(engine, self._login, target, context)
        request = [(ObjectName(oid), Null("")) for oid in oids]
        GetCommandGenerator().send_varbinds(engine, name, None, context, request, answered)
        response: Response = await answer
        if engine is self._engine:
            if not response.problem:
                self._answering.add(target.transport_address)
            elif target.transport_address in self._answering:
                self._renew()
        return response

    def close(self) -> None:
        self._engine.close_dispatcher()

    def _renew(self) -> None:
        """An engine caches a device's engine ID for minutes, though a restart may change it."""
        if time.monotonic() >= self._renew_after:
            self._renew_after = time.monotonic() + _RENEW_EVERY_SECONDS
            loop = asyncio.get_running_loop()
            loop.call_later(_LONGEST_REQUEST_SECONDS, self._engine.close_dispatcher)
            self._engine, self._answering = v3.SnmpEngine(), set()


Sessions = dict[User, UserSession]


def open_session(security: Community | User, shared: Sessions) -> CommunitySession | UserSession:
    if isinstance(security, Community):
        return CommunitySession(security)
    if security not in shared:
        shared[security] = UserSession(security)
    return shared[security]
