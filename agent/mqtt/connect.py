"""Getting a connection that the broker accepts: MQTT 5 first, then 3.1.1."""

import ssl
import time

from agent.core.errors import AgentError
from agent.mqtt.connection import Connection, Login

_ANSWER_SECONDS = 5.0
_TRIAL_SECONDS = 1.0
"""amqtt misreads an MQTT 5 login, and waits for ever for the rest of it."""
_UNSUPPORTED_PROTOCOL = 132
_BAD_LOGIN = (133, 134, 135, 138, 140)
_LACKS_FEATURE = (154, 155)


class BrokerAwayError(AgentError):
    """The broker cannot be reached now."""


class BrokerRefusedError(AgentError):
    """Trying again will not help until somebody changes a password, a certificate or the broker."""


class _SilenceError(BrokerAwayError):
    """The broker said nothing, as some do on a version of MQTT they do not know."""


class _OldBrokerError(BrokerRefusedError):
    """The broker said that it does not know this version of MQTT."""


def connect(login: Login, *, speaks_mqtt5: bool = False) -> Connection:
    """Blocks for some seconds at most. A broker known to speak MQTT 5 that is silent is away."""
    try:
        return _connect(login, _ANSWER_SECONDS if speaks_mqtt5 else _TRIAL_SECONDS, mqtt5=True)
    except _SilenceError:
        if speaks_mqtt5:
            raise
    except _OldBrokerError:
        pass
    return connect_mqtt311(login)


def connect_mqtt311(login: Login) -> Connection:
    """With MQTT 3.1.1 alone."""
    return _connect(login, _ANSWER_SECONDS, mqtt5=False)


def _connect(login: Login, timeout_seconds: float, *, mqtt5: bool) -> Connection:
    broker = f"the broker at {login.address.host}:{login.address.port}"
    try:
        connection = Connection(login, mqtt5=mqtt5)
    except ssl.SSLCertVerificationError as error:
        raise BrokerRefusedError(
            f"the certificate of {broker} is not trusted: {error.verify_message.rstrip('.')}; "
            "check mqtt.ca_file, the name in mqtt.url, and this computer's clock"
        ) from None
    except OSError as error:
        raise BrokerAwayError(f"cannot reach {broker}: {error.strerror or error}") from None
    deadline = time.monotonic() + timeout_seconds
    while connection.is_open and not connection.accepted and time.monotonic() < deadline:
        connection.wait(0.1)
        connection.read_answer()
    if connection.accepted:
        return connection
    connection.close()
    if (refusal := connection.refusal) is None:
        hint = "a client certificate" if login.address.tls else "mqtts://"
        raise _SilenceError(f"{broker} did not answer; it may be starting, or may want {hint}")
    if refusal.value in _BAD_LOGIN:
        raise BrokerRefusedError(f"{broker} refused the login ({refusal}); {login.cure}")
    if refusal.value in _LACKS_FEATURE:
        raise BrokerRefusedError(
            f"{broker} refused the connection ({refusal}); "
            "the agent needs QoS 1 and retained messages"
        )
    error_type = _OldBrokerError if refusal.value == _UNSUPPORTED_PROTOCOL else BrokerAwayError
    raise error_type(f"{broker} refused the connection ({refusal})")
