"""Getting a connection that the broker accepts: MQTT 5 first, then 3.1.1."""

import ssl
import time

from agent.core.errors import AgentError
from agent.mqtt.connection import Connection, Login
from agent.mqtt.credentials import Credentials

_ANSWER_SECONDS = 5.0
_PROMPT_SECONDS = 1.0
_UNSUPPORTED_PROTOCOL = 132
_BAD_LOGIN = (133, 134, 135, 138, 140)
_LACKS_FEATURE = (154, 155)


class BrokerAwayError(AgentError):
    """The broker cannot be reached now."""


class BrokerRefusedError(AgentError):
    """Trying again will not help until somebody changes a password, a certificate or the broker."""


def connect(login: Login, *, speaks_mqtt5: bool = False) -> Connection:
    """Blocks for some seconds at most.

    Under 3.1.1 a refused message looks like an accepted one, so that version is only for a broker
    that has turned MQTT 5 down. Slowness is no reason.
    """
    connection = _open(login, mqtt5=True)
    _await_answer(connection, _PROMPT_SECONDS)
    is_unanswered = not (connection.accepted or connection.refusal)
    if _is_unsupported(connection) or (
        is_unanswered and not speaks_mqtt5 and _turns_mqtt5_down(login)
    ):
        connection.close()
        connection = _open(login, mqtt5=False)
    _await_answer(connection, _ANSWER_SECONDS)
    if connection.accepted:
        return connection
    connection.close()
    raise _explain(connection, login)


def _turns_mqtt5_down(login: Login) -> bool:
    """Ask with an empty login. amqtt misreads a full one, and waits for ever for the rest of it."""
    anonymous = Credentials(None, None, login.credentials.tls)
    question = _open(Login(login.address, anonymous, client_id=""), mqtt5=True)
    _await_answer(question, _ANSWER_SECONDS)
    has_hung_up = not (question.is_open or question.accepted or question.refusal)
    question.close()
    return has_hung_up or _is_unsupported(question)


def _is_unsupported(connection: Connection) -> bool:
    return connection.refusal is not None and connection.refusal.value == _UNSUPPORTED_PROTOCOL


def _name(login: Login) -> str:
    return f"the broker at {login.address.host}:{login.address.port}"


def _open(login: Login, *, mqtt5: bool) -> Connection:
    try:
        return Connection(login, mqtt5=mqtt5)
    except ssl.SSLCertVerificationError as error:
        raise BrokerRefusedError(
            f"the certificate of {_name(login)} is not trusted: "
            f"{error.verify_message.rstrip('.')}; "
            "check mqtt.ca_file, the name in mqtt.url, and this computer's clock"
        ) from None
    except OSError as error:
        raise BrokerAwayError(f"cannot reach {_name(login)}: {error.strerror or error}") from None


def _await_answer(connection: Connection, seconds: float) -> None:
    deadline = time.monotonic() + seconds
    while connection.is_open and not connection.accepted and time.monotonic() < deadline:
        connection.wait(0.1)
        connection.read_answer()


def _explain(connection: Connection, login: Login) -> AgentError:
    broker = _name(login)
    if (refusal := connection.refusal) is None:
        hint = "a client certificate" if login.address.tls else "mqtts://"
        return BrokerAwayError(f"{broker} did not answer; it may be starting, or may want {hint}")
    if refusal.value in _BAD_LOGIN:
        return BrokerRefusedError(f"{broker} refused the login ({refusal}); {login.cure}")
    if refusal.value in _LACKS_FEATURE:
        return BrokerRefusedError(
            f"{broker} refused the connection ({refusal}); "
            "the agent needs QoS 1 and retained messages"
        )
    error_type = BrokerRefusedError if _is_unsupported(connection) else BrokerAwayError
    return error_type(f"{broker} refused the connection ({refusal})")
