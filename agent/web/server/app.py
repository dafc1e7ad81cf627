"""An application of one page and its JSON routes, behind the guard, and the running of it."""

import json
import signal
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any
from urllib.parse import quote

import uvicorn
from starlette.applications import Starlette
from starlette.exceptions import HTTPException
from starlette.middleware.gzip import GZipMiddleware
from starlette.requests import Request
from starlette.responses import FileResponse, JSONResponse, Response
from starlette.routing import Mount, Route
from starlette.staticfiles import StaticFiles

from agent.core.errors import AgentError, InputError
from agent.core.events import Json
from agent.daemon.systemd import SystemdNotifier
from agent.web.server.guard import Guard
from agent.web.server.listener import Listener
from agent.web.server.logins import COOKIE, SESSION_SECONDS, Logins

STATIC = Path(__file__).parents[1] / "static"
_LARGEST_BODY_BYTES = 16 * 1024


class JsonResponse(JSONResponse):
    """In ASCII, since text from a payload may hold half of a surrogate pair."""

    def render(self, content: Any) -> bytes:
        return json.dumps(content, allow_nan=False, separators=(",", ":")).encode()


async def read_body(request: Request, most_bytes: int) -> bytes:
    body = bytearray()
    async for chunk in request.stream():
        body += chunk
        if len(body) > most_bytes:
            raise HTTPException(413, f"the request is larger than {most_bytes // 1024:,} KiB")
    return bytes(body)


async def read_json(request: Request, most_bytes: int = _LARGEST_BODY_BYTES) -> Json:
    try:
        document = json.loads(await read_body(request, most_bytes))
        json.dumps(document, allow_nan=False, ensure_ascii=False).encode()
    except (ValueError, RecursionError):
        document = None
    if not isinstance(document, dict):
        raise InputError("the request must be a JSON object")
    return document


def attachment(name: str) -> dict[str, str]:
    """The header that has a browser save the answer under this name."""
    return {"Content-Disposition": f"attachment; filename*=UTF-8''{quote(name, safe='')}"}


def serve(
    page: str, routes: Sequence[Route], listener: Listener, on_ready: Callable[[str], None]
) -> None:
    """Serve `static/<page>/` until SIGTERM or SIGINT. `on_ready` is given the URL."""
    users, by_address = listener.users, not listener.behind_proxy
    logins = Logins(users, by_address=by_address) if users else None
    app = Starlette(
        routes=[
            Route("/", lambda _: FileResponse(STATIC / page / "index.html")),
            Mount("/static", StaticFiles(directory=STATIC)),
            *(_login_routes(logins, listener) if logins else ()),
            *routes,
        ],
        exception_handlers=dict.fromkeys((HTTPException, AgentError), _explain),
    )
    config = uvicorn.Config(
        Guard(GZipMiddleware(app, compresslevel=5), listener, logins),
        ssl_certfile=listener.cert_file,
        ssl_keyfile=listener.key_file,
        log_config=None,
        log_level="warning",
        lifespan="off",
        ws="none",
        proxy_headers=False,
        server_header=False,
        timeout_graceful_shutdown=5,
    )
    server = _Server(config)
    # Once it has stopped, uvicorn raises the signal again for the handler that it found.
    for number in (signal.SIGTERM, signal.SIGINT):
        signal.signal(number, server.handle_exit)
    signal.signal(signal.SIGHUP, signal.getsignal(signal.SIGTERM))
    with listener.open() as sock:
        on_ready(listener.url(sock))
        server.systemd.ready()
        server.run([sock])


class _Server(uvicorn.Server):
    def __init__(self, config: uvicorn.Config) -> None:
        super().__init__(config)
        self.systemd = SystemdNotifier()

    async def on_tick(self, counter: int) -> bool:
        self.systemd.feed_watchdog()
        return await super().on_tick(counter)


def _explain(_: Request, error: Exception) -> Response:
    if isinstance(error, HTTPException):
        return JsonResponse({"error": error.detail}, error.status_code, error.headers)
    return JsonResponse({"error": str(error)}, 400 if isinstance(error, InputError) else 503)


def _login_routes(logins: Logins, listener: Listener) -> list[Route]:
    async def log_in(request: Request) -> Response:
        form = await read_json(request)
        user = await logins.check(request, str(form.get("name")), str(form.get("password")))
        response = JsonResponse({"name": user.name, "role": user.role})
        response.set_cookie(
            COOKIE,
            logins.open_session(user),
            max_age=int(SESSION_SECONDS),
            secure=bool(listener.cert_file or listener.behind_proxy),
            httponly=True,
            samesite="strict",
        )
        return response

    async def log_out(request: Request) -> Response:
        logins.close_session(request)
        response = JsonResponse({})
        response.delete_cookie(COOKIE)
        return response

    return [
        Route("/api/login", log_in, methods=["POST"]),
        Route("/api/logout", log_out, methods=["POST"]),
    ]
