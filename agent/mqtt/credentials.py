"""The password and the TLS settings. No error here shows what a file holds."""

import os
import ssl
from dataclasses import dataclass, field
from pathlib import Path

from agent.core.errors import InputError
from agent.spec.services import MqttSpec

SYSTEMD_CREDENTIAL = "mqtt-password"
_LONGEST_PASSWORD_BYTES = 65_535


@dataclass(frozen=True)
class Credentials:
    """What the client proves itself with, and how it checks the broker."""

    username: str | None
    password: bytes | None = field(repr=False)
    tls: "ssl.SSLContext | None"


def load_credentials(spec: MqttSpec) -> Credentials:
    tls = _tls_context(spec) if spec.address.tls else None
    return Credentials(spec.username, _password(spec) if spec.username else None, tls)


def _password(spec: MqttSpec) -> bytes | None:
    path = spec.password_file or _systemd_credential()
    if path is None:
        return None
    try:
        with path.open("rb") as file:
            line = file.readline(_LONGEST_PASSWORD_BYTES)
    except OSError as error:
        raise InputError(
            f"cannot read {path}: {error.strerror}", key="mqtt.password_file"
        ) from None
    password = line.removeprefix(b"\xef\xbb\xbf").rstrip(b"\r\n")
    if not password:
        raise InputError(f"put the password on the first line of {path}", key="mqtt.password_file")
    return password


def _systemd_credential() -> Path | None:
    folder = os.environ.get("CREDENTIALS_DIRECTORY")
    return path if folder and (path := Path(folder, SYSTEMD_CREDENTIAL)).exists() else None


def _tls_context(spec: MqttSpec) -> "ssl.SSLContext":
    """It checks the broker's certificate and name."""
    try:
        context = ssl.create_default_context(cafile=spec.ca_file)
    except OSError as error:
        raise InputError(_unreadable(error, spec.ca_file), key="mqtt.ca_file") from None
    if spec.cert_file:
        try:
            # Without a passphrase, OpenSSL would ask for one on the terminal and wait.
            context.load_cert_chain(spec.cert_file, spec.key_file, password="")
        except OSError as error:
            problem = _unreadable(error, spec.cert_file, spec.key_file)
            cure = "; give a PEM certificate and its key, without a passphrase"
            raise InputError(problem + cure, key="mqtt.cert_file") from None
    return context


def _unreadable(error: OSError, *paths: Path | None) -> str:
    why = "not a matching PEM file" if isinstance(error, ssl.SSLError) else error.strerror
    return f"cannot read {' or '.join(str(path) for path in paths if path)}: {why}"
