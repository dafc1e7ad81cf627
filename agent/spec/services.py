"""The specs of what the daemon talks to: the broker, the store and Prometheus."""

import re
from pathlib import Path
from typing import Annotated, NamedTuple, Self
from urllib.parse import urlsplit

from pydantic import AfterValidator, BeforeValidator, Field, WithJsonSchema, model_validator

from agent.core.durations import DAY, Duration
from agent.core.errors import InputError, quoted
from agent.spec.document import RelativePath, Spec

_PORTS = {"mqtt": 1883, "mqtts": 8883}
_UNIT_BYTES = {"kB": 10**3, "MB": 10**6, "GB": 10**9, "KiB": 2**10, "MiB": 2**20, "GiB": 2**30}
_SIZE = rf"^([0-9]{{1,9}}(?:\.[0-9]{{1,9}})?)\s?({'|'.join(_UNIT_BYTES)})$"
SMALLEST_STORE_BYTES = 10**6


class Address(NamedTuple):
    host: str
    port: int
    tls: bool


def _parse_url(url: str) -> Address:
    # No error quotes the URL, which may hold a password.
    if "@" in url:
        raise InputError("must not hold a name or password; use username and password_file")
    try:
        parts = urlsplit(url)
        host, port = parts.hostname or "", parts.port
        host.encode("idna")
        extras = parts.path.strip("/") or parts.query or parts.fragment
        if parts.scheme in _PORTS and re.fullmatch(r"[\w.:%-]+", host) and port != 0 and not extras:
            return Address(host, port or _PORTS[parts.scheme], parts.scheme == "mqtts")
    except ValueError:
        pass
    raise InputError("is not a broker's address; write mqtt://host:1883 or mqtts://host:8883")


def _check_url(url: str) -> str:
    _parse_url(url)
    return url


def _check_prefix(prefix: str) -> str:
    if not re.fullmatch(r"[^/+#$][^/+#]*(/[^/+#]+)*", prefix):
        raise InputError(
            f"{quoted(prefix)} cannot start a topic; write levels without + or #, "
            "such as navaid or airport/navaid"
        )
    return prefix


def _check_printable(text: str) -> str:
    if not 0 < len(text) <= 200 or not text.isprintable():
        raise InputError("must be 1 to 200 printable characters")
    return text


def _parse_size(text: object) -> int:
    match = re.match(_SIZE, text.strip()) if isinstance(text, str) else None
    if match is None:
        raise InputError(
            f"{quoted(text)} is not a size; write a number and a unit "
            f"({' '.join(_UNIT_BYTES)}), such as 500MB"
        )
    size = round(float(match[1]) * _UNIT_BYTES[match[2]])
    if size < SMALLEST_STORE_BYTES:
        raise InputError(f"{quoted(text)} is too small; give at least 1MB")
    return size


def _check_commit_every(seconds: float) -> float:
    if seconds > 60:
        raise InputError("is too long for a broker to wait for an answer; give at most 1min")
    return seconds


Text = Annotated[str, AfterValidator(_check_printable)]
Size = Annotated[
    int, BeforeValidator(_parse_size), WithJsonSchema({"type": "string", "pattern": _SIZE})
]


class MqttSpec(Spec):
    """The broker."""

    url: Annotated[str, AfterValidator(_check_url)] = "mqtt://localhost:1883"
    """Where the broker is; mqtts:// for TLS."""
    prefix: Annotated[Text, AfterValidator(_check_prefix)] = "navaid"
    """The first level of the topics that the agent publishes."""
    client_id: Text | None = None
    """Names the agent's session at the broker. Without it, navaid-agent-<site>."""
    username: Text | None = None
    """The agent's name at the broker."""
    password_file: RelativePath | None = None
    """A file that holds the password. Without it, the systemd credential mqtt-password."""
    ca_file: RelativePath | None = None
    """The authority that signed the broker's certificate. Without it, the system's."""
    cert_file: RelativePath | None = None
    """The agent's own certificate, for a broker that asks for one."""
    key_file: RelativePath | None = None
    """The key of cert_file, unless that file holds it too."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.password_file and not self.username:
            raise InputError("is missing; a password needs one", key="username")
        if self.key_file and not self.cert_file:
            raise InputError("is missing; key_file needs one", key="cert_file")
        if (self.ca_file or self.cert_file) and not self.address.tls:
            raise InputError("must start with mqtts:// for certificates to be used", key="url")
        return self

    @property
    def address(self) -> Address:
        return _parse_url(self.url)


class StoreSpec(Spec):
    """The SQLite file."""

    path: RelativePath = Field(default=Path("agent.db"), validate_default=True)
    """The file. A relative path starts at the configuration's folder."""
    keep: Duration = 400 * DAY
    """Readings older than this are pruned."""
    max_size: Size = 10**9
    """The oldest readings are pruned to keep the store within this size, such as 500MB."""
    commit_every: Annotated[Duration, AfterValidator(_check_commit_every)] = 2.0
    """Inputs that raise no alarm wait up to this long to be written together, unacknowledged."""


class MetricsSpec(Spec):
    """Where Prometheus metrics are served."""

    port: int = Field(ge=1, le=65535)
    """The TCP port, such as 9464."""
    host: Text = "127.0.0.1"
    """The address to listen on."""
