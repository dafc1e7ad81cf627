"""What every request must pass, and the headers that every answer carries."""

from urllib.parse import urlsplit

from starlette.datastructures import MutableHeaders
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import JSONResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from agent.web.server.listener import Listener
from agent.web.server.logins import Logins

HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; "
        "connect-src 'self'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'; "
        "require-trusted-types-for 'script'"
    ),
    "Cross-Origin-Opener-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}
_OPEN_TO_ALL = ("/api/login", "/api/logout")


class Guard:
    """ASGI middleware. The pages hold no data, so only `/api/` needs a login.

    It leaves the user, or None where there are no logins, in `request.user`.
    """

    def __init__(self, app: ASGIApp, listener: Listener, logins: Logins | None) -> None:
        self._app, self._listener, self._logins = app, listener, logins
        self._names = listener.host_names

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self._app(scope, receive, send)
            return
        is_api = scope["path"].startswith("/api/")

        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                caching = {"Cache-Control": "no-store" if is_api else "no-cache"}
                MutableHeaders(scope=message).update(HEADERS | caching)
            await send(message)

        app, request, scope["user"] = self._app, Request(scope), None
        try:
            self._check_source(request, is_api)
            if self._logins and is_api and scope["path"] not in _OPEN_TO_ALL:
                scope["user"] = await self._user(self._logins, request)
        except HTTPException as refusal:
            app = JSONResponse({"error": refusal.detail}, refusal.status_code, refusal.headers)
        await app(scope, receive, send_with_headers)

    def _check_source(self, request: Request, is_api: bool) -> None:
        """A foreign `Host` is DNS rebinding, and a foreign `Origin` is another site's page."""
        host, origin = request.headers.get("host", ""), request.headers.get("origin")
        if _host_name(f"//{host}") not in {*self._names, request.scope["server"][0]}:
            raise HTTPException(400, "this is not a name of this server; see --allow-host")
        own = [None, f"{request.scope['scheme']}://{host}"]
        if self._listener.behind_proxy:
            own += [f"https://{name}" for name in (host, *self._listener.allow_host)]
        is_foreign = request.headers.get("sec-fetch-site") in ("cross-site", "same-site")
        if origin not in own or (is_api and is_foreign):
            raise HTTPException(403, "requests from the pages of other sites are refused")

    @staticmethod
    async def _user(logins: Logins, request: Request) -> object:
        if (user := await logins.user_of(request)) is None:
            raise HTTPException(401, "log in first; a program sends HTTP Basic")
        if request.method not in ("GET", "HEAD") and user.role != "operator":
            raise HTTPException(403, f"{user.name} is a viewer; only an operator may act")
        return user


def _host_name(url: str) -> str | None:
    try:
        return None if "@" in url else urlsplit(url).hostname
    except ValueError:
        return None
