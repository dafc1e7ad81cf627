"""Who a request is from: sessions for browsers, HTTP Basic for programs, and backoff."""

import asyncio
import base64
import logging
import math
import secrets
import time
from collections.abc import Callable
from pathlib import Path

from starlette.concurrency import run_in_threadpool
from starlette.exceptions import HTTPException
from starlette.requests import Request

from agent.core.durations import DAY, HOUR
from agent.core.errors import InputError, quoted
from agent.web.server.users import NOBODY, User, read_users

log = logging.getLogger(__name__)

COOKIE = "navaid_session"
SESSION_SECONDS = 30 * DAY
FREE_FAILURES = 3
LONGEST_BACKOFF_SECONDS = 60.0
_MOST_REMEMBERED = 10_000


class Logins:
    """Follows the users file, so that removing or changing a user ends that user's sessions."""

    def __init__(
        self, path: Path, *, by_address: bool, clock: Callable[[], float] = time.monotonic
    ) -> None:
        """Behind a proxy all requests have one address, so failures count only by name."""
        self._path, self._by_address, self._clock = path, by_address, clock
        self._users, self._version = read_users(path), self._file_version()
        if not self._users:
            raise InputError("has no user; add one with navaid-agent adduser", file=path)
        self._sessions: dict[str, tuple[User, float]] = {}
        self._failures: dict[str, tuple[int, float]] = {}
        self._one_at_a_time = asyncio.Lock()

    async def user_of(self, request: Request) -> User | None:
        scheme, _, encoded = request.headers.get("authorization", "").partition(" ")
        if scheme.lower() == "basic":
            try:
                name, _, password = base64.b64decode(encoded).decode().partition(":")
            except ValueError:
                return None
            return await self.check(request, name, password)
        user, ends = self._sessions.get(request.cookies.get(COOKIE, ""), (NOBODY, -math.inf))
        return user if self._clock() < ends and self._user_named(user.name) == user else None

    async def check(self, request: Request, name: str, password: str) -> User:
        """Raises 401 for a wrong login, and 429 while earlier failures hold this one back."""
        address = request.client.host if request.client else ""
        keys = [f"name {name[:64]}", *([f"address {address}"] if self._by_address else [])]
        async with self._one_at_a_time:
            if (wait := math.ceil(max(map(self._seconds_to_wait, keys)))) > 0:
                problem = f"too many failed logins; try again in {wait} s"
                raise HTTPException(429, problem, {"Retry-After": str(wait)})
            user = self._user_named(name)
            if await run_in_threadpool((user or NOBODY).has_password, password) and user:
                self._failures.pop(keys[0], None)
                return user
            for key in keys:
                count, last = self._failures.pop(key, (0, -math.inf))
                self._failures[key] = count * (self._clock() - last < HOUR) + 1, self._clock()
            while len(self._failures) > _MOST_REMEMBERED:
                del self._failures[next(iter(self._failures))]
        log.warning("failed login as %s from %s", quoted(name), address)
        raise HTTPException(401, "the name or the password is wrong")

    def open_session(self, user: User) -> str:
        token = secrets.token_urlsafe(32)
        self._sessions[token] = user, self._clock() + SESSION_SECONDS
        if len(self._sessions) > _MOST_REMEMBERED:
            del self._sessions[next(iter(self._sessions))]
        return token

    def close_session(self, request: Request) -> None:
        self._sessions.pop(request.cookies.get(COOKIE, ""), None)

    def _seconds_to_wait(self, key: str) -> float:
        count, last = self._failures.get(key, (0, 0.0))
        if count < FREE_FAILURES:
            return 0.0
        backoff = min(2.0 ** min(count - FREE_FAILURES + 1, 10), LONGEST_BACKOFF_SECONDS)
        return last + backoff - self._clock()

    def _user_named(self, name: str) -> User | None:
        if (version := self._file_version()) != self._version:
            self._version = version
            try:
                self._users = read_users(self._path)
            except InputError as error:
                log.error("%s; nobody can log in until then", error)
                self._users = {}
        return self._users.get(name)

    def _file_version(self) -> tuple[int, int] | None:
        try:
            status = self._path.stat()
        except OSError:
            return None
        return status.st_ino, status.st_ctime_ns
