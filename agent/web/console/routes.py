"""The console's JSON, for its own pages and for programs."""

import asyncio
import math
import tempfile
import threading
import time
from collections.abc import Iterator
from dataclasses import asdict

from starlette.concurrency import run_in_threadpool
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import Response, StreamingResponse
from starlette.routing import Route

from agent import __version__
from agent.core.errors import InputError, errors_at, quoted
from agent.core.events import Json, finite_or_null
from agent.core.stamps import format_stamp, parse_stamp
from agent.detect.monitor import promise
from agent.detect.registry import KINDS
from agent.engine.commands import parse_command
from agent.engine.export import has_marks, stored_inputs
from agent.files.export import write_inputs
from agent.mqtt.command_client import send_command
from agent.mqtt.topics import Topics
from agent.spec.services import MqttSpec
from agent.web.console.event_log import LogFilter, site_log
from agent.web.console.history import history
from agent.web.console.kind_history import Window
from agent.web.console.local_site import LocalSite
from agent.web.console.retained import RetainedCache
from agent.web.console.sparklines import sparklines
from agent.web.server.app import JsonResponse, attachment, read_json

_LONGEST_POLL_SECONDS = 2.0
_SHORTEST_POLL_SECONDS = 0.3
"""The server sets the pace, since a browser slows the timers of a tab that is not in front."""
_REPLY_SECONDS = 10.0
_NOT_BRIDGED = "a bridge does not carry {}; use the console at the site"


class Console:
    """`local` is the site with a store here. Commands go to it unless the broker is a fleet's."""

    def __init__(
        self, mqtt: MqttSpec, cache: RetainedCache, local: LocalSite | None, *, is_fleet: bool
    ) -> None:
        self._mqtt, self._cache, self._local, self._is_fleet = mqtt, cache, local, is_fleet
        self._one_reader = threading.Lock()
        """Readings of the store take turns, so that many browsers need no more memory than one."""
        self._sparklines: tuple[object, Json] = None, {}

    def routes(self) -> list[Route]:
        site, detector = "/api/sites/{site}", "/api/sites/{site}/detectors/{detector}"
        return [
            Route("/api/console", self.about),
            Route("/api/changes", self.changes),
            Route("/api/events", self.events),
            Route("/api/sites", self.sites),
            Route(f"{site}/events", self.events),
            Route(f"{site}/sparklines", self.sparklines),
            Route(f"{site}/commands", self.command, methods=["POST"]),
            Route(f"{detector}/promise", self.promise),
            Route(f"{detector}/history", self.history),
            Route(f"{detector}/inputs.csv", self.csv),
        ]

    def about(self, request: Request) -> Response:
        local, user = self._local, request.user
        kinds = {k.name: {"alarms": k.alarms, "dismissible": k.dismissible} for k in KINDS}
        return JsonResponse(
            {
                "version": __version__,
                "fleet": self._is_fleet,
                "site": local and local.name,
                "settings": local.settings() if local else {},
                "kinds": kinds,
                "user": user and {"name": user.name, "role": user.role},
            }
        )

    async def changes(self, request: Request) -> Response:
        """A long poll: it answers when something has changed, and after two seconds in any case."""
        cursor, began = request.query_params.get("after", ""), time.monotonic()
        await (asyncio.sleep(_SHORTEST_POLL_SECONDS) if cursor else self._first_contact())
        while cursor == self._cache.cursor and time.monotonic() - began < _LONGEST_POLL_SECONDS:
            await asyncio.sleep(0.1)
        local = self._local
        extras = {
            "time": format_stamp(round(time.time(), 3)),
            "settings_version": str(local.version) if local and local.spec else "",
        }
        return JsonResponse(self._cache.changes(cursor) | extras)

    async def sites(self, _: Request) -> Response:
        await self._first_contact()
        sites = self._cache.sites(*([self._local.name] if self._local else []))
        return JsonResponse({"sites": sites, "broker_problem": self._cache.problem})

    def events(self, request: Request) -> Response:
        name, query = request.path_params.get("site"), request.query_params
        texts = (query.get(key, "") for key in ("detector", "show", "text"))
        wanted = LogFilter(next(texts), next(texts), next(texts), _count(request, "limit", 100))
        if self._local and name == self._local.name:
            return JsonResponse(site_log(self._local, wanted))
        heard = {e["id"]: e for e in self._cache.events.copy() if name in (None, e["site"])}
        return JsonResponse(wanted.apply(reversed(heard.values())))

    def sparklines(self, request: Request) -> Response:
        """They are worked out again only when the store or the site file has changed."""
        site = self._site(request)
        with self._one_reader:
            if (version := site.store_version()) != self._sparklines[0]:
                self._sparklines = version, sparklines(site)
            return JsonResponse(self._sparklines[1])

    def promise(self, request: Request) -> Response:
        site, name = self._detector(request)
        return JsonResponse(finite_or_null(asdict(promise(site.spec.detector(name)))))

    def history(self, request: Request) -> Response:
        start, end = _time(request, "from", -math.inf), _time(request, "until", math.inf)
        window = Window(start, end, _count(request, "points", 1000))
        with self._one_reader:
            return JsonResponse(finite_or_null(history(*self._detector(request), window)))

    def csv(self, request: Request) -> Response:
        """Through a file, so that a slow download does not keep the store open."""
        site, name = self._detector(request)
        spec = site.spec
        file = tempfile.TemporaryFile("w+", encoding="utf-8", newline="")  # noqa: SIM115
        inputs, with_marks = stored_inputs(spec, name), has_marks(spec, name)
        write_inputs(file, name, spec.detector(name), inputs, with_marks=with_marks)
        file.seek(0)

        def chunks() -> Iterator[str]:
            with file:
                yield from iter(lambda: file.read(65_536), "")

        headers = attachment(f"{site.name}-{name}.csv")
        return StreamingResponse(chunks(), media_type="text/csv", headers=headers)

    async def command(self, request: Request) -> Response:
        if self._is_fleet:
            raise HTTPException(409, _NOT_BRIDGED.format("commands"))
        site, command = self._site(request), await read_json(request)
        command["who"] = request.user.name if request.user else command.get("who") or "console"
        try:
            parse_command(command)
        except InputError as error:
            refusal = {"id": command.get("id"), "result": "refused", "text": str(error)}
            return JsonResponse(refusal, 400)
        topics = Topics(f"{self._mqtt.prefix}/{site.name}")
        reply = await run_in_threadpool(send_command, self._mqtt, topics, command, _REPLY_SECONDS)
        return JsonResponse(reply, 400 if reply["result"] == "refused" else 200)

    async def _first_contact(self) -> None:
        """Just after the start, the retained messages are a moment away."""
        deadline = time.monotonic() + _LONGEST_POLL_SECONDS
        while self._cache.is_starting and time.monotonic() < deadline:
            await asyncio.sleep(0.02)

    def _site(self, request: Request) -> LocalSite:
        name = request.path_params["site"]
        if self._local and name == self._local.name:
            return self._local
        problem = _NOT_BRIDGED.format("history") if self._is_fleet else "there is no such site"
        raise HTTPException(404, f"{quoted(name)}: {problem}")

    def _detector(self, request: Request) -> tuple[LocalSite, str]:
        site, name = self._site(request), request.path_params["detector"]
        if site.spec.configured_name(name) is None:
            raise HTTPException(404, f"{site.name} has no detector {quoted(name)}")
        return site, name


def _count(request: Request, key: str, default: int, most: int = 10_000) -> int:
    text = request.query_params.get(key, str(default))
    if not (text.isdecimal() and len(text) < 10 and 1 <= int(text) <= most):
        raise InputError(f"must be a whole number from 1 to {most:,}", key=key)
    return int(text)


def _time(request: Request, key: str, default: float) -> float:
    with errors_at(key):
        return parse_stamp(request.query_params[key]) if key in request.query_params else default
