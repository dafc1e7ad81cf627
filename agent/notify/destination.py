"""Sending one message through Apprise. Nothing that leaves here holds any part of the URL."""

import logging
import re

import apprise

from agent.core.errors import InputError
from agent.notify.wording import LONGEST_TITLE, SHORT_BELOW, Message
from agent.spec.notify import RouteSpec
from agent.spec.secrets import read_secret

_TIMEOUT_SECONDS = 60
_CAUSES = {
    "Connection refused": "the connection was refused; check the host and the port",
    "timed out": "the service did not answer in time; check the network",
    "not known|name resolution|resolve": "the host's name is unknown; check it, and DNS",
    "unreachable|No route": "the network is unreachable",
    "CERTIFICATE_VERIFY": "the service's certificate is not trusted",
    r"SSL|STARTTLS": "TLS failed; check the scheme and the port",
    r"\(53[045],|[Aa]uthentication": "the login was refused; check the user and the password",
    r"\([45]\d\d, b'": "the mail server refused the message; check its from and to",
}
"""Apprise's own words may quote a token, so they only choose one of these."""


class Destination:
    """A route's service. The constructor reads the URL, and raises `InputError` on a wrong one."""

    def __init__(self, name: str, spec: RouteSpec) -> None:
        # These log URLs and the answers of services, which may hold secrets.
        for library in ("apprise", "urllib3", "requests", "oauthlib", "requests_oauthlib"):
            logger = logging.getLogger(library)
            logger.propagate = False
            logger.handlers = logger.handlers or [logging.NullHandler()]
        # Apprise gives the cause of a failure only at this level.
        logging.getLogger("apprise").setLevel(logging.DEBUG)
        key = f"notify.{name}.{'url_file' if spec.url_file else 'url'}"
        url = read_secret(spec.url_file, key) if spec.url_file else str(spec.url)
        asset = apprise.AppriseAsset(
            app_id="navaid-agent", app_desc="navaid-agent", async_mode=False, interpret_emojis=False
        )
        service = apprise.Apprise.instantiate(url.strip(), asset=asset)
        self._apprise = apprise.Apprise(asset=asset)
        if service is None or not self._apprise.add(service):
            raise InputError(
                "Apprise does not accept the URL; `apprise --details` lists the form of each",
                key=key,
            )
        self.room: int = min(spec.max_length or service.body_maxlen, service.body_maxlen)
        """The characters for a message's body."""
        if not service.title_maxlen and self.room >= SHORT_BELOW:
            # A service with no titles puts the title in front of the body.
            self.room -= LONGEST_TITLE

    def send(self, message: Message) -> str | None:
        """None if the service took it, or why it did not. It blocks for up to a minute."""
        result = self._apprise.notify(
            message.body,
            message.title,
            notify_type=message.tone,
            body_format=apprise.NotifyFormat.TEXT,
            timeout=_TIMEOUT_SECONDS,
            log_level=logging.DEBUG,
        )
        with result:
            if result:
                return None
            entries = (
                e for e in result.logs() if e.level != "DEBUG" or "Exception" in e.message[:40]
            )
            log = "\n".join(entry.message for entry in entries)
        if status := re.search(r"error=([345]\d\d)\b", log):
            return f"the service answered HTTP {status[1]}; check the URL and its token"
        causes = (cause for pattern, cause in _CAUSES.items() if re.search(pattern, log))
        return next(causes, "the service did not take the message; check the URL")
