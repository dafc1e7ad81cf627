"""Where the server listens, and the rule that only loopback may go without logins and TLS."""

import ipaddress
import socket
import ssl
from dataclasses import dataclass
from pathlib import Path

from agent.core.errors import AgentError, InputError

LOOPBACK = "127.0.0.1"


@dataclass(frozen=True)
class Listener:
    """The fields are the flags of `web`. Raises `InputError` for a set that is not safe."""

    host: str = LOOPBACK
    port: int = 0
    users: Path | None = None
    cert_file: Path | None = None
    key_file: Path | None = None
    behind_proxy: bool = False
    allow_host: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        is_local = _is_loopback(self.host)
        if not self.users and (not is_local or self.behind_proxy or self.allow_host):
            raise InputError(
                "is needed when other computers can reach the console; "
                "make the file with navaid-agent adduser",
                key="--users",
            )
        if not (is_local or self.cert_file or self.behind_proxy):
            raise InputError(
                "is not loopback, so passwords would cross the network in the clear; give "
                "--cert-file and --key-file for TLS, or --behind-proxy if a proxy provides it",
                key="--host",
            )
        if self.key_file and not self.cert_file:
            raise InputError("needs --cert-file", key="--key-file")
        if self.cert_file:
            try:
                context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
                context.load_cert_chain(self.cert_file, self.key_file, password="")
            except OSError:
                problem = "cannot be used; give a PEM certificate and its key, with no passphrase"
                raise InputError(problem, key="--cert-file") from None

    @property
    def host_names(self) -> set[str]:
        """What a `Host` header may say, beside the address that the request came to."""
        own = [] if _is_loopback(self.host) else [socket.gethostname()]
        return {name.lower() for name in ("localhost", self.host, *own, *self.allow_host)}

    def open(self) -> socket.socket:
        family = socket.AF_INET6 if ":" in self.host else socket.AF_INET
        try:
            sock = socket.create_server((self.host, self.port), family=family)
        except OSError as error:
            raise AgentError(
                f"cannot listen on {self.host}:{self.port}: {error.strerror}; give another --port"
            ) from None
        # Each connection inherits this. Without it, an answer's body waits 40 ms for an ACK.
        sock.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        return sock

    def url(self, sock: socket.socket) -> str:
        host = f"[{self.host}]" if ":" in self.host else self.host
        return f"{'https' if self.cert_file else 'http'}://{host}:{sock.getsockname()[1]}/"


def _is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"
